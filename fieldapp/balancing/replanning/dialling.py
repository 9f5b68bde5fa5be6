"""Steps at flow limiters and controllers: dialling, and confirmation of the limiters' pressure."""

from dataclasses import replace

import numpy as np

from fieldapp.balancing.estimation.estimate import Estimate
from fieldapp.balancing.estimation.model_comparison import ModelComparison
from fieldapp.balancing.planning.dials import compute_min_setpoints, plan_controller_dial
from fieldapp.balancing.planning.steps import Hint, HintCode, Step, build_check_step, build_dial_step, build_move_step
from fieldapp.balancing.policy import get_policy
from fieldapp.balancing.readings import GAUGE_KINDS, ReadingKind
from fieldapp.balancing.replanning.extra_readings import build_current_state_check


def build_pending_dial_steps(estimate: Estimate) -> list[Step]:
    compiled, history = estimate.compiled, estimate.history
    pending = [i for i in compiled.dials if i not in history.last_dial_index and i not in history.skipped]
    return [*_build_setpoint_raise_steps(estimate), *(build_dial_step(compiled, i, compiled.dials[i]) for i in pending)]


def _build_setpoint_raise_steps(estimate: Estimate) -> list[Step]:
    """Return a step that raises a planned setpoint if the loop's first reading shows it too low, otherwise an empty
    list.
    """
    compiled, history, topology = estimate.compiled, estimate.history, estimate.compiled.topology
    latest = history.latest_flow.get(history.current_section_index)
    if latest is None or latest.reading is not history.readings[-1] or latest.reading.id in estimate.outliers:
        return []
    circuit, current_index = compiled.circuit, history.current_section_index
    for k, (i, controller) in enumerate(zip(circuit.controller_indices.tolist(), circuit.controllers, strict=True)):
        if controller.setpoint or not 0 < history.dial_counts[i] < get_policy().max_dial_count or i in history.skipped:
            continue
        loop = topology.find_sections_between(*circuit.sensed[k])
        design = topology.design[list(topology.behind.get(current_index, {current_index}))].sum()
        is_short = (
            latest.gauge_flow < design * (1 - get_policy().loop_shortfall_threshold)
            and estimate.current_solution.regulating[0, k]
        )
        is_blocked = any(loop[riser] for riser in estimate.blocked) or estimate.is_suspect(current_index)
        if not loop[current_index] or not is_short or is_blocked or loop[list(history.last_setting_index)].any():
            continue
        dialled = history.get_dial_opening(i).value
        min_setpoint = (
            compute_min_setpoints(estimate.model.solver, topology, estimate.plant)[i]
            * dialled
            / estimate.plant.get_dial_setting(i)
        )
        if (dial := plan_controller_dial(controller, min_setpoint)).setting > dialled:
            return [build_dial_step(compiled, i, dial).with_reason(Hint(HintCode.LOOP_SHORT))]
    return []


def build_relief_step(estimate: Estimate, first: int, pending: list[int]) -> Step | None:
    """Return a step to read or shut a loop's last riser before `first` is set, if the controller cannot regulate; else
    None.

    A riser that is set while its controller stands wide open gets more pressure later, by an amount that no reading
    there can tell. The shut riser opens again when it is set.
    """
    compiled, history = estimate.compiled, estimate.history
    for k in [] if history.standstill.is_active else np.flatnonzero(~estimate.current_solution.regulating[0]).tolist():
        in_loop = compiled.topology.find_sections_between(*compiled.circuit.sensed[k])
        risers = [i for i in compiled.topology.manual_risers if in_loop[i]]
        last = next((i for i in reversed(pending) if i in risers), first)
        has_moved_valve = any(
            r.kind == ReadingKind.MOVE and in_loop[compiled.circuit.index[r.valve]] for r in history.readings
        )
        if (
            first not in risers
            or first in (last, history.current_section_index)
            or has_moved_valve
            or history.last_setting_index.keys() & risers
        ):
            continue
        if last not in history.visited:
            return build_current_state_check(estimate, last)
        return build_move_step(compiled, last, 0.0).with_reason(Hint(HintCode.RELIEF))
    return None


def choose_pressure_check(comparison: ModelComparison, is_final_stage: bool) -> Step | None:
    """Return a check across the least favoured limiter whose pressure is unconfirmed, or None.

    The first is taken before any head is reduced. Once all is set, that limiter is read again if the plant has
    changed, and so is any other that the estimate leaves in doubt.
    """
    estimate = comparison.estimate
    compiled, history = estimate.compiled, estimate.history
    dialled = {
        i: p for i, p in comparison.limiters.items() if i in history.last_dial_index and i not in history.skipped
    }
    dialled = {i: p for i, p in dialled.items() if i not in estimate.blocked and estimate.plant.kv[i] > 0}
    if not dialled or history.standstill.is_active:
        return None
    index = compiled.circuit.index
    checked = {
        index[r.valve]
        for n, r in enumerate(history.readings)
        if r.kind in GAUGE_KINDS and n > history.last_dial_index.get(index[r.valve], np.inf)
    }
    for rank, (i, pressure) in enumerate(dialled.items()):
        if not is_final_stage:
            should_check = (
                rank == 0
                and len(checked & dialled.keys()) < get_policy().max_initial_limiter_checks
                and i not in checked
            )
        else:
            is_uncertain = pressure.min_flow < estimate.flow[i] * (1 - compiled.sections[i].tolerance / 2)
            is_unconfirmed = i not in checked and (pressure.witness_index is None or is_uncertain)
            should_check = is_unconfirmed or (rank == 0 and i not in history.reading_kinds)
        if should_check:
            return build_limiter_check(comparison, i).with_reason(Hint(HintCode.LIMITER_PRESSURE))
    return None


def build_limiter_check(comparison: ModelComparison, i: int) -> Step:
    step = build_check_step(comparison.estimate.compiled, i, comparison.estimate.predict_gauge_flow(i), None)
    return step if step.check_signal is not None else replace(step, check_signal=comparison.limiters[i].expected_drop)
