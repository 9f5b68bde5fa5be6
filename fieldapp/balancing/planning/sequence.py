"""The ordered valve operations of a pass, and the flows before and after each."""

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fieldapp.balancing.planning.compiled import CompiledBuilding, Settings
from fieldapp.balancing.planning.plant import Plant
from fieldapp.hydraulics.arrays import Floats
from fieldapp.hydraulics.solver import Solver
from fieldapp.hydraulics.sweep import Sweep

type ProgressCallback = Callable[[int, int], None]
_TOLERANCE = 1e-5  # relative to each section's loss: 1/1000 of a gauge's resolution


@dataclass(frozen=True)
class Turn:
    action: Literal["set", "pump", "shut", "reopen"]
    section: int


def insert_trunk_moves(
    compiled: CompiledBuilding, turns: Iterable[Turn], parked: Iterable[int] = (), stuck: Container[int] = ()
) -> Iterator[Turn]:
    """Yield `turns` with the necessary shutting and reopening of trunks inserted.

    Args:
        parked: Valves that are currently shut while another trunk is worked.
        stuck: Valves that cannot be turned.
    """
    topology = compiled.topology
    trunks = topology.trunks if compiled.building.one_trunk_at_a_time else []
    shut = dict.fromkeys(parked)
    for turn in turns:
        required_open = (
            [*topology.find_upstream_valves(turn.section), turn.section]
            if turn.action == "set" and (trunks or shut)
            else []
        )
        is_in_trunk = any(i in trunks for i in required_open)
        for i in [i for i in shut if i != turn.section and (i in required_open or (not is_in_trunk and i in trunks))]:
            del shut[i]
            yield Turn("reopen", i)
        for i in [i for i in trunks if is_in_trunk and i not in required_open and i not in shut and i not in stuck]:
            shut[i] = None
            yield Turn("shut", i)
        shut.pop(turn.section, None)
        yield turn
    yield from (Turn("reopen", i) for i in shut)


def compute_turn_flows(
    solver: Solver, plant: Plant, settings: Settings, turns: list[Turn], progress: ProgressCallback | None = None
) -> Floats:
    """Return the flow in each turn's section just before and just after the turn, with shape (turns, 2).

    These are the check and setting flows of Csohány's method (Tóth 2023, chapter 4). The pass is cut into stretches
    (lanes) that advance side by side, so that each solve is a batch of states, each one turn away from the last.
    """
    state_count = len(turns) + 1
    batch_count = -(-state_count // min(solver.batch_size, state_count))
    lane_count = -(-state_count // batch_count)
    kv, pumps = np.tile(plant.kv, (lane_count, 1)), np.tile(plant.pipework.pump_setting, (lane_count, 1))

    def apply_turn(turn_index: int, rows: slice | int) -> None:
        if turn_index < len(turns):
            i = turns[turn_index].section
            if turns[turn_index].action == "pump":
                pumps[rows, np.searchsorted(plant.circuit.pump_indices, i)] = settings.pumps[i]
            else:
                kv[rows, i] = 0.0 if turns[turn_index].action == "shut" else settings.kv[i]

    for turn_index in range(batch_count * (lane_count - 1)):
        apply_turn(turn_index, slice(turn_index // batch_count + 1, None))
    sections = np.array([0, *(turn.section for turn in turns), *[0] * (lane_count * batch_count - len(turns))])
    before, after = np.zeros((2, lane_count * batch_count))
    lane, sweep = np.arange(lane_count), Sweep(solver, _TOLERANCE, settings.initial_guess)
    for batch_index in range(batch_count):
        turn_indices = lane * batch_count + batch_index
        flow = sweep.solve_next_batch(replace(plant.build_states(kv), pump_setting=pumps), sections[turn_indices])
        after[turn_indices] = flow[lane, sections[turn_indices]]
        before[turn_indices] = flow[lane, sections[turn_indices + 1]]
        for row, turn_index in enumerate(turn_indices.tolist()):
            apply_turn(turn_index, row)
        if progress:
            progress(batch_index + 1, batch_count)
    return np.column_stack([before[: len(turns)], after[1:state_count]])
