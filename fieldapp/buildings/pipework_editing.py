"""Adding, moving and removing risers in a validated building document, whether generated from a table or drawn.

A riser connects two tees. The mains are attached to the tees, and do not move when risers are reordered.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from copy import deepcopy
from itertools import pairwise

from fieldapp.buildings.document import NodeKey, SectionDocument
from fieldapp.buildings.riser_network import MAIN_LENGTH_M, RISER_LENGTH_M, RISER_ZETA, select_default_bore
from fieldapp.buildings.schema import NODE_KEYS, SENSOR_KEYS
from fieldapp.errors import InputError
from fieldapp.messages.language import tr

_NON_MAIN_KEYS = {"valve", "pump", "dp_controller", "fixed_flow_lph", "spill_valve", "design_flow_lph", "radiators"}
type Tees = tuple[str, str]  # on the supply and on the return


def is_riser(section: SectionDocument) -> bool:
    return "design_flow_lph" in section or bool(section.get("radiators"))


def _is_main(section: SectionDocument) -> bool:
    return not section.keys() & _NON_MAIN_KEYS


class Pipework:
    """An editable copy of a building's sections. They are tracked by object identity, because their names change."""

    def __init__(self, sections: list[SectionDocument], *, guessed: bool) -> None:
        self.sections = deepcopy(sections)
        self.guessed = guessed
        self._vacated_tees: set[str] = set()
        self.risers = [section for section in self.sections if is_riser(section)]
        flows = self._sum_design_flows(self.risers) if guessed else {}
        # The sections whose pipes are riser-table defaults. Their bores are resized with their flows.
        self._assumed_pipe_ids = {id(s) for s in self.sections if id(s) in flows and _has_default_pipe(s, flows[id(s)])}

    def add_riser(self, riser: SectionDocument, after: SectionDocument | None) -> None:
        """Insert `riser` after the riser `after`, or next to the plant if that is None, with the riser-table default
        pipe.
        """
        riser["pipe"] = {"length_m": RISER_LENGTH_M, "bore_mm": 0.0, "zeta": RISER_ZETA}
        self._assumed_pipe_ids.add(id(riser))
        self._connect_riser(riser, after)

    def move_riser(self, riser: SectionDocument, after: SectionDocument | None) -> None:
        old_index, new_index = self._find_index(riser), self._find_index(after) + 1 if after else 0
        new_index -= new_index > old_index
        affected_risers = self.risers[min(old_index, new_index) : max(old_index, new_index) + 1]
        if old_index == new_index:
            return
        for affected_riser in affected_risers:
            self.require_parallel(affected_riser)
        if all(self._is_on_same_main(*pair) for pair in pairwise(affected_risers)):
            self._permute_risers(
                affected_risers,
                [*affected_risers[1:], affected_risers[0]]
                if new_index > old_index
                else [affected_risers[-1], *affected_risers[:-1]],
            )
        else:
            self._connect_riser(riser, after)

    def require_parallel(self, riser: SectionDocument) -> None:
        """Raise InputError unless `riser` is a branch of its own, which moving, removing or adding a neighbour
        requires.
        """
        ends = {riser["start"], riser["end"]}
        neighbours = [others[0] for node in ends if len(others := self._get_sections_at(node, riser)) == 1]
        is_in_series = any(is_riser(s) or ("valve" not in riser and "valve" in s) for s in neighbours)
        up, down = self._map_unique_sections("end"), self._map_unique_sections("start")
        feeds_other_riser = any(
            riser["end"] in _list_path_nodes(up, other["start"], "start")
            or riser["start"] in _list_path_nodes(down, other["end"], "end")
            for other in self.risers
        )
        if is_in_series or feeds_other_riser:
            raise InputError(
                tr(
                    "{name} is drawn in series with other valves or risers, so the pipework there cannot be changed "
                    "on site. Ask the office to revise the building.",
                    name=riser["id"],
                )
            )

    def copy_sections_without(self, removed_ids: Collection[int]) -> list[SectionDocument]:
        """Return copies of the sections, without the risers whose `id()` is in `removed_ids` and the sections that
        served only them.
        """
        flows = self._sum_design_flows([riser for riser in self.risers if id(riser) not in removed_ids])
        remaining = []
        for section in self.sections:
            if id(section) not in removed_ids:
                remaining.append(copy := deepcopy(section))
                if id(section) in self._assumed_pipe_ids and id(section) in flows:
                    copy["pipe"]["bore_mm"] = select_default_bore(flows[id(section)])
        while dangling_nodes := {node for node, incident in _group_by_node(remaining).items() if len(incident) == 1}:
            remaining = [s for s in remaining if not dangling_nodes & {s["start"], s["end"]}]
        tees = {node for node, incident in _group_by_node(self.sections).items() if len(incident) > 2}
        return _merge_series_pipes(remaining, tees | self._vacated_tees) if self.guessed else remaining

    def _find_index(self, riser: SectionDocument) -> int:
        return next(n for n, other in enumerate(self.risers) if other is riser)

    def _get_sections_at(self, node: str, excluded: SectionDocument | None = None) -> list[SectionDocument]:
        return [s for s in self.sections if s is not excluded and node in (s["start"], s["end"])]

    def _get_branch(self, riser: SectionDocument) -> tuple[list[SectionDocument], Tees]:
        """Return the riser with its controller, if any, and the two tees that they connect."""
        branch, tees = [riser], []
        for end in NODE_KEYS:
            node, others = riser[end], self._get_sections_at(riser[end], riser)
            if len(others) == 1 and "dp_controller" in others[0]:
                branch += others
                (node,) = {others[0]["start"], others[0]["end"]} - {node}
            tees.append(node)
        return branch, (tees[0], tees[1])

    def _map_unique_sections(self, end: NodeKey) -> dict[str, SectionDocument]:
        """Map each node to the only section that has its `end` there, ignoring risers and pumps."""
        incident = defaultdict(list)
        for section in self.sections:
            if not is_riser(section) and "pump" not in section:
                incident[section[end]].append(section)
        return {node: candidates[0] for node, candidates in incident.items() if len(candidates) == 1}

    def _sum_design_flows(self, risers: list[SectionDocument]) -> dict[int, float]:
        """Return the design flow, by section `id()`, of each riser and of each main on its only path."""
        flows: dict[int, float] = defaultdict(float)
        up, down = self._map_unique_sections("end"), self._map_unique_sections("start")
        for riser in (riser for riser in risers if "design_flow_lph" in riser):
            for section in (
                riser,
                *_iter_path_sections(up, riser["start"], "start"),
                *_iter_path_sections(down, riser["end"], "end"),
            ):
                flows[id(section)] += riser["design_flow_lph"]
        return flows

    def _is_on_same_main(self, first: SectionDocument, second: SectionDocument) -> bool:
        """Return whether only pipe lies between the two risers' tees, on both the supply and the return."""
        sides = zip(self._get_branch(first)[1], self._get_branch(second)[1], NODE_KEYS[::-1], NODE_KEYS, strict=True)
        for first_tee, second_tee, near, far in sides:
            mains = {node: section for node, section in self._map_unique_sections(near).items() if _is_main(section)}
            if first_tee not in _list_path_nodes(mains, second_tee, far) and second_tee not in _list_path_nodes(
                mains, first_tee, far
            ):
                return False
        return True

    def _permute_risers(self, old: list[SectionDocument], new: list[SectionDocument]) -> None:
        """Move each riser of `new` to the position of the corresponding riser of `old`, which must be consecutive."""
        moves = [
            (*self._get_branch(riser), self._get_branch(former)[1]) for former, riser in zip(old, new, strict=True)
        ]
        for branch, tees, target_tees in moves:
            _reconnect_branch(branch, tees, target_tees)
        replacements = {id(former): riser for former, riser in zip(old, new, strict=True)}
        self.sections = [replacements.get(id(section), section) for section in self.sections]
        self.risers = [replacements.get(id(riser), riser) for riser in self.risers]

    def _connect_riser(self, riser: SectionDocument, after: SectionDocument | None) -> None:
        neighbour = after or next(other for other in self.risers if other is not riser)
        self.require_parallel(neighbour)
        self.guessed = True
        old_branch = self._get_branch(riser) if "start" in riser else None
        tees = self._create_tees(neighbour)
        if old_branch:
            self._vacated_tees.update(old_branch[1])
            _reconnect_branch(*old_branch, tees)
        else:
            riser["start"], riser["end"] = tees
        self.sections = [section for section in self.sections if section is not riser]
        self.sections.insert(next(n for n, s in enumerate(self.sections) if s is neighbour) + 1, riser)
        self.risers = [section for section in self.sections if is_riser(section)]
        if after is None:
            self._permute_risers([neighbour, riser], [riser, neighbour])

    def _create_tees(self, riser: SectionDocument) -> Tees:
        """Return new tees halfway to the next riser, or else at the default spacing. On a header, return `riser`'s
        tees.
        """
        supply_tee, return_tee = self._get_branch(riser)[1]

        def find_mains(node: str, end: NodeKey) -> list[SectionDocument]:
            return [s for s in self.sections if s[end] == node and _is_main(s)]

        onward, upstream, downstream = (
            find_mains(supply_tee, "start"),
            find_mains(return_tee, "end"),
            find_mains(return_tee, "start"),
        )
        is_on_main = (
            len(find_mains(supply_tee, "end")) == len(downstream) == 1 and len(onward) <= 1 and len(upstream) <= 1
        )
        expected_count = len(onward) + len(upstream) + 4
        if (
            not is_on_main
            or len(self._get_sections_at(supply_tee)) + len(self._get_sections_at(return_tee)) != expected_count
        ):
            return supply_tee, return_tee
        upstream_nodes, down = (
            _list_path_nodes(self._map_unique_sections("end"), supply_tee, "start")[1:],
            self._map_unique_sections("start"),
        )
        others = (self._get_branch(other)[1] for other in self.risers)
        is_reverse_return = any(
            tee in upstream_nodes and return_tee in _list_path_nodes(down, other, "end") for tee, other in others
        )
        tees = self._make_unique_name(f"{supply_tee}+"), self._make_unique_name(f"{return_tee}+")
        self._insert_main(next(iter(onward), None), supply_tee, tees[0], "start")
        if is_reverse_return or (onward and not upstream):
            self._insert_main(downstream[0], return_tee, tees[1], "start")
        else:
            self._insert_main(next(iter(upstream), None), return_tee, tees[1], "end")
        return tees

    def _insert_main(self, split_section: SectionDocument | None, tee: str, new_tee: str, end: NodeKey) -> None:
        """Add a main from `tee` to `new_tee`, with its `end` at `tee`. It takes half of `split_section`, if given."""
        name = self._make_unique_name(f"main {new_tee}")
        piece: SectionDocument = (
            {"id": name, "start": tee, "end": new_tee} if end == "start" else {"id": name, "end": tee, "start": new_tee}
        )
        if split_section is None:
            piece["pipe"] = {"length_m": MAIN_LENGTH_M, "bore_mm": 0.0}
        else:
            split_section[end] = new_tee
            if "pipe" in split_section:
                split_section["pipe"]["length_m"] /= 2
                piece["pipe"] = split_section["pipe"].copy()
                piece["pipe"].pop("zeta", None)
        if split_section is None or id(split_section) in self._assumed_pipe_ids:
            self._assumed_pipe_ids.add(id(piece))
        self.sections.append(piece)

    def _make_unique_name(self, name: str) -> str:
        used_names = {name for section in self.sections for name in (section["id"], section["start"], section["end"])}
        while name in used_names:
            name += "+"
        return name


def _has_default_pipe(section: SectionDocument, flow: float) -> bool:
    pipe = section.get("pipe")
    length = RISER_LENGTH_M if is_riser(section) else MAIN_LENGTH_M
    return pipe is not None and pipe["length_m"] == length and pipe["bore_mm"] == select_default_bore(flow)


def _iter_path_sections(
    section_by_node: dict[str, SectionDocument], node: str, end: NodeKey
) -> Iterator[SectionDocument]:
    seen = set()
    while node in section_by_node and node not in seen:
        seen.add(node)
        yield (section := section_by_node[node])
        node = section[end]


def _list_path_nodes(section_by_node: dict[str, SectionDocument], node: str, end: NodeKey) -> list[str]:
    return [node, *(section[end] for section in _iter_path_sections(section_by_node, node, end))]


def _reconnect_branch(branch: list[SectionDocument], old: Tees, new: Tees) -> None:
    node_map = dict(zip(old, new, strict=True))
    for section in branch:
        for end in NODE_KEYS:
            section[end] = node_map.get(section[end], section[end])
        if controller := section.get("dp_controller"):
            for key in SENSOR_KEYS:
                controller[key] = node_map.get(controller[key], controller[key])


def _group_by_node(sections: list[SectionDocument]) -> dict[str, list[SectionDocument]]:
    incident = defaultdict(list)
    for section in sections:
        incident[section["start"]].append(section)
        incident[section["end"]].append(section)
    return incident


def _merge_series_pipes(sections: list[SectionDocument], tees: set[str]) -> list[SectionDocument]:
    """Merge each two pipes that meet at a tee without a riser, so that layout hypotheses can still be compared.

    At a given flow, a turbulent pipe's loss is proportional to length / bore⁵.
    """
    incident = _group_by_node(sections)
    sensed_nodes = {s["dp_controller"][end] for s in sections if "dp_controller" in s for end in SENSOR_KEYS}
    merged_ids = set()
    for node in sorted(tees & incident.keys() - sensed_nodes):
        pair = sorted(incident[node], key=lambda section: section["start"] == node)
        if len(pair) == 2 and all(s.keys() == {"id", "start", "end", "pipe"} for s in pair):
            first, second = pair
            if first["end"] == second["start"]:
                first_pipe, second_pipe = first["pipe"], second["pipe"]
                ratio = first_pipe["bore_mm"] / second_pipe["bore_mm"]
                first_pipe["length_m"] += second_pipe["length_m"] * ratio**5
                first_pipe["zeta"] = first_pipe.get("zeta", 0) + second_pipe.get("zeta", 0) * ratio**4
                first["end"] = second["end"]
                incident[first["end"]] = [first if s is second else s for s in incident[first["end"]]]
                merged_ids.add(id(second))
    return [section for section in sections if id(section) not in merged_ids]
