"""The tablet's backend, in pure NumPy. The tests compare each function with SciPy."""

import math
from collections.abc import Callable

import numpy as np

from fieldapp.numerics.elimination import LDL, LU, SparseMatrix
from fieldapp.numerics.interface import Floats, Ints, Mask, Matrix

__all__ = ["LDL", "LU"]

_BLOCK_SIZE = 16  # rows of a triangle that LAPACK's general solver takes at once
_EPSILON = float(np.finfo(float).eps)
_MAX_TERMS, _MAX_ROOT_ITERATIONS = 10_000, 100
_erfc = np.frompyfunc(math.erfc, 1, 1)


def build_sparse_matrix(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Matrix:
    return SparseMatrix(values, rows, columns, shape)


def compute_cholesky(a: Floats) -> Floats:
    return np.asarray(np.linalg.cholesky(a), dtype=float)


def solve_lower(lower: Floats, b: Floats) -> Floats:
    """Return L⁻¹·b by blocked forward substitution."""
    x = np.array(b, dtype=float, order="C")
    for first in range(0, len(lower), _BLOCK_SIZE):
        block = slice(first, first + _BLOCK_SIZE)
        x[block] = np.linalg.solve(lower[block, block], x[block] - lower[block, :first] @ x[:first])
    return x


def solve_cholesky(lower: Floats, b: Floats) -> Floats:
    # With its rows and columns reversed, Lᵀ is lower triangular too.
    return solve_lower(lower.T[::-1, ::-1], solve_lower(lower, b)[::-1])[::-1]


def invert_lower(lower: Floats) -> Floats:
    return np.tril(solve_lower(lower, np.eye(len(lower))))


def compute_normal_cdf(x: Floats | float) -> Floats:
    """Return Φ(x) = erfc(−x/√2) / 2."""
    return np.asarray(_erfc(-np.asarray(x) / math.sqrt(2)) / 2, dtype=float)


def compute_chi_square_sf(x: float, dof: float) -> float:
    """Return the regularised incomplete gamma function Q(a, z), with a = dof/2 and z = x/2.

    Below z = a + 1 it is one less the power series of P, and above it Legendre's continued fraction, by Lentz's method.
    """
    a, z = dof / 2, x / 2
    if not 0 < z < math.inf:
        return math.nan if math.isnan(z) else float(z <= 0)
    prefactor = math.exp(a * math.log(z) - z - math.lgamma(a))
    if z < a + 1:
        term = total = 1 / a
        for n in range(1, _MAX_TERMS):
            term *= z / (a + n)
            total += term
            if term < _EPSILON * total:
                break
        return 1 - prefactor * total
    fraction = numerators = z + 1 - a
    denominators = 0.0
    for n in range(1, _MAX_TERMS):
        partial_numerator, partial_denominator = n * (a - n), z + 2 * n + 1 - a
        numerators, denominators = (
            partial_denominator + partial_numerator / numerators,
            1 / (partial_denominator + partial_numerator * denominators),
        )
        fraction *= numerators * denominators
        if abs(numerators * denominators - 1) < 2 * _EPSILON:
            break
    return prefactor / fraction


def find_root(f: Callable[[float], float], low: float, high: float, xtol: float) -> float:
    """Return a root by Brent's method (1973): secant or inverse quadratic steps if they converge fast enough, else
    bisection.

    b is the best point so far, a the one before it, and the root lies between b and c.
    """
    a, b, fa, fb = low, high, f(low), f(high)
    if fa == 0 or fb == 0:
        return float(a if fa == 0 else b)
    if (fa < 0) == (fb < 0):
        raise ValueError("f must change sign between low and high.")
    for _ in range(_MAX_ROOT_ITERATIONS):
        if (fa < 0) != (fb < 0):
            c, fc = a, fa
            step = previous_step = b - a
        if abs(fc) < abs(fb):
            a, b, c, fa, fb, fc = b, c, b, fb, fc, fb
        min_step, half = (xtol + 4 * _EPSILON * abs(b)) / 2, (c - b) / 2
        if fb == 0 or abs(half) < min_step:
            return float(b)
        trial = math.inf
        if abs(previous_step) > min_step and abs(fb) < abs(fa):
            trial = (a - b) * fb / (fb - fa) if a == c else _interpolate_inverse_quadratic(a - b, c - b, fa, fb, fc)
        accepts_trial = 2 * abs(trial) < min(abs(previous_step), 3 * abs(half) - min_step)
        previous_step, step = (step, trial) if accepts_trial else (half, half)
        a, fa = b, fb
        b += step if abs(step) > min_step else math.copysign(min_step, half)
        fb = f(b)
    raise RuntimeError("The root was not found.")


def _interpolate_inverse_quadratic(to_a: float, to_c: float, fa: float, fb: float, fc: float) -> float:
    """Return the step from b to the zero of the quadratic x(f) through the three points, by Lagrange's formula."""
    return fb * (to_a * fc / (fa - fb) - to_c * fa / (fc - fb)) / (fa - fc) if fa != fc and fb != fc else math.inf


def find_strong_components(tails: Ints, heads: Ints, node_count: int) -> Ints:
    """Return component labels by Kosaraju's algorithm: a search of the reversed graph in reverse postorder."""
    seen = [False] * node_count
    successors = _build_adjacency_lists(tails, heads, node_count)
    finished = [node for root in range(node_count) for node in _traverse_postorder(root, successors, seen)]
    seen, predecessors, labels = (
        [False] * node_count,
        _build_adjacency_lists(heads, tails, node_count),
        [0] * node_count,
    )
    for root in reversed(finished):
        for node in _traverse_postorder(root, predecessors, seen):
            labels[node] = root
    return np.array(labels, dtype=np.intp)


def find_reachable_nodes(sources: Ints, tails: Ints, heads: Ints, node_count: int) -> Mask:
    seen, successors = [False] * node_count, _build_adjacency_lists(tails, heads, node_count)
    for source in sources.tolist():
        _traverse_postorder(source, successors, seen)
    return np.array(seen, dtype=bool)


def _build_adjacency_lists(tails: Ints, heads: Ints, node_count: int) -> list[list[int]]:
    successors: list[list[int]] = [[] for _ in range(node_count)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        successors[tail].append(head)
    return successors


def _traverse_postorder(root: int, successors: list[list[int]], seen: list[bool]) -> list[int]:
    """Return the unseen nodes reachable from `root` in depth-first postorder, and mark them in `seen`."""
    if seen[root]:
        return []
    seen[root], path, finished = True, [(root, iter(successors[root]))], []
    while path:
        for node in path[-1][1]:
            if not seen[node]:
                seen[node] = True
                path.append((node, iter(successors[node])))
                break
        else:
            finished.append(path.pop()[0])
    return finished
