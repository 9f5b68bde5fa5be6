"""Plans of plants with limiters, controllers, missing valves, spill valves and headers, against closed forms."""

import pytest

import fieldapp
from fieldapp.errors import InputError
from tests.support.buildings import (
    DENSITY,
    LIMITER,
    get_finding_codes,
    index_by,
    make_building,
    make_pump,
    make_resistance,
    make_riser,
    make_section,
)
from tests.support.closed_form import compute_kv

TYPES = {"valve_types": {"PICV": LIMITER}}


def make_valveless_riser(name, start="S", end="R", flow=700, dp_kpa=25, **parts):
    return make_section(name, start, end, design_flow_lph=flow, resistance=make_resistance(dp_kpa, flow), **parts)


def make_controlled_loop(dp_kpa=9, valve=True, **controller):
    load = make_riser("B", "S", "M", 700, dp_kpa) if valve else make_valveless_riser("B", "S", "M", 700, dp_kpa)
    return load, make_section("ctl", "M", "R", dp_controller={"high": "S", "low": "M", **controller})


def get_finding_message(plan, code):
    return index_by("code", plan["findings"])[code]["message"]


def solve_flows(building):
    return {row["id"]: row["flow_lph"] for row in fieldapp.solve(building)["sections"]}


def test_a_limiter_is_dialled_to_its_design_flow_before_any_valve_is_set():
    plan = fieldapp.plan(
        make_building(make_pump(dp_kpa=45), make_riser("A"), make_valveless_riser("B", fixed_flow_lph=900))
    )
    assert [(s["action"], s["valve"], s["setting"]) for s in plan["steps"]] == [("dial", "B", 700), ("set", "A", None)]


@pytest.mark.parametrize(("head", "flow"), [(60, 700), (41, 700), (20.5, 700 / 2**0.5)])
def test_limiter_below_minimum_pressure_acts_as_fixed_resistance(head, flow):
    building = make_building(make_pump(dp_kpa=head), make_valveless_riser("B", valve={"type": "PICV"}), **TYPES)
    assert solve_flows(building)["B"] == pytest.approx(flow, rel=1e-5)
    assert ("limiter_short" in get_finding_codes(fieldapp.plan(building))) == (flow < 700)


@pytest.mark.parametrize(("parts", "min_head"), [({"fixed_flow_lph": 700}, 25), ({"valve": {"type": "PICV"}}, 41)])
def test_minimum_head_includes_limiter_and_has_no_excess(parts, min_head):
    plan = fieldapp.plan(
        make_building(
            make_pump(dp_kpa=90, adjustable=True),
            make_riser("A", dp_kpa=8),
            make_valveless_riser("B", **parts),
            **TYPES,
        )
    )
    assert index_by("action", plan["steps"])["pump"]["setting"] == pytest.approx(min_head, rel=1e-4)
    assert get_finding_codes(plan) == ["least_head"]


@pytest.mark.parametrize(
    ("others", "excess"),
    [
        ([make_valveless_riser("B", fixed_flow_lph=700)], "65.0 kPa"),
        ([make_valveless_riser("B")], "65.0 kPa"),
        ([make_section("heater", "S", "R", fixed_flow_lph=300, resistance=make_resistance(30, 300))], "60.0 kPa"),
        (make_controlled_loop(dp_kpa=9), "78.0 kPa"),
    ],
)
def test_excess_head_counts_every_consumer(others, excess):
    assert excess in get_finding_message(
        fieldapp.plan(make_building(make_pump(dp_kpa=90), make_riser("A", dp_kpa=8), *others)), "excess_head"
    )


def test_manual_riser_plan_accounts_for_limiter_flow():
    main = make_section("main", "P", "S", resistance=make_resistance(13, 1300))
    building = make_building(
        make_section("pump", "R", "P", pump={"dp_kpa": 53}),
        main,
        make_riser("A"),
        make_valveless_riser("B", dp_kpa=5, fixed_flow_lph=700),
    )
    assert index_by("valve", fieldapp.plan(building)["steps"])["A"]["kv"] == pytest.approx(
        compute_kv(53 - 13 - 10, 600), rel=1e-4
    )


def test_main_valve_upstream_of_only_limiters_stays_open():
    main = make_section("main", "P", "S", valve={"type": "STAD PN20 DN25"})
    building = make_building(
        make_section("pump", "R", "P", pump={"dp_kpa": 60}),
        main,
        *(make_valveless_riser(n, fixed_flow_lph=700) for n in "AB"),
    )
    assert index_by("valve", fieldapp.plan(building)["steps"])["main"]["position"] == 4


def test_flow_outside_limiter_range_is_reported_and_clamped():
    plan = fieldapp.plan(
        make_building(make_pump(dp_kpa=60), make_valveless_riser("B", flow=150, valve={"type": "PICV"}), **TYPES)
    )
    assert plan["steps"][0]["setting"] == 200
    assert "150 l/h, is outside this valve's range of 200 l/h to 1200 l/h" in get_finding_message(plan, "out_of_range")


@pytest.mark.parametrize(
    ("parts", "setting", "turns"),
    [
        (make_controlled_loop(dp_kpa=9, valve=True), 12, None),  # with 3 kPa of signal at the partner valve
        (make_controlled_loop(dp_kpa=9, valve=False), 9, None),
        (make_controlled_loop(dp_kpa=9.2, type="ASV-PV 2010 5-25"), 13, 12),
        (make_controlled_loop(dp_kpa=40, type="Danfoss ASV-PV 2010 35-75"), 43, 16),
        (make_controlled_loop(dp_kpa=9, type="STAP 5-25"), 12, None),
    ],
)
def test_controller_gets_minimum_sufficient_setting(parts, setting, turns):
    plan = fieldapp.plan(make_building(make_pump(dp_kpa=80), make_riser("A"), *parts))
    dial = plan["steps"][0]
    assert (dial["action"], dial["valve"], dial["setting"], dial["position"]) == ("dial", "ctl", setting, turns)
    assert not {"short", "no_valve", "out_of_range"} & set(get_finding_codes(plan))


def test_supply_controller_is_set_for_its_index_riser():
    control = make_section("ctl", "S", "M", dp_controller={"high": "M", "low": "R"})
    building = make_building(
        make_pump(dp_kpa=80),
        make_riser("A", dp_kpa=40),
        control,
        make_riser("B", "M", dp_kpa=7),
        make_riser("C", "M", dp_kpa=14),
    )
    steps = index_by("valve", fieldapp.plan(building)["steps"])
    assert steps["ctl"]["setting"] == 17
    assert steps["B"]["kv"] == pytest.approx(compute_kv(10, 600), rel=1e-4)


def test_a_setting_beyond_a_controllers_range_is_reported():
    plan = fieldapp.plan(make_building(make_pump(dp_kpa=80), *make_controlled_loop(dp_kpa=30, type="ASV-PV 2010 5-25")))
    assert (plan["steps"][0]["setting"], plan["steps"][0]["position"]) == (25, 0)
    assert "33.0 kPa, is outside" in get_finding_message(plan, "out_of_range")
    assert "short" in get_finding_codes(plan)


def test_riser_without_valve_gets_valve_recommendation():
    plan = fieldapp.plan(make_building(make_pump(dp_kpa=45), make_riser("A"), make_valveless_riser("B")))
    assert [step["valve"] for step in plan["steps"]] == ["A"]
    for expected_text in (f"{700 * (45 / 25) ** 0.5:.0f} l/h", f"Kv {compute_kv(20, 700):.2f}", "STAD PN20 DN15"):
        assert expected_text in get_finding_message(plan, "no_valve")


@pytest.mark.parametrize(("band", "target_flow"), [([-5, 15], 600), ([0, 10], 600), ([5, 15], 660)])
def test_target_is_design_flow_unless_outside_tolerance_band(band, target_flow):
    (step,) = fieldapp.plan(make_building(make_pump(dp_kpa=30), make_riser("A"), tolerance_percent=band))["steps"]
    assert step["setting_flow_lph"] == pytest.approx(target_flow, rel=1e-5)


@pytest.mark.parametrize("is_set_on_type", [False, True])
def test_no_plan_goes_below_the_lowest_usable_position(is_set_on_type):
    table = {"kv": [[0.5, 0.5], [2, 2], [4, 6]]} | ({"lowest_position": 2} if is_set_on_type else {})
    fields = {"valve_types": {"V": table}} | ({} if is_set_on_type else {"lowest_position": 2})
    plan = fieldapp.plan(make_building(make_pump(dp_kpa=45), make_riser("A", valve="V"), **fields))
    assert (plan["steps"][0]["position"], plan["steps"][0]["kv"]) == (2, pytest.approx(2))
    assert index_by("code", plan["findings"])["valve_too_large"]["valve"] == "A"


@pytest.mark.parametrize("head", [15, 20, 35])
def test_a_spill_valve_opens_at_its_pressure(head):
    building = make_building(
        make_pump(dp_kpa=head), make_riser("A"), make_section("spill", "S", "R", spill_valve={"dp_kpa": 20, "kvs": 2})
    )
    expected = 2000 * (max(head - 20, 0) * 10 / DENSITY) ** 0.5
    assert solve_flows(building)["spill"] == pytest.approx(expected, rel=1e-4, abs=0.1)
    assert ("spilling" in get_finding_codes(fieldapp.plan(building))) == (head > 20)


@pytest.mark.parametrize("ends", [("H", "R"), ("R", "H")])
@pytest.mark.parametrize(("primary", "share"), [(780, "35 %"), (1500, None)])
def test_a_header_that_mixes_return_water_into_the_supply_is_reported(ends, primary, share):
    building = make_building(
        make_section("boiler pump", "R", "B", pump={"dp_kpa": 10}),
        make_section("boiler", "B", "H", resistance=make_resistance(10, primary)),
        make_section("header", *ends, resistance=make_resistance(0.02, 1500)),
        make_section("house pump", "H", "S", pump={"dp_kpa": 20}),
        *map(make_riser, "AB"),
    )
    findings = [f for f in fieldapp.plan(building)["findings"] if f["code"] == "header_mixing"]
    assert [(f["valve"], share in f["message"]) for f in findings] == ([("header", True)] if share else [])


@pytest.mark.parametrize(
    ("rows", "fields", "expected_text"),
    [
        ([make_riser("A")], {"tolerance_percent": [15, -5]}, "the lower one first"),
        ([make_riser("A", valve="P")], {"valve_types": {"P": {"min_dp_kpa": 16}}}, "flow_range_lph"),
        ([make_section("A", "S", "R", valve={"type": "PICV"})], TYPES, "needs design_flow_lph"),
        (make_controlled_loop(type="ASV-PV 5-25"), {}, "Did you mean 'ASV-PV 2010 5-25'"),
        (make_controlled_loop(turns=[[0, 5], [1, 9], [2, 7]]), {}, "only rise or only fall"),
        ([make_section("B", "S", "M", resistance=make_resistance(9)), make_controlled_loop()[1]], {}, "Give dp_kpa"),
    ],
)
def test_validation_errors_state_their_cause(rows, fields, expected_text):
    with pytest.raises(InputError, match=expected_text):
        fieldapp.plan(make_building(make_pump(dp_kpa=45), *rows, **fields))
