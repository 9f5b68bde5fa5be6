// @ts-check
// Test values for `constants.js`, which the server generates and which therefore has no file in the app's directory.
// The unit factors follow from the units' definitions.
export const PRESSURE_UNITS = { Pa: 1, mbar: 100, kPa: 1000, bar: 100_000 };
export const FLOW_UNITS = {
  "l/h": { lph: 1, byMass: false },
  "l/s": { lph: 3600, byMass: false },
  "kg/h": { lph: 1000, byMass: true }, // at a density of 1 kg/m³
};
export const LIMITS = { pascals: 1e7, lph: 3.6e7 };
export const KIND_LABELS = {
  check: "check",
  setting: "setting",
  verify: "verification",
  move: "move",
  pump: "pump setting",
  temperatures: "temperatures",
  add_riser: "riser added",
  handin: "handed in for review",
};
