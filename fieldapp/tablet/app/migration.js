// Migration of jobs stored by the first release (format 1), used until the server is next reached. The formulas and
// limits here are that release's and must not change. Current ones come as data from `fieldapp/tablet/engine`.
export const SNAPSHOT_FORMAT = 2;

/** Return a format 1 snapshot in the current format. Any other value is returned unchanged. */
export function migrateSnapshot(stored) {
  if (stored?.format !== 1) return stored;
  const { steps, valves, types, findings, withdrawn, locked, sent_back, signatures, ...rest } = stored;
  const plan = {
    ...{ findings, withdrawn, locked, sent_back, signatures },
    steps: steps.map((step) => ({ ...step, plausible: computeStepRange(step) })),
    valves: valves.map((valve) => ({ ...valve, plausible: computeValveRanges(valve) })),
    types: migrateTypes(types, stored.density),
    plausible_shutoff: [30 * stored.most_head_kpa, 2000 * stored.most_head_kpa],
    replaced: stored.readings.filter((reading) => reading.replaced).map((reading) => reading.id),
    by: "server",
    at: stored.receivedAt,
    covers: [...stored.readings, ...stored.entries].map((row) => row.id),
  };
  return { ...rest, format: SNAPSHOT_FORMAT, cursor: "", office_findings: [], plan };
}

/**
 * Return a format 1 reference in the current format, under a new key. Any other value is returned unchanged.
 * @param snapshot The job's stored snapshot, which gives the fluid's density.
 */
export function migrateReference(reference, snapshot) {
  if (!reference || !snapshot || "source" in reference) return reference;
  return { ...reference, key: `1 ${reference.key}`, types: migrateTypes(reference.types, snapshot.density) };
}

/** Return the lowest, expected and highest plausible flow in l/h, or null unless `flow` is positive. */
function computeFlowRange(flow, ratio, minFlow = flow) {
  return flow > 0 ? [Math.min(flow, minFlow || flow) / ratio, flow, flow * ratio] : null;
}

function computeStepRange({ action, check_flow_lph: checkFlow, setting_flow_lph: settingFlow }) {
  return action === "check" ? computeFlowRange(checkFlow, 2.2) : computeFlowRange(settingFlow, 1.6, checkFlow);
}

function computeValveRanges({ design_flow_lph: design, result }) {
  const [check, verify] = [
    computeFlowRange(result?.final_flow_lph, 2.2),
    computeFlowRange(design ?? result?.final_flow_lph, 1.6),
  ];
  return { check, corrected_check: computeFlowRange(design, 2.2), setting: computeFlowRange(design, 1.6), verify };
}

function migrateTypes(types, density) {
  const computeCoefficient = (kv) => kv && (100 * density) / (1000 * kv) ** 2;
  const migrateType = ({ kvs, table, signal, signal_kv, trust, source }) => {
    const hasSeatTaps = !signal && !signal_kv;
    return {
      ...{
        trust,
        source,
        seat_taps: hasSeatTaps,
        open_position: table.at(-1)?.[0] ?? null,
        exponent: signal?.[1] ?? 2,
      },
      coefficient: signal ? signal[0] / 3.6e6 ** signal[1] : computeCoefficient(signal_kv ?? kvs),
      curve:
        hasSeatTaps && table.length
          ? sampleKvCurve(table).map(([position, kv]) => [position, computeCoefficient(kv)])
          : [],
    };
  };
  return Object.fromEntries(Object.entries(types).map(([name, type]) => [name, migrateType(type)]));
}

/**
 * Return `[position, Kv]` samples of the cubic Hermite interpolant of log Kv, ten for each interval.
 * @param table Rows of position, Kv and the slope of log Kv.
 */
function sampleKvCurve(table) {
  const samples = table.slice(1).flatMap(([x1, kv1, slope1], index) => {
    const [x0, kv0, slope0] = table[index];
    return Array.from({ length: 10 }, (_, tenth) => {
      const [t, width] = [(tenth + 1) / 10, x1 - x0];
      const endpointTerms = (1 + 2 * t) * (1 - t) ** 2 * Math.log(kv0) + t ** 2 * (3 - 2 * t) * Math.log(kv1);
      return [x0 + t * width, Math.exp(endpointTerms + width * t * (1 - t) * ((1 - t) * slope0 - t * slope1))];
    });
  });
  const [firstPosition, kv] = table[0];
  return [[firstPosition / 2, kv / 2], [firstPosition, kv], ...samples];
}
