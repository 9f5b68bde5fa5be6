"""Alternative networks for a building whose mains are guessed: direct return, reverse return, or several trunks."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from fieldapp.balancing.building import Building
from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.balancing.policy import get_policy
from fieldapp.hydraulics.network import Section

_BORE_EXPONENT = 0.38  # at a fixed pressure gradient, a turbulent pipe's bore grows with this power of its flow


@dataclass(frozen=True, order=True)
class Layout:
    reverse: bool = False
    starts: tuple[int, ...] = ()  # indices in `Ladder.risers` at which a further trunk begins
    proportional: bool = False  # the undescribed pump is under proportional pressure


@dataclass(frozen=True)
class Ladder:
    """A single direct return: section indices of each riser and of its supply and return mains, from the plant
    outwards.
    """

    risers: tuple[int, ...]
    supplies: tuple[int, ...]
    returns: tuple[int, ...]


def find_guessed_ladder(compiled: CompiledBuilding, is_drawing_suspect: bool = False) -> Ladder | None:
    """Return the ladder if the mains are one plain direct return that is guessed or suspect, otherwise None.

    Any other network was entered deliberately and is not questioned.
    """
    sections, risers = compiled.sections, compiled.topology.risers
    if (
        not (compiled.building.guessed or is_drawing_suspect)
        or not get_policy().min_layout_riser_count <= len(risers) <= get_policy().max_layout_riser_count
    ):
        return None
    sections_by_node: dict[str, set[int]] = defaultdict(set)
    for i, section in enumerate(sections):
        sections_by_node[section.start].add(i)
        sections_by_node[section.end].add(i)
    sides = []
    for end in ("start", "end"):
        mains: list[int] = []
        for i in reversed(risers):
            node = getattr(sections[i], end)
            others = sections_by_node[node] - {i, *mains[-1:]}
            if (
                len(others) != 1
                or not sections_by_node[node].issuperset(mains[-1:])
                or not _is_plain_pipe(sections[min(others)])
            ):
                return None
            mains.append(min(others))
        sides.append(tuple(reversed(mains)))
    return Ladder(tuple(risers), *sides)


def _is_plain_pipe(section: Section) -> bool:
    return not any((section.valve, section.pump, section.controller, section.flow_limit, section.design_flow))


def apply_layout(building: Building, ladder: Ladder, layout: Layout) -> Building:
    """Return `building` reconnected as `layout`, with each main resized for its new flow at its old pressure
    gradient.
    """
    sections = list(building.network.sections)
    risers = [sections[i] for i in ladder.risers]
    flows = [riser.design_flow or 0.0 for riser in risers]
    first_supply, first_return = sections[ladder.supplies[0]], sections[ladder.returns[0]]
    (outlet,) = {first_supply.start, first_supply.end} - {risers[0].start}
    (inlet,) = {first_return.start, first_return.end} - {risers[0].end}
    for begin, end in zip((0, *layout.starts), (*layout.starts, len(risers)), strict=True):
        for k in range(begin, end):
            original_flow, supply_flow, riser = sum(flows[k:]), sum(flows[k:end]), risers[k]
            source = risers[k - 1].start if k > begin else outlet
            if layout.reverse:
                return_node, return_flow = risers[k + 1].end if k + 1 < end else inlet, sum(flows[begin : k + 1])
            else:
                return_node, return_flow = risers[k - 1].end if k > begin else inlet, supply_flow
            supply, return_ = ladder.supplies[k], ladder.returns[k]
            sections[supply] = _resize_main(sections[supply], source, riser.start, supply_flow / original_flow)
            sections[return_] = _resize_main(sections[return_], riser.end, return_node, return_flow / original_flow)
    return replace(building, guessed=True, network=replace(building.network, sections=tuple(sections)))


def _resize_main(main: Section, start: str, end: str, flow_ratio: float) -> Section:
    pipe, law = main.pipe, main.resistance
    return replace(
        main,
        start=start,
        end=end,
        pipe=pipe and replace(pipe, bore=pipe.bore * flow_ratio**_BORE_EXPONENT),
        resistance=law and replace(law, coefficient=law.coefficient / flow_ratio**law.exponent),
    )


def compute_even_starts(begin: int, end: int, trunk_count: int) -> tuple[int, ...]:
    """Return the trunk starts that divide the risers from `begin` to `end` into `trunk_count` equal trunks.

    >>> compute_even_starts(0, 12, 3), compute_even_starts(4, 12, 1)
    ((4, 8), ())
    """
    return tuple(sorted({begin + math.floor((end - begin) * n / trunk_count) for n in range(1, trunk_count)} - {begin}))
