"""Each consumer's spare pressure, with all consumers forced to design flow and all valves open.

    s = Δp − h(q)          in Pa, with h the consumer's own loss at its design flow q

s is negative where the pump falls short. Differences of s between consumers do not depend on the pump at all.
"""

from dataclasses import replace

import numpy as np

from fieldapp.balancing.planning.plant import Plant
from fieldapp.balancing.planning.topology import Topology
from fieldapp.hydraulics.arrays import Floats, Mask
from fieldapp.hydraulics.circuit import UNREACHABLE_SETPOINT
from fieldapp.hydraulics.solver import Solution, Solver


def solve_at_design_flow(solver: Solver, topology: Topology, plant: Plant) -> tuple[Solution, Floats, Mask]:
    """Return the solution, the spare pressure s in Pa by section, and a mask of the consumers."""
    circuit, target_flow = solver.circuit, np.zeros(solver.circuit.size)
    unshared = [i for i in topology.limiters if i not in topology.behind]
    target_flow[unshared] = circuit.limit[unshared]
    target_flow[topology.risers] = topology.design[topology.risers]
    forced, flow = (target_flow > 0) & topology.fed, target_flow * topology.direction
    kv = plant.kv.copy()
    kv[topology.order] = plant.open_kv[topology.order]
    state, gate = plant.build_states(kv), np.isin(np.arange(circuit.size), list(topology.behind))
    lower = np.where(forced, flow, np.where(gate & ~circuit.one_way, -np.inf, state.lower))
    upper = np.where(forced, flow, np.where(gate, np.inf, state.upper))
    solution = solver.solve(
        replace(state, lower=lower, upper=upper, setpoint=state.setpoint * 0 + UNREACHABLE_SETPOINT)
    )
    return solution, solution.surplus[0] * topology.direction, forced
