import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

from fieldapp import substation
from fieldapp.calculations.substation.valve_sizing import compute_vapour_pressure
from tests.support.calculations import get_error_locations, get_finding_messages, load_inputs

KEYS = ("dp_kpa", "kv", "velocity_ms", "opening", "cavitation_limit_kpa")


def make_winter_inputs(**changes):
    return {"seasons": {"winter": load_inputs("substation-balancing")["seasons"]["winter"] | changes}}


def get_rejection_reasons(valve):
    return {size["dn"]: {reason["code"] for reason in size["reasons"]} for size in valve["rejected"]}


def test_matches_first_published_example():
    result = substation(load_inputs("substation-balancing"))
    assert (result["scheme"], result["findings"]) == ("balancing", [])
    assert [(v["role"], v["dn"], v["position"]) for v in result["valves"]] == [("supply", 32, 2.2), ("return", 32, 2.2)]
    for valve in result["valves"]:
        assert [valve["seasons"]["winter"][key] for key in KEYS[:3]] == approx([95, 5.64, 1.90], rel=0.01)
        assert get_rejection_reasons(valve)[25] == {"velocity"} and get_rejection_reasons(valve)[15] == {
            "velocity",
            "capacity",
        }


def test_matches_second_published_example():
    result = substation(load_inputs("substation"))
    assert (result["scheme"], result["relief_flow_m3h"], result["relief_dn"]) == ("stabilised", approx(0.72), 15)
    assert [(v["role"], v["dn"], v["kvs"]) for v in result["valves"]] == [("reducer", 20, 4), ("controller", 20, 6.3)]
    actual = [[season[key] for key in KEYS] for valve in result["valves"] for season in valve["seasons"].values()]
    published = [
        [321, 1.34, 2.12, 0.335, 494],
        [200, 0.99, 1.24, 0.247, 521],
        [149, 1.97, 2.12, 0.312, 265],  # the paper uses 920 kPa here, and therefore gives 148
        [104, 1.37, 1.24, 0.218, 374],
    ]
    assert actual == [approx(row, rel=0.01) for row in published]
    assert [get_rejection_reasons(valve) for valve in result["valves"]] == [{15: {"velocity"}, 25: {"opening"}}] * 2
    assert [finding["code"] for finding in result["findings"]] == ["low_opening"] * 2


@pytest.mark.parametrize("celsius", [5, 70, 120, 150, 200])
def test_vapour_pressure_matches_coolprop(celsius):
    assert compute_vapour_pressure(celsius) == approx(PropsSI("P", "T", celsius + 273.15, "Q", 0, "Water"), rel=2e-4)


@pytest.mark.parametrize(
    ("available", "overrides", "scheme"),
    [
        (250, {}, "balancing"),
        (300, {}, "balancing"),
        (280, {"reduced_kpa": 560}, "stabilised"),
        (301, {}, "stabilised"),
    ],
)
def test_scheme_depends_on_available_pressure(available, overrides, scheme):
    result = substation(make_winter_inputs(supply_kpa=400 + available) | overrides)
    assert result["scheme"] == result["recommended_scheme"] == scheme
    assert ("either_scheme" in get_finding_messages(result)) == (250 < available <= 300)
    assert all(valve["dn"] for valve in result["valves"])


def test_pressures_alone_suffice_and_assumptions_are_reported():
    result = substation({"seasons": load_inputs("substation")["seasons"]})
    assert (
        result["reduced_kpa"] == 650 and {"assumed_pressure", "customary_sizes"} <= get_finding_messages(result).keys()
    )


def test_non_recommended_scheme_is_calculated_with_warning():
    result = substation(load_inputs("substation", scheme="balancing"))
    assert (result["scheme"], result["recommended_scheme"]) == ("balancing", "stabilised")
    assert "hiss" in get_finding_messages(result)["other_scheme"]
    for season in result["valves"][0]["seasons"].values():  # one position, sufficient for both seasons
        assert season["dp_as_set_kpa"] < 1.2 * season["dp_kpa"]


def test_advice_when_no_size_fits_describes_valid_size():
    result = substation(load_inputs("substation", reducers=[{"dn": 25, "kvs": 8, "z": 0.3}]))
    assert result["valves"][0]["dn"] is None and get_rejection_reasons(result["valves"][0]) == {
        25: {"opening", "cavitation"}
    }
    assert "DN17 or more with a Kvs from 1.34 to 4.95" in get_finding_messages(result)["none_fits"]
    assert "z above 0.39" in get_finding_messages(result)["none_fits"]
    assert substation(load_inputs("substation", reducers=[{"dn": 17, "kvs": 4.94, "z": 0.4}]))["valves"][0]["dn"] == 17


def test_seasonal_range_too_wide_for_one_valve_suggests_two():
    fields = load_inputs("substation")
    fields["seasons"]["summer"]["flow_m3h"] = 0.2
    assert "small valve beside a large one" in get_finding_messages(substation(fields))["none_fits"]


def test_the_return_valve_cavitates_first():
    supply, return_valve = substation(make_winter_inputs(supply_kpa=400, return_kpa=150) | {"balancing_z": 0.5})[
        "valves"
    ]
    assert (supply["dn"], return_valve["dn"]) == (32, None) and get_rejection_reasons(return_valve)[32] == {
        "cavitation"
    }


def test_hot_water_priority_valve_is_sized_only_when_needed():
    paths = {"heating_flow_m3h": 4, "heating_dp_kpa": 15, "hot_water_dp_kpa": 30}
    priority = substation(make_winter_inputs() | {"hot_water_priority": paths})["hot_water_priority"]
    operating_point = priority["valve"]["seasons"]["winter"]
    assert (priority["target_dp_kpa"], operating_point["kv"]) == approx((36.75, 40 / 21.75**0.5))
    assert 20 <= priority["margin_percent"] <= 25
    assert 15 + operating_point["dp_as_set_kpa"] == approx(30 * (1 + priority["margin_percent"] / 100))
    sufficient_result = substation(make_winter_inputs() | {"hot_water_priority": paths | {"heating_dp_kpa": 36}})
    assert sufficient_result["hot_water_priority"]["valve"] is None and "priority_holds" in get_finding_messages(
        sufficient_result
    )


def test_custom_valve_table_is_used():
    [valve, _] = substation(
        make_winter_inputs() | {"valve_types": {"Ours DN40": {"kv": [[1, 2], [3, 5.64], [5, 20]]}}}
    )["valves"]
    assert (valve["type"], valve["position"]) == ("Ours DN40", 3)


@pytest.mark.parametrize(
    ("fields", "key"),
    [
        (make_winter_inputs(return_kpa=700), "seasons.winter.return_kpa"),
        (make_winter_inputs(substation_dp_kpa=250), "seasons.winter.substation_dp_kpa"),
        (make_winter_inputs(flow_m3h=-1), "seasons.winter.flow_m3h"),
        (make_winter_inputs(supply_c=180), "seasons.winter.supply_kpa"),
        (make_winter_inputs(supply_c=400), "seasons.winter.supply_c"),
        ({"seasons": {}}, "seasons.winter"),
        (make_winter_inputs() | {"balancing_valve": "STAD"}, "balancing_valve"),
        (make_winter_inputs() | {"valve_types": {"Ours": {"kvs": 4}}}, "valve_types"),
        (load_inputs("substation", reduced_kpa=850), "reduced_kpa"),
        (load_inputs("substation", reduced_kpa=480), "reduced_kpa"),
        (load_inputs("substation", reducers=[]), "reducers"),
        (load_inputs("substation", controllers=[{"dn": 20, "kvs": 4, "z": 6}]), "controllers.0.z"),
    ],
)
def test_invalid_input_reports_its_key(fields, key):
    assert get_error_locations(substation, fields) == [key]
