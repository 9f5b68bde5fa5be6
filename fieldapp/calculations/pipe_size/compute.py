"""Converts validated pipe-size inputs to SI, calls the physics, and builds the data that the result schema dumps."""

from functools import cache

from fieldapp.buildings import catalog
from fieldapp.calculations.common import M3H, CalculationFinding, build_input_error
from fieldapp.calculations.pipe_size import physics
from fieldapp.calculations.pipe_size.labels import OLD_PRICES_NOTICE
from fieldapp.hydraulics.fluid import create_fluid
from fieldapp.messages.language import tr
from fieldapp.parsing.json_types import JsonObject
from fieldapp.parsing.units import MM
from fieldapp.units import KPA

DEFAULTS = {"price_growth_percent": 2.0, "years": 20}


def apply_defaults(data: JsonObject) -> JsonObject:
    defaults = DEFAULTS | {"hours_per_year": physics.HOURS_PER_YEAR[data["operation"]]}
    return defaults | data if "prices" in data else data


@cache
def load_pipe_sizes() -> dict[str, list[physics.PipeSize]]:
    """Return the catalogue's pipe sizes for each material of table 3. Both multilayer grades have the same sizes."""
    return {
        material: [
            physics.PipeSize(name, pipe["bore_mm"] * MM, pipe["roughness_mm"] * MM)
            for name, pipe in catalog.load_pipes().items()
            if name.split()[0] == material.removeprefix("premium-")
        ]
        for material in physics.TABLE_3
    }


def compute_pipe_size(inputs: JsonObject) -> JsonObject:
    data = apply_defaults(inputs)
    flow, water = data["flow_m3h"] * M3H, create_fluid("water", physics.WATER_C)
    optimum = physics.compute_optimum_gradient(data["material"], data["operation"], flow)
    sizes = physics.evaluate_sizes(load_pipe_sizes()[data["material"]], flow, water)
    if sizes[-1].gradient > physics.MAX_GRADIENT_RATIO * optimum:
        raise build_input_error(
            "flow_m3h", tr("This flow is beyond {size}, the largest size.", size=sizes[-1].size.name)
        )
    best = physics.find_nearest_size(sizes, optimum)
    findings, cost_comparison, cheapest, compared_sizes = (
        [CalculationFinding("prices_of_2015", None, tr(OLD_PRICES_NOTICE))],
        None,
        best,
        sizes,
    )
    if sizes[0].gradient < optimum / physics.MAX_GRADIENT_RATIO:
        findings.append(
            CalculationFinding("smallest_size", None, tr("Even the smallest size is wider than this flow needs."))
        )
    if "prices" in data:
        tariff = physics.Tariff(
            data["electricity_price_per_kwh"], data["price_growth_percent"] / 100, data["years"], data["hours_per_year"]
        )
        compared_sizes = physics.evaluate_sizes(_resolve_priced_sizes(data), flow, water, tariff)
        cheapest = min(compared_sizes, key=lambda candidate: candidate.total_cost or 0)
        cost_comparison = {"mean_price": tariff.mean_price, "cheapest": cheapest.size.name, "sizes": compared_sizes}
        if cheapest is compared_sizes[0] or cheapest is compared_sizes[-1]:
            message = tr("The cheapest size is at the end of your list. One beyond it may be cheaper still.")
            findings.append(CalculationFinding("end_of_list", None, message))
    circuit = None
    if valve_inputs := data.get("control_valve"):
        valve_drop = valve_inputs["valve_dp_kpa"] * KPA if "valve_dp_kpa" in valve_inputs else None
        circuit = physics.ValveCircuit(
            valve_inputs["circuit_length_m"], valve_inputs.get("other_dp_kpa", 0) * KPA, valve_drop
        )
    return vars(best) | {
        "optimum": optimum,
        "sizes": sizes,
        "own_prices": cost_comparison,
        "authority": circuit and circuit.compute_authority(cheapest.gradient),
        "findings": findings + physics.check_control_valve(cheapest, compared_sizes, circuit),
    }


def _resolve_priced_sizes(data: JsonObject) -> list[physics.PipeSize]:
    catalogue_sizes = load_pipe_sizes()[data["material"]]
    by_name = {
        catalog.normalize_type_name(spelling): size
        for size in catalogue_sizes
        for spelling in (size.name, size.name.split()[1])
    }
    priced_sizes: dict[str, physics.PipeSize] = {}
    for n, row in enumerate(data["prices"]):
        size = by_name.get(catalog.normalize_type_name(row["size"]))
        if "bore_mm" in row:
            size = physics.PipeSize(row["size"], row["bore_mm"] * MM, catalogue_sizes[0].roughness)
        if size is None:
            names = ", ".join(size.name.split()[1] for size in catalogue_sizes)
            raise build_input_error(
                f"prices.{n}.size", tr("Give its bore_mm, or name one of these: {sizes}.", sizes=names)
            )
        if size.name in priced_sizes:
            raise build_input_error(f"prices.{n}.size", tr("This size is listed twice."))
        priced_sizes[size.name] = physics.PipeSize(size.name, size.bore, size.roughness, row["price_per_m"])
    return list(priced_sizes.values())
