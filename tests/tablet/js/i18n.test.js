// @ts-check
import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import {
  formatExact,
  formatOneDecimal,
  formatPercent,
  formatSignificant,
  getDecimalMark,
  parseNumber,
  setTranslations,
  tr,
} from "../../../fieldapp/tablet/app/i18n.js";

const documentElement = { lang: "" };
Object.assign(globalThis, { document: { documentElement } });
beforeEach(() => setTranslations({ language: "en", words: {} }));

test("formatSignificant keeps three digits and the whole integer part", () => {
  assert.deepEqual([0, 0.012345, 2, 12.345, 99.96, 12345.6, -1.5].map(formatSignificant), [
    "0",
    "0.0123",
    "2.00",
    "12.3",
    "100",
    "12346",
    "−1.50",
  ]);
});

test("formatExact hides floating-point noise", () => {
  assert.deepEqual([0.1 + 0.2, 1234.5, 3].map(formatExact), ["0.3", "1234.5", "3"]);
});

test("formatOneDecimal pads and rounds", () => {
  assert.deepEqual([3, 2.46].map(formatOneDecimal), ["3.0", "2.5"]);
});

test("formatPercent signs every value that does not round to zero", () => {
  assert.deepEqual([0.05, -0.126, -0.001].map(formatPercent), ["+5\u00a0%", "−13\u00a0%", "0\u00a0%"]);
});

test("the language sets the decimal mark and the document's locale", () => {
  assert.deepEqual([getDecimalMark(), documentElement.lang], [".", "en-GB"]);
  setTranslations({ language: "pt_BR", words: {} });
  assert.deepEqual([getDecimalMark(), documentElement.lang, formatExact(1234.5)], [",", "pt-BR", "1234,5"]);
});

test("tr translates known messages and falls back to English", () => {
  setTranslations({ language: "de", words: { "Unsent: {count}": "Ungesendet: {count}" } });
  assert.equal(tr("Unsent: {count}", { count: 0 }), "Ungesendet: 0");
  assert.equal(tr("After {name}", { name: "A" }), "After A");
});

test("tr inserts values literally and keeps placeholders without a value", () => {
  assert.equal(tr("{a} {b}", { a: "$& {b}" }), "$& {b} {b}");
});

test("parseNumber accepts both decimal marks, typographic minus signs and space-separated thousands", () => {
  assert.deepEqual(
    ["2.5", " 2,5 ", ",5", "5.", "−3", "–3", "+3", "1 234,5"].map(parseNumber),
    [2.5, 2.5, 0.5, 5, -3, -3, 3, 1234.5],
  );
});

test("parseNumber distinguishes blank from invalid text", () => {
  assert.equal(parseNumber("  "), null);
  for (const text of ["1,234.5", "1.2.3", "1 2", "1e3", "0x10", "5 kPa", "-", "Infinity"])
    assert.equal(parseNumber(text), NaN, text);
});
