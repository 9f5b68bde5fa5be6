"""Radiators and their presettable valves: catalogue lookup, validation and deserialization."""

from collections.abc import Iterator
from functools import cache

from fieldapp.balancing.building import Radiator, RadiatorValve
from fieldapp.buildings import catalog
from fieldapp.buildings.document import (
    BuildingDocument,
    RadiatorDocument,
    RadiatorValveDocument,
    SectionDocument,
    ValveTypeDocument,
    ValveTypes,
)
from fieldapp.hydraulics.fluid import Fluid
from fieldapp.messages.language import tr
from fieldapp.parsing.fields import suggest_spelling
from fieldapp.parsing.json_types import KeyPath
from fieldapp.units import KPA, LPH

_MIN_SPREAD = 0.1  # K


@cache
def load_radiator_valves() -> dict[str, RadiatorValveDocument]:
    """Return the radiator valve catalogue by name, in the format of a building file's `radiator_valves`."""
    valves: dict[str, RadiatorValveDocument] = {}
    for entry in catalog.read_config("radiator-valves.yaml"):
        keys: RadiatorValveDocument = {"maker": entry["maker"], "source": entry["source"], "trust": "third-party"}
        for key in ("kv", "flow_lph"):
            if key in entry:
                keys[key] = [(mark if mark == "N" else float(mark), float(value)) for mark, value in entry[key]]
        if "min_dp_kpa" in entry:
            keys["min_dp_kpa"] = [(float(flow), float(drop)) for flow, drop in entry["min_dp_kpa"]]
        if "flow_range_lph" in entry:
            keys["flow_range_lph"] = [float(flow) for flow in entry["flow_range_lph"]]
        names = [f"{entry['model']} DN{size}" for size in entry.get("sizes", ())] or [entry["model"]]
        valves |= dict.fromkeys(names, keys)
    return valves


def find_radiator_valve(
    name: str, file_valves: dict[str, RadiatorValveDocument], *valve_types: ValveTypes
) -> tuple[str, RadiatorValveDocument]:
    """Return the canonical name and the entry of a radiator valve. Raises LookupError if it is unknown.

    The search order is `file_valves`, then the `valve_types` that have a Kv table, then the catalogue.
    """
    tables = [
        {type_name: _to_radiator_valve(entry) for type_name, entry in types.items() if "kv" in entry}
        for types in valve_types
    ]
    normalized_name = catalog.normalize_type_name(name)
    for types in (file_valves, *tables, load_radiator_valves()):
        if name in types:
            return name, types[name]
        for type_name, entry in types.items():
            maker = entry.get("maker", "")
            names = {catalog.normalize_type_name(prefix + type_name) for prefix in ("", maker, *maker.split())}
            matches_any_size = (
                " DN" not in type_name and "kv" not in entry
            )  # a flow-limiting valve behaves the same in every size
            if normalized_name in names or (
                matches_any_size and normalized_name.rstrip("0123456789").removesuffix("dn") in names
            ):
                return type_name, entry
    raise LookupError(
        tr("Unknown valve type '{name}'.", name=name)
        + suggest_spelling(name, [*file_valves, *load_radiator_valves()], 3)
    )


def _to_radiator_valve(entry: ValveTypeDocument) -> RadiatorValveDocument:
    valve: RadiatorValveDocument = {"kv": [(position, kv) for position, kv in entry["kv"]]}
    for key in ("maker", "source", "trust"):
        if key in entry:
            valve[key] = entry[key]
    return valve


def validate_radiators(
    file: BuildingDocument, section: SectionDocument, *valve_types: ValveTypes
) -> Iterator[tuple[KeyPath, str]]:
    """Yield (path, message) for each radiator error, and embed each valve's table in `file["radiator_valves"]`."""
    seen, file_valves = set(), file.setdefault("radiator_valves", {})
    for n, radiator in enumerate(section["radiators"]):
        if radiator.get("id", n) in seen:
            yield (n, "id"), tr("Another radiator of this section has this id.")
        seen.add(radiator.get("id", n))
        if "valve" in radiator:
            try:
                radiator["valve"], entry = find_radiator_valve(radiator["valve"], file_valves, *valve_types)
                file_valves[radiator["valve"]] = entry
            except LookupError as error:
                yield (n, "valve"), str(error)
        if "load_w" in radiator:
            spread = _compute_spread(file, radiator)
            if spread is None:
                yield (
                    (n, "load_w"),
                    tr("A load needs supply_c and return_c, here or among the building's temperatures."),
                )
            elif spread < _MIN_SPREAD:
                yield (n, "return_c"), tr("Must be below supply_c.")


def _compute_spread(file: BuildingDocument, radiator: RadiatorDocument) -> float | None:
    supply_c = radiator.get("supply_c", file.get("temperatures", {}).get("supply_c"))
    return_c = radiator.get("return_c", file.get("temperatures", {}).get("return_c"))
    return None if supply_c is None or return_c is None else supply_c - return_c


def deserialize_radiators(file: BuildingDocument, liquid: Fluid) -> tuple[Radiator, ...]:
    """Return the radiators of all sections, in SI units.

    A load Φ needs the flow Φ / (ρ · c · (supply − return)). The flat defaults to the location up to its first comma.
    """
    valves = {name: _deserialize_valve(name, entry) for name, entry in file.get("radiator_valves", {}).items()}
    return tuple(
        Radiator(
            id=r["id"],
            section=section["id"],
            flow=r["flow_lph"] * LPH
            if "flow_lph" in r
            else r["load_w"] / (liquid.density * liquid.heat_capacity * (_compute_spread(file, r) or 0)),
            valve=valves[r["valve"]],
            location=r.get("location") or "",
            flat=r.get("flat") or (r.get("location") or "").partition(",")[0].strip(),
            load=r.get("load_w"),
        )
        for section in file["sections"]
        for r in section.get("radiators", ())
    )


def _deserialize_valve(name: str, entry: RadiatorValveDocument) -> RadiatorValve:
    min_flow, max_flow = entry.get("flow_range_lph", (0, 0))
    return RadiatorValve(
        name,
        kv=tuple((mark, kv) for mark, kv in entry.get("kv", ()) if kv),
        flows=tuple((mark, flow * LPH) for mark, flow in entry.get("flow_lph", ())),
        flow_range=(min_flow * LPH, max_flow * LPH) if max_flow else None,
        min_drops=tuple((flow * LPH, drop * KPA) for flow, drop in entry.get("min_dp_kpa", ())),
        source=entry.get("source", "the building file"),
        trust=entry.get("trust", "as given"),
    )
