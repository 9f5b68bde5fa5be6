"""The solver against closed forms. Equation numbers are those of Tóth (2023)."""

import math

import fluids
import numpy as np
import pytest
from pytest import approx

import fieldapp
from tests.support.buildings import (
    DENSITY,
    get_finding_codes,
    index_by,
    load_example,
    make_building,
    make_pump,
    make_resistance,
    make_section,
)
from tests.support.networks import VISCOSITY


def solve_sections(*sections, **fields):
    result = fieldapp.solve(make_building(*sections, **fields))
    return index_by("id", result["sections"]) | {"findings": get_finding_codes(result)}


def solve_pump_flow(load_kpa, **fields):
    """Return the pump's flow in l/h against a load that drops `load_kpa` at 1000 l/h."""
    return solve_sections(make_pump(**fields), make_section("load", "S", "R", resistance=make_resistance(load_kpa)))[
        "load"
    ]["flow_lph"]


def test_parallel_circuits_follow_equations_9_and_11():
    b = np.array([3.0, 12.0, 50.0, 0.7]) / 1000**2
    branches = [
        make_section(f"b{n}", "S", "R", resistance=make_resistance(float(value * 1000**2))) for n, value in enumerate(b)
    ]
    result = solve_sections(make_pump(dp_kpa=25), *branches)
    resultant = 1 / (1 / np.sqrt(b)).sum() ** 2
    total = math.sqrt(25 / resultant)
    assert result["pump"]["flow_lph"] == approx(total, rel=1e-6)
    assert [result[f"b{n}"]["flow_lph"] for n in range(4)] == approx(total * np.sqrt(resultant / b), rel=1e-6)


@pytest.mark.parametrize(
    "curve",
    [[[0, 60], [1500, 51], [3000, 20]], [[500, 58], [1500, 51], [3000, 20]], [[0, 50], [1000, 58], [3000, 20]]],
    ids=["falling", "not from zero", "rising first"],
)
@pytest.mark.parametrize("load", [1.0, 12.0, 400.0])
def test_the_operating_point_follows_equation_30(curve, load):
    r, s, t = np.polyfit(*np.array(curve).T, 2)
    b = load / 1000**2
    assert solve_pump_flow(load, curve=curve) == approx(
        (-s - math.sqrt(s * s - 4 * t * (r - b))) / (2 * (r - b)), rel=1e-6
    )


def test_two_pipe_circuit_friction_matches_published_values():
    """python-hvac, example 3."""
    published = {"P1": 0.4628, "P2": 0.5845, "P5": 4.2977, "P6": 5.3906, "P7": 2.7998, "P8": 6.1213}
    flows = {"P1": 1648.8, "P2": 1429.2, "P5": 219.6, "P6": 658.8, "P7": 331.2, "P8": 439.2}
    rows = index_by("id", load_example("two-pipe-circuit")["sections"])
    for name, kpa in published.items():
        pipe, limiter = (
            make_section(name, "S", "M", pipe=rows[name]["pipe"] | {"zeta": 0}),
            make_section("l", "M", "R", fixed_flow_lph=flows[name]),
        )
        assert solve_sections(make_pump(dp_kpa=50), pipe, limiter, fluid={"temperature_c": 50})[name][
            "dp_kpa"
        ] == approx(kpa, rel=0.015)


def test_kv_loss_depends_on_density_and_fixed_resistance_does_not():
    loads = [
        make_section("kv", "S", "R", resistance={"kv": 2}),
        make_section("fixed", "S", "R", resistance=make_resistance(4, exponent=1.5)),
    ]
    result = solve_sections(make_pump(dp_kpa=32), *loads, fluid={"temperature_c": 20})
    assert result["kv"]["flow_lph"] == approx(2000 * math.sqrt(0.32 / 0.99816), rel=1e-6)
    assert result["fixed"]["flow_lph"] == approx(4000, rel=1e-6)


def test_pipe_exponent_of_1978_matches_colebrook_at_1_m_s():
    def solve_pipe_loss(speed, **fields):
        limiter = make_section("l", "M", "R", fixed_flow_lph=speed * math.pi / 4 * 0.03**2 * 3.6e6)
        return solve_sections(
            make_pump(dp_kpa=90), make_section("p", "S", "M", pipe={"length_m": 20, "bore_mm": 30}), limiter, **fields
        )["p"]["dp_kpa"]

    assert solve_pipe_loss(1, pipe_exponent=1.85) == approx(solve_pipe_loss(1), rel=1e-6)
    assert solve_pipe_loss(0.4, pipe_exponent=1.85) == approx(solve_pipe_loss(1) * 0.4**1.85, rel=1e-6)


CURVE = [[0, 80], [2000, 60], [4000, 0]]  # 80 − 5 (q / 1000)²


def test_speed_follows_the_affinity_law():
    assert solve_pump_flow(15, curve=CURVE, speed_percent=60) == approx(0.6 * 2000, rel=1e-6)


def test_multi_point_curve_interpolates_its_points():
    assert solve_pump_flow(55 / 4, curve=[[0, 70], [900, 68], [2000, 55], [2600, 35], [3000, 5]]) == approx(
        2000, rel=1e-6
    )


@pytest.mark.parametrize(("load", "flow"), [(30, 1000), (1.25, 1000 * math.sqrt(80 / 6.25))])
def test_constant_pressure_mode_is_limited_by_pump_curve(load, flow):
    assert solve_pump_flow(load, curve=CURVE, dp_kpa=30) == approx(flow, rel=1e-6)


def test_proportional_pressure_halves_towards_no_flow():
    """20 + 10 q = 30 q² at q = 1."""
    assert solve_pump_flow(30, curve=CURVE, mode="proportional", dp_kpa=40, at_lph=2000) == approx(1000, rel=1e-6)


def test_pumps_in_series_add_their_heads_and_in_parallel_their_flows():
    load = make_section("load", "S", "R", resistance=make_resistance(30))
    series = solve_sections(
        make_section("a", "R", "M", pump={"curve": CURVE}), make_section("b", "M", "S", pump={"curve": CURVE}), load
    )
    parallel = solve_sections(make_pump(curve=CURVE), make_section("b", "R", "S", pump={"curve": CURVE}), load)
    assert series["load"]["flow_lph"] == approx(2000, rel=1e-6)
    assert parallel["load"]["flow_lph"] == approx(1600, rel=1e-6)


@pytest.mark.parametrize(("head", "flow", "findings"), [(40, 500, []), (1.6, 400, ["limiter_short"])])
def test_limiter_regulates_flow_until_pressure_is_insufficient(head, flow, findings):
    result = solve_sections(
        make_pump(dp_kpa=head), make_section("l", "S", "R", fixed_flow_lph=500, resistance=make_resistance(10))
    )
    assert (result["l"]["flow_lph"], result["l"]["dp_kpa"], result["findings"]) == (
        approx(flow),
        approx(head),
        findings,
    )


def test_lower_of_two_series_limiters_determines_flow():
    rows = [
        make_section("a", "S", "M", fixed_flow_lph=500, resistance=make_resistance(4)),
        make_section("b", "M", "R", fixed_flow_lph=300),
    ]
    result = solve_sections(make_pump(dp_kpa=40), *rows)
    assert (result["a"]["flow_lph"], result["a"]["dp_kpa"]) == (approx(300), approx(0.36))


@pytest.mark.parametrize(("head", "flow", "findings"), [(90, 1000, []), (7.5, 500, ["controller_short"])])
def test_controller_regulates_pressure_until_head_is_insufficient(head, flow, findings):
    control = {"dp_kpa": 20, "high": "S", "low": "M"}
    rows = [
        make_section("load", "S", "M", resistance=make_resistance(20)),
        make_section("c", "M", "R", resistance=make_resistance(10), dp_controller=control),
    ]
    result = solve_sections(make_pump(dp_kpa=head), *rows)
    assert (result["load"]["flow_lph"], result["findings"]) == (approx(flow, rel=1e-6), findings)


def test_a_controller_shuts_against_a_pressure_that_it_cannot_lower():
    control = {"dp_kpa": 5, "high": "S", "low": "M"}
    rows = [
        make_section("load", "S", "M", resistance=make_resistance(20)),
        make_section("bypass", "M", "R", resistance=make_resistance(20)),
    ]
    result = solve_sections(make_pump(dp_kpa=40), *rows, make_section("c", "M", "R", dp_controller=control))
    assert (result["c"]["flow_lph"], result["load"]["flow_lph"]) == (0, approx(1000))


def test_tee_losses_match_crane_with_dynamic_pressure_recovery():
    """Equations 12 to 21 with the coefficients of the fluids library: 900 l/h branch off a main that carries
    3000 l/h.
    """
    wide, narrow = {"length_m": 2, "bore_mm": 36}, {"length_m": 2, "bore_mm": 24}
    rows = [
        make_section("in", "S", "A", pipe=wide, fixed_flow_lph=3000),
        make_section("branch", "A", "B", pipe=narrow, fixed_flow_lph=900),
        make_section("on", "A", "C", pipe=wide),
        make_section("load", "C", "D", resistance=make_resistance(10, 2100)),
        make_section("back", "D", "B", pipe=wide),
        make_section("out", "B", "R", pipe=wide),
    ]
    result = solve_sections(make_pump(dp_kpa=60), *rows, tee_losses=True)

    def compute_dynamic_pressure(flow):
        return DENSITY / 2000 * (flow / 3.6e6 / (math.pi / 4 * 0.036**2)) ** 2

    reynolds = DENSITY * 2100 / 3.6e6 / (math.pi / 4 * 0.036) / VISCOSITY
    friction = fluids.Clamond(reynolds, 0.06 / 36) * 2 / 0.036 * compute_dynamic_pressure(2100)
    tee, regain = (0.036, 0.024, 2100, 900), compute_dynamic_pressure(3000) - compute_dynamic_pressure(2100)
    assert result["on"]["dp_kpa"] == approx(
        friction + fluids.K_run_diverging_Crane(*tee) * compute_dynamic_pressure(3000) - regain, rel=1e-4
    )
    assert result["back"]["dp_kpa"] == approx(
        friction + fluids.K_run_converging_Crane(*tee) * compute_dynamic_pressure(3000) + regain, rel=1e-4
    )
    assert solve_sections(make_pump(dp_kpa=60), *rows)["on"]["dp_kpa"] == approx(friction, rel=1e-4)
