"""Seeded random looped networks whose flows span five orders of magnitude."""

import numpy as np
import pytest
from pytest import approx

import fieldapp
from tests.support import networks
from tests.support.buildings import index_by, replace_valve_kv


@pytest.mark.parametrize("limiters", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_solution_satisfies_mass_balance_loop_balance_and_loss_laws(seed, limiters):
    building = networks.generate_looped_network(seed, limiters)
    solved = fieldapp.solve(building)
    assert networks.compute_mass_imbalance(building, solved) < 1e-6
    assert networks.compute_loop_imbalance_kpa(building, solved) < 1e-8
    for row, result in zip(building["sections"], solved["sections"], strict=True):
        flow, limit = result["flow_lph"], row.get("fixed_flow_lph", np.inf)
        loss = networks.compute_loss_kpa(row, flow)
        assert abs(flow) <= limit * (1 + 1e-6) and (flow >= -1e-5 or "check_valve" not in row)
        if loss is None:
            continue
        if abs(flow) == approx(limit):
            assert (result["dp_kpa"] - loss) * np.sign(flow) >= -1e-5
        elif flow == 0 and "check_valve" in row:
            assert result["dp_kpa"] <= 1e-5
        else:
            assert result["dp_kpa"] == approx(loss, rel=1e-5, abs=1e-7)


def test_random_flows_span_five_orders_of_magnitude():
    flows = [abs(row["flow_lph"]) for row in fieldapp.solve(networks.generate_looped_network(0))["sections"]]
    assert max(flows) / min(flows) > 1e5


@pytest.mark.parametrize("tees", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_section_order_and_direction_change_only_flow_signs(seed, tees):
    building = networks.generate_looped_network(seed, limiters=not tees) | {"tee_losses": tees}
    other, signs = networks.shuffle_sections(building, seed)
    first, second = (index_by("id", fieldapp.solve(b)["sections"]) for b in (building, other))
    for name, sign in signs.items():
        assert sign * second[name]["flow_lph"] == approx(first[name]["flow_lph"], rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_replayed_plan_reproduces_step_flows_and_reaches_design_flows(seed):
    building, kv = networks.generate_meshed_network(seed), {}
    flows = index_by("id", fieldapp.solve(building)["sections"])
    for step in fieldapp.plan(building)["steps"]:
        assert flows[step["valve"]]["flow_lph"] == approx(step["check_flow_lph"], rel=1e-4)
        kv[step["valve"]] = step["kv"]
        flows = index_by("id", fieldapp.solve(replace_valve_kv(building, kv))["sections"])
        assert flows[step["valve"]]["flow_lph"] == approx(step["setting_flow_lph"], rel=1e-4)
    for row in building["sections"]:
        if "design_flow_lph" in row:
            assert flows[row["id"]]["flow_lph"] == approx(row["design_flow_lph"], rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_plan_is_independent_of_section_order_and_direction(seed):
    building = networks.generate_meshed_network(seed)
    first, second = (fieldapp.plan(b)["steps"] for b in (building, networks.shuffle_sections(building, seed)[0]))
    assert [step["valve"] for step in second] == [step["valve"] for step in first]
    for key in ("check_flow_lph", "setting_flow_lph", "kv"):
        assert [step[key] for step in second] == approx([step[key] for step in first], rel=1e-4)
