"""Numerically difficult networks. Expected values are closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

import fieldapp
from fieldapp.hydraulics.circuit import Circuit
from fieldapp.spreadsheets.building_source import read_building
from tests.support.buildings import (
    DENSITY,
    get_finding_codes,
    index_by,
    load_example,
    make_building,
    make_pump,
    make_resistance,
    make_section,
    replace_valve_kv,
)
from tests.support.networks import VISCOSITY, compute_mass_imbalance

RISERS = [f"riser {n}" for n in range(1, 17)]


@pytest.mark.parametrize("tees", [False, True])
def test_closed_riser_has_zero_flow(tees):
    building = replace_valve_kv(load_example("block-16"), {"riser 16": 0}) | {"tee_losses": tees}
    result = fieldapp.solve(building)
    rows = index_by("id", result["sections"])
    assert [rows[name]["flow_lph"] for name in ("riser 16", "supply 16")] == approx([0, 0], abs=1e-6)
    assert rows["riser 16"]["dp_kpa"] > 0
    assert compute_mass_imbalance(building, result) < 1e-6


@pytest.mark.parametrize("tees", [False, True])
def test_with_all_risers_closed_each_drop_equals_pump_shutoff_head(tees):
    rows = index_by(
        "id",
        fieldapp.solve(replace_valve_kv(load_example("block-16"), dict.fromkeys(RISERS, 0)) | {"tee_losses": tees})[
            "sections"
        ],
    )
    assert [row["flow_lph"] for row in rows.values()] == approx([0] * len(rows), abs=1e-6)
    assert [rows[name]["dp_kpa"] for name in RISERS] == approx([148.53] * 16)


def test_isolated_subnetwork_has_finite_pressures():
    rows = index_by(
        "id",
        fieldapp.solve(replace_valve_kv(load_example("block-16"), dict.fromkeys([*RISERS, "main"], 0)))["sections"],
    )
    assert rows["pump"]["dp_kpa"] == approx(-148.53)
    assert rows["main"]["dp_kpa"] is rows["riser 7"]["dp_kpa"] is None


@pytest.mark.parametrize("cross", [{"resistance": make_resistance(3)}, {"pipe": {"length_m": 5, "bore_mm": 50}}, {}])
def test_balanced_bridge_has_zero_cross_flow(cross):
    arms = [
        make_section(a + b, a, b, resistance=make_resistance(dp))
        for a, b, dp in (("S", "A", 5), ("S", "B", 20), ("A", "R", 10), ("B", "R", 40))
    ]
    rows = index_by(
        "id",
        fieldapp.solve(make_building(make_pump(dp_kpa=60), *arms, make_section("cross", "A", "B", **cross)))[
            "sections"
        ],
    )
    assert rows["cross"]["flow_lph"] == approx(0, abs=1e-3)
    assert rows["SA"]["flow_lph"] == approx(2000)


def test_pipe_loss_is_continuous_from_re_500_to_6000():
    reynolds, losses = np.linspace(500, 6000, 56), []
    for flow in reynolds * VISCOSITY * math.pi / 4 * 0.02 / DENSITY * 3.6e6:
        rows = [
            make_section("p", "S", "M", pipe={"length_m": 100, "bore_mm": 20}),
            make_section("l", "M", "R", fixed_flow_lph=flow),
        ]
        losses.append(fieldapp.solve(make_building(make_pump(dp_kpa=10), *rows))["sections"][1]["dp_kpa"])
    speed = 500 * VISCOSITY / DENSITY / 0.02
    assert losses[0] == approx(64 / 500 * 100 / 0.02 * DENSITY / 2000 * speed**2, rel=1e-5)
    power = np.diff(np.log(losses)) / np.diff(np.log(reynolds))
    assert power.min() > 0.999 and power.max() < 3.5  # a discontinuity would give a very large exponent


def test_pump_beyond_last_curve_point_gives_finding():
    result = fieldapp.solve(
        make_building(
            make_pump(curve=[[0, 80], [1000, 75], [2000, 60]]),
            make_section("load", "S", "R", resistance=make_resistance(3)),
        )
    )
    assert result["sections"][0]["flow_lph"] == approx(1000 * math.sqrt(10))
    assert get_finding_codes(result) == ["beyond_curve"]


def test_convex_pump_curve_gives_bounded_flow():
    result = fieldapp.solve(
        make_building(
            make_pump(curve=[[0, 80], [1000, 45], [2000, 35]]),
            make_section("load", "S", "R", resistance=make_resistance(0.1)),
        )
    )
    assert 2000 < result["sections"][0]["flow_lph"] < 4000


@pytest.mark.parametrize("check_valve", [False, True])
def test_weak_parallel_pump_reverses_unless_it_has_check_valve(check_valve):
    """Heads are 80 − 5q² and 30 − 5q|q|, against a load of 8.75q². At 35 kPa the flows are 3, −1 and 2 m³/h."""
    weak = make_section("weak", "R", "S", pump={"curve": [[0, 30], [1000, 25], [2000, 10]]}, check_valve=check_valve)
    result = fieldapp.solve(
        make_building(
            make_pump(curve=[[0, 80], [2000, 60], [4000, 0]]),
            weak,
            make_section("load", "S", "R", resistance=make_resistance(8.75)),
        )
    )
    flows = [row["flow_lph"] for row in result["sections"]]
    if check_valve:
        assert (flows, result["findings"]) == (
            approx([1000 * math.sqrt(80 / 13.75), 0, 1000 * math.sqrt(80 / 13.75)]),
            [],
        )
    else:
        assert flows == approx([3000, -1000, 2000])
        assert [(f["code"], f["valve"]) for f in result["findings"]] == [("reverse_flow", "weak")]


@pytest.mark.parametrize(
    "invalid_section",
    [make_section("short", "S", "R"), make_section("short", "R", "S", pump={"dp_kpa": 20})],
    ids=["a short circuit", "two ideal pumps that disagree"],
)
def test_an_unsolvable_network_names_a_section_of_the_loop(invalid_section):
    with pytest.raises(fieldapp.InputError, match=r"section '(short|pump)'"):
        fieldapp.solve(
            make_building(
                make_pump(dp_kpa=30), make_section("load", "S", "R", resistance=make_resistance(5)), invalid_section
            )
        )


def test_net_negative_resistance_raises_input_error():
    with pytest.raises(fieldapp.InputError, match=r"section '(p|pump)'"):
        fieldapp.solve(
            make_building(
                make_pump(dp_kpa=30), make_section("p", "S", "R", pipe={"length_m": 1, "bore_mm": 30, "zeta": -5})
            )
        )


def test_tee_loss_is_continuous_at_flow_reversal():
    tees = Circuit(read_building(load_example("direct-return") | {"tee_losses": True}).network).tees
    angle = np.linspace(0, 2 * np.pi, 200_001)[:, None, None] + np.array([0, 2, 4]) * np.pi / 3
    loss = tees.compute_loss(1e-3 * np.cos(angle) * tees._inward)
    assert np.abs(np.diff(loss, axis=0)).max() < 1e-3 * np.abs(loss).max()
