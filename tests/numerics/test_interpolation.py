"""The expected values are SciPy's."""

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import CubicSpline, PchipInterpolator

from fieldapp.numerics.interpolation import fit_cubic_spline, fit_monotone_cubic


@pytest.mark.parametrize(
    ("interpolator", "reference", "min_point_count"),
    [(fit_monotone_cubic, PchipInterpolator, 2), (fit_cubic_spline, CubicSpline, 4)],
)
def test_interpolation_and_extrapolation_match_scipy(interpolator, reference, min_point_count):
    rng = np.random.default_rng(0)
    for _ in range(100):
        x = np.cumsum(rng.uniform(0.1, 2, rng.integers(min_point_count, 9)))
        y = rng.integers(-3, 4, len(x)).astype(float)  # includes flat segments and local extrema
        query_points = np.r_[x, rng.uniform(x[0] - 1, x[-1] + 1, 20)]
        value, slope = interpolator(x, y).evaluate_with_slope(query_points)
        assert value == approx(reference(x, y)(query_points), rel=1e-9, abs=1e-10)
        assert slope == approx(reference(x, y)(query_points, 1), rel=1e-9, abs=1e-10)
