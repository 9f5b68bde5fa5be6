import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.documents.figures.graphics import render_svg
from fieldapp.documents.figures.ladder import LadderLayout
from fieldapp.documents.figures.schematic import compute_touch_targets, draw_schematic
from fieldapp.spreadsheets.building_source import read_building
from tests.support import networks
from tests.support.buildings import (
    LAYOUTS,
    generate_block,
    load_example,
    make_building,
    make_pump,
    make_riser,
    make_section,
)

BUILDINGS = {
    **{name: load_example(name) for name in (*LAYOUTS, "plant-room", "ujpest-303")},
    **{f"meshed {seed}": networks.generate_meshed_network(seed) for seed in range(4)},
    "no risers": networks.generate_looped_network(0),
}


@pytest.mark.parametrize("name", BUILDINGS)
def test_ladder_has_same_connectivity_as_network(name):
    compiled = CompiledBuilding(read_building(BUILDINGS[name]))
    ladder = LadderLayout(compiled)
    assert sorted([*ladder.rungs.values(), *(r.section for r in ladder.runs if r.section is not None)]) == list(
        range(compiled.circuit.size)
    )
    point = {(side, column): (side, column) for side in (False, True) for column in range(ladder.width)}
    for run in sorted((r for r in ladder.runs if r.section is None), key=lambda r: r.first):
        point[run.on_return, run.last] = point[run.on_return, run.first]
    ends = {i: {point[False, column], point[True, column]} for column, i in ladder.rungs.items()}
    ends |= {
        r.section: {point[r.on_return, r.first], point[r.on_return, r.last]}
        for r in ladder.runs
        if r.section is not None
    }
    for i, a in enumerate(compiled.sections):
        for k, b in enumerate(compiled.sections):
            assert len(ends[i] & ends[k]) == len({a.start, a.end} & {b.start, b.end})
    assert "<svg" in render_svg(draw_schematic(compiled))


def test_the_legend_has_only_the_symbols_that_are_drawn():
    plain, limited = (
        render_svg(
            draw_schematic(
                CompiledBuilding(read_building(make_building(make_pump(dp_kpa=20), make_riser("a"), *extra_sections)))
            )
        )
        for extra_sections in ([], [make_section("bypass", "S", "R", fixed_flow_lph=100)])
    )
    assert ">valve<" in plain and "flow limiter" not in plain
    assert ">flow limiter<" in limited and "check valve" not in limited


def test_240_risers_wrap_into_page_sized_strips_with_all_labels():
    strips = draw_schematic(
        CompiledBuilding(read_building(generate_block(240, np.random.default_rng(0), "partnered", per_trunk=20)))
    )
    image = render_svg(strips)
    assert len(strips) >= 11 and max(strip.height for strip in strips) < 200
    assert all(f">riser {n}<" in image for n in range(1, 241))


@pytest.mark.parametrize("name", [*BUILDINGS, "three strips"])
def test_each_valve_and_pump_has_distinct_hit_area_over_its_symbol(name):
    building = BUILDINGS.get(name) or generate_block(48, np.random.default_rng(0), "partnered", per_trunk=6)
    compiled = CompiledBuilding(read_building(building))
    hit_areas = compute_touch_targets(compiled)
    assert hit_areas.keys() == {section.id for section in compiled.sections if section.valve or section.pump}
    for (x, y, w, h), (u, v, p, q) in combinations(hit_areas.values(), 2):
        assert min(x + w, u + p) - max(x, u) < 1e-9 or min(y + h, v + q) - max(y, v) < 1e-9
    image = ElementTree.fromstring(render_svg(draw_schematic(compiled)))
    symbols = list(_iter_polygon_centres(image.find("{*}g"), float(image.get("viewBox").split()[3])))
    for x, y, w, h in hit_areas.values():
        assert min(w, h) >= 7 and sum(x <= u <= x + w and y <= v <= y + h for u, v in symbols) == 1


def _iter_polygon_centres(group, bottom):
    shift = re.fullmatch(r"\s*matrix\(1\.?0*,0\.?0*,0\.?0*,1\.?0*,0\.?0*,(.*)\)", group.get("transform", ""))
    bottom -= float(shift[1]) if shift else 0
    for polygon in group.findall("{*}polygon"):
        x, y = np.array(polygon.get("points").replace(",", " ").split(), dtype=float).reshape(-1, 2).mean(axis=0)
        yield x, bottom - y
    for inner in group.findall("{*}g"):
        yield from _iter_polygon_centres(inner, bottom)
