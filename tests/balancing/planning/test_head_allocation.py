"""Head allocation. Each expected value is a sum of pressure drops around one circuit."""

from pytest import approx

from fieldapp.balancing.planning.compiled import CompiledBuilding
from tests.support.closed_form import OPEN_KV, build_header_plant, compute_kv


def compute_allocation(building):
    compiled = CompiledBuilding(building)
    return compiled.settings, {name: compiled.settings.kv[i] for name, i in compiled.circuit.index.items()}


def test_without_main_valve_each_riser_valve_absorbs_its_surplus_head():
    _, kv = compute_allocation(build_header_plant(30, [10, 20]))
    assert (kv["A"], kv["B"]) == approx((compute_kv(20), compute_kv(10)), rel=1e-4)


def test_main_valve_absorbs_index_riser_surplus_and_index_riser_stays_open():
    _, kv = compute_allocation(build_header_plant(30, [10, 20], main=True))
    assert (kv["main"], kv["A"], kv["B"]) == approx((compute_kv(30 - 21, 2000), compute_kv(21 - 10), OPEN_KV), rel=1e-4)


def test_head_is_allocated_to_outermost_control_first():
    _, kv = compute_allocation(build_header_plant(40, [5, 10, 20], main=True, trunks=["AB"]))
    expected = {
        "main": compute_kv(40 - 21, 3000),
        "AB": compute_kv(21 - 11, 2000),
        "A": compute_kv(11 - 5),
        "B": OPEN_KV,
        "C": OPEN_KV,
    }
    assert {name: kv[name] for name in expected} == approx(expected, rel=1e-4)


def test_an_adjustable_pump_is_lowered_before_any_valve_is_throttled():
    settings, kv = compute_allocation(build_header_plant(50, [10, 20], main=True, pump={"adjustable": True}))
    assert list(settings.pumps.values()) == approx([22e3], rel=1e-4)
    assert kv["main"] == approx(2 * OPEN_KV, rel=1e-3)


def test_undersupplied_riser_stays_open_and_defines_missing_head():
    settings, kv = compute_allocation(build_header_plant(30, [10, 35]))
    assert (kv["A"], kv["B"], settings.missing_head) == approx((compute_kv(20), OPEN_KV, 6e3), rel=1e-3)


def test_valve_is_clamped_to_its_lowest_position():
    settings, kv = compute_allocation(build_header_plant(500, [10, 200]))
    assert (kv["A"], *settings.beyond_travel.values()) == approx((OPEN_KV / 20, compute_kv(490)), rel=1e-4)
