"""Applying on-site riser changes gives the same building as importing the equivalent table."""

import random

import pytest
from pytest import approx

from fieldapp.balancing.estimation.layouts import find_guessed_ladder
from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.buildings import design_flow
from fieldapp.buildings.validation import validate_building
from fieldapp.buildings.yaml_export import dump_building_yaml
from fieldapp.errors import InputError
from fieldapp.jobs.entries.schema import validate_entry
from fieldapp.jobs.site.as_built import AsBuiltBuilding
from fieldapp.library import solve
from fieldapp.parsing.document import parse_document
from fieldapp.resources import CONFIG
from fieldapp.spreadsheets.building_source import parse_draft, read_draft
from tests.support.buildings import make_building, make_pump, make_riser, make_section
from tests.support.on_site import VALVE, make_add_entry, make_change_entry, make_remove_entry


def import_riser_table(flows, layout="direct", **columns):
    rows = [["riser", "design flow [l/h]", "valve", *(name.replace("_", " ") for name in columns)]]
    rows += [
        [name, lph, VALVE, *(cells[n] for cells in columns.values())] for n, (name, lph) in enumerate(flows.items())
    ]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    return parse_draft(text.encode(), {"layout": layout}, {}, "risers.csv").document


def apply_changes(document, *changes):
    as_built = AsBuiltBuilding(document)
    for number, change in enumerate(changes, start=1):
        data, issues = validate_entry(change, as_built.building)
        assert issues == []
        as_built = as_built.apply_new_change(data, {}, {"number": number, "after_reading": 0})[1]
    return as_built


def get_walking_order(as_built):
    compiled = CompiledBuilding(as_built.building)
    return [compiled.sections[i].id for i in compiled.topology.walking_order if compiled.sections[i].design_flow]


def solve_open_flows(document):
    """Return the riser flows with all valves open. `document` is exported and parsed again, so that it is validated."""
    saved = parse_document(dump_building_yaml(document)).data
    (pump_section,) = (item for item in saved["sections"] if "pump" in item)
    pump_section["pump"] = {"dp_kpa": 30}
    risers = {item["id"] for item in saved["sections"] if "design_flow_lph" in item}
    return {row["id"]: row["flow_lph"] for row in solve(saved)["sections"] if row["id"] in risers}


FOUR_FLOWS = {"a": 600, "b": 900, "c": 400, "d": 1500}


@pytest.mark.parametrize("layout", ["direct", "header"])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (make_add_entry("e", 2500), FOUR_FLOWS | {"e": 2500}),
        (make_remove_entry("d"), {"a": 600, "b": 900, "c": 400}),
        (make_change_entry("c", design_flow_lph=4000), FOUR_FLOWS | {"c": 4000}),
        (make_change_entry("b", name="x"), {"a": 600, "x": 900, "c": 400, "d": 1500}),
        (make_change_entry("d", first=True), {"d": 1500, "a": 600, "b": 900, "c": 400}),
        (make_change_entry("a", after="c"), {"b": 900, "c": 400, "a": 600, "d": 1500}),
    ],
)
def test_changed_table_equals_equivalent_imported_table(layout, change, expected):
    as_built = apply_changes(import_riser_table(FOUR_FLOWS, layout), change)
    assert solve_open_flows(as_built.document) == approx(
        solve_open_flows(import_riser_table(expected, layout)), rel=1e-6
    )
    assert [riser.name for riser in as_built.active_risers] == list(expected)
    if layout == "direct" or "name" not in change:  # a header's risers are otherwise worked by name
        assert get_walking_order(as_built) == list(expected)


def test_measured_mains_are_preserved_when_risers_move_or_are_added():
    mains = {"main_length": [5, 20, 8, 3], "main_bore": [40, 32, 28, 25]}
    as_built = apply_changes(import_riser_table(FOUR_FLOWS, **mains), make_change_entry("b", after="c"))
    assert solve_open_flows(as_built.document) == approx(
        solve_open_flows(import_riser_table({k: FOUR_FLOWS[k] for k in "acbd"}, **mains)), rel=1e-6
    )
    as_built = apply_changes(import_riser_table(FOUR_FLOWS, **mains), make_add_entry("x", after="a"))
    halved = {"main_length": [5, 10, 10, 8, 3], "main_bore": [40, 32, 32, 28, 25]}
    expected = import_riser_table({"a": 600, "x": 600} | FOUR_FLOWS, **halved)
    assert solve_open_flows(as_built.document) == approx(solve_open_flows(expected), rel=1e-6)


def test_a_reverse_return_is_extended_towards_the_plant():
    mains = {"main_length": [6] * 4, "main_bore": [32] * 4, "return_length": [4, 4, 4, 40], "return_bore": [32] * 4}
    longer = {key: [*cells, cells[-1]] for key, cells in mains.items()} | {"return_length": [4, 4, 4, 20, 20]}
    longer["main_bore"][-1] = 21.7  # the default bore for 600 l/h
    as_built = apply_changes(import_riser_table(FOUR_FLOWS, "reverse", **mains), make_add_entry("e"))
    assert solve_open_flows(as_built.document) == approx(
        solve_open_flows(import_riser_table(FOUR_FLOWS | {"e": 600}, "reverse", **longer)), rel=1e-3
    )


def test_guessed_mains_remain_eligible_for_layout_inference_after_change():
    as_built = apply_changes(
        import_riser_table(FOUR_FLOWS),
        make_add_entry("x", after="a"),
        make_add_entry("y", first=True),
        make_remove_entry("c"),
    )
    assert get_walking_order(as_built) == ["y", "a", "x", "b", "d"]
    assert len(find_guessed_ladder(CompiledBuilding(as_built.building)).risers) == 5


def test_riser_moves_to_other_trunk_with_controller_and_empty_trunk_is_removed():
    columns = {"trunk": "AABB", "partner_valve": ["STAD PN20 DN32", "", "STAD PN20 DN32", ""]}
    as_built = apply_changes(
        import_riser_table(FOUR_FLOWS, controller=["yes", "none", "none", "none"], **columns),
        make_change_entry("a", after="c"),
    )
    compiled = CompiledBuilding(as_built.building)
    index = compiled.circuit.index
    assert [compiled.sections[i].id for i in compiled.topology.get_gates(index["a"])] == ["trunk B", "controller a"]
    assert "trunk A" not in apply_changes(as_built.document, make_remove_entry("b")).building.sections


@pytest.mark.parametrize("name", sorted(path.name for path in (CONFIG / "examples").glob("*.yaml")))
def test_random_changes_give_valid_building_or_are_rejected(name):
    rng, as_built, applied_count = (
        random.Random(name),
        AsBuiltBuilding(read_draft(CONFIG / "examples" / name).document),
        0,
    )
    for n in range(8):
        target, other = (rng.choice(as_built.active_risers).name for _ in range(2))
        change = rng.choice(
            [
                make_add_entry(f"new {n}", after=target),
                make_remove_entry(target),
                make_change_entry(target, after=other, name=f"x{n}"),
            ]
        )
        try:
            as_built = as_built.apply_new_change(
                validate_entry(change, as_built.building)[0], {}, {"number": n, "after_reading": 0}
            )[1]
            applied_count += 1
        except InputError as error:
            assert "in series" in str(error) or "last riser" in str(error)
        validate_building(parse_document(dump_building_yaml(as_built.document)))
        compiled = CompiledBuilding(as_built.building)
        assert compiled.topology.unfed.size == 0
        assert {s.id for s in compiled.sections if s.design_flow} == {riser.name for riser in as_built.active_risers}
    assert applied_count


def test_drawn_building_becomes_guessed_only_when_pipes_are_generated():
    drawn = read_draft(CONFIG / "examples" / "direct-return.yaml").document
    first, second, *_ = (riser.name for riser in AsBuiltBuilding(drawn).risers)
    unextended = apply_changes(
        drawn, make_remove_entry(first), make_change_entry(second, design_flow_lph=321, name="x")
    )
    assert not unextended.building.guessed and apply_changes(drawn, make_add_entry("x")).building.guessed


def test_series_riser_rejects_topology_changes_but_accepts_flow_change():
    drawn = make_building(
        make_pump(dp_kpa=30),
        make_riser("trunk", "S", "T", 1200),
        make_riser("a", "T"),
        make_riser("b", "T"),
        make_section("x", "S", "R"),
    )
    document = read_draft(drawn).document
    for change in (make_remove_entry("trunk"), make_add_entry("c", after="trunk"), make_change_entry("a", first=True)):
        with pytest.raises(InputError, match=r"trunk is drawn in series.*Ask the office"):
            apply_changes(document, change)
    assert apply_changes(document, make_change_entry("trunk", design_flow_lph=1300)).active_risers[0].flow == 1300


def test_design_flow_is_derived_from_load_area_or_radiators():
    design = {"supply_c": 80, "return_c": 60}
    per_kw = 3.6e6 / (4190 * 977.8 * 20) * 1000  # l/h, with water's figures at 70 °C
    assert design_flow.compute_design_flow(design | {"load_w": 10_000}, {}) == approx(10 * per_kw, rel=2e-3)
    assert design_flow.compute_design_flow(design | {"area_m2": 200, "w_m2": 70}, {}) == approx(14 * per_kw, rel=2e-3)
    panels = {"radiators": [{"count": 4, "type": "22", "height_mm": 600, "length_mm": 1000}]}
    assert design_flow.compute_heat_load(design | panels) == approx(4 * 41 * 7 * 5.8)
    assert design_flow.compute_heat_load({"supply_c": 50, "return_c": 40} | panels) == approx(
        4 * 41 * 7 * 5.8 * 0.5**1.3
    )
    column = {"type": "column", "height_mm": 600, "length_mm": 1000, "depth_mm": 150}
    assert design_flow.estimate_rated_output(column) == approx(0.09 * 16_000)
