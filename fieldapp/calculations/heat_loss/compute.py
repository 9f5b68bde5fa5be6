"""Converts validated heat-loss inputs to SI, calls the physics, and builds the data that the result schema dumps."""

from fieldapp.calculations.common import M3H, CalculationFinding, build_input_error
from fieldapp.calculations.heat_loss import physics
from fieldapp.calculations.heat_loss.schema import get_unused_keys
from fieldapp.messages.formatting import format_list
from fieldapp.messages.language import tr
from fieldapp.parsing.json_types import JsonObject
from fieldapp.parsing.units import MM

DEFAULTS = {"soil_w_mk": 1.6, "surface_m2k_w": 0.0685, "duct_wall_mm": 100.0, "duct_wall_w_mk": 1.5, "wind_ms": 3.0}


def apply_defaults(data: JsonObject) -> JsonObject:
    """Return the inputs that the selected laying uses, with defaults for the omitted ones."""
    defaults = dict(DEFAULTS)
    if "air_w_m2k" in data:
        del defaults["wind_ms"]
    defaults |= {"hours_per_year": 8760.0} if "length_m" in data else {}
    return {key: value for key, value in (defaults | data).items() if key not in get_unused_keys(data["laying"])}


def compute_heat_loss(inputs: JsonObject) -> JsonObject:
    data, findings = apply_defaults(inputs), []
    if data["laying"] == "buried-twin" and (unsupported_keys := inputs.keys() & {"layers", "return_pipe_od_mm"}):
        raise build_input_error(
            min(unsupported_keys), tr("The twin method takes two equal pipes in one insulation, and no other layer.")
        )
    if ignored_keys := sorted(inputs.keys() - data.keys()):
        findings.append(
            CalculationFinding(
                "unused_keys", None, tr("This laying does not use {keys}.", keys=format_list(ignored_keys, 12))
            )
        )
    conductance, film, duct_resistance = _compute_conductance(data)
    line = physics.Pipeline(conductance, data["ambient_c"], data["supply_c"], data.get("return_c"))
    (supply_loss, return_loss), has_return = line.losses, "return_c" in data
    if return_loss < 0:
        findings.append(CalculationFinding("return_gains", None, tr("The return pipe gains more heat than it loses.")))
    loss = energy = None
    drops: tuple[float | None, float | None] = None, None
    if "length_m" in data:
        loss = (supply_loss + return_loss) * data["length_m"]
        if "flow_m3h" in data:
            supply_drop, return_drop = line.compute_temperature_drops(data["length_m"], data["flow_m3h"] * M3H)
            if min(line.supply_c - supply_drop, (line.return_c or 1) - return_drop) < 0:
                raise build_input_error("flow_m3h", tr("At so small a flow the water would freeze on its way."))
            loss, drops = (
                line.compute_capacity_rate(data["flow_m3h"] * M3H) * (supply_drop + return_drop),
                (supply_drop, return_drop if has_return else None),
            )
        energy = loss * data["hours_per_year"] / 1000
    return {
        "laying": data["laying"],
        "supply_w_m": supply_loss,
        "return_w_m": return_loss if has_return else None,
        "total_w_m": supply_loss + return_loss,
        "air_w_m2k": film,
        "duct_air_c": duct_resistance and data["ambient_c"] + (supply_loss + return_loss) * duct_resistance,
        "loss_w": loss,
        "energy_kwh_per_year": energy,
        "cost_per_year": energy * data["heat_price_per_kwh"]
        if energy is not None and "heat_price_per_kwh" in data
        else None,
        "supply_drop_k": drops[0],
        "return_drop_k": drops[1],
        "findings": findings,
    }


def _build_wall(data: JsonObject, prefix: str) -> physics.Wall:
    """Return the wall of the pipe whose keys have `prefix`. The return's insulation thickness defaults to the
    supply's.
    """
    pipe = data.get(f"{prefix}pipe_od_mm") or data["pipe_od_mm"]
    layers = [physics.Layer(row["thickness_mm"] * MM, row["w_mk"]) for row in data.get("layers", ())]
    if "insulation_od_mm" in data:
        outside = data.get(f"{prefix}insulation_od_mm", pipe + data["insulation_od_mm"] - data["pipe_od_mm"])
        layers.insert(0, physics.Layer((outside - pipe) / 2 * MM, data["insulation_w_mk"]))
    return physics.Wall(pipe * MM, tuple(layers))


def _compute_conductance(data: JsonObject) -> tuple[physics.Conductance, float | None, float | None]:
    """Return the conductance, the film coefficient (None if buried) and the duct-air-to-ground resistance
    (ducts only).
    """
    laying, walls = (
        data["laying"],
        [_build_wall(data, ""), *([_build_wall(data, "return_")] if "return_c" in data else [])],
    )
    if laying == "above-ground":
        film = data.get("air_w_m2k") or physics.compute_wind_film(data["wind_ms"])
        return physics.compute_in_air(walls, film), film, None
    if laying == "tunnel":
        film = physics.resolve_still_air_film(laying, data.get("air_w_m2k"))
        return physics.compute_in_air(walls, film), film, None
    ground = physics.Ground(data["depth_m"], data["soil_w_mk"], data["surface_m2k_w"])
    if laying == "duct":
        film, wall = (
            physics.resolve_still_air_film(laying, data.get("air_w_m2k")),
            physics.Layer(data["duct_wall_mm"] * MM, data["duct_wall_w_mk"]),
        )
        duct = physics.Duct(data["duct_width_mm"] * MM, data["duct_height_mm"] * MM, wall)
        conductance, duct_resistance = physics.compute_in_duct(walls, film, duct, ground)
        return conductance, film, duct_resistance
    if laying == "buried-single":
        return physics.compute_buried_single(walls[0], ground), None, None
    distance = data["centre_distance_mm"] * MM
    if laying == "buried-pair":
        return physics.compute_buried_pair(walls[0], walls[1], distance, ground), None, None
    return (
        physics.compute_buried_twin(
            walls[0].inner_diameter, walls[0].outer_diameter, distance, data["insulation_w_mk"], ground
        ),
        None,
        None,
    )
