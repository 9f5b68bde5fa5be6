// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";
import { VALVE_TYPE } from "./support.js";

const { Gauge } = await import("../../../fieldapp/tablet/app/gauge.js");
const { getInstruction } = await import("../../../fieldapp/tablet/app/screens/target.js");

/**
 * Return the instruction for a valve whose target is 1000 l/h. Its tolerance is 10 %, so the band is ±5 %.
 * @param {number | null} value The typed flow in l/h.
 * @param {number} position The typed handwheel position.
 */
function getSettingInstruction(value, position) {
  const valve = { design_flow_lph: 1000, tolerance: 0.1, position: 4 };
  const nearby = [
    [1.5, 750],
    [2, 1000],
    [2.5, 1250],
    [3, 1500],
  ];
  const context = { valve, type: VALVE_TYPE, kind: "setting", flow: 1000, step: { position: 2, nearby } };
  return getInstruction(context, new Gauge(VALVE_TYPE, "l/h", 1000), { value, position });
}

/** @type {[number | null, number, string, number | null][]} */
const CASES = [
  [null, 4, "Turn to 2, then read again", 2],
  [1049, 2, "Good", 2],
  [1080, 2, "Good", 2], // within tolerance, and no other position is closer
  [1190, 2, "Close a little", 1.5], // 750 · 1.19 is closer to the target than 1190
  [1500, 3, "Close more", 2],
  [790, 2, "Open more", 2.5], // 1250 · 0.79 is closest
  [940, 2.2, "Open a little", null], // the position is not in the table
  [700, 4, "It opens no further", 4],
];
for (const [value, position, expectedText, expectedPosition] of CASES) {
  test(`${value ?? "no"} l/h at position ${position} gives "${expectedText}"`, () => {
    const instruction = getSettingInstruction(value, position);
    assert.deepEqual([instruction.text, instruction.position], [expectedText, expectedPosition]);
  });
}
