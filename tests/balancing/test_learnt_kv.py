"""Risers on a constant head of 40 kPa. The true valve curve is Kv = Kvs · (turns / 4)², which the gauge uses."""

from dataclasses import replace

import pytest

from fieldapp.messages.findings import format_finding
from fieldapp.messages.steps import format_step
from fieldapp.spreadsheets.building_source import read_building
from fieldapp.units import KPA, LPH
from tests.support.buildings import DENSITY, make_building, make_pump, make_riser
from tests.support.closed_form import build_job, compute_kv, make_reading

KVS, LOSSES = 6.0, {"A": 10, "B": 20, "C": 15, "D": 15}


def build_plant(valve="Acme DN20"):
    risers = (make_riser(name, flow=1000, dp_kpa=loss, valve=valve) for name, loss in LOSSES.items())
    return read_building(make_building(make_pump(dp_kpa=40), *risers))


def make_gauge_reading(kind, valve, turns=4.0, kvs=KVS, orifice=None):
    kv = kvs * (turns / 4) ** 2
    flow = (40 / (LOSSES[valve] + DENSITY / 10 / kv**2)) ** 0.5
    return make_reading(kind, valve, 1000 * flow, turns, drop_beside=DENSITY / 10 * (flow / (orifice or kv)) ** 2 * KPA)


def compute_true_turns(valve):
    return 4 * (compute_kv(40 - LOSSES[valve]) / KVS) ** 0.5


def get_kvs_values(job):
    return [round(job.compiled.get_valve_type(job.compiled.circuit.index[name]).kvs, 6) for name in LOSSES]


def get_step(job, valve):
    return next(step for step in job.plan.steps if step.valve == valve)


TWO_VALVE_LOG = [
    make_gauge_reading(kind, name, turns)
    for name in "AB"
    for kind, turns in (("check", 4.0), ("setting", compute_true_turns(name)))
]


def test_plan_without_readings_has_flow_but_no_position_or_signal():
    job = build_job(build_plant())
    assert [(round(s.setting_flow / LPH), s.position, s.setting_signal) for s in job.plan.steps] == [
        (1000, None, None)
    ] * 4
    assert job.next_step.check_signal is None
    (finding,) = (f for f in job.findings if f.code == "no_valve_table")
    assert "A, B, C and D" in format_finding(finding)


def test_pressure_only_reading_is_not_converted_with_typical_kvs():
    job = build_job(build_plant(), make_reading("verify", "A", kpa=4, turns=4))
    assert "unusable_reading" in [finding.code for finding in job.findings]
    assert (job.results[0].basis, job.results[0].known) == ("computed", False)


def test_curve_learned_from_two_valves_gives_position_of_third():
    job = build_job(build_plant(), *TWO_VALVE_LOG, make_gauge_reading("check", "C"))
    assert get_kvs_values(job) == [KVS] * 4
    assert job.next_step.position == pytest.approx(compute_true_turns("C"), abs=0.05)
    assert "learnt on this job" in format_step(job.next_step)
    # The printed valve data remain those of the building file
    assert job.building.valve_types[0].kvs_basis == "typical"


def test_a_finished_pass_is_at_design_flow_and_passes():
    log = [
        make_gauge_reading(kind, name, turns)
        for name in LOSSES
        for kind, turns in (("check", 4.0), ("setting", compute_true_turns(name)))
    ]
    job = build_job(build_plant(), *log)
    assert job.next_step.action == "done"
    assert [(r.final_flow / LPH, r.verdict) for r in job.results] == [(pytest.approx(1000, rel=0.01), "pass")] * 4


def test_one_type_name_can_have_two_kvs_values():
    job = build_job(build_plant(), *TWO_VALVE_LOG, make_gauge_reading("check", "C", kvs=4))
    assert get_kvs_values(job) == [KVS, KVS, 4, KVS]
    assert get_step(job, "C").position is None
    assert any("more than one model" in format_finding(finding) for finding in job.findings)


def test_mistyped_pressure_does_not_change_learned_kvs():
    check = make_gauge_reading("check", "C")
    job = build_job(build_plant(), *TWO_VALVE_LOG, replace(check, drop_beside=10 * check.drop_beside))
    assert get_kvs_values(job) == [KVS] * 4
    assert job.next_step.setting_flow / LPH == pytest.approx(1000, rel=0.01)


def test_partly_closed_valve_is_not_treated_as_open():
    assert (
        get_kvs_values(
            build_job(build_plant(), make_gauge_reading("check", "A", 3.0), make_gauge_reading("check", "B"))
        )
        == [KVS] * 4
    )


def test_orifice_taps_give_no_learned_curve():
    log = [make_gauge_reading(r.kind, r.valve, r.position, orifice=6.5) for r in TWO_VALVE_LOG]
    job = build_job(build_plant(), *log, make_gauge_reading("check", "C", orifice=6.5))
    assert (job.next_step.position, job.next_step.setting_flow / LPH) == (None, pytest.approx(1000, rel=0.01))
    assert job.next_step.setting_signal == pytest.approx(DENSITY / 10 / 6.5**2 * KPA, rel=0.03)


def test_pressure_beyond_partial_table_gives_flow_only_for_open_valve():
    building, at_kvs = build_plant("ASV-I DN25"), DENSITY / 10 / 4**2
    job = build_job(
        building, make_reading("check", "A", kpa=at_kvs, turns=3.2), make_reading("setting", "A", kpa=9, turns=2.4)
    )
    assert [round(o.gauge_flow / LPH) for o in job.history.observations] == [1000]
    assert [r.position for r in job.history.unusable] == [2.4]


def test_shutoff_reading_is_requested_only_after_seat_taps_are_confirmed(change_policy):
    change_policy(min_shutoff_gain=0.0)
    assert build_job(build_plant(), make_gauge_reading("check", "A")).next_step.action == "set"
    assert build_job(build_plant(), *TWO_VALVE_LOG, make_gauge_reading("check", "C")).next_step.action == "shutoff"


def test_flow_only_readings_give_wider_intervals():
    with_pressure, flow_only = (
        build_job(build_plant(), *log) for log in (TWO_VALVE_LOG, [replace(r, drop_beside=None) for r in TWO_VALVE_LOG])
    )
    assert flow_only.results[0].uncertainty > 1.2 * with_pressure.results[0].uncertainty
