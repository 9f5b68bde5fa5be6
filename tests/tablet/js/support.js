// @ts-check
// Shared fixtures. Importing this module makes the app's `constants.js` resolve to the test values. Static imports are
// resolved before any module runs, so a module that needs the constants must be loaded with `await import()`.
import assert from "node:assert/strict";
import { registerHooks } from "node:module";

registerHooks({
  resolve(specifier, context, nextResolve) {
    const isConstants = specifier === "./constants.js";
    return nextResolve(isConstants ? new URL("constants.js", import.meta.url).href : specifier, context);
  },
});

/**
 * Assert that `actual` equals `expected` to a relative tolerance of 1e-12.
 * @param {number | null} actual
 * @param {number} expected
 */
export function assertClose(actual, expected) {
  assert.ok(actual !== null && Math.abs(actual - expected) <= 1e-12 * Math.abs(expected), `${actual} ≠ ${expected}`);
}

/**
 * Return the coefficient c of Δp = c · q², in Pa and l/h, for water: q = 1000 · Kv at Δp = 1 bar.
 * @param {number} kv In m³/h.
 */
export function computeCoefficient(kv) {
  return 100_000 / (1000 * kv) ** 2;
}

/** A valve with Kv = position², fully open at position 4. Log-log interpolation is exact for a power law. */
export const VALVE_TYPE = {
  operation: "manual",
  seat_taps: true,
  open_position: 4,
  table_end: null,
  exponent: 2,
  coefficient: computeCoefficient(16),
  curve: [1, 2, 4].map((position) => [position, computeCoefficient(position ** 2)]),
};
