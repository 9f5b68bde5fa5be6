"""The substation input and result schemas. Physical constraints between keys are checked in `physics.py`."""

from marshmallow import Schema, fields, validate

from fieldapp.buildings.fields import CrossFieldSchema, FieldErrors, WholeNumber
from fieldapp.buildings.schema import ValveTypeSchema
from fieldapp.calculations import schema as shared
from fieldapp.calculations.common import M3H
from fieldapp.jobs.responses import FindingSchema, ScaledFloat
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.parsing.fields import Choice, Number, Text, create_nested_field
from fieldapp.parsing.json_types import JsonObject
from fieldapp.units import KPA

SEASON_KEYS = ("flow_m3h", "supply_kpa", "return_kpa", "substation_dp_kpa", "supply_c")
SCHEMES = ("balancing", "stabilised")


class SeasonSchema(CrossFieldSchema):
    flow_m3h = shared.create_flow_field(required=True)
    supply_kpa = Number(1, 4000, required=True)
    return_kpa = Number(0, 4000, required=True)
    substation_dp_kpa = Number(0, 4000, required=True)
    supply_c = Number(1, 200, required=True)


class SeasonsSchema(CrossFieldSchema):
    winter = create_nested_field(SeasonSchema)
    summer = create_nested_field(SeasonSchema)

    def validate_cross_fields(self, data: JsonObject, given_keys: set[str]) -> FieldErrors:
        if not given_keys:
            yield "winter", tr("Give winter, summer or both.")


class RegulatorSchema(CrossFieldSchema):
    dn = WholeNumber(6, 1000, required=True)
    kvs = Number(0.01, 1e4, required=True)
    z = Number(0.05, 1, required=True)


class PrioritySchema(CrossFieldSchema):
    heating_flow_m3h = shared.create_flow_field(required=True)
    heating_dp_kpa = Number(0, 4000, required=True)
    hot_water_dp_kpa = Number(0.1, 4000, required=True)
    margin_percent = Number(20, 25)


class SubstationInputSchema(CrossFieldSchema):
    seasons = create_nested_field(SeasonsSchema, required=True)
    scheme = Choice(SCHEMES)
    balancing_valve = Text(200)
    balancing_z = Number(0.05, 1)
    valve_types = fields.Dict(
        keys=Text(200),
        values=create_nested_field(ValveTypeSchema),
        validate=validate.Length(max=shared.MAX_ROWS, error=gettext_noop("Give from 1 to 40 rows.")),
    )
    reduced_kpa = Number(1, 4000)
    reducers = shared.create_rows_field(RegulatorSchema)
    controllers = shared.create_rows_field(RegulatorSchema)
    hot_water_priority = create_nested_field(PrioritySchema)


class WorkingSchema(Schema):
    dp_kpa = ScaledFloat("drop", KPA)
    kv = ScaledFloat()
    velocity_ms = shared.create_nullable_float("velocity")
    opening = shared.create_nullable_float()
    cavitation_limit_kpa = shared.create_nullable_float("cavitation_limit", KPA)
    dp_as_set_kpa = shared.create_nullable_float("drop_as_set", KPA)


class ReasonSchema(Schema):
    code = shared.create_text_field()
    season = shared.create_text_field()
    message = shared.create_text_field()


class RejectedSizeSchema(Schema):
    dn = fields.Integer(attribute="size.dn", required=True)
    kvs = ScaledFloat("size.kvs")
    reasons = shared.create_nested_list(ReasonSchema)


class SizedValveSchema(Schema):
    role = shared.create_text_field()
    type = fields.String(required=True, allow_none=True)
    dn = fields.Integer(required=True, allow_none=True, metadata={"description": "Null where no size fits."})
    kvs = shared.create_nullable_float()
    position = shared.create_nullable_float()
    source = fields.String(required=True, allow_none=True)
    trust = fields.String(required=True, allow_none=True)
    seasons = fields.Dict(values=fields.Nested(WorkingSchema), required=True)
    rejected = shared.create_nested_list(RejectedSizeSchema)


class PriorityResultSchema(Schema):
    target_dp_kpa = ScaledFloat("target", KPA)
    margin_percent = shared.create_nullable_float("margin", 0.01)
    valve = shared.create_nullable_nested(SizedValveSchema)


class SubstationResultSchema(Schema):
    scheme = shared.create_text_field()
    recommended_scheme = shared.create_text_field("recommended")
    available_dp_kpa = ScaledFloat("available", KPA)
    valves = shared.create_nested_list(SizedValveSchema)
    reduced_kpa = shared.create_nullable_float("reduced", KPA)
    relief_flow_m3h = shared.create_nullable_float("relief_flow", M3H)
    relief_dn = fields.Integer(required=True, allow_none=True)
    relief_kv = shared.create_nullable_float()
    hot_water_priority = shared.create_nullable_nested(PriorityResultSchema)
    findings = shared.create_nested_list(FindingSchema)
