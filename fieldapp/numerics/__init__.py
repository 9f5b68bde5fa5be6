"""Numerical routines beyond NumPy: linear algebra, special functions, root finding, graphs and interpolation.

The server's backend uses SciPy and qdldl. The tablet has neither, and its backend gives the same results with NumPy
alone.
"""

import sys
from collections.abc import Callable

from fieldapp.numerics import numpy_backend
from fieldapp.numerics.interface import Floats, GeneralSolver, Ints, Mask, Matrix, SymmetricSolver

if sys.platform == "emscripten":
    from fieldapp.numerics import numpy_backend as backend
else:
    from fieldapp.numerics import scipy_backend as backend

_MIN_SCIPY_EDGE_COUNT = 200  # below this, a Python search finishes before SciPy has built its graph


def build_sparse_matrix(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Matrix:
    """Return a sparse matrix from coordinate data. Duplicate entries are summed."""
    return backend.build_sparse_matrix(values, rows, columns, shape)


def create_symmetric_solver(rows: Ints, columns: Ints, size: int, count: int) -> SymmetricSolver:
    """Return a solver for `count` symmetric matrices. The pattern is the upper triangle with the diagonal, sorted by
    column, then row.
    """
    return backend.LDL(rows, columns, size, count)


def create_general_solver(rows: Ints, columns: Ints, size: int, count: int) -> GeneralSolver:
    """Return a solver for `count` square matrices with one pattern. Duplicate entries are summed."""
    return backend.LU(rows, columns, size, count)


def compute_cholesky(a: Floats) -> Floats:
    """Return the lower triangular L with L·Lᵀ = A. Raise LinAlgError unless A is positive definite."""
    return backend.compute_cholesky(a)


def solve_lower(lower: Floats, b: Floats) -> Floats:
    """Return L⁻¹·b, for a vector or a matrix b."""
    return backend.solve_lower(lower, b)


def solve_cholesky(lower: Floats, b: Floats) -> Floats:
    """Return (L·Lᵀ)⁻¹·b, for a vector or a matrix b."""
    return backend.solve_cholesky(lower, b)


def invert_lower(lower: Floats) -> Floats:
    """Return L⁻¹."""
    return backend.invert_lower(lower)


def compute_normal_cdf(x: Floats | float) -> Floats:
    """Return Φ(x), the standard normal distribution function.

    >>> round(float(compute_normal_cdf(1.96)), 3)
    0.975
    """
    return backend.compute_normal_cdf(x)


def compute_chi_square_sf(x: float, dof: float) -> float:
    """Return P(χ² > x). The degrees of freedom `dof` need not be an integer.

    >>> round(compute_chi_square_sf(3.841, 1), 3)
    0.05
    """
    return backend.compute_chi_square_sf(x, dof)


def find_root(f: Callable[[float], float], low: float, high: float, xtol: float) -> float:
    """Return a root of `f` within `xtol` by Brent's method. Raise ValueError unless `f` changes sign between `low` and
    `high`.
    """
    return numpy_backend.find_root(f, low, high, xtol)  # scipy.optimize would add a sixth to every start-up


def find_strong_components(tails: Ints, heads: Ints, node_count: int) -> Ints:
    """Return each node's strongly connected component label, for the edges from `tails` to `heads`."""
    search = (
        numpy_backend.find_strong_components if len(tails) < _MIN_SCIPY_EDGE_COUNT else backend.find_strong_components
    )
    return search(tails, heads, node_count)


def find_reachable_nodes(sources: Ints, tails: Ints, heads: Ints, node_count: int) -> Mask:
    """Return a mask of the nodes reachable from `sources` along the edges from `tails` to `heads`."""
    search = numpy_backend.find_reachable_nodes if len(tails) < _MIN_SCIPY_EDGE_COUNT else backend.find_reachable_nodes
    return search(sources, tails, heads, node_count)
