"""A riser's design flow from its heat load, and a rough estimate of an unknown heat load."""

from collections.abc import Sequence
from typing import ReadOnly, TypedDict

from fieldapp.buildings.document import FluidDocument
from fieldapp.hydraulics.fluid import create_fluid
from fieldapp.messages.errors import convert_plant_errors
from fieldapp.units import LPH

# The factor k of a panel radiator, by the trade's type: the first digit counts panels, and the second convectors.
PANEL_FACTORS = {"10": 3.1, "11": 4.1, "20": 4.9, "21": 5.8, "22": 7.0, "30": 7.6, "33": 8.8}
COLUMN_TYPE = "column"
_COLUMN_W_M3 = 16_000  # the middle of the source's 15,000 to 17,000
_RATED_EXCESS_K, _EXPONENT = 50, 1.3
ROOM_C = 20
# W/m² of a block of more than eight flats, by the years in which it was built, in Germany's climate: Viessmann's
# table, as given by HaustechnikDialog (SHKwissen, "Spezifische Heizlast").
TYPICAL_W_M2 = (("1959–1968", 110), ("1969–1973", 100), ("1974–1977", 70), ("1978–1983", 60), ("1984–1994", 55),
              ("1995–", 40))  # fmt: skip


class RadiatorSize(TypedDict, total=False):
    """`count` radiators of one size. `type` is a key of `PANEL_FACTORS`, or `COLUMN_TYPE`, which needs `depth_mm`."""

    type: ReadOnly[str]
    length_mm: ReadOnly[float]
    height_mm: ReadOnly[float]
    depth_mm: ReadOnly[float]
    count: ReadOnly[int]


class HeatDemand(TypedDict, total=False):
    """A riser's design flow, or its temperatures with one of: a load, an area and its load per m², or radiators."""

    design_flow_lph: ReadOnly[float]
    load_w: ReadOnly[float]
    area_m2: ReadOnly[float]
    w_m2: ReadOnly[float]
    radiators: ReadOnly[Sequence[RadiatorSize]]
    supply_c: ReadOnly[float]
    return_c: ReadOnly[float]


def estimate_rated_output(radiator: RadiatorSize) -> float:
    """Return a household radiator's output in W at 50 K excess temperature. It is a rough estimate, not a maker's
    value.

    A panel radiator of length l and height h, in m, gives 41 · k · l · (1 + 8 h). A column radiator gives 16 kW for
    each m³ that its outline takes up (The Engineering ToolBox, "Heat Emission from Radiators").
    """
    length, height = radiator["length_mm"] / 1000, radiator["height_mm"] / 1000
    if radiator["type"] == COLUMN_TYPE:
        return float(_COLUMN_W_M3 * length * height * radiator["depth_mm"] / 1000)
    return float(41 * PANEL_FACTORS[radiator["type"]] * length * (1 + 8 * height))


def compute_heat_load(data: HeatDemand) -> float:
    """Return the heat load in W: as given, or area · load per area, or Σ rated output · ((mean water − room) / 50
    K)^1.3.
    """
    if "load_w" in data:
        return float(data["load_w"])
    if "area_m2" in data:
        return float(data["area_m2"] * data["w_m2"])
    excess = (data["supply_c"] + data["return_c"]) / 2 - ROOM_C
    rated = sum(radiator["count"] * estimate_rated_output(radiator) for radiator in data["radiators"])
    return float(rated * (excess / _RATED_EXCESS_K) ** _EXPONENT)


@convert_plant_errors()
def compute_design_flow(data: HeatDemand, liquid: FluidDocument) -> float:
    """Return the design flow in l/h. Raises ValueError if the fluid is not liquid at the mean temperature.

    A load Φ needs Φ / (ρ · c · (supply − return)), with c at the mean temperature and ρ at the balancing temperature.
    """
    if "design_flow_lph" in data:
        return float(data["design_flow_lph"])
    mean_temperature: FluidDocument = {"temperature_c": (data["supply_c"] + data["return_c"]) / 2}
    heat_per_volume = (
        create_fluid(**liquid | mean_temperature).heat_capacity
        * create_fluid(**liquid).density
        * (data["supply_c"] - data["return_c"])
    )
    return float(f"{compute_heat_load(data) / heat_per_volume / LPH:.3g}")


def get_estimate_source(data: HeatDemand) -> str | None:
    return "area" if "area_m2" in data else "radiators" if "radiators" in data else None
