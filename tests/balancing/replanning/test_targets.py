"""Targets of the unset risers. Every riser is read first, so the plant is known and expected values are closed
forms.
"""

import pytest
from pytest import approx

from fieldapp.balancing.replanning.targets import Targets
from fieldapp.units import KPA
from tests.support.closed_form import OPEN_KV, build_header_plant, build_job, compute_kv, compute_turns, make_reading


def make_check_readings(head, losses):
    return [make_reading("check", "ABCD"[n], 1000 * (head / (loss + 1)) ** 0.5) for n, loss in enumerate(losses)]


def compute_final_kv(job):
    settings, factor = Targets(job.estimate).settings, job.estimate.plant.kv_factor
    return {name: settings.kv[i] / factor[i] for name, i in job.compiled.circuit.index.items()}


def test_without_control_unset_riser_targets_design_flow():
    kv = compute_final_kv(build_job(build_header_plant(30, [10, 20]), *make_check_readings(30, [10, 20])))
    assert (kv["A"], kv["B"]) == approx((compute_kv(20), compute_kv(10)), rel=0.005)


@pytest.mark.parametrize("pressure", [25, 32])
def test_unset_risers_match_pressure_of_set_riser_and_main_valve_absorbs_surplus(pressure):
    """A is set so that it needs `pressure` for its design flow. The open main valve loses (Σq / 2)² kPa."""
    losses_kpa = {"open": [11, 16], "set": [pressure, 16]}
    flows = {
        k: [1000 * (40 / (1 + (sum(r**-0.5 for r in v) / 2) ** 2) / r) ** 0.5 for r in v] for k, v in losses_kpa.items()
    }
    log = [make_reading("check", name, flow) for name, flow in zip("AB", flows["open"], strict=True)]
    log.append(make_reading("setting", "A", flows["set"][0], compute_turns(pressure - 10)))
    kv = compute_final_kv(build_job(build_header_plant(40, [10, 15], main=True), *log))
    assert (kv["B"], kv["main"]) == approx((compute_kv(pressure - 15), compute_kv(40 - pressure, 2000)), rel=0.015)


def test_head_is_reserved_for_unread_riser():
    building = build_header_plant(60, [10, 20], main=True)
    losses_kpa = [11, 21]
    flows = [1000 * (60 / (1 + (sum(r**-0.5 for r in losses_kpa) / 2) ** 2) / r) ** 0.5 for r in losses_kpa]
    check_readings = [make_reading("check", name, flow) for name, flow in zip("AB", flows, strict=True)]
    kv_unread, kv_read = (
        compute_final_kv(build_job(building, check_readings[0])),
        compute_final_kv(build_job(building, *check_readings)),
    )
    assert (
        kv_unread["B"] < compute_kv(1 + 3) and kv_unread["main"] > kv_read["main"]
    )  # B's valve has a reserve of over 3 kPa
    assert kv_read["main"] == approx(compute_kv(60 - 21, 2000), rel=0.04)


def test_with_weak_pump_all_risers_target_same_flow_ratio():
    """The index riser needs 21 kPa and stays open, so A is throttled to need 21 kPa too."""
    job = build_job(build_header_plant(8, [10, 20]), *make_check_readings(8, [10, 20]))
    assert compute_final_kv(job)["A"] == approx(compute_kv(21 - 10), rel=0.05) and compute_final_kv(job)["B"] == approx(
        OPEN_KV, rel=0.01
    )
    assert Targets(job.estimate).settings.missing_head == approx(13e3, rel=0.1)


def compute_riser_pressure_kpa(job):
    """Return the pressure across the risers once the main valve is set."""
    return job.compiled.circuit.compute_drop(Targets(job.estimate).settings.initial_guess.pressure)[0, -1] / KPA


def build_long_mains_job(checked_risers):
    """Return a job in which C requires 601 kPa, which oversupplies A and B: a valve drops at most 400 kPa."""
    losses_kpa = {"open": [11, 11, 601], "A set": [410, 11, 601], "both set": [410, 410, 601]}
    flows = {
        k: [1000 * (1000 / (1 + (sum(r**-0.5 for r in v) / 3) ** 2) / r) ** 0.5 for r in v]
        for k, v in losses_kpa.items()
    }
    log = [make_reading("check", name, flow) for name, flow in zip(checked_risers, flows["open"], strict=False)]
    log += [
        make_reading("setting", "A", flows["A set"][0], 0.5),
        make_reading("setting", "B", flows["both set"][1], 0.5),
    ]
    return build_job(build_header_plant(1000, [10, 10, 600], main=True), *log)


def test_valves_at_lowest_position_do_not_cause_undersupply_of_other_riser():
    assert compute_riser_pressure_kpa(build_long_mains_job("ABC")) == approx(601, rel=0.02)


def test_valves_at_lowest_position_reduce_reserve_of_unread_riser(change_policy):
    pressure_kpa = compute_riser_pressure_kpa(build_long_mains_job("AB"))
    change_policy(overflow_weight=0.0)
    assert 601 < pressure_kpa < 0.8 * compute_riser_pressure_kpa(build_long_mains_job("AB"))
