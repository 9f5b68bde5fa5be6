import math

import pytest
from CoolProp.CoolProp import PropsSI
from fluids.friction import Colebrook
from pytest import approx

from fieldapp import pipe_size
from tests.support.calculations import get_error_locations, get_finding_messages, load_inputs

PRICES = [
    {"size": f"DN{dn}", "price_per_m": p} for dn, p in ((20, 900), (25, 1300), (32, 1700), (40, 2000), (50, 2800))
]
CUSTOM_PRICES = {"prices": PRICES, "electricity_price_per_kwh": 36.445}


def compute_reference_gradient(flow_m3h, bore):
    density, viscosity = (PropsSI(name, "T", 338.15, "Q", 0, "Water") for name in "DV")
    speed = flow_m3h / 3600 / (math.pi / 4 * bore**2)
    return Colebrook(density * speed * bore / viscosity, 6e-5 / bore) / bore * density / 2 * speed**2


def test_example_gives_expected_optimum_and_size():
    result = pipe_size(load_inputs("pipe-size"))
    assert (result["optimum_pa_m"], result["size"]) == (approx(257.0, abs=0.05), "steel DN25")
    assert (result["gradient_pa_m"], result["velocity_ms"]) == approx(
        (compute_reference_gradient(2, 0.0272), 0.956), rel=1e-3
    )
    assert "Hungarian" in get_finding_messages(result)["prices_of_2015"]


@pytest.mark.parametrize(
    ("material", "continuous", "intermittent"),
    [
        ("copper", 1393.5 * 3**-0.408, 2436.6 * 3**-0.448),
        ("multilayer", 635.22 * 3**-0.044, 1015.8 * 3**-0.039),
        ("premium-multilayer", 1146.2 * 3**-0.158, 1958.5 * 3**-0.194),
        ("steel", 338.36 * 3**-0.397, 565.28 * 3**-0.399),
    ],
)
def test_optimum_matches_published_table_3(material, continuous, intermittent):
    for operation, optimum in (("continuous", continuous), ("intermittent", intermittent)):
        result = pipe_size({"material": material, "operation": operation, "flow_m3h": 3})
        assert result["optimum_pa_m"] == approx(optimum)
        assert result["size"].split()[0] in material and optimum / 2.5 < result["gradient_pa_m"] < 2.5 * optimum


def test_custom_prices_give_expected_life_cycle_cost():
    custom_result = pipe_size(load_inputs("pipe-size", **CUSTOM_PRICES))["own_prices"]
    assert custom_result["mean_electricity_price_per_kwh"] == approx(44.746, abs=5e-4)  # the paper's figure
    profile = ((2, 0.06, 0.48), (1.5, 0.15, 0.4475), (1, 0.35, 0.365), (0.5, 0.44, 0.2325))
    watts = sum(
        time * flow / 3600 * compute_reference_gradient(flow, 0.0272) / efficiency for flow, time, efficiency in profile
    )
    assert custom_result["sizes"][1]["total_cost_per_m"] - 1300 == approx(watts / 1000 * 4500 * 20 * 44.746, rel=1e-3)
    assert custom_result["cheapest"] == "steel DN25"


def test_high_electricity_price_selects_larger_pipe():
    result = pipe_size(load_inputs("pipe-size", prices=PRICES, electricity_price_per_kwh=2000))
    assert result["own_prices"]["cheapest"] == "steel DN50" and "end_of_list" in get_finding_messages(result)


@pytest.mark.parametrize(
    ("valve", "codes"),
    [
        ({"circuit_length_m": 20}, set()),
        ({"circuit_length_m": 55}, {"high_valve_drop"}),
        ({"circuit_length_m": 120}, {"low_authority", "high_valve_drop"}),
        ({"circuit_length_m": 20, "valve_dp_kpa": 5}, {"low_authority"}),
        ({"circuit_length_m": 20, "valve_dp_kpa": 35}, {"high_valve_drop"}),
    ],
)
def test_control_valve_authority_and_findings(valve, codes):
    result = pipe_size(load_inputs("pipe-size", control_valve=valve))
    assert get_finding_messages(result).keys() - {"prices_of_2015"} == codes
    drop = 1000 * valve.get("valve_dp_kpa", 30)
    assert result["authority"] == approx(
        drop / (drop + valve["circuit_length_m"] * compute_reference_gradient(2, 0.0272)), rel=1e-3
    )
    assert "steel DN32" in get_finding_messages(result).get("low_authority", "steel DN32")


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"flow_m3h": 0}, "flow_m3h"),
        ({"flow_m3h": 500, "material": "multilayer"}, "flow_m3h"),
        ({"material": "lead"}, "material"),
        ({"prices": PRICES}, "electricity_price_per_kwh"),
        (CUSTOM_PRICES | {"years": 2.5}, "years"),
        (CUSTOM_PRICES | {"prices": [{"size": "DN26", "price_per_m": 1}]}, "prices.0.size"),
        (CUSTOM_PRICES | {"prices": PRICES[:1] * 2}, "prices.1.size"),
    ],
)
def test_invalid_input_reports_its_key(changes, key):
    assert get_error_locations(pipe_size, load_inputs("pipe-size", **changes)) == [key]
