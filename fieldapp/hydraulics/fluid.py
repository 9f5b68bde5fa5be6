"""Density, viscosity and heat capacity of the heating fluid."""

from dataclasses import dataclass

import numpy as np
from scp.ethylene_glycol import EthyleneGlycol
from scp.propylene_glycol import PropyleneGlycol

from fieldapp.errors import PlantError
from fieldapp.numerics.interpolation import fit_cubic_spline

# Saturated liquid water by the IAPWS formulations, as CoolProp computes them, from 0 to 150 °C in steps of 10 K.
_WATER_C = np.linspace(0, 150, 16)
_WATER_DENSITY = (999.79, 999.65, 998.16, 995.61, 992.18, 988.0, 983.16, 977.73,
                  971.77, 965.3, 958.35, 950.95, 943.11, 934.83, 926.13, 917.01)  # fmt: skip
_WATER_MICRO_PA_S = (1790.7, 1306.0, 1001.6, 797.2, 652.7, 546.5, 466.0, 403.5,
                     354.0, 314.2, 281.6, 254.6, 232.0, 212.9, 196.6, 182.6)  # fmt: skip
_WATER_HEAT_CAPACITY = (4219.9, 4195.5, 4184.4, 4180.1, 4179.6, 4181.5, 4185.1, 4190.2,
                        4196.9, 4205.3, 4215.7, 4228.3, 4243.5, 4261.5, 4282.6, 4307.1)  # fmt: skip
_WATER_TABLE = np.array([_WATER_DENSITY, np.log(_WATER_MICRO_PA_S), _WATER_HEAT_CAPACITY])
_WATER_SPLINES = [fit_cubic_spline(_WATER_C, row) for row in _WATER_TABLE]

# Each glycol's correlation, and the pure liquid's density at 20 °C.
_GLYCOLS = {"ethylene_glycol": (EthyleneGlycol, 1113.4), "propylene_glycol": (PropyleneGlycol, 1036.1)}
FLUID_KINDS = ("water", *_GLYCOLS)
MAX_GLYCOL_PERCENT = 57  # by volume; the correlations end at 60 % by mass


@dataclass(frozen=True)
class Fluid:
    kind: str
    temperature_c: float
    percent: float
    density: float  # kg/m³
    viscosity: float  # Pa s
    heat_capacity: float  # J/(kg K)


def create_fluid(kind: str = "water", temperature_c: float = 70.0, percent: float = 0.0) -> Fluid:
    """Return the properties of water from 0 to 150 °C, or of a glycol mixture from its freezing point to 100 °C.

    `percent` is the glycol's share of the volumes before mixing, at 20 °C. Glycols follow Melinder's
    correlations in SecondaryCoolantProps. A temperature out of range raises PlantError.

    >>> round(create_fluid("water", 70).density, 1)
    977.7
    """
    if kind == "water":
        _validate_temperature(temperature_c, 0, 150, "water_temperature")
        density, log_viscosity, capacity = (float(spline(temperature_c)) for spline in _WATER_SPLINES)
        return Fluid(kind, temperature_c, 0.0, density, float(np.exp(log_viscosity)) * 1e-6, capacity)
    correlation, pure_density = _GLYCOLS[kind]
    glycol_mass = percent * pure_density
    mixture = correlation(glycol_mass / (glycol_mass + (100 - percent) * _WATER_DENSITY[2]))
    # The library would silently clamp the temperature.
    _validate_temperature(temperature_c, mixture.t_min, mixture.t_max, "glycol_temperature")
    properties = (
        compute_property(temperature_c)
        for compute_property in (mixture.density, mixture.viscosity, mixture.specific_heat)
    )
    return Fluid(kind, temperature_c, percent, *properties)


def _validate_temperature(temperature_c: float, minimum: float, maximum: float, code: str) -> None:
    if not minimum <= temperature_c <= maximum:
        raise PlantError(code, lowest=np.ceil(minimum), highest=maximum)
