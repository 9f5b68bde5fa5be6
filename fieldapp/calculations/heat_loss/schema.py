"""The heat-loss input and result schemas. Physical constraints between keys are checked in `physics.py`."""

from typing import Any

from marshmallow import Schema

from fieldapp.buildings.fields import CrossFieldSchema, FieldErrors
from fieldapp.calculations import schema as shared
from fieldapp.calculations.heat_loss.physics import LAYINGS, MAX_TUNNEL_AIR_C
from fieldapp.jobs.responses import FindingSchema, ScaledFloat
from fieldapp.messages.language import tr
from fieldapp.parsing.fields import Choice, Number, Text
from fieldapp.parsing.json_types import JsonObject

_GROUND = {"depth_m", "soil_w_mk", "surface_m2k_w"}
_SECOND_PIPE = {"return_c", "return_pipe_od_mm", "return_insulation_od_mm"}
_DUCT = {"duct_width_mm", "duct_height_mm", "duct_wall_mm", "duct_wall_w_mk"}
# By laying: the laying-specific keys that it uses, and those that it requires.
LAYING_KEYS = {
    "buried-single": _GROUND | {"layers"},
    "buried-pair": _GROUND | _SECOND_PIPE | {"layers", "centre_distance_mm"},
    "buried-twin": _GROUND | {"return_c", "centre_distance_mm"},
    "above-ground": _SECOND_PIPE | {"layers", "wind_ms", "air_w_m2k"},
    "tunnel": _SECOND_PIPE | {"layers", "air_w_m2k"},
    "duct": _GROUND | _SECOND_PIPE | _DUCT | {"layers", "air_w_m2k"},
}
_REQUIRED_KEYS = {
    "buried-single": ("depth_m",),
    "buried-pair": ("depth_m", "return_c", "centre_distance_mm"),
    "buried-twin": ("depth_m", "return_c", "centre_distance_mm", "insulation_od_mm"),
    "duct": ("depth_m", "duct_width_mm", "duct_height_mm"),
}


def get_unused_keys(laying: str) -> set[str]:
    return set().union(*LAYING_KEYS.values()) - LAYING_KEYS[laying]


def _create_conductivity_field(**options: Any) -> Number:
    return Number(0.001, 500, **options)


def _create_diameter_field(**options: Any) -> Number:
    return Number(2, 5000, **options)


class LayerSchema(CrossFieldSchema):
    thickness_mm = Number(0.01, 1000, required=True)
    w_mk = _create_conductivity_field(required=True)


class HeatLossInputSchema(CrossFieldSchema):
    laying = Choice(LAYINGS, required=True)
    supply_c = Number(1, 200, required=True)
    return_c = Number(1, 200)
    ambient_c = Number(-60, 60, required=True)
    pipe_od_mm = _create_diameter_field(required=True)
    insulation_od_mm = _create_diameter_field()
    insulation_w_mk = _create_conductivity_field()
    layers = shared.create_rows_field(LayerSchema)
    return_pipe_od_mm = _create_diameter_field()
    return_insulation_od_mm = _create_diameter_field()
    centre_distance_mm = Number(2, 1e5)
    depth_m = Number(0.01, 100)
    soil_w_mk = Number(0.1, 5)
    surface_m2k_w = Number(0, 1)
    wind_ms = Number(0, 30)
    air_w_m2k = Number(2, 200)
    duct_width_mm = Number(10, 1e4)
    duct_height_mm = Number(10, 1e4)
    duct_wall_mm = Number(0, 1000)
    duct_wall_w_mk = _create_conductivity_field()
    length_m = Number(0.01, 1e5)
    flow_m3h = shared.create_flow_field()
    hours_per_year = Number(1, 8784)
    heat_price_per_kwh = Number(0, 1e6)
    currency = Text(10)

    def validate_cross_fields(self, data: JsonObject, given_keys: set[str]) -> FieldErrors:
        laying = data.get("laying")
        yield from (
            (key, tr("This laying needs this key."))
            for key in _REQUIRED_KEYS.get(laying or "", ())
            if key not in given_keys
        )
        if not given_keys & {"insulation_od_mm", "layers"}:
            yield "insulation_od_mm", tr("Give insulation_od_mm or layers. For a bare pipe, make it equal pipe_od_mm.")
        yield from shared.require_keys(given_keys, "insulation_od_mm", "insulation_w_mk")
        yield from shared.require_keys(given_keys, "insulation_w_mk", "insulation_od_mm")
        yield from shared.require_keys(given_keys, "return_insulation_od_mm", "insulation_od_mm", "return_c")
        yield from shared.require_keys(given_keys, "return_pipe_od_mm", "return_c")
        for key in ("flow_m3h", "hours_per_year", "heat_price_per_kwh"):
            yield from shared.require_keys(given_keys, key, "length_m")
        pipe = data.get("pipe_od_mm", 0)
        for key, pipe_diameter in (
            ("insulation_od_mm", pipe),
            ("return_insulation_od_mm", data.get("return_pipe_od_mm", pipe)),
        ):
            if key in data and data[key] < pipe_diameter:
                yield key, tr("Must be at least the pipe's outside diameter, {pipe:g} mm.", pipe=pipe_diameter)
        if "supply_c" in data and data.get("return_c", 0) > data["supply_c"]:
            yield "return_c", tr("Must not be above supply_c.")
        if "supply_c" in data and data.get("ambient_c", 0) >= data["supply_c"]:
            yield "supply_c", tr("Must be above ambient_c, or no heat is lost.")
        elif "flow_m3h" in given_keys and data.get("supply_c", 0) > 150:
            yield "supply_c", tr("The temperature drop is computed up to 150 °C.")
        if laying == "tunnel" and data.get("ambient_c", 0) > MAX_TUNNEL_AIR_C:
            yield "ambient_c", tr("A tunnel's air is at most 15 °C. For warmer air, use above-ground with air_w_m2k.")
        if laying == "above-ground" and {"wind_ms", "air_w_m2k"} <= given_keys:
            yield "air_w_m2k", tr("Give either {first} or {second}, not both.", first="wind_ms", second="air_w_m2k")


class HeatLossResultSchema(Schema):
    laying = shared.create_text_field()
    supply_w_m = ScaledFloat()
    return_w_m = shared.create_nullable_float()
    total_w_m = ScaledFloat()
    air_w_m2k = shared.create_nullable_float()
    duct_air_c = shared.create_nullable_float()
    loss_w = shared.create_nullable_float()
    energy_kwh_per_year = shared.create_nullable_float()
    cost_per_year = shared.create_nullable_float()
    supply_drop_k = shared.create_nullable_float()
    return_drop_k = shared.create_nullable_float()
    findings = shared.create_nested_list(FindingSchema)
