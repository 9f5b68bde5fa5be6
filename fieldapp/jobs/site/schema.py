"""The schemas with which a crew describes a riser."""

from collections.abc import Mapping
from copy import copy
from typing import Any, cast

from marshmallow import fields

from fieldapp.buildings import catalog, design_flow
from fieldapp.buildings.document import FluidDocument, ValveTypes
from fieldapp.buildings.fields import CrossFieldSchema, FieldErrors, WholeNumber
from fieldapp.buildings.valve_text import parse_non_manual_valve
from fieldapp.errors import InputError, ValidationIssue
from fieldapp.jobs.rows import FlowInputs, SiteRiserRow
from fieldapp.messages.language import tr
from fieldapp.parsing.fields import Choice, Number, Text, create_nested_field
from fieldapp.parsing.json_types import JsonObject
from fieldapp.parsing.validators import LengthRange

FLOW_SOURCES = ("design_flow_lph", "load_w", "area_m2", "radiators")
FLOW_KEYS = {*FLOW_SOURCES, "w_m2", "supply_c", "return_c"}
MIN_FLOW, MAX_FLOW = 5, 1e6  # l/h
MAX_NAME_LENGTH = 200
_MIN_SPREAD = 1  # K


class FoundRadiatorsSchema(CrossFieldSchema):
    count = WholeNumber(1, 500, required=True)
    type = Choice([*design_flow.PANEL_FACTORS, design_flow.COLUMN_TYPE], required=True)
    height_mm = Number(100, 3000, required=True)
    length_mm = Number(100, 6000, required=True)
    depth_mm = Number(30, 500, metadata={"description": "Of a column radiator."})

    def validate_cross_fields(self, data: JsonObject, given_keys: set[str]) -> FieldErrors:
        if data.get("type") == design_flow.COLUMN_TYPE and "depth_mm" not in given_keys:
            yield "depth_mm", tr("This key is required.")


class RiserKeys(CrossFieldSchema):
    """The design flow is given, or follows from a load, or is estimated from the heated area or the radiators."""

    location = Text(allow_none=True)
    valve_type = Text(allow_none=True, metadata={"description": "As in a riser table: also a limiter, or none."})
    design_flow_lph = Number(MIN_FLOW, MAX_FLOW, allow_none=True)
    load_w = Number(200, 5e6, allow_none=True)
    area_m2 = Number(1, 1e5, allow_none=True, metadata={"description": "Heated. The flow is then an estimate."})
    w_m2 = Number(5, 300, allow_none=True, metadata={"description": "The heat load of that area."})
    radiators = fields.List(
        create_nested_field(FoundRadiatorsSchema),
        allow_none=True,
        validate=LengthRange(1, maximum=50),
        metadata={"description": "The flow is then an estimate."},
    )
    supply_c = Number(0, 150, strict=True, allow_none=True)
    return_c = Number(0, 150, strict=True, allow_none=True)


def validate_flow_keys(data: Mapping[str, Any], non_null_keys: set[str], *, is_required: bool) -> FieldErrors:
    sources = [key for key in FLOW_SOURCES if key in non_null_keys]
    if len(sources) > 1 or (not sources and (is_required or non_null_keys & FLOW_KEYS)):
        yield (sources or FLOW_SOURCES)[0], tr("Give one of these: design flow, heat load, heated area or radiators.")
    if ("area_m2" in non_null_keys) != ("w_m2" in non_null_keys):
        yield "w_m2", tr("The heated area and its load in W/m² go together.")
    if set(sources) - {"design_flow_lph"}:
        for key in {"supply_c", "return_c"} - non_null_keys:
            yield key, tr("A heat load needs the design's supply and return temperature.")
        supply_c, return_c = data.get("supply_c"), data.get("return_c")
        if (
            supply_c is not None
            and return_c is not None
            and not design_flow.ROOM_C < return_c <= supply_c - _MIN_SPREAD
        ):
            yield "return_c", tr("The return must be colder than the supply, and warmer than the room.")


class FoundRiserSchema(RiserKeys):
    name = Text(MAX_NAME_LENGTH, required=True)
    valve_type = Text(required=True, metadata={"description": "As in a riser table: also a limiter, or none."})

    def validate_cross_fields(self, data: JsonObject, given_keys: set[str]) -> FieldErrors:
        return validate_flow_keys(data, {key for key in given_keys if data.get(key, "-") is not None}, is_required=True)


def extract_flow_inputs(row: SiteRiserRow) -> FlowInputs:
    """Return the FLOW_KEYS of `row`, in alphabetical order."""
    return cast(FlowInputs, {key: row.get(key) for key in sorted(FLOW_KEYS) if key in row})


def resolve_riser[Row: SiteRiserRow](data: Row, liquid: FluidDocument, *custom_types: ValveTypes) -> Row:
    """Return `data` with `flow_lph` and the `fitted` type embedded, so that no later release or catalogue
    alters them.
    """
    result, issues = copy(data), []
    if source := next((key for key in FLOW_SOURCES if key in data), None):
        try:
            result["flow_lph"] = flow = design_flow.compute_design_flow(data, liquid)
            if not MIN_FLOW <= flow <= MAX_FLOW:
                issues.append(ValidationIssue(source, tr("That gives {flow:g} l/h. Check the figures.", flow=flow)))
        except ValueError as error:
            issues.append(ValidationIssue("supply_c", str(error)))
    if "valve_type" in data:
        try:
            name, entry = parse_non_manual_valve(data["valve_type"]) or catalog.find_valve(
                data["valve_type"], *custom_types
            )
            result["fitted"] = {"name": name, "entry": entry}
        except LookupError as error:
            issues.append(ValidationIssue("valve_type", str(error)))
    if issues:
        raise InputError(tr("The entry was not stored."), issues)
    return result
