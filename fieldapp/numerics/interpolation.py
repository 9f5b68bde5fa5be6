"""Piecewise cubics in pure NumPy, so that the server and the tablet interpolate valve tables identically."""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldapp.numerics.interface import Floats


class PiecewiseCubic:
    """y = a·t³ + b·t² + c·t + d, with t = x − the piece's first knot. The end pieces run on beyond the knots.

    `coefficients` has the rows a, b, c and d, and a column for each piece.
    """

    def __init__(self, coefficients: ArrayLike, knots: ArrayLike) -> None:
        self.coefficients, self.knots = np.asarray(coefficients, dtype=float), np.asarray(knots, dtype=float)
        self._inner_knots = self.knots[1:-1]
        self._pieces: list[list[float]] = np.c_[self.knots[:-1], self.coefficients.T].tolist()
        self._inner_list: list[float] = self._inner_knots.tolist()

    def __call__(self, x: Floats | float) -> Floats:
        return self.evaluate_with_slope(x)[0]

    def evaluate_with_slope(self, x: Floats | float) -> tuple[Floats, Floats]:
        piece = self._inner_knots.searchsorted(x, side="right")
        t = x - self.knots[piece]
        return _evaluate_cubic(t, *self.coefficients.take(piece, axis=1))

    def evaluate_scalar(self, x: float) -> tuple[float, float]:
        """Return the value and slope at one point, ten times as fast as `evaluate_with_slope`."""
        knot, a, b, c, d = self._pieces[bisect_right(self._inner_list, x)]
        return _evaluate_cubic(x - knot, a, b, c, d)


def _evaluate_cubic(t: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    square = t * t
    return d + c * t + b * square + a * (square * t), c + 2 * b * t + 3 * a * square


def fit_monotone_cubic(x: Floats, y: Floats) -> PiecewiseCubic:
    """Return the PCHIP interpolant, which never overshoots its points (Fritsch and Butland 1984).

    The slope at a point is a weighted harmonic mean of the secants beside it, or zero where they differ in sign.

    >>> float(fit_monotone_cubic(np.array([0.0, 1, 2, 3]), np.array([0.0, 1, 1, 5]))(1.5))
    1.0
    """
    width, secant = np.diff(x), np.diff(y) / np.diff(x)
    if len(x) == 2:
        return _build_hermite_cubic(x, y, np.repeat(secant, 2))
    slope = np.zeros(len(x))
    monotone = np.sign(secant[:-1]) * np.sign(secant[1:]) > 0
    left, right = (2 * width[1:] + width[:-1])[monotone], (width[1:] + 2 * width[:-1])[monotone]
    slope[1:-1][monotone] = 1 / ((left / secant[:-1][monotone] + right / secant[1:][monotone]) / (left + right))
    slope[0], slope[-1] = _compute_end_slope(width, secant), _compute_end_slope(width[::-1], secant[::-1])
    return _build_hermite_cubic(x, y, slope)


def fit_cubic_spline(x: Floats, y: Floats) -> PiecewiseCubic:
    """Return the not-a-knot spline through four or more points: its first two pieces are one cubic, as are its last
    two.
    """
    width, secant = np.diff(x), np.diff(y) / np.diff(x)
    equations, rhs = np.zeros((len(x), len(x))), np.zeros(len(x))
    for i in range(1, len(x) - 1):  # the second derivative is continuous
        equations[i, i - 1 : i + 2] = width[i], 2 * (width[i - 1] + width[i]), width[i - 1]
        rhs[i] = 3 * (width[i] * secant[i - 1] + width[i - 1] * secant[i])
    for row, i in ((0, 0), (-1, len(x) - 3)):  # and so is the third, next to the ends
        before, after = width[i : i + 2] ** -2.0
        equations[row, i : i + 3] = before, before - after, -after
        rhs[row] = 2 * (before * secant[i] - after * secant[i + 1])
    return _build_hermite_cubic(x, y, np.asarray(np.linalg.solve(equations, rhs), dtype=float))


def _compute_end_slope(width: Floats, secant: Floats) -> float:
    """Return the end slope of the parabola through the first three points, limited to preserve the curve's shape."""
    slope = ((2 * width[0] + width[1]) * secant[0] - width[0] * secant[1]) / (width[0] + width[1])
    if np.sign(slope) != np.sign(secant[0]):
        return 0.0
    overshoots = np.sign(secant[0]) != np.sign(secant[1]) and abs(slope) > 3 * abs(secant[0])
    return float(3 * secant[0] if overshoots else slope)


def _build_hermite_cubic(x: Floats, y: Floats, slope: Floats) -> PiecewiseCubic:
    width, secant = np.diff(x), np.diff(y) / np.diff(x)
    bend = (slope[:-1] + slope[1:] - 2 * secant) / width
    return PiecewiseCubic([bend / width, (secant - slope[:-1]) / width - bend, slope[:-1], y[:-1]], x)
