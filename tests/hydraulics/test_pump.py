"""Pump curves, compared with the points that define them."""

import numpy as np
import pytest
from pytest import approx

import fieldapp
from fieldapp.hydraulics.pump import Pump, PumpMode
from tests.support.buildings import (
    get_finding_codes,
    index_by,
    make_building,
    make_pump,
    make_resistance,
    make_riser,
    make_section,
)


def compute_heads(points, flows):
    flows = np.array(flows, dtype=float)
    return Pump(PumpMode.SPEED, 1.0, tuple(points)).compute_head(flows, np.zeros(len(flows), int), np.ones(len(flows)))[
        0
    ]


def test_pump_head_is_at_least_head_of_next_point():
    """The parabola through these gives 5.9 kPa at 3050 l/h."""
    load = make_section("load", "S", "R", resistance=make_resistance(5.9, 3050))
    row = fieldapp.solve(make_building(make_pump(curve=[[0, 60], [1000, 32], [4000, 8]]), load))["sections"][1]
    assert 1000 < row["flow_lph"] < 4000 and 8 <= row["dp_kpa"] < 32


@pytest.mark.parametrize("count", [3, 4, 6])
@pytest.mark.parametrize("from_no_flow", [True, False])
def test_decreasing_curve_does_not_undershoot_its_points(count, from_no_flow):
    rng = np.random.default_rng(count)
    for _ in range(100):
        flows, point_heads = np.cumsum(rng.uniform(0.05, 1, count)), np.sort(rng.integers(1, 30, count))[::-1]
        flows -= flows[0] * from_no_flow
        points = list(zip(flows, point_heads, strict=True))
        assert compute_heads(points, flows) == approx(point_heads)
        for flow, head in points[1:]:
            assert compute_heads(points, np.linspace(0, flow, 50)).min() >= head - 1e-6
        assert compute_heads(points, flows[-1] * np.linspace(1, 5, 20)).max() <= point_heads[-1] + 1e-6


def test_convex_decreasing_parabola_is_used_unchanged():
    """H = (3 − q)²."""
    assert compute_heads([(0, 9), (1, 4), (2, 1)], [0.5, 1.5]) == approx([6.25, 2.25])


def test_points_close_together_give_no_negative_shut_off_head():
    """Their parabola has −228 at no flow."""
    assert compute_heads([(2, 50), (2.5, 49), (3, 20)], [0, 1, 2.25]) == approx([50, 50, 53])


@pytest.mark.parametrize(("load", "flow"), [(30, 1300), (150, 650)])
def test_a_duty_point_gives_the_typical_curve(load, flow):
    """40 − 10 x² = load · x², with x the flow over 1300 l/h."""
    solved = fieldapp.solve(
        make_building(
            make_pump(curve=[[1300, 30]]), make_section("load", "S", "R", resistance=make_resistance(load, 1300))
        )
    )
    assert solved["sections"][0]["flow_lph"] == approx(flow, rel=1e-6)
    assert get_finding_codes(solved) == ["assumed_curve"]


def test_plan_and_results_report_assumed_curve(tmp_path):
    building = make_building(make_pump(curve=[[1300, 30]]), make_riser("a"), make_riser("b"))
    (tmp_path / "r.csv").write_text("kind,valve,position,value,unit\ncheck,a,4,900,l/h\n")
    for document in (fieldapp.plan(building), fieldapp.evaluate(building, tmp_path / "r.csv")):
        finding = index_by("code", document["findings"])["assumed_curve"]
        assert finding["valve"] == "pump" and "is assumed, from 40" in finding["message"]


def test_riser_table_duty_point_round_trips_through_export(tmp_path):
    (tmp_path / "t.csv").write_text("riser,design flow l/h,valve\nA,600,STAD PN20 DN20\n")
    (tmp_path / "b.yaml").write_text(fieldapp.export(tmp_path / "t.csv", options={"pump_curve": "600:30"}))
    assert "assumed_curve" in get_finding_codes(fieldapp.plan(tmp_path / "b.yaml"))


@pytest.mark.parametrize("point", [[0, 30], [1300, 0]])
def test_duty_point_with_zero_flow_or_head_is_rejected(point):
    with pytest.raises(fieldapp.InputError, match=r"pump\.curve: A duty point needs a flow and a head"):
        fieldapp.plan(make_building(make_pump(curve=[point]), make_riser("a")))
