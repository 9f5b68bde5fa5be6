"""Plants with closed-form solutions: a constant head, and quadratic loss laws throughout.

All design flows are 1000 l/h, at which the open valve of a riser loses 1 kPa. A flow q in units of that, through
losses that add up to L kPa at 1000 l/h, needs L·q² kPa.
"""

from fieldapp.balancing.job import Job
from fieldapp.balancing.readings import Instrument, Reading, ReadingKind
from fieldapp.spreadsheets.building_source import read_building
from fieldapp.units import KPA, LPH
from tests.support.buildings import DENSITY, make_building, make_resistance, make_section

FINE_GAUGE = Instrument("fine", 0.002, 1.0)


def compute_kv(dp_kpa, lph=1000):
    """Return the Kv that drops `dp_kpa` at `lph`, from Δp = 100 kPa · (ρ / 1000 kg/m³) · (flow in m³/h / Kv)²."""
    return lph / 1000 * (DENSITY / 10 / dp_kpa) ** 0.5


OPEN_KV = compute_kv(1)


def _make_linear_valve_type(kvs):
    """Return a valve type whose Kv increases by a tenth of `kvs` per turn."""
    return {"kv": [[turns / 10, kvs * turns / 100] for turns in range(5, 101)], "step": 0.01, "signal_kv": kvs}


def build_header_plant(head_kpa, losses_kpa, main=False, trunks=(), seat=False, pump=None, **fields):
    """Return a building of parallel risers A, B, … The open main valve and each of `trunks` drop 1 kPa at
    design flow.
    """
    names = "ABCDEFGH"[: len(losses_kpa)]
    types = {
        "riser": _make_linear_valve_type(OPEN_KV),
        "main": _make_linear_valve_type(OPEN_KV * len(names)),
        "trunk": _make_linear_valve_type(OPEN_KV * 2),
    }
    if seat:
        del types["riser"]["signal_kv"]
    rows = [make_section("pump", "R", "P" if main else "S", pump={"dp_kpa": head_kpa, **(pump or {})})]
    rows += [make_section("main", "P", "S", valve={"type": "main"})] if main else []
    rows += [make_section(trunk, "S", trunk, valve={"type": "trunk"}) for trunk in trunks]
    for name, loss in zip(names, losses_kpa, strict=True):
        start = next((trunk for trunk in trunks if name in trunk), "S")
        rows.append(
            make_section(
                name, start, "R", design_flow_lph=1000, resistance=make_resistance(loss), valve={"type": "riser"}
            )
        )
    return read_building(make_building(*rows, valve_types=types, **fields))


def compute_turns(dp_kpa):
    """Return the position at which a valve drops `dp_kpa` at its design flow."""
    return 10 / dp_kpa**0.5


def make_reading(kind, valve, lph=None, turns=10.0, kpa=None, **fields):
    """Return a reading of the flow `lph` or the pressure `kpa`, with the valve at `turns`."""
    value = {"flow": lph * LPH} if lph is not None else {} if kpa is None else {"drop": kpa * KPA}
    return Reading("", ReadingKind(kind), valve, turns if value else None, **value, **fields)


def build_job(building, *log):
    return Job(building, FINE_GAUGE, [Reading(**vars(r) | {"id": str(n)}) for n, r in enumerate(log)])
