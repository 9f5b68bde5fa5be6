"""The NumPy (tablet) backend, compared with the SciPy (server) backend."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from fieldapp.numerics import numpy_backend, scipy_backend
from fieldapp.numerics.interface import SingularMatrixError

BACKENDS = (numpy_backend, scipy_backend)


def call_both_backends(name, *arguments):
    return [getattr(backend, name)(*arguments) for backend in BACKENDS]


@pytest.mark.parametrize("size", [1, 5, 16, 17, 50])
def test_cholesky_and_triangular_solves_match_scipy(size):
    rng = np.random.default_rng(size)
    rows = rng.normal(size=(size, size + 3))
    lower, expected = call_both_backends("compute_cholesky", rows @ rows.T + np.eye(size))
    assert lower == approx(expected)
    actual, reference = call_both_backends("invert_lower", lower)
    assert actual == approx(reference, abs=1e-13)
    for name in ("solve_lower", "solve_cholesky"):
        for rhs in (rows, rows[:, 0], rows.T.copy().T, rows[:, :0]):
            actual, reference = call_both_backends(name, lower, rhs)
            assert actual == approx(reference, abs=1e-12)


def test_distributions_match_scipy_including_tails():
    for x in (np.linspace(-30, 8, 78).reshape(2, -1), 0.3, -math.inf, np.zeros(0)):
        actual, reference = call_both_backends("compute_normal_cdf", x)
        assert actual == approx(reference, rel=1e-12, abs=0)
    for dof in (0.4, 1, 2, 4, 7.3, 60, 900):
        for x in (0, 1e-6, 0.5, dof, dof + 2, 3 * dof, dof + 400, math.inf):
            actual, reference = call_both_backends("compute_chi_square_sf", x, dof)
            assert actual == approx(reference, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "f", [lambda x: x**3 - 2, lambda x: math.exp(-4 * x) - 0.01, lambda x: math.atan(50 * (x - 1.1)), lambda x: x - 3]
)
def test_root_matches_brentq_at_coarse_tolerance(f):
    assert numpy_backend.find_root(f, 0, 3, 1e-3) == approx(brentq(f, 0, 3, xtol=1e-3), abs=1e-13)
    with pytest.raises(ValueError, match="sign"):
        numpy_backend.find_root(f, 4, 5, 1e-3)


def test_graph_algorithms_match_scipy():
    rng = np.random.default_rng(0)
    for edges in range(0, 60, 3):
        tails, heads = rng.integers(25, size=(2, edges))
        actual, reference = call_both_backends("find_strong_components", tails, heads, 25)
        assert (np.equal.outer(actual, actual) == np.equal.outer(reference, reference)).all()
        actual, reference = call_both_backends("find_reachable_nodes", tails[:2], tails, heads, 25)
        assert (actual == reference).all()


def test_sparse_product_sums_duplicate_entries_and_preserves_empty_rows():
    rng = np.random.default_rng(0)
    actual, reference = call_both_backends(
        "build_sparse_matrix", rng.normal(size=30), *rng.integers(5, size=(2, 30)), (7, 6)
    )
    for columns in (rng.normal(size=(6, 4)), rng.normal(size=6)):
        assert actual @ columns == approx(reference @ columns)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("count", [1, 4])
def test_batched_sparse_factorizations_solve_their_systems(backend, count):
    rng, size = np.random.default_rng(count), 30
    sparsity_pattern = np.eye(size, dtype=bool) | (rng.random((size, size)) < 0.08)
    matrices, rhs = sparsity_pattern * rng.normal(size=(count, size, size)), rng.normal(size=(4, size))
    matrices[0, range(9), range(9)] = 0  # these need pivoting
    matrices[0] += np.roll(np.eye(size), 1, axis=0)
    rows, columns = np.nonzero(matrices.any(axis=0))
    general = backend.LU(rows, columns, size, count)
    general.factorise(matrices[:, rows, columns])
    assert np.einsum("kij,kj->ki", matrices, general.solve(rhs)) == approx(rhs)
    assert np.einsum("kji,kj->ki", matrices, general.solve(rhs, transpose=True)) == approx(rhs)

    definite = matrices @ matrices.transpose(0, 2, 1) + np.eye(size)
    columns, rows = np.nonzero(np.tril(definite.any(axis=0)))
    symmetric = backend.LDL(rows, columns, size, count)
    symmetric.factorise(definite[:, rows, columns])
    assert np.einsum("kij,kj->ki", definite, symmetric.solve(rhs)) == approx(rhs)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("kind", "cells"), [("LDL", [[0, 0, 1], [0, 1, 1]]), ("LU", [[0, 0, 1, 1], [0, 1, 0, 1]])])
def test_a_singular_matrix_is_reported(backend, kind, cells):
    solver = getattr(backend, kind)(*np.array(cells), 2, 1)
    with pytest.raises(SingularMatrixError):
        solver.factorise(np.ones((1, len(cells[0]))))
        solver.solve(np.array([[1.0, 2.0]]))
