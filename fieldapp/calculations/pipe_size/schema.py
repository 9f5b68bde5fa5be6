"""The pipe-size input and result schemas. Physical constraints between keys are checked during computation."""

from marshmallow import Schema

from fieldapp.buildings.fields import CrossFieldSchema, FieldErrors, WholeNumber
from fieldapp.calculations import schema as shared
from fieldapp.calculations.pipe_size.physics import HOURS_PER_YEAR, TABLE_3
from fieldapp.jobs.responses import FindingSchema, ScaledFloat
from fieldapp.parsing.fields import Choice, Number, Text, create_nested_field
from fieldapp.parsing.json_types import JsonObject
from fieldapp.parsing.units import MM


class PriceSchema(CrossFieldSchema):
    size = Text(60, required=True)
    price_per_m = Number(0.001, 1e9, required=True)
    bore_mm = Number(2, 2000)


class ControlValveSchema(CrossFieldSchema):
    circuit_length_m = Number(0.1, 1e4, required=True)
    other_dp_kpa = Number(0, 1000)
    valve_dp_kpa = Number(0.1, 1000)


class PipeSizeInputSchema(CrossFieldSchema):
    material = Choice(TABLE_3, required=True)
    operation = Choice(HOURS_PER_YEAR, required=True)
    flow_m3h = Number(0.01, 1000, required=True)
    prices = shared.create_rows_field(PriceSchema)
    electricity_price_per_kwh = Number(1e-4, 1e6)
    price_growth_percent = Number(-20, 30)
    years = WholeNumber(1, 60)
    hours_per_year = Number(1, 8784)
    currency = Text(10)
    control_valve = create_nested_field(ControlValveSchema)

    def validate_cross_fields(self, data: JsonObject, given_keys: set[str]) -> FieldErrors:
        yield from shared.require_keys(given_keys, "prices", "electricity_price_per_kwh")
        for key in ("electricity_price_per_kwh", "price_growth_percent", "years", "hours_per_year"):
            yield from shared.require_keys(given_keys, key, "prices")


class CandidateSchema(Schema):
    size = shared.create_text_field("size.name")
    bore_mm = ScaledFloat("size.bore", MM)
    gradient_pa_m = ScaledFloat("gradient")
    velocity_ms = ScaledFloat("velocity")


class CostedSchema(CandidateSchema):
    pipe_cost_per_m = ScaledFloat("size.price")
    pumping_cost_per_m = ScaledFloat("pumping_cost")
    total_cost_per_m = ScaledFloat("total_cost")


class OwnPricesSchema(Schema):
    mean_electricity_price_per_kwh = ScaledFloat("mean_price")
    cheapest = shared.create_text_field()
    sizes = shared.create_nested_list(CostedSchema)


class PipeSizeResultSchema(CandidateSchema):
    optimum_pa_m = ScaledFloat("optimum")
    sizes = shared.create_nested_list(CandidateSchema)
    own_prices = shared.create_nullable_nested(OwnPricesSchema)
    authority = shared.create_nullable_float()
    findings = shared.create_nested_list(FindingSchema)
