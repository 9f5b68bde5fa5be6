"""Pipe friction by Darcy-Weisbach.

    Δp = f · (L / D) · ρ v² / 2 = f Re² · L μ² / (2 ρ D³),    Re = ρ v D / μ

f is the friction factor, L the length and D the bore in m, v the mean velocity in m/s, ρ the density in kg/m³ and μ the
viscosity in Pa s. It holds for developed flow in a full, round pipe.

f grows without bound as the flow stops, but the group f Re² stays finite and smooth. So each law here returns that
group, and its slope d(f Re²)/dRe.
"""

import numpy as np

from fieldapp.hydraulics.arrays import Floats

LAMINAR_END, TURBULENT_START = 2000.0, 4000.0
_TWO_LOG10 = 2 / np.log(10)


def compute_colebrook_friction(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """Return f Re² and its slope for 1/√f = −2 log10(ε / (3.7 D) + 2.51 / (Re √f)), solved for z = ln 10 / (2 √f).

    With s = Re ln 10 / 5.02 and A = s ε / (3.7 D) + ln s, that is z = ln s − y, where y = ln(A − y). One Newton step
    from y = ln A · (1 − 1 / A) gives f within 5e-8.

    `relative_roughness` is ε / D. Range: Re from 4000, and ε / D to 0.05; rougher pipes are extrapolated.
    Source: Colebrook (1939), doi:10.1680/ijoti.1939.13150.

    >>> group, _ = compute_colebrook_friction(np.array([1e5]), np.array([1e-4]))
    >>> round(float(group[0]) / 1e5**2, 5)
    0.01851
    """
    scaled = reynolds * (1 / (2.51 * _TWO_LOG10))
    z = np.log(scaled)
    rough = scaled * (relative_roughness / 3.7)
    a = rough + z
    y = np.log(a)
    y -= y / a
    remainder = a - y
    z -= y + (np.log(remainder) - y) * remainder / (remainder + 1)
    remainder = rough + z
    f_reynolds = reynolds / (z * z) * _TWO_LOG10**-2
    return f_reynolds * reynolds, 2 * f_reynolds * remainder / (remainder + 1)


def compute_power_law_friction(reynolds: Floats, factor: Floats, exponent: float) -> tuple[Floats, Floats]:
    """Return f Re² = factor · Re^n and its slope, so that a pipe's turbulent loss is proportional to its flow to the
    power n.

    Range: Re from 4000, and n from 1.7 to 2. Blasius's law for smooth pipes, f = 0.3164 / Re^0.25, is the case n =
    1.75:

    >>> group, _ = compute_power_law_friction(np.array([1e4]), np.array([0.3164]), 1.75)
    >>> round(float(group[0]) / 1e4**2, 5)
    0.03164
    """
    group = factor * reynolds**exponent
    return group, exponent * group / reynolds


class Friction:
    """The friction of a set of pipes at any Re ≥ 0: laminar, then a transition, then turbulent.

    The turbulent law is Colebrook-White. With an `exponent` it is the power law that meets Colebrook-White at `anchor`,
    a Reynolds number.

    >>> group, _ = Friction(np.zeros(1), np.zeros(1))(np.array([1000.0]))
    >>> float(group[0]) / 1000**2  # 64 / Re
    0.064
    """

    def __init__(self, relative_roughness: Floats, anchor: Floats, exponent: float | None = None) -> None:
        self._roughness, self._exponent = relative_roughness, exponent
        if exponent is not None:
            anchor = np.maximum(anchor, TURBULENT_START)
            self._factor = compute_colebrook_friction(anchor, relative_roughness)[0] / anchor**exponent

    def __call__(self, reynolds: Floats) -> tuple[Floats, Floats]:
        turbulent = np.maximum(reynolds, TURBULENT_START)
        if self._exponent is None:
            group, slope = compute_colebrook_friction(turbulent, self._roughness)
        else:
            group, slope = compute_power_law_friction(turbulent, self._factor, self._exponent)
        below_turbulent = reynolds < TURBULENT_START
        if np.count_nonzero(below_turbulent):
            group[below_turbulent], slope[below_turbulent] = compute_low_reynolds_friction(
                reynolds[below_turbulent], group[below_turbulent], slope[below_turbulent]
            )
        return group, slope


def compute_low_reynolds_friction(reynolds: Floats, end_group: Floats, end_slope: Floats) -> tuple[Floats, Floats]:
    """Return f Re² and its slope below Re 4000, given the turbulent law's values `end_group` and `end_slope` there.

        f Re² = 64 Re + a t² + b t³,    t = max(Re − 2000, 0) / 2000

    Up to Re 2000 that is Hagen-Poiseuille, f = 64 / Re. Above, a and b make it the cubic Hermite curve that meets the
    turbulent law in value and slope. Real flow is erratic there: the cubic only spares Newton's method a jump.
    """
    span = TURBULENT_START - LAMINAR_END
    t = np.maximum(reynolds - LAMINAR_END, 0) / span
    excess, excess_slope = end_group - 64 * TURBULENT_START, (end_slope - 64) * span  # over the laminar line, at t = 1
    a, b = 3 * excess - excess_slope, excess_slope - 2 * excess
    return 64 * reynolds + t * t * (a + b * t), 64 + t * (2 * a + 3 * b * t) / span
