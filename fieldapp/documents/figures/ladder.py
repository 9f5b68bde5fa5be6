"""Ladder layout of a network: supply above, return below, and one column per section that connects them."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

from fieldapp.balancing.planning.compiled import CompiledBuilding


@dataclass(frozen=True)
class PipeRun:
    """A horizontal segment on the supply or return side. Lane 0 is the main line; higher lanes lie further out."""

    on_return: bool
    first: int
    last: int
    lane: int
    section: int | None  # None if the segment only connects columns of the same node


class LadderLayout:
    def __init__(self, compiled: CompiledBuilding) -> None:
        circuit, topology = compiled.circuit, compiled.topology
        self._end_nodes = list(zip(circuit.start.tolist(), circuit.end.tolist(), strict=True))
        self._is_return_node = topology.on_return.tolist()
        self.rung_controllers = self._contract_controllers(compiled)  # controller section index by riser index
        if not topology.risers:
            self._is_return_node = [node in circuit.start[circuit.pump_indices] for node in range(len(circuit.nodes))]
        rung_sections = [
            i for i, (a, b) in enumerate(self._end_nodes) if self._is_return_node[a] != self._is_return_node[b]
        ]
        rung_sections.sort(key=lambda i: (i not in circuit.pump_indices, topology.rank.get(i, circuit.size)))
        self._horizontal_sections = sorted(set(range(circuit.size)) - {*rung_sections, *self.rung_controllers.values()})

        # Columns are ordered by sort key. A node without a rung gets its own column, just before a neighbour's.
        self._sort_keys: dict[int, list[tuple[float, int]]] = defaultdict(list)
        for rung_index, i in enumerate(rung_sections):
            for node in self._end_nodes[i]:
                self._sort_keys[node].append((rung_index, 0))
        self._position_remaining_nodes(pump_count=sum(i in circuit.pump_indices for i in rung_sections))
        column_by_key = {
            key: n for n, key in enumerate(sorted({key for keys in self._sort_keys.values() for key in keys}))
        }
        self._columns = {node: [column_by_key[key] for key in keys] for node, keys in self._sort_keys.items()}
        self.width = len(column_by_key)
        self.rungs = {column_by_key[rung_index, 0]: i for rung_index, i in enumerate(rung_sections)}
        self.runs = [run for on_return in (False, True) for run in self._route_segments(on_return)]

    def _contract_controllers(self, compiled: CompiledBuilding) -> dict[int, int]:
        """Merge each controller in series with a single riser into its rung, and return the controllers by riser."""
        controllers: dict[int, int] = {}
        node_degrees = Counter(node for ends in self._end_nodes for node in ends)
        for i in compiled.circuit.controller_indices.tolist():
            riser, *other_risers = compiled.topology.behind.get(i) or [i]
            shared_nodes = [
                node for node in self._end_nodes[i] if node in self._end_nodes[riser] and node_degrees[node] == 2
            ]
            if not other_risers and riser not in (i, *controllers) and len(shared_nodes) == 1:
                (outer_node,) = set(self._end_nodes[i]) - set(shared_nodes)
                start, end = (outer_node if node in shared_nodes else node for node in self._end_nodes[riser])
                if self._is_return_node[start] != self._is_return_node[end]:
                    self._end_nodes[riser], controllers[riser] = (start, end), i
        return controllers

    def _position_remaining_nodes(self, pump_count: int) -> None:
        neighbours: dict[int, list[int]] = defaultdict(list)
        for i in self._horizontal_sections:
            a, b = self._end_nodes[i]
            neighbours[a].append(b)
            neighbours[b].append(a)
        # Traverse from the risers towards the plant first, then from the pumps.
        for from_risers in (True, False):
            source_nodes = sorted(
                (n for n, keys in self._sort_keys.items() if (keys[0][0] >= pump_count) == from_risers),
                key=self._sort_keys.__getitem__,
            )
            for source in source_nodes:
                frontier = [source]
                while frontier:
                    rung_index, depth = self._sort_keys[node := frontier.pop()][0]
                    for neighbour in (neighbour for neighbour in neighbours[node] if neighbour not in self._sort_keys):
                        self._sort_keys[neighbour] = [(max(rung_index, pump_count), depth - 1)]
                        frontier.append(neighbour)
        occupied_keys: set[tuple[bool, tuple[float, int]]] = set()
        for node, keys in self._sort_keys.items():
            while keys[0][1] and (self._is_return_node[node], keys[0]) in occupied_keys:
                keys[0] = keys[0][0], keys[0][1] - 1
            occupied_keys.add((self._is_return_node[node], keys[0]))

    def _route_segments(self, on_return: bool) -> list[PipeRun]:
        """Assign each segment, shortest first, to the innermost free lane. Segments from one node can share a lane."""
        node_columns = {
            node: columns for node, columns in self._columns.items() if self._is_return_node[node] == on_return
        }
        node_by_column = {column: node for node, columns in node_columns.items() for column in columns}
        segments: list[tuple[int, int, int | None]] = [
            (a, b, None) for columns in node_columns.values() for a, b in pairwise(columns)
        ]
        for i in (i for i in self._horizontal_sections if self._is_return_node[self._end_nodes[i][0]] == on_return):
            a, b = (node_columns[node] for node in self._end_nodes[i])
            ends = min(((x, y) for x in (a[0], a[-1]) for y in (b[0], b[-1])), key=lambda pair: abs(pair[0] - pair[1]))
            segments.append((min(ends), max(ends), i))
        runs: list[PipeRun] = []
        lanes: dict[int, dict[int, int]] = defaultdict(dict)  # source node by lane and column gap
        routed_spans: set[tuple[int, int, int]] = set()
        for first, last, section in sorted(segments, key=lambda segment: segment[1] - segment[0]):
            gaps, node = range(first, last), node_by_column[first]
            is_main_lane_free = not any(column in node_by_column for column in gaps[1:]) and not any(
                gap in lanes[0] for gap in gaps
            )
            lane = 0 if is_main_lane_free else 1
            while lane and (
                (lane, first, last) in routed_spans or any(lanes[lane].get(gap, node) != node for gap in gaps)
            ):
                lane += 1
            lanes[lane] |= dict.fromkeys(gaps, node)
            routed_spans.add((lane, first, last))
            runs.append(PipeRun(on_return, first, last, lane, section))
        return runs
