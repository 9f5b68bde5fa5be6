// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertClose, computeCoefficient, VALVE_TYPE } from "./support.js";

const { convertToPascals, Gauge, hasTable, isFullyOpen, isKvLearned } =
  await import("../../../fieldapp/tablet/app/gauge.js");

test("pressure units convert to pascals", () => {
  assert.equal(convertToPascals(2.5, "kPa"), 2500);
  assert.equal(convertToPascals(30, "mbar"), 3000);
  assert.equal(convertToPascals(30, "l/h"), NaN);
});

test("flow and pressure follow q = 100 · Kv · √kPa at and between the curve's points", () => {
  const gauge = new Gauge(VALVE_TYPE, "kPa", 1000);
  for (const position of [0.5, 1, 1.5, 2, 3, 4]) {
    assertClose(gauge.computeFlow(9, position), 300 * position ** 2);
    assertClose(gauge.computeValue(300 * position ** 2, position), 9);
  }
});

test("a null position means fully open", () => {
  assertClose(new Gauge(VALVE_TYPE, "bar", 1000).computeFlow(1, null), 16_000);
});

test("a negative value keeps its sign", () => {
  const gauge = new Gauge(VALVE_TYPE, "kPa", 1000);
  assertClose(gauge.computeFlow(-4, 2), -800);
  assertClose(gauge.computeValue(-800, 2), -4);
});

test("the flow is null for a shut valve, beyond a partial table, and without a curve", () => {
  assert.equal(new Gauge(VALVE_TYPE, "kPa", 1000).computeFlow(4, 0), null);
  assert.equal(new Gauge({ ...VALVE_TYPE, table_end: 3 }, "kPa", 1000).computeFlow(4, 3.5), null);
  assert.equal(new Gauge({ ...VALVE_TYPE, curve: [] }, "kPa", 1000).computeFlow(4, 2), null);
});

test("a fixed orifice ignores the position", () => {
  const gauge = new Gauge({ ...VALVE_TYPE, seat_taps: false, coefficient: computeCoefficient(5) }, "kPa", 1000);
  assert.equal(gauge.dependsOnPosition, false);
  assertClose(gauge.computeFlow(4, 1), 1000);
});

test("the valve type's exponent is used", () => {
  const gauge = new Gauge({ seat_taps: false, coefficient: 2, exponent: 1.5 }, "Pa", 1000);
  assertClose(gauge.computeValue(100, null), 2000);
  assertClose(gauge.computeFlow(2000, null), 100);
});

test("only mass flow units depend on the density", () => {
  assertClose(new Gauge(VALVE_TYPE, "l/s", 1050).computeFlow(0.5, 2), 1800);
  assertClose(new Gauge(VALVE_TYPE, "kg/h", 1050).computeFlow(1050, 2), 1000);
});

test("Kv is learned only for a valve with seat taps and no table", () => {
  const withoutTable = { ...VALVE_TYPE, open_position: null, curve: [] };
  assert.deepEqual([VALVE_TYPE, withoutTable].map(hasTable), [true, false]);
  assert.deepEqual([VALVE_TYPE, withoutTable, { ...withoutTable, seat_taps: false }].map(isKvLearned), [
    false,
    true,
    false,
  ]);
});

test("an unknown position is not fully open", () => {
  assert.equal(isFullyOpen(VALVE_TYPE, 4), true);
  assert.equal(isFullyOpen(VALVE_TYPE, 3.9), false);
  assert.equal(isFullyOpen({ open_position: null }, null), false);
});
