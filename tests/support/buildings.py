"""Factories for fictitious building documents, as plain dicts."""

import copy
import math
from functools import cache

import yaml

from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.resources import CONFIG
from fieldapp.spreadsheets.building_source import read_building

EXAMPLES = CONFIG / "examples"
LAYOUTS = ("common-header", "direct-return", "reverse-return", "top-distribution", "ring-main", "radial-trunks")
DENSITY = 977.73  # water at 70 °C
_BORES_MM = (16, 21.6, 27.2, 35.9, 41.8, 53, 68.8, 80.8, 105.3, 130, 155.4, 206.5, 260, 310, 390, 490, 600)


def load_example(name):
    return copy.deepcopy(_parse_example(name))


@cache
def _parse_example(name):
    return yaml.safe_load((EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8"))


def make_building(*sections, **fields):
    return {"format": 1, "name": "Test", "sections": list(sections), **fields}


def make_section(name, start, end, **parts):
    return {"id": name, "from": start, "to": end, **parts}


def make_pump(**fields):
    return make_section("pump", "R", "S", pump=fields)


def make_resistance(dp_kpa, at_lph=1000, **fields):
    return {"dp_kpa": dp_kpa, "at_lph": at_lph, **fields}


def make_riser(name, start="S", end="R", flow=600, dp_kpa=10, valve="STAD PN20 DN20", **parts):
    parts = {"resistance": make_resistance(dp_kpa, flow), "valve": {"type": valve}, **parts}
    return make_section(name, start, end, design_flow_lph=flow, **parts)


def find_section(building, name):
    return next(s for s in building["sections"] if s["id"] == name)


def patch_section(building, name, **parts):
    """Return a copy of `building` in which section `name` is updated with `parts`."""
    building = copy.deepcopy(building)
    find_section(building, name).update(parts)
    return building


def index_by(key, rows):
    return {row[key]: row for row in rows}


def get_finding_codes(document):
    return [finding["code"] for finding in document["findings"]]


def replace_valve_kv(building, kv):
    """Return a copy of `building` in which each valve in `kv` has that fixed Kv. A Kv of 0 closes the valve."""
    building = copy.deepcopy(building)
    for name, value in kv.items():
        building.setdefault("valve_types", {})[f"at {name}"] = {"kvs": value or 1}
        find_section(building, name)["valve"] = {"type": f"at {name}"} | ({} if value else {"position": 0})
    return building


def _make_valve_type(kvs, taps):
    table = [[turns, round(kvs * (0.04 + 0.96 * (turns / 5) ** 1.7), 4)] for turns in (0.5, 1, 2, 3, 4, 5)]
    return {"kv": table, "step": 0.05} | ({"signal_kv": kvs} if taps == "orifice" else {})


def _make_main_pipe(name, start, end, flow, length):
    bore = next((b for b in _BORES_MM if flow / 3.6e6 / (math.pi / 4 * (b / 1000) ** 2) < 0.45 + b / 130), 800)
    return make_section(name, start, end, pipe={"length_m": length, "bore_mm": bore, "zeta": 0.5})


def generate_block(risers, rng, layout="direct", taps="orifice", per_trunk=8):
    """Return a random block whose pump has 40 % surplus head. `layout` is direct, reverse, radial or partnered."""
    flows = [round(f) for f in rng.uniform(450, 1000, risers)]
    total, rows = sum(flows), []
    size = risers if layout in ("direct", "reverse") else per_trunk
    for start_index in range(0, risers, size):
        trunk_flows, return_node = flows[start_index : start_index + size], "R"
        if layout == "partnered":
            return_node = f"T{start_index}"
            rows.append(make_section(f"trunk {start_index + 1}", return_node, "R", valve={"type": "partner"}))
        for k, flow in enumerate(trunk_flows):
            n, length = start_index + k + 1, round(float(rng.uniform(4, 9)), 1)
            rows.append(
                _make_main_pipe(f"supply {n}", f"S{n - 1}" if k else "S", f"S{n}", sum(trunk_flows[k:]), length)
            )
            if layout == "reverse":
                rows.append(
                    _make_main_pipe(
                        f"return {n}",
                        f"R{n}",
                        f"R{n + 1}" if n < risers else return_node,
                        sum(trunk_flows[: k + 1]),
                        length,
                    )
                )
            else:
                rows.append(
                    _make_main_pipe(
                        f"return {n}", f"R{n}", f"R{n - 1}" if k else return_node, sum(trunk_flows[k:]), length
                    )
                )
            pipe = {"length_m": 40, "bore_mm": 21.6 if flow < 720 else 27.2, "zeta": 30}
            rows.append(
                make_section(f"riser {n}", f"S{n}", f"R{n}", design_flow_lph=flow, pipe=pipe, valve={"type": "riser"})
            )
    main = make_section("main", "P", "S", valve={"type": "main"}, resistance=make_resistance(18, total))
    sizes = {"riser": 5.0, "partner": per_trunk * 4.0, "main": round(total / 200, 1)}
    types = {name: _make_valve_type(kvs, taps) for name, kvs in sizes.items()}
    building = make_building(make_section("pump", "R", "P", pump={}), main, *rows, valve_types=types)
    head = 1.4 * compute_min_head_kpa(building)
    building["sections"][0]["pump"] = {"curve": [[x * total, round(head * (1.2 - 0.2 * x * x), 3)] for x in (0, 1, 2)]}
    return building


LIMITER = {"flow_range_lph": [200, 1200], "min_dp_kpa": 16}


def generate_mixed_block(risers, rng, kinds=("manual", "limiter", "controller"), adjustable=True):
    """Return a refurbished block whose risers cycle through the valve `kinds`. Its pump has 40 % surplus head."""
    building = generate_block(risers, rng)
    building["valve_types"]["limiter"] = LIMITER
    for n in range(1, risers + 1):
        row, kind = find_section(building, f"riser {n}"), kinds[(n - 1) % len(kinds)]
        if kind == "limiter":
            row["valve"] = {"type": "limiter"}
        elif kind == "controller":
            control = {"type": "ASV-PV 2010 5-25", "high": row["from"], "low": f"M{n}", "kvs": 4}
            building["sections"].append(make_section(f"controller {n}", f"M{n}", row["to"], dp_controller=control))
            row["to"] = f"M{n}"
    building["sections"][0]["pump"] = {}
    building["sections"][0]["pump"] = {
        "dp_kpa": round(1.4 * compute_min_head_kpa(building), 1),
        "adjustable": adjustable,
    }
    return building


def generate_radiator_block(risers, floors):
    """Return a block of two-pipe risers, with one section per radiator and a balancing valve at each riser's base."""
    rows, flow = [make_pump()], 45 * floors
    for r in range(1, risers + 1):
        downstream_flow = flow * (risers - r + 1)
        rows.append(_make_main_pipe(f"supply {r}", f"S{r - 1}" if r > 1 else "S", f"S{r}", downstream_flow, 6))
        rows.append(_make_main_pipe(f"return {r}", f"R{r}", f"R{r - 1}" if r > 1 else "R", downstream_flow, 6))
        rows.append(make_section(f"riser {r}", f"D{r}.0", f"R{r}", valve={"type": "STAD PN20 DN20"}))
        for f in range(1, floors + 1):
            rows.append(_make_main_pipe(f"up {r}.{f}", f"U{r}.{f - 1}" if f > 1 else f"S{r}", f"U{r}.{f}", flow, 3))
            rows.append(_make_main_pipe(f"down {r}.{f}", f"D{r}.{f}", f"D{r}.{f - 1}", flow, 3))
            radiator = {"id": f"{r}.{f}", "location": f"Flat {f}, room {r}", "valve": "V-exact II DN15"}
            radiator["load_w"] = 600 + 100 * ((3 * r + 7 * f) % 9)
            rows.append(make_section(f"radiator {r}.{f}", f"U{r}.{f}", f"D{r}.{f}", radiators=[radiator]))
    return make_building(*rows, temperatures={"supply_c": 70, "return_c": 50})


def compute_min_head_kpa(building):
    (head,) = CompiledBuilding(read_building(building)).assumed_heads.values()
    return head / 1000
