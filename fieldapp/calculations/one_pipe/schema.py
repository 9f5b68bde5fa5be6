"""The one-pipe input and result schemas. Physical constraints between keys are checked in `physics.py`."""

from marshmallow import Schema, fields

from fieldapp.buildings.fields import CrossFieldSchema, FieldErrors, WholeNumber
from fieldapp.calculations import schema as shared
from fieldapp.calculations.one_pipe.physics import MAX_FLOW_RATIO, MIN_FLOW_RATIO
from fieldapp.jobs.responses import FindingSchema, ScaledFloat
from fieldapp.messages.language import tr
from fieldapp.parsing.fields import Number
from fieldapp.parsing.json_types import JsonObject


class OnePipeInputSchema(CrossFieldSchema):
    storeys = WholeNumber(1, 60, required=True)
    supply_c = Number(20, 150, required=True)
    return_c = Number(10, 150, required=True)
    room_c = Number(5, 35)
    outside_c = Number(-60, 30, required=True)
    inflow_factor = Number(0.01, 1)
    radiator_exponent = Number(1, 1.6)
    flow_ratio = Number(MIN_FLOW_RATIO, MAX_FLOW_RATIO)

    def validate_cross_fields(self, data: JsonObject, given_keys: set[str]) -> FieldErrors:
        if "supply_c" in data and data.get("return_c", 0) > data["supply_c"] - 0.1:
            yield "return_c", tr("Must be below supply_c.")


class StoreySchema(Schema):
    storey = fields.Integer(attribute="number", required=True, metadata={"description": "1 is the lowest."})
    inlet_c = ScaledFloat()
    radiator_outlet_c = ScaledFloat()
    outlet_c = ScaledFloat()
    room_c = ScaledFloat()
    output_ratio = ScaledFloat("output")
    radiator_size = ScaledFloat()
    frozen = fields.Boolean(required=True, metadata={"description": "Its water would freeze: see the findings."})


class OnePipeResultSchema(Schema):
    room_c = fields.List(ScaledFloat(), required=True, metadata={"description": "The top storey first."})
    return_c = ScaledFloat()
    storeys = shared.create_nested_list(StoreySchema)
    tolerance_percent = shared.create_nullable_float("tolerance", 0.01)
    tolerance_below_percent = shared.create_nullable_float("below", 0.01)
    tolerance_above_percent = shared.create_nullable_float("above", 0.01)
    findings = shared.create_nested_list(FindingSchema)
