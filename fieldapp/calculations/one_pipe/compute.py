"""Converts validated one-pipe inputs to SI, calls the physics, and builds the data that the result schema dumps."""

from fieldapp.balancing.building import OnePipe, Temperatures
from fieldapp.calculations.common import CalculationFinding
from fieldapp.calculations.one_pipe.physics import MODEL_LIMITS_NOTICE, OnePipeRiser
from fieldapp.messages.language import tr
from fieldapp.parsing.json_types import JsonObject

DEFAULTS = {"room_c": 20.0, "inflow_factor": 1.0, "radiator_exponent": 1.3, "flow_ratio": 1.0}


def apply_defaults(data: JsonObject) -> JsonObject:
    return DEFAULTS | data


def compute_one_pipe(inputs: JsonObject) -> JsonObject:
    data = apply_defaults(inputs)
    riser = OnePipeRiser(
        Temperatures(data["supply_c"], data["return_c"], data["room_c"], data["outside_c"]),
        OnePipe(data["storeys"], data["inflow_factor"], data["radiator_exponent"]),
    )
    storeys, (below, above) = riser.compute_storeys(data["flow_ratio"]), riser.compute_flow_tolerance()
    findings = [CalculationFinding("estimate", None, tr(MODEL_LIMITS_NOTICE))]
    if frozen_storeys := [storey.number for storey in storeys if storey.frozen]:
        message = tr(
            "At this flow the water would freeze, from storey {storey} down. Ice can stop the riser and burst it, so "
            "these temperatures would not last. Raise the flow, or drain the riser.",
            storey=max(frozen_storeys),
        )
        findings.insert(0, CalculationFinding("freezing", None, message))
    if storeys[-1].room_c < data["room_c"] - 5:
        message = tr("Rooms this cold draw heat from their neighbours, and will be warmer than shown.")
        findings.append(CalculationFinding("far_from_design", None, message))
    return {
        "room_c": [storey.room_c for storey in storeys],
        "return_c": storeys[-1].outlet_c,
        "storeys": storeys,
        "tolerance": min((fraction for fraction in (below, above) if fraction), default=None),
        "below": below,
        "above": above,
        "findings": findings,
    }
