// Conversion between a gauge value and a flow in l/h, using the coefficients from `fieldapp/jobs/gauge_tables.py`.
import { FLOW_UNITS, PRESSURE_UNITS } from "./constants.js";

export const PRESSURE_UNIT_NAMES = Object.keys(PRESSURE_UNITS);
export const FLOW_UNIT_NAMES = Object.keys(FLOW_UNITS);

/** Return `value` in Pa, or NaN if `unit` is not a pressure unit. */
export function convertToPascals(value, unit) {
  return value * PRESSURE_UNITS[unit];
}

/** Return whether the valve type has a Kv table, or at least a known fully open position. */
export function hasTable(type) {
  return type.open_position !== null || type.curve?.length > 0;
}

/** Return whether the plan learns this valve type's Kv from the gauge's pressure and flow, for lack of a table. */
export function isKvLearned(type) {
  return type.seat_taps && !hasTable(type);
}

/** Return whether the valve type is set by a handwheel. Types without an `operation` are. */
export function isManual(type) {
  return (type.operation ?? "manual") === "manual";
}

/** Return whether `position` is known and equals the valve type's `open_position`. */
export function isFullyOpen(type, position) {
  return position !== null && position === type.open_position;
}

/**
 * Return the coefficient at `position`, interpolated linearly on log-log axes, or null outside the curve's range.
 * @param position The handwheel position. Null means fully open.
 */
function interpolateCoefficient({ seat_taps, curve, coefficient, table_end }, position) {
  if (!seat_taps || position === null) return coefficient;
  if (!curve.length || !(position >= 1e-3) || position > (table_end ?? Infinity)) return null;
  const upperIndex = curve.findIndex(([turns], index) => index > 0 && turns >= position);
  if (upperIndex < 0) return coefficient;
  const [[x0, y0], [x1, y1]] = [curve[upperIndex - 1], curve[upperIndex]];
  return y0 * (y1 / y0) ** (Math.log(position / x0) / Math.log(x1 / x0));
}

export class Gauge {
  /**
   * @param type A valve type as serialized by `fieldapp/jobs/gauge_tables.py`.
   * @param unit The pressure or flow unit that the gauge displays.
   * @param density The fluid's density in kg/m³, used for mass flow units.
   */
  constructor(type, unit, density) {
    Object.assign(this, { type, unit, density });
  }

  /** Return `[coefficient, exponent]` of value = coefficient · flow^exponent, or null if the law is unknown. */
  #getLaw(position) {
    const flowUnit = FLOW_UNITS[this.unit];
    if (flowUnit) return [(flowUnit.byMass ? this.density : 1) / flowUnit.lph, 1];
    const coefficient = interpolateCoefficient(this.type, position);
    return coefficient && [coefficient / PRESSURE_UNITS[this.unit], this.type.exponent];
  }

  get dependsOnPosition() {
    return this.type.seat_taps && PRESSURE_UNIT_NAMES.includes(this.unit);
  }

  /** Return the flow in l/h for a gauge `value` at the handwheel `position`, or null if the law is unknown. */
  computeFlow(value, position) {
    const law = this.#getLaw(position);
    return law && Math.sign(value) * (Math.abs(value) / law[0]) ** (1 / law[1]);
  }

  /** Return the gauge value for a `flow` in l/h at the handwheel `position`, or null if the law is unknown. */
  computeValue(flow, position) {
    const law = this.#getLaw(position);
    return law && Math.sign(flow) * law[0] * Math.abs(flow) ** law[1];
  }
}
