"""The rig studies of Tóth (2023), chapter 5. The rig's dimensions are unpublished, so the comparison is qualitative."""

import numpy as np
import pytest

from tests.support.rig import EQUAL, PARABOLIC, build_rig, compute_deviations

both_designs = pytest.mark.parametrize("design", [EQUAL, PARABOLIC], ids=["equal", "parabolic"])


@both_designs
def test_plan_reaches_any_distribution_of_design_flows(design):
    assert np.abs(compute_deviations(build_rig(design))).max() < 1e-4


@both_designs
def test_10_percent_increase_of_all_resistances_lowers_flows_uniformly(design):
    errors = compute_deviations(build_rig(design), pipes=1.1, valves=1.1)
    assert (errors < 0).all() and (errors > 1.1**-0.5 - 1).all()  # the closed form for a constant head
    assert np.ptp(errors) < 0.005


def test_10_percent_increase_of_valve_resistances_lowers_flows_unevenly():
    """In the paper the near risers gain flow. Here they lose the most, because their valves drop most of the
    pressure.
    """
    errors = compute_deviations(build_rig(EQUAL), valves=1.1)
    assert np.ptp(errors) > 5 * np.ptp(compute_deviations(build_rig(EQUAL), pipes=1.1, valves=1.1))
    assert errors.argmin() == 0


@both_designs
def test_50_percent_increase_of_one_valve_resistance_affects_only_its_riser(design):
    errors = compute_deviations(build_rig(design), valves=np.where(np.arange(16) == 7, 1.5, 1))
    assert errors[7] < -0.05 and np.abs(np.delete(errors, 7)).max() < 0.01


@both_designs
def test_setting_by_flow_is_within_5_percent_despite_wrong_resistances(design):
    assert np.abs(compute_deviations(build_rig(design), pipes=1.3, valves=1.3, by_flow=True)).max() < 0.05
