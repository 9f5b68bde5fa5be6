"""The pressure margin of each flow limiter, and the reading that confirms it.

A limiter holds its flow q while it has pressure to spare, s = Δp − h(q) ≥ 0, where h is its section's loss with the
limiter wide open. Below that the section is a plain resistance, and

    flow = q · √(1 + s / h(q))

While it holds, its flow tells nothing of s. So s has its own interval, from the same posterior as the flows.
"""

from dataclasses import dataclass

import numpy as np

from fieldapp.balancing.estimation.estimate import Estimate
from fieldapp.balancing.log.observations import Observation
from fieldapp.balancing.policy import get_policy
from fieldapp.hydraulics.valve import kv_to_resistance


@dataclass(frozen=True)
class LimiterPressure:
    spare: float  # s, in Pa
    min_flow: float  # at the lower end of the interval of s
    required_drop: float  # h(q)
    expected_drop: float  # the current pressure drop that a gauge across the limiter should show
    reading: Observation | None  # the latest at this limiter since it was dialled, unless it is an outlier
    is_low: bool  # that reading, extrapolated to the current state, is below the minimum
    witness_index: int | None  # the limiter whose reading confirms the pressure: this one, or a less favoured one


def compute_limiter_pressures(estimate: Estimate) -> dict[int, LimiterPressure]:
    """Return each limiter's pressure by section index, least favoured first."""
    compiled, history, plant, solution = estimate.compiled, estimate.history, estimate.plant, estimate.current_solution
    circuit, sign = compiled.circuit, compiled.topology.direction
    indices = np.array(compiled.topology.limiters, dtype=np.intp)
    if not indices.size:
        return {}
    state, limit = plant.build_states(plant.kv), np.zeros(circuit.size)
    limit[indices] = plant.pipework.upper[0, indices]
    required_drop = np.maximum(sign * circuit.compute_loss((sign * limit)[None], state)[0][0], 1e-3)
    spare = sign * circuit.compute_drop(solution.pressure)[0] - required_drop
    std = (
        estimate.compute_std(estimate.compute_jacobian(plant.kv, state, solution, indices, 0.0, 1.0, 1.0))
        * estimate.birge_ratio
    )
    deficit = np.minimum(spare[indices] - get_policy().limiter_pressure_z_score * std, 0)
    min_flows = dict(
        zip(
            indices.tolist(), limit[indices] * np.sqrt(np.maximum(1 + deficit / required_drop[indices], 0)), strict=True
        )
    )

    pressures: dict[int, LimiterPressure] = {}
    witness: int | None = None
    for i in sorted(min_flows, key=lambda i: round(spare[i])):
        open_loss = kv_to_resistance(plant.kv[i] or np.inf, circuit.density) * estimate.flow[i] ** 2
        expected_drop, reading = float(max(spare[i], 0) + open_loss), history.latest.get(i)
        if reading and (
            reading.reading.id in estimate.outliers or reading.log_index < history.last_dial_index.get(i, np.inf)
        ):
            reading, is_low = None, False
        elif reading and reading.across_valve:
            current_drop, error = (
                reading.signal + expected_drop - estimate.predict_signal(reading),
                reading.instrument.compute_drop_error,
            )
            is_low = current_drop + error(current_drop) < compiled.sections[i].min_drop or current_drop <= error(0)
            witness = witness if is_low else i
        else:
            is_low = False
        pressures[i] = LimiterPressure(
            spare[i], min_flows[i], required_drop[i], expected_drop, reading, is_low, i if reading else witness
        )
    return pressures
