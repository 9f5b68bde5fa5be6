// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";
import { migrateReference, migrateSnapshot, SNAPSHOT_FORMAT } from "../../../fieldapp/tablet/app/migration.js";
import { assertClose, computeCoefficient } from "./support.js";

// Kv = exp(position): log Kv is linear with slope 1, which the cubic interpolant reproduces exactly.
const TYPES = { exponential: { kvs: Math.exp(3), table: [1, 3].map((position) => [position, Math.exp(position), 1]) } };
const SNAPSHOT = {
  format: 1,
  density: 1000,
  most_head_kpa: 50,
  types: TYPES,
  valves: [],
  steps: [
    { action: "check", check_flow_lph: 1100 },
    { action: "set", check_flow_lph: 400, setting_flow_lph: 800 },
  ],
  readings: [{ id: "r1", replaced: true }, { id: "r2" }],
  entries: [{ id: "e1" }],
};

test("current and missing records are returned unchanged", () => {
  const [snapshot, reference] = [{ format: SNAPSHOT_FORMAT }, { key: "abc", source: null }];
  assert.equal(migrateSnapshot(snapshot), snapshot);
  assert.equal(migrateSnapshot(undefined), undefined);
  assert.equal(migrateReference(reference, snapshot), reference);
});

test("a format 1 snapshot keeps its logs, and its plan covers them", () => {
  const { format, readings, entries, plan } = migrateSnapshot(SNAPSHOT);
  assert.deepEqual([format, readings, entries], [SNAPSHOT_FORMAT, SNAPSHOT.readings, SNAPSHOT.entries]);
  assert.deepEqual([plan.covers, plan.replaced], [["r1", "r2", "e1"], ["r1"]]);
});

test("plausible ranges use the first release's ratios", () => {
  const { steps, plausible_shutoff } = migrateSnapshot(SNAPSHOT).plan;
  [500, 1100, 2420].forEach((expected, index) => assertClose(steps[0].plausible[index], expected));
  [250, 800, 1280].forEach((expected, index) => assertClose(steps[1].plausible[index], expected));
  assert.deepEqual(plausible_shutoff, [0.03 * 50_000, 2 * 50_000]);
});

test("a Kv table becomes a curve of coefficients under a new reference key", () => {
  const { key, types } = migrateReference({ key: "abc", types: TYPES }, SNAPSHOT);
  const { curve, open_position } = types.exponential;
  assert.notEqual(key, "abc");
  assert.deepEqual([open_position, curve.length], [3, 12]);
  assertClose(curve[0][1], computeCoefficient(Math.E / 2)); // below the table, Kv is proportional to the position
  for (const [position, coefficient] of curve.slice(1))
    assertClose(coefficient, computeCoefficient(Math.exp(position)));
});
