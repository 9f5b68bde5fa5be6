import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_bvp

from fieldapp import heat_loss
from tests.support.calculations import get_error_locations, get_finding_messages, load_inputs
from tests.support.conduction import Box, Circle, solve_heat_losses

PAIR = {"laying": "buried-pair", "pipe_od_mm": 114.3, "insulation_od_mm": 193.6, "centre_distance_mm": 300}
DUCT = {"laying": "duct", "duct_width_mm": 800, "duct_height_mm": 400, "depth_m": 1.2}
INSULATION_RESISTANCE = math.log(200 / 60.3) / (2 * math.pi * 0.027)


def compute_losses_w_m(**changes):
    result = heat_loss(load_inputs("heat-loss", **changes))
    return [result[key] for key in ("supply_w_m", "return_w_m", "total_w_m") if result[key] is not None]


def test_examples_give_expected_losses():
    assert compute_losses_w_m() == approx([11.06, 3.07, 14.13], abs=0.005)
    assert compute_losses_w_m(**PAIR, soil_w_mk=1.0) == approx([18.82, 9.69, 28.51], abs=0.005)


def test_finite_element_reference_matches_exact_solution_for_bare_pipe():
    exact = 2 * math.pi * 1.6 * 70 / math.acosh(2 * 0.9 / 0.2)
    assert solve_heat_losses([(Circle(0, 0.9, 0.2), 70)], [], 1.6) == approx([exact], rel=0.002)


@pytest.mark.parametrize("surface", [0, 0.0685])
def test_single_cased_pipe_matches_finite_elements(surface):
    layers = [(Circle(0, 0.9, 0.21), 0.4), (Circle(0, 0.9, 0.2), 0.027)]
    [solved] = solve_heat_losses([(Circle(0, 0.9, 0.0603), 70)], layers, 1.8, surface)
    casing = [{"thickness_mm": 5, "w_mk": 0.4}]
    assert compute_losses_w_m(laying="buried-single", layers=casing, surface_m2k_w=surface) == approx(
        [solved] * 2, rel=0.005
    )


@pytest.mark.parametrize("surface", [0, 0.0685])
def test_unequal_pipe_pair_matches_finite_elements(surface):
    heat_sources = [(Circle(-0.15, 0.9, 0.1143), 70), (Circle(0.15, 0.9, 0.0889), 40)]
    solved = solve_heat_losses(
        heat_sources, [(Circle(-0.15, 0.9, 0.1936), 0.027), (Circle(0.15, 0.9, 0.16), 0.027)], 1.0, surface
    )
    smaller = {"return_pipe_od_mm": 88.9, "return_insulation_od_mm": 160}
    assert compute_losses_w_m(**PAIR, **smaller, soil_w_mk=1, surface_m2k_w=surface)[:2] == approx(solved, rel=0.01)


@pytest.mark.parametrize(
    ("pipe", "casing", "distance", "surface"),
    [(60.3, 200, 80.3, 0), (33.7, 140, 52.7, 0.0685), (114.3, 315, 139.3, 0.0685)],
)
def test_twin_pipe_matches_finite_elements(pipe, casing, distance, surface):
    heat_sources = [(Circle(side * distance / 2000, 0.9, pipe / 1000), excess) for side, excess in ((-1, 70), (1, 40))]
    first, second = solve_heat_losses(heat_sources, [(Circle(0, 0.9, casing / 1000), 0.027)], 1.8, surface)
    actual = compute_losses_w_m(
        pipe_od_mm=pipe, insulation_od_mm=casing, centre_distance_mm=distance, surface_m2k_w=surface
    )
    assert actual[2] == approx(first + second, rel=0.01)
    # Known error of the method in the supply-return heat exchange
    assert actual[0] - actual[1] == approx(first - second, rel=0.07)


def test_duct_satisfies_air_heat_balance_and_matches_finite_elements():
    result = heat_loss(load_inputs("heat-loss", **DUCT))
    air, pipe = result["duct_air_c"], INSULATION_RESISTANCE + 1 / (7 * math.pi * 0.2)
    assert [result["supply_w_m"], result["return_w_m"]] == approx([(80 - air) / pipe, (50 - air) / pipe])
    [per_kelvin] = solve_heat_losses([(Box(1.2, 0.8, 0.4), 1)], [(Box(1.2, 1.0, 0.6), 1.5)], 1.8)
    assert (air - 10) / (1 / per_kelvin + 1 / (7 * 2.4)) == approx(result["total_w_m"], rel=0.03)
    supply_only = heat_loss(load_inputs("heat-loss", **DUCT, return_c=...))
    assert supply_only["return_w_m"] is None and 10 < supply_only["duct_air_c"] < air
    assert supply_only["total_w_m"] == approx((80 - supply_only["duct_air_c"]) / pipe)


@pytest.mark.parametrize(
    ("fields", "film"),
    [
        ({"laying": "above-ground", "wind_ms": 4}, 25.6),
        ({"laying": "tunnel"}, 9),
        ({"laying": "tunnel", "air_w_m2k": 8}, 8),
    ],
)
def test_pipes_in_air_match_closed_form(fields, film):
    assert compute_losses_w_m(**fields) == approx(
        np.array([70, 40, 110]) / (INSULATION_RESISTANCE + 1 / (film * math.pi * 0.2))
    )


def test_splitting_insulation_layer_does_not_change_loss():
    halves = [{"thickness_mm": 30, "w_mk": 0.027}, {"thickness_mm": 39.85, "w_mk": 0.027}]
    split = compute_losses_w_m(laying="tunnel", insulation_od_mm=..., insulation_w_mk=..., layers=halves)
    assert split == approx(compute_losses_w_m(laying="tunnel"))


def test_annual_energy_and_cost_follow_from_loss():
    result = heat_loss(load_inputs("heat-loss", length_m=100, hours_per_year=5000, heat_price_per_kwh=0.1))
    assert (result["energy_kwh_per_year"], result["cost_per_year"]) == approx((7065, 706.5), rel=1e-3)


@pytest.mark.parametrize("laying", [{}, PAIR | {"return_pipe_od_mm": 60.3}, DUCT])
def test_temperature_drop_matches_numerical_integration(laying):
    rate = 0.05 / 3600 * 971.77 * 4196.9  # water at 80 °C
    per_kelvin = np.array([compute_losses_w_m(**laying, supply_c=11, return_c=return_c)[:2] for return_c in (10, 11)])
    matrix = np.c_[per_kelvin[0], per_kelvin[1] - per_kelvin[0]] * [[-1], [1]] / rate
    ends = solve_bvp(
        lambda _, t: matrix @ t,
        lambda a, b: [a[0] - 70, b[1] - 40],
        np.linspace(0, 400, 40),
        np.ones((2, 40)),
        tol=1e-7,
    ).y
    result = heat_loss(load_inputs("heat-loss", **laying, length_m=400, flow_m3h=0.05))
    assert (result["supply_drop_k"], result["return_drop_k"]) == approx((70 - ends[0, -1], 40 - ends[1, 0]), rel=1e-5)
    assert result["loss_w"] == approx(rate * (result["supply_drop_k"] + result["return_drop_k"]))


def test_keys_unused_by_laying_type_are_reported():
    assert (
        "centre_distance_mm and return_c"
        in get_finding_messages(heat_loss(load_inputs("heat-loss", laying="buried-single")))["unused_keys"]
    )


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"insulation_od_mm": 50}, "insulation_od_mm"),
        ({"insulation_od_mm": 140}, "insulation_od_mm"),
        ({"centre_distance_mm": 60}, "centre_distance_mm"),
        ({"laying": "buried-pair"}, "centre_distance_mm"),
        (PAIR | {"insulation_od_mm": 114.3, "centre_distance_mm": 120}, "centre_distance_mm"),
        ({"depth_m": 0.09}, "depth_m"),
        ({"depth_m": ...}, "depth_m"),
        ({"insulation_w_mk": 0}, "insulation_w_mk"),
        ({"insulation_w_mk": 27}, "insulation_w_mk"),
        ({"soil_w_mk": math.nan}, "soil_w_mk"),
        ({"return_c": 90}, "return_c"),
        ({"laying": "floating"}, "laying"),
        ({"layers": [{"thickness_mm": 3, "w_mk": 0.4}]}, "layers"),
        ({"laying": "tunnel", "ambient_c": 16}, "ambient_c"),
        ({"laying": "tunnel", "air_w_m2k": 7}, "air_w_m2k"),
        (DUCT | {"air_w_m2k": 9}, "air_w_m2k"),
        (DUCT | {"duct_width_mm": 390, "duct_height_mm": 300}, "duct_width_mm"),
        (DUCT | {"depth_m": 0.35}, "depth_m"),
        ({"flow_m3h": 1}, "length_m"),
        ({"laying": "above-ground", "ambient_c": -20, "length_m": 5000, "flow_m3h": 0.01}, "flow_m3h"),
    ],
)
def test_invalid_input_reports_its_key(changes, key):
    assert get_error_locations(heat_loss, load_inputs("heat-loss", **changes)) == [key]
