"""Losses proportional to a power of the flow: fittings, valves, radiators and exchangers.

    Δp = R · q · |q|^(n − 1)

q is in m³/s, Δp in Pa and R in Pa / (m³/s)^n. For n > 1 the slope vanishes at no flow, and Newton's method would divide
by it. So |q| is rounded to √(q² + q₀²), where q₀ is the flow that loses `_LINEAR_BELOW_PA`. That makes the law linear
near zero. For n from 1 to 3 it changes the loss by under a share (q₀ / q)².
"""

import numpy as np

from fieldapp.hydraulics.arrays import Floats

_LINEAR_BELOW_PA = 1e-5  # far below what any gauge resolves


def compute_quadratic_loss(flow: Floats, coefficient: Floats) -> tuple[Floats, Floats]:
    """Return Δp = R q |q| and its slope, for turbulent flow. R may be zero or negative.

    Fittings with the loss coefficient ζ in a pipe of cross-section A have R = ζ ρ / (2 A²). For a Kv, see
    `valve.kv_to_resistance`.

    >>> [float(each[0].round(3)) for each in compute_quadratic_loss(np.array([-2.0]), np.array([100.0]))]
    [-400.0, 400.0]
    """
    square = flow * flow
    rounded = np.sqrt(square + _LINEAR_BELOW_PA / (np.abs(coefficient) + 1e-30))
    return coefficient * flow * rounded, coefficient * (rounded + square / rounded)


def compute_power_loss(flow: Floats, coefficient: Floats, exponent: Floats) -> tuple[Floats, Floats]:
    """Return Δp = R q |q|^(n − 1) and its slope, for R > 0 and n from 1 to 3. R and n are fitted to maker's or bench
    data.

    >>> [float(each[0].round(3)) for each in compute_power_loss(np.array([4.0]), np.array([100.0]), np.array([1.5]))]
    [800.0, 300.0]
    """
    square = flow * flow
    rounded_square = square + (_LINEAR_BELOW_PA / coefficient) ** (2 / exponent)
    secant = coefficient * rounded_square ** ((exponent - 1) / 2)
    return secant * flow, secant * (1 + (exponent - 1) * square / rounded_square)
