"""The survey's option and result schemas."""

from marshmallow import Schema, fields

from fieldapp.buildings.fields import CrossFieldSchema
from fieldapp.calculations import schema as shared
from fieldapp.calculations.pipe_size.physics import HOURS_PER_YEAR, TABLE_3
from fieldapp.jobs.responses import FindingSchema, ScaledFloat
from fieldapp.parsing.fields import Choice
from fieldapp.parsing.units import MM
from fieldapp.units import LPH


class SurveyOptionsSchema(CrossFieldSchema):
    operation = Choice(HOURS_PER_YEAR)
    material = Choice(TABLE_3)


class MainLossSchema(Schema):
    id = shared.create_text_field()
    length_m = ScaledFloat("length")
    inlet_c = shared.create_nullable_float()
    loss_w = ScaledFloat("loss")


class RiserSupplySchema(Schema):
    id = shared.create_text_field()
    supply_c = shared.create_nullable_float()
    drop_k = shared.create_nullable_float("drop")


class MainsLossSchema(Schema):
    total_w = ScaledFloat("total")
    risers_output_w = ScaledFloat("delivered")
    sections = shared.create_nested_list(MainLossSchema)
    risers = shared.create_nested_list(RiserSupplySchema)
    uncounted = shared.create_string_list()
    freezing = shared.create_string_list()


class SectionSizeSchema(Schema):
    id = shared.create_text_field()
    material = shared.create_text_field()
    flow_lph = ScaledFloat("flow", LPH)
    bore_mm = ScaledFloat("bore", MM)
    gradient_pa_m = ScaledFloat("gradient")
    optimum_pa_m = ScaledFloat("optimum")
    economic_size = shared.create_text_field("economic.size.name")
    verdict = fields.String(required=True, metadata={"enum": ["near", "too_small", "too_large"]})


class RoomSchema(Schema):
    riser = shared.create_text_field()
    storey = fields.Integer(required=True)
    room_c = ScaledFloat()


class RoomsSchema(Schema):
    coldest = shared.create_nullable_nested(RoomSchema)
    warmest = shared.create_nullable_nested(RoomSchema)
    risers = fields.Integer(attribute="counted", required=True)
    beyond_model = shared.create_string_list()
    flow_unknown = shared.create_string_list("unknown")
    freezing = shared.create_string_list()


class SurveySchema(Schema):
    operation = shared.create_text_field()
    heat_loss = shared.create_nullable_nested(MainsLossSchema)
    pipe_sizes = shared.create_nested_list(SectionSizeSchema)
    rooms_before = shared.create_nullable_nested(RoomsSchema)
    rooms_after = shared.create_nullable_nested(RoomsSchema)
    findings = shared.create_nested_list(FindingSchema)
