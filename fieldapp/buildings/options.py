"""The options that complete a list of risers to a building: layout, fluid, pump and main valve."""

import re
from dataclasses import dataclass
from typing import Any, TypedDict, cast

from marshmallow import Schema, ValidationError

from fieldapp.buildings import catalog
from fieldapp.buildings.document import FluidDocument, PumpDocument, TolerancePercent, ValveTypes
from fieldapp.buildings.fields import Tolerance, WholeNumber, build_description
from fieldapp.buildings.schema import FluidSchema, PumpSchema
from fieldapp.buildings.valve_text import parse_tolerance_bounds
from fieldapp.errors import ValidationIssue
from fieldapp.hydraulics import fluid
from fieldapp.messages.language import tr
from fieldapp.parsing.fields import MAX_NOTE_LENGTH, Choice, Flag, Number, StrictSchema, Text, extract_issues
from fieldapp.parsing.json_types import JsonObject

LAYOUTS = ("direct", "reverse", "header")


class _Tolerance(Number):
    def _deserialize(self, value: Any, attr: str | None, data: Any, **options: Any) -> Any:
        try:
            bounds = parse_tolerance_bounds(value) if isinstance(value, str) else None
        except ValueError as error:
            raise ValidationError(str(error)) from None
        if isinstance(value, list | tuple):
            return Tolerance().deserialize(value)
        return bounds or super()._deserialize(value, attr, data, **options)


class BuildingOptionsSchema(StrictSchema):
    name = Text(**build_description("The building's name."))
    address = Text(MAX_NOTE_LENGTH, **build_description("Its address."))
    layout = Choice(LAYOUTS, **build_description("direct return (default), reverse return, or a common header."))
    tolerance_percent = _Tolerance(0.1, 100, **build_description("Default 10. Or two bounds, such as -5/+15."))
    lowest_position = Number(0, 1e4, **build_description("The lowest position that a plan may use, in turns."))
    fluid = Choice(fluid.FLUID_KINDS, **build_description("water (default), ethylene_glycol or propylene_glycol."))
    glycol_percent = Text(**build_description("By volume."))
    temperature_c = Text(**build_description("Of the fluid while it is balanced. Default 70."))
    supply_c = Number(0, 150, **build_description("Design supply temperature, where there is no column for it."))
    return_c = Number(0, 150, **build_description("Design return temperature, likewise."))
    room_c = Number(5, 35, **build_description("Design room temperature. Default 20."))
    outside_c = Number(-60, 30, **build_description("Design outside temperature."))
    storeys = WholeNumber(
        1, 60, **build_description("Makes the risers one-pipe risers of so many storeys, for room temperatures.")
    )
    pump_curve = Text(MAX_NOTE_LENGTH, **build_description("Points as l/h:kPa, such as '0:60 5000:50 9000:20'."))
    pump_dp_kpa = Text(**build_description("A constant head, or a controlled pump's setpoint."))
    pump_at_lph = Text(**build_description("For proportional pressure: the flow at which the setpoint is reached."))
    pump_adjustable = Flag(**build_description("The crew may set the pump."))
    plant_dp_kpa = Number(0, 1e4, **build_description("Lost in the boiler or exchanger at design flow."))
    main_valve = Text(**build_description("Its type. Default: there is none."))
    spill_dp_kpa = Number(
        0.1, 1e4, **build_description("At which a spill valve between the mains, at the plant, opens.")
    )
    spill_kvs = Number(0.01, 1e4, **build_description("That spill valve's Kvs."))


class BuildingOptions(TypedDict, total=False):
    """The keys that `BuildingOptionsSchema` loads. Fluid and pump figures stay text for their own schemas."""

    name: str
    address: str
    layout: str
    tolerance_percent: TolerancePercent
    lowest_position: float
    fluid: str
    glycol_percent: str
    temperature_c: str
    supply_c: float
    return_c: float
    room_c: float
    outside_c: float
    storeys: int
    pump_curve: str
    pump_dp_kpa: str
    pump_at_lph: str
    pump_adjustable: bool
    plant_dp_kpa: float
    main_valve: str
    spill_dp_kpa: float
    spill_kvs: float


_FLUID_KEYS = {"kind": "fluid", "percent": "glycol_percent", "temperature_c": "temperature_c"}
_PUMP_KEYS = {"curve": "pump_curve", "dp_kpa": "pump_dp_kpa", "at_lph": "pump_at_lph", "adjustable": "pump_adjustable"}


@dataclass(frozen=True)
class TableOptions:
    """The valid options, and the issues of the invalid ones. `fluid` and `pump` use the building file's keys."""

    keys: BuildingOptions
    fluid: FluidDocument
    pump: PumpDocument
    issues: list[ValidationIssue]


def read_options(
    raw: JsonObject, firm_types: ValveTypes, schema_class: type[BuildingOptionsSchema] = BuildingOptionsSchema
) -> TableOptions:
    """Return the options in `raw`, loaded by `schema_class`. Invalid ones are left out and listed as issues."""
    issues: list[ValidationIssue] = []

    def load_partial(schema: Schema, data: JsonObject, names: dict[str, str]) -> JsonObject:
        try:
            return dict(schema.load(data))
        except ValidationError as error:
            for issue in extract_issues(error):
                key = issue.where.partition(".")[0]
                issues.append(ValidationIssue(names.get(key, key), issue.message))
            return {} if names else dict(error.valid_data or {})

    keys = load_partial(schema_class(), {key: value for key, value in raw.items() if value not in (None, "")}, {})
    liquid, pump = (
        {key: keys[name] for key, name in names.items() if name in keys} for names in (_FLUID_KEYS, _PUMP_KEYS)
    )
    if "curve" in pump:
        points = re.split(r"[\s;]+", re.sub(r"\s*:\s*", ":", pump["curve"]))
        pump["curve"] = [point.strip(",").split(":") for point in points if point]
    if "at_lph" in pump:
        pump["mode"] = "proportional"
    for given_key, required_key in (("spill_dp_kpa", "spill_kvs"), ("spill_kvs", "spill_dp_kpa")):
        if given_key in keys and raw.get(required_key) in (None, ""):
            issues.append(ValidationIssue(required_key, tr("Give this key too, since {key} is given.", key=given_key)))
    if "main_valve" in keys:
        try:
            catalog.find_valve(keys["main_valve"], firm_types)
        except LookupError as error:
            issues.append(ValidationIssue("main_valve", str(error)))
    return TableOptions(
        cast(BuildingOptions, keys),
        cast(FluidDocument, load_partial(FluidSchema(), liquid, _FLUID_KEYS)),
        cast(PumpDocument, load_partial(PumpSchema(), pump, _PUMP_KEYS)),
        issues,
    )
