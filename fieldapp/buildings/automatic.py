"""Conversion of flow limiters, differential-pressure controllers and missing valves to the core's valve types."""

from dataclasses import replace
from functools import cache

from fieldapp.buildings import catalog
from fieldapp.buildings.document import ControllerDocument, ControllerTypeDocument, SectionDocument
from fieldapp.buildings.schema import ControllerSchema
from fieldapp.hydraulics.network import Controller
from fieldapp.hydraulics.valve import NO_LOSS_KV, Operation, ValveType, resistance_to_kv
from fieldapp.messages.language import tr
from fieldapp.messages.terms import CONTROLLER, LIMITER, NO_VALVE
from fieldapp.parsing.fields import suggest_spelling
from fieldapp.units import KPA, LPH


@cache
def load_controllers() -> dict[str, ControllerTypeDocument]:
    schema = ControllerSchema(partial=True)
    return {name: schema.load(keys) for name, keys in catalog.read_config("controllers.yaml").items()}


def find_controller(name: str) -> ControllerTypeDocument:
    """Return the catalogue entry of controller `name`, with its canonical `type`. Raises LookupError if it is
    unknown.
    """
    for catalogue_name, keys in load_controllers().items():
        if catalog.normalize_type_name(name) in {
            catalog.normalize_type_name(prefix + catalogue_name)
            for prefix in ("", keys["maker"], *keys["maker"].split())
        }:
            return {"type": catalogue_name, **keys}
    raise LookupError(
        tr("Unknown controller '{name}'. Give its range_kpa, or a name from the catalogue.", name=name)
        + suggest_spelling(name, load_controllers(), 3)
    )


def deserialize_controller(data: ControllerDocument) -> Controller:
    turns = tuple((turn, drop * KPA) for turn, drop in data.get("turns", ()))
    range_values = [drop * KPA for drop in data.get("range_kpa", ())] or [drop for _, drop in turns]
    setpoint = data["dp_kpa"] * KPA if "dp_kpa" in data else None
    return Controller(
        setpoint,
        data["high"],
        data["low"],
        data.get("kvs"),
        (min(range_values), max(range_values)) if range_values else None,
        turns,
    )


def create_placeholder_type(section: SectionDocument) -> ValveType | None:
    """Return a lossless valve type for a section that has no valve but has a controller, a fixed flow or a
    design flow.
    """
    if "dp_controller" in section:
        return ValveType(section["dp_controller"].get("type") or CONTROLLER, NO_LOSS_KV, operation=Operation.CONTROLLER)
    if "fixed_flow_lph" in section:
        return ValveType(LIMITER, NO_LOSS_KV, operation=Operation.LIMITER)
    return ValveType(NO_VALVE, NO_LOSS_KV, operation=Operation.NONE) if "design_flow_lph" in section else None


def size_limiter(valve_type: ValveType, section: SectionDocument, density: float) -> tuple[ValveType, float]:
    """Return the limiter's type and its currently dialled flow in m³/s.

    The type's Kvs is set so that it drops its minimum pressure at the flow to be dialled.
    """
    assert valve_type.flow_range is not None
    min_flow, max_flow = valve_type.flow_range
    target_flow, current_flow = (
        min(max(flow_lph * LPH, min_flow), max_flow)
        for flow_lph in (
            section.get("design_flow_lph") or section["fixed_flow_lph"],
            section.get("fixed_flow_lph") or section["design_flow_lph"],
        )
    )
    return replace(
        valve_type,
        kvs=resistance_to_kv(valve_type.min_drop / target_flow**2, density) if valve_type.min_drop else NO_LOSS_KV,
    ), current_flow
