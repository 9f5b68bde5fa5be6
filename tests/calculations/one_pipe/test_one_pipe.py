import math

import pytest
from pytest import approx
from scipy.optimize import brentq

from fieldapp import one_pipe
from fieldapp.calculations.calculate import validate_and_compute
from tests.support.calculations import get_error_locations, get_finding_messages, load_inputs


def calculate_riser(**changes):
    return one_pipe(load_inputs("one-pipe", **changes))


def test_10_percent_less_flow_cools_lowest_storey_by_about_1_k():
    result = calculate_riser()
    rooms = result["room_c"]
    assert len(rooms) == 10 and rooms == sorted(rooms, reverse=True)
    assert (rooms[0], rooms[-1]) == (approx(20, abs=0.1), approx(19, abs=0.2))
    assert "Air leakage is not modelled" in get_finding_messages(result)["estimate"]


@pytest.mark.parametrize("changes", [{}, {"inflow_factor": 0.2}, {"radiator_exponent": 1}, {"storeys": 1}])
def test_the_design_flow_gives_the_design_state(changes):
    result = calculate_riser(flow_ratio=1, **changes)
    assert (result["room_c"], result["return_c"]) == (approx([20] * len(result["room_c"])), approx(70))


@pytest.mark.parametrize(("ratio", "inflow"), [(0.6, 1), (0.9, 0.2), (1.5, 0.4)])
def test_matches_textbook_logarithmic_mean_radiator_model(ratio, inflow):
    def compute_log_mean(inlet, cooling, room):
        return cooling / math.log((inlet - room) / (inlet - cooling - room))

    def compute_heat_surplus(load, water, design_mean):
        return (compute_log_mean(water, 2 * load / ratio / inflow, 35 * load - 15) / design_mean) ** 1.3 - load

    water, rooms = 90, []
    for storey in range(10):
        load = brentq(compute_heat_surplus, 0.5, 1.3, (water, compute_log_mean(90 - 2 * storey, 2 / inflow, 20)))
        water, rooms = water - 2 * load / ratio, [*rooms, 35 * load - 15]
    result = calculate_riser(flow_ratio=ratio, inflow_factor=inflow)
    assert (result["room_c"], result["return_c"]) == (approx(rooms, abs=0.01), approx(water, abs=0.01))


def test_worst_room_deviates_1_k_at_tolerance_limit():
    result = calculate_riser()
    assert calculate_riser(flow_ratio=1 - result["tolerance_below_percent"] / 100)["room_c"][-1] == approx(19, abs=1e-4)
    assert calculate_riser(flow_ratio=1 + result["tolerance_above_percent"] / 100)["room_c"][-1] == approx(21, abs=1e-4)
    assert result["tolerance_percent"] == approx(10, abs=1.5)  # the paper's rule


def test_a_bypassed_riser_with_half_the_flow_has_the_papers_narrower_tolerance():
    assert 5 <= calculate_riser(inflow_factor=0.3, return_c=50)["tolerance_percent"] <= 7


def test_no_upper_tolerance_for_small_temperature_spread():
    assert calculate_riser(return_c=89)["tolerance_above_percent"] is None


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"storeys": 0}, "storeys"),
        ({"storeys": 2.5}, "storeys"),
        ({"return_c": 95}, "return_c"),
        ({"return_c": 19}, "return_c"),
        ({"outside_c": 25}, "outside_c"),
        ({"inflow_factor": 1.2}, "inflow_factor"),
        ({"inflow_factor": 0.03}, "inflow_factor"),
        ({"flow_ratio": 0}, "flow_ratio"),
    ],
)
def test_invalid_input_reports_its_key(changes, key):
    assert get_error_locations(one_pipe, load_inputs("one-pipe", **changes)) == [key]


@pytest.mark.parametrize(("outside", "freezes"), [(-0.8, True), (-0.65, False)])
def test_freezing_is_reported_below_threshold_temperature(outside, freezes):
    """At 1 % of its flow the water leaves at room temperature, having given 0.01 · (70 − T) / 20 of the design load.

    The room needs (T − outside) / (20 − outside) of it. For T = 0, outside is −0.725 °C.
    """
    result = calculate_riser(
        storeys=1, supply_c=70, return_c=50, radiator_exponent=1, flow_ratio=0.01, outside_c=outside
    )
    assert ("freezing" in get_finding_messages(result), result["storeys"][0]["frozen"]) == (freezes, freezes)


def test_undersupplied_riser_reports_first_frozen_storey_and_no_subzero_water():
    fields = load_inputs("one-pipe", supply_c=70, return_c=50, flow_ratio=0.05)
    calculation = validate_and_compute("one-pipe", fields)
    first = next(storey for storey in calculation.result["storeys"] if storey["radiator_outlet_c"] <= 0)
    assert f"would freeze, from storey {first['storey']} down" in get_finding_messages(calculation.result)["freezing"]
    [table] = [block for block in calculation.build_report() if block.shape == "table"]
    assert table.rows[0][2] == "70.0" and table.rows[-1][2:5] == ("frozen",) * 3
