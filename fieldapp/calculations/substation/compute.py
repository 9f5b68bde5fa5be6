"""Converts validated substation inputs to SI, calls the physics, and builds the data that the result schema dumps."""

import re
from functools import cache

from fieldapp.buildings import catalog
from fieldapp.buildings.document import ValveTypeDocument, ValveTypes
from fieldapp.calculations.common import M3H, CalculationFinding, build_input_error
from fieldapp.calculations.substation.physics import Priority, Season, Substation, design_substation
from fieldapp.calculations.substation.schema import RegulatorSchema
from fieldapp.calculations.substation.valve_sizing import ValveSelection, ValveSize
from fieldapp.messages.language import tr
from fieldapp.parsing.fields import suggest_spelling
from fieldapp.parsing.json_types import JsonObject
from fieldapp.units import KPA

DEFAULTS = {"margin_percent": 22.5}
DEFAULT_FAMILY = "STAD PN20"
_SIZED_NAME = re.compile(r"(.*\S)\s+DN\s?([1-9][0-9]{0,3})")
_TABLE_KEYS = ("kv", "step", "source", "trust")


def apply_defaults(data: JsonObject) -> JsonObject:
    paths = data.get("hot_water_priority")
    return data | {"hot_water_priority": DEFAULTS | paths} if paths else data


def embed_valve_tables(data: JsonObject, firm_types: ValveTypes) -> JsonObject:
    return data | {"valve_types": _resolve_balancing_types(data, firm_types)}


def group_by_family(types: ValveTypes) -> dict[str, dict[str, ValveTypeDocument]]:
    """Return the types that have a Kv table up to fully open, grouped by model. Each type's name must end in its DN."""
    families: dict[str, dict[str, ValveTypeDocument]] = {}
    for name, entry in types.items():
        if (match := _SIZED_NAME.fullmatch(name)) and "kv" in entry and "open_kv" not in entry:
            families.setdefault(match[1], {})[name] = entry
    return families


def _resolve_balancing_types(data: JsonObject, firm_types: ValveTypes) -> JsonObject:
    """Return the balancing valve's sizes from the input's `valve_types`, or else from the firm's types and the
    catalogue.
    """
    input_types, requested_name = data.get("valve_types", {}), data.get("balancing_valve")
    if input_types and not group_by_family(input_types):
        raise build_input_error(
            "valve_types", tr("Each size needs a Kv table, and a name that ends in its DN: Model DN25.")
        )
    requested_name = requested_name or next(iter(group_by_family(input_types)), DEFAULT_FAMILY)
    known_families = group_by_family({**catalog.load_valve_entries(), **firm_types}) | group_by_family(input_types)
    for family, sizes in known_families.items():
        exact_match = {
            name: entry
            for name, entry in sizes.items()
            if catalog.normalize_type_name(name) == catalog.normalize_type_name(requested_name)
        }
        if exact_match or catalog.normalize_type_name(family) == catalog.normalize_type_name(requested_name):
            return {
                name: {key: entry.get(key) for key in _TABLE_KEYS if key in entry}
                for name, entry in (exact_match or sizes).items()
            }
    message = tr("No valve with a Kv table is called '{name}'.", name=requested_name)
    raise build_input_error(
        "balancing_valve",
        message + (suggest_spelling(requested_name, known_families, 2) or f" ({', '.join(known_families)})"),
    )


@cache
def _load_default_regulators() -> list[JsonObject]:
    return list(RegulatorSchema(many=True).load(catalog.read_config("regulators.yaml")))


def compute_substation(inputs: JsonObject) -> JsonObject:
    data = apply_defaults(inputs)

    def get_regulator_sizes(key: str) -> list[ValveSize]:
        return [ValveSize(row["dn"], row["kvs"], row["z"]) for row in data.get(key) or _load_default_regulators()]

    types = [
        catalog.deserialize_valve_type(name, {"source": ""} | entry) for name, entry in data["valve_types"].items()
    ]
    paths = data.get("hot_water_priority")
    station = Substation(
        seasons={
            name: _build_season(data["seasons"][name]) for name in ("winter", "summer") if name in data["seasons"]
        },
        balancing_sizes=[ValveSize(int(t.name.rpartition("DN")[2]), t.kvs, data.get("balancing_z"), t) for t in types],
        reducers=get_regulator_sizes("reducers"),
        controllers=get_regulator_sizes("controllers"),
        reduced_pressure=data["reduced_kpa"] * KPA if "reduced_kpa" in data else None,
        scheme=data.get("scheme"),
        preferred_scheme="stabilised" if data.keys() & {"reduced_kpa", "reducers", "controllers"} else "balancing",
        priority=_build_priority(paths) if paths else None,
    )
    result = design_substation(station)
    findings, relief, priority = list(result.findings), result.relief, result.priority
    if relief and not data.keys() >= {"reducers", "controllers"}:
        message = tr(
            "Where no sizes are given, a customary series is tried. Check Kvs and z against the maker's sheet."
        )
        findings.append(CalculationFinding("customary_sizes", None, message))
    return vars(result) | {
        "valves": [_serialize_valve(choice) for choice in result.valves],
        "relief_flow": relief and relief.flow,
        "relief_dn": relief and relief.dn,
        "relief_kv": relief and relief.kv,
        "hot_water_priority": priority
        and vars(priority) | {"valve": priority.valve and _serialize_valve(priority.valve)},
        "findings": findings,
    }


def _build_season(data: JsonObject) -> Season:
    pressures = (data[key] * KPA for key in ("supply_kpa", "return_kpa", "substation_dp_kpa"))
    supply_pressure, return_pressure, substation_drop = pressures
    return Season(data["flow_m3h"] * M3H, supply_pressure, return_pressure, substation_drop, data["supply_c"])


def _build_priority(data: JsonObject) -> Priority:
    drops = data["heating_dp_kpa"] * KPA, data["hot_water_dp_kpa"] * KPA
    return Priority(data["heating_flow_m3h"] * M3H, *drops, data["margin_percent"] / 100)


def _serialize_valve(selection: ValveSelection) -> JsonObject:
    size = selection.size
    valve_type = size.valve if size else None
    table = {
        "type": valve_type and valve_type.name,
        "source": valve_type and valve_type.source,
        "trust": valve_type and valve_type.trust,
    }
    return vars(selection) | table | {"dn": size and size.dn, "kvs": size and size.kvs}
