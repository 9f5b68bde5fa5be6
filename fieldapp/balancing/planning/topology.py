"""The role of each valve, found from the network alone, and the order of work outwards from the pump.

A riser is *behind* a valve if it gets no water without that valve. A *partner* valve has risers behind it, a *main*
valve has them all, and a *trunk* is an outermost partner valve that is not a main one. Only manual valves are partners.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fieldapp.errors import PlantError
from fieldapp.hydraulics.arrays import Floats, Mask
from fieldapp.hydraulics.network import Section, get_natural_sort_key
from fieldapp.hydraulics.solver import Solver
from fieldapp.numerics import find_reachable_nodes, find_strong_components

_MAX_CELL_COUNT = 10_000_000  # partner valves × sections: time and memory grow with that product
_DOMINANT_DROP = 1e9  # risers that lose this much at design flow share the water in proportion, whatever the mains


def _is_fixed_load(section: Section) -> bool:
    """Return whether `section` is an ideal limiter that models another consumer, such as an air heater, and is
    not set.
    """
    return not section.controller and not (section.valve and section.valve.type.flow_range)


class Topology:
    """The valve roles and the work order. Sections are identified by circuit index."""

    def __init__(self, solver: Solver, walking_order: Iterable[str] = ()) -> None:
        circuit = self._circuit = solver.circuit
        self.design = np.array([s.target_flow or 0.0 for s in circuit.sections])
        self.valves = np.flatnonzero(np.isfinite(circuit.open_kv))
        self._absent = np.zeros(circuit.size, dtype=bool)
        self._orient_sections(solver)
        # A valve that the file has shut, and that no riser needs, stays shut: a bypass, or a standby pump's.
        for i in sorted(np.flatnonzero((circuit.file_kv == 0) & (self.design == 0)).tolist(), key=self._get_sort_key):
            self._absent[i] = self._find_fed_sections(i)[self.design > 0].all()
        if self._absent.any():
            self._orient_sections(solver)
        fed = self.fed = self._find_fed_sections(None)
        self.unfed = np.flatnonzero((self.design > 0) & ~(fed & (self._flow != 0)))
        self.behind = self._find_downstream_risers(fed)
        leaves = [i for i in np.flatnonzero(self.design).tolist() if i not in self.behind]
        self.risers: list[int] = sorted(leaves, key=self._get_sort_key)
        self.behind = {i: served & set(leaves) for i, served in self.behind.items()}
        outermost_first = sorted(self.behind, key=lambda i: (-len(self.behind[i]), self._get_sort_key(i)))
        self.partners = [i for i in outermost_first if circuit.is_manual[i]]
        self._gates = [i for i in outermost_first if circuit.sections[i].valve]
        self.mains = [i for i in self.partners if len(self.behind[i]) == len(leaves)]
        self.trunks: list[int] = []
        for i in self.partners[len(self.mains) :]:
            if not any(self.behind[i] <= self.behind[trunk] for trunk in self.trunks):
                self.trunks.append(i)
        self.walking_order = self._build_walking_order(
            [circuit.index[name] for name in walking_order]
        )  # every riser and partner
        self.order = [i for i in self.walking_order if circuit.is_manual[i]]
        self.manual_risers = [i for i in self.risers if circuit.is_manual[i]]
        automatic: list[int] = sorted(
            circuit.dial_indices.tolist(),
            key=lambda i: (min(map(self._get_sort_key, self.behind.get(i) or [i])), self._get_sort_key(i)),
        )
        self.dials = [
            i for i in automatic if self.design[i] or i in self.behind or not _is_fixed_load(circuit.sections[i])
        ]
        # The limiters that are their section's only valve, and hold its own flow.
        self.limiters = [
            i for i in automatic if not circuit.is_manual[i] and not circuit.sections[i].controller and self.fed[i]
        ]
        self.work = list(dict.fromkeys([*self.dials, *self.order]))  # every section that must be set

    def get_gates(self, riser: int) -> list[int]:
        """Return the partner valves, limiters and controllers that carry all flow of `riser`, outermost first."""
        return [i for i in self._gates if riser in self.behind[i]]

    def find_sections_between(self, high: int, low: int) -> Mask:
        """Return a mask of the sections on the flow paths from node `high` to node `low` that pass no pump."""
        circuit, has_flow = self._circuit, self._flow != 0
        has_flow[circuit.pump_indices] = False
        inlet, outlet, node_count = self._inlet[has_flow], self._outlet[has_flow], len(circuit.nodes)
        downstream = find_reachable_nodes(np.array([high], dtype=np.intp), inlet, outlet, node_count)
        upstream = find_reachable_nodes(np.array([low], dtype=np.intp), outlet, inlet, node_count)
        return np.asarray(has_flow & downstream[self._inlet] & upstream[self._outlet])

    def find_upstream_valves(self, valve: int) -> list[int]:
        """Return the main and partner valves that carry all flow of `valve`, outermost first."""
        served = self.behind.get(valve, {valve})
        outer = self.partners[: self.partners.index(valve)] if valve in self.behind else self.partners
        return [i for i in outer if served <= self.behind[i]]

    def _orient_sections(self, solver: Solver) -> None:
        circuit = self._circuit
        self._flow = self._compute_proportional_flow(solver)
        self.direction = np.where(self._flow < 0, -1.0, 1.0)
        self.direction[circuit.pump_indices] = 1
        self._inlet = np.where(self.direction > 0, circuit.start, circuit.end)
        self._outlet = np.where(self.direction > 0, circuit.end, circuit.start)
        self._find_sides()
        self.rank = self._rank_sections()

    def _compute_proportional_flow(self, solver: Solver) -> Floats:
        circuit = self._circuit
        state = circuit.build_states(np.where(self._absent, 0, circuit.open_kv))
        dominant = np.divide(_DOMINANT_DROP, self.design**2, out=np.zeros(circuit.size), where=self.design > 0)
        flow = solver.solve(replace(state, throttle=state.throttle + dominant)).flow[0]
        smallest = np.abs(flow[self.design > 0]).max(initial=0) * 1e-9
        return np.asarray(np.where(np.abs(flow) > max(smallest, 1e-15), flow, 0.0))

    def _find_sides(self) -> None:
        """Classify the supply and return sides. Flow may take a main in either direction, but crosses between sides in
        only one.
        """
        circuit, risers = self._circuit, self.design > 0
        pipework = self._flow != 0
        pipework[circuit.pump_indices] = False
        supply = find_reachable_nodes(
            self._inlet[risers], self._outlet[pipework], self._inlet[pipework], len(circuit.nodes)
        )
        return_side = find_reachable_nodes(
            self._outlet[risers], self._inlet[pipework], self._outlet[pipework], len(circuit.nodes)
        )
        self.on_return = return_side & ~supply  # by node
        self._in_series = supply[self._outlet] | return_side[self._inlet]
        self._two_way = (self._in_series | (self._flow == 0)) & ~risers & ~circuit.one_way
        self._two_way[circuit.pump_indices] = False

    def _find_fed_sections(self, removed: int | None) -> Mask:
        """Return a mask of the sections that lie on a circuit through a pump without the section `removed`."""
        circuit = self._circuit
        active = (np.arange(circuit.size) != removed) & ~self._absent
        inlet = np.r_[self._inlet[active], self._outlet[active & self._two_way]]
        outlet = np.r_[self._outlet[active], self._inlet[active & self._two_way]]
        component = find_strong_components(inlet, outlet, len(circuit.nodes))
        on_circuit = active & (component[self._inlet] == component[self._outlet])
        pumped = component[self._inlet[circuit.pump_indices[on_circuit[circuit.pump_indices]]]]
        return np.asarray(on_circuit & np.isin(component[self._inlet], pumped))

    def _find_downstream_risers(self, fed: Mask) -> dict[int, set[int]]:
        """Return, for each valve, limiter, controller and pump, the risers that get no flow without it."""
        circuit, risers = self._circuit, fed & (self.design > 0)
        shared = np.isfinite(circuit.open_kv) | np.isfinite(circuit.limit)
        # A graph search for every plain riser would take quadratic time.
        shared &= self._in_series | (circuit.is_manual & ~risers)
        shared[[*circuit.pump_indices, *circuit.controller_indices]] = True
        if shared.sum() * circuit.size > _MAX_CELL_COUNT:
            raise PlantError("too_many_partners", most=_MAX_CELL_COUNT // circuit.size)
        behind: dict[int, set[int]] = {}
        # Of two sections in series that both have a design flow, the one that can be throttled is the riser.
        for i in sorted(np.flatnonzero(shared).tolist(), key=lambda i: (circuit.is_manual[i], self._get_sort_key(i))):
            served = set(np.flatnonzero(risers & ~self._find_fed_sections(i)).tolist()) - {i} - behind.keys()
            if served:
                behind[i] = served
        return behind

    def _rank_sections(self) -> dict[int, int]:
        """Return each section's rank in a depth-first traversal along the flow, which finishes one trunk before the
        next.
        """
        circuit, magnitude = self._circuit, np.abs(self._flow)
        feeds_several = magnitude > 1.01 * magnitude[self.design > 0].max(initial=0)
        priority = (2 * (self.design == 0) + feeds_several).tolist()  # at a node: risers first, shared mains last
        ends_walk = ((self.design > 0) & ~self._in_series).tolist()
        inlet, outlet = self._inlet.tolist(), self._outlet.tolist()
        outgoing: list[list[int]] = [[] for _ in circuit.nodes]
        for i in np.flatnonzero(magnitude).tolist():
            outgoing[inlet[i]].append(i)

        def get_name_key(i: int) -> tuple[object, ...]:
            return get_natural_sort_key(circuit.sections[i].id)

        rank: dict[int, int] = {}
        pumps = circuit.pump_indices.tolist()
        stack = sorted(
            pumps, key=lambda i: (magnitude[i] < 0.999 * magnitude[pumps].max(), get_name_key(i)), reverse=True
        )
        while stack:
            i = stack.pop()
            if i in rank:
                continue
            rank[i] = len(rank)
            if ends_walk[i]:
                continue
            successors = sorted(outgoing[outlet[i]], key=priority.__getitem__)
            if len({priority[k] for k in successors}) < len(successors):
                successors.sort(key=lambda k: (priority[k], get_name_key(k)))
            stack += reversed(successors)
        return rank

    def _get_sort_key(self, i: int) -> tuple[object, ...]:
        return (
            (self.rank[i],) if i in self.rank else (len(self.rank), get_natural_sort_key(self._circuit.sections[i].id))
        )

    def _build_walking_order(self, requested: list[int]) -> list[int]:
        """Return the `requested` valves, then the other risers. An unlisted partner valve precedes its first riser."""
        order: dict[int, None] = {}
        listed, to_set = set(requested), {*self.risers, *self.partners}
        for valve in [*(i for i in requested if i in to_set), *self.risers]:
            order |= dict.fromkeys([*(i for i in self.find_upstream_valves(valve) if i not in listed), valve])
        return list(order)
