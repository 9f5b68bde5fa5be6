"""The planned settings of flow limiters and differential-pressure controllers.

A limiter gets its riser's design flow. A controller whose file gives no setpoint gets the least that serves its loop:

    Δp_set = max over the loop's consumers of (the loss between the sensed nodes on the way through it + e)

at design flow with the valves open, in Pa. e is the throttling that lifts the signal of a manual valve on that way to
`Policy.target_signal_pa`, where its taps span the seat. The result is rounded up to a step that can be set.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldapp.balancing.planning.plant import Plant
from fieldapp.balancing.planning.spare_pressure import solve_at_design_flow
from fieldapp.balancing.planning.topology import Topology
from fieldapp.balancing.policy import get_policy
from fieldapp.errors import PlantError
from fieldapp.hydraulics.network import Controller, Section
from fieldapp.hydraulics.solver import Solver
from fieldapp.hydraulics.valve import kv_to_resistance

_SETPOINT_STEP = 100.0  # Pa, for a controller with no table of turns


@dataclass(frozen=True)
class Dial:
    setting: float  # a limiter's flow, or a controller's setpoint
    required: float  # differs from `setting` if it is outside the valve's range
    turns: float | None = None


def plan_dials(solver: Solver, topology: Topology, plant: Plant) -> dict[int, Dial]:
    """Return the dial of each limiter and controller by section index, in work order."""
    sections, dials = solver.circuit.sections, {}
    min_setpoints = (
        compute_min_setpoints(solver, topology, plant)
        if any(not c.setpoint for c in solver.circuit.controllers)
        else {}
    )
    for i in topology.dials:
        controller = sections[i].controller
        if controller is None:
            dials[i] = _plan_limiter_dial(sections[i])
        elif controller.setpoint:
            dials[i] = Dial(
                controller.setpoint, controller.setpoint, interpolate_turns(controller, controller.setpoint)
            )
        elif i in min_setpoints:
            dials[i] = plan_controller_dial(controller, min_setpoints[i])
        else:
            raise PlantError("unknown_setpoint", [sections[i].id], key="dp_controller")
    return dials


def _plan_limiter_dial(section: Section) -> Dial:
    """Return a limiter's dial. In series with a manual valve, which sets the design flow, it keeps the file's
    setting.
    """
    assert section.valve is not None and section.flow_limit is not None
    required_flow = section.flow_limit if section.is_manual else section.target_flow or section.flow_limit
    lowest, highest = section.valve.type.flow_range or (required_flow, required_flow)
    return Dial(min(max(required_flow, lowest), highest), required_flow)


def plan_controller_dial(controller: Controller, min_setpoint: float) -> Dial:
    """Return the lowest setting of at least `min_setpoint` Pa, clamped to the range. A spindle is set in whole turns.

    >>> plan_controller_dial(Controller(None, "a", "b", range=(5e3, 25e3), turns=((0, 25e3), (20, 5e3))), 11_300.0)
    Dial(setting=12000.0, required=12000.0, turns=13.0)
    """
    lowest, highest = controller.range or (_SETPOINT_STEP, math.inf)
    setting = min(max(math.ceil(min_setpoint / _SETPOINT_STEP - 1e-3) * _SETPOINT_STEP, lowest), highest)
    if controller.turns:
        turns, setpoints = np.array(controller.turns).T
        steps = np.interp(np.union1d(turns, np.arange(math.ceil(turns[0]), turns[-1])), turns, setpoints)
        setting = float(steps[steps >= setting - 1e-6].min(initial=steps.max()))
    return Dial(
        setting, setting if lowest <= min_setpoint <= highest else min_setpoint, interpolate_turns(controller, setting)
    )


def interpolate_turns(controller: Controller, setpoint: float) -> float | None:
    """Return the spindle turns for `setpoint`, or None if there is no table or `setpoint` is outside it."""
    rows = sorted((drop, turns) for turns, drop in controller.turns)
    if not rows or not rows[0][0] - 1e-6 <= setpoint <= rows[-1][0] + 1e-6:
        return None
    return round(float(np.interp(setpoint, *np.array(rows).T)), 1)


def compute_min_setpoints(solver: Solver, topology: Topology, plant: Plant) -> dict[int, float]:
    """Return the minimum setpoint in Pa by section index, for each controller with a consumer between its
    sensed nodes.
    """
    circuit = solver.circuit
    solution, spare, consumers = solve_at_design_flow(solver, topology, plant)
    seat = np.array([bool(s.valve and s.valve.type.has_seat_taps) for s in circuit.sections])
    signal = kv_to_resistance(plant.open_kv, circuit.density) * solution.flow[0] ** 2
    extra = np.maximum(get_policy().target_signal_pa - signal, 0) * seat
    sensed, loops = (
        circuit.compute_sensed_drop(solution.pressure)[0],
        [topology.find_sections_between(*nodes) for nodes in circuit.sensed],
    )
    min_setpoints: dict[int, float] = {}
    for k in sorted(range(len(loops)), key=lambda k: loops[k].sum()):  # inner loops first
        remaining, i = spare - extra, int(circuit.controller_indices[k])
        for partner in (p for p in topology.partners if loops[k][p]):
            remaining[list(topology.behind[partner])] -= extra[partner]
        spares = remaining[loops[k] & consumers].tolist()
        for n, inner in enumerate(circuit.controller_indices.tolist()):
            if loops[k][inner] and inner in min_setpoints:
                spares.append(sensed[n] - (circuit.controllers[n].setpoint or min_setpoints[inner]))
        if spares:
            min_setpoints[i] = float(sensed[k] - min(spares))
        elif consumers[i] and loops[k].any():  # the controller's own section has the loop's design flow
            min_setpoints[i] = float(sensed[k])
    return min_setpoints
