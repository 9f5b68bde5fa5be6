"""Sparse Gaussian elimination in NumPy, A = L·D·U, for a batch of matrices that share one pattern.

A Python loop over the pivots would be slow, and dense matrices slower. So pivots that are not neighbours in the
matrix's graph are eliminated together, least degree first (multiple minimum degree, Liu 1985). A network of n nodes
needs about 3·log₂ n such levels, and each is a few array operations on the whole batch.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fieldapp.numerics.interface import Floats, Ints, SingularMatrixError

_DEGREE_SLACK = 2  # a pivot may have this many more neighbours than the best: a little more fill, far fewer levels
_MAX_REFINEMENTS = 3
_MAX_BACKWARD_ERROR = 1e-13  # a few hundred roundings


class Scatter:
    """target[index] += values, with repeated indices. `np.add.at` does the same, but slowly."""

    def __init__(self, index: Ints) -> None:
        self.order = np.argsort(index, kind="stable")
        self.rows, self._starts = np.unique(index[self.order], return_index=True)

    def sum_duplicates(self, ordered: Floats) -> Floats:
        """Return the sum for each of `rows`, from values already permuted by `order`."""
        return np.add.reduceat(ordered, self._starts) if len(self.rows) < len(ordered) else ordered


class SparseMatrix:
    def __init__(self, values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        self._scatter, self._height = Scatter(rows), shape[0]
        self._values, self._columns = values[self._scatter.order, None], columns[self._scatter.order]

    def __matmul__(self, columns: Floats, /) -> Floats:
        terms = (columns if columns.ndim == 2 else columns[:, None]).take(self._columns, axis=0)
        product = np.zeros((self._height, terms.shape[1]))
        product[self._scatter.rows] = self._scatter.sum_duplicates(self._values * terms)
        return product if columns.ndim == 2 else product[:, 0]


@dataclass(frozen=True)
class _Sweep:
    """One level of a triangular solve: x[scatter.rows] −= Σ factor[edges] · x[sources]."""

    scatter: Scatter
    edges: Ints
    sources: Ints

    @classmethod
    def from_edges(cls, targets: Ints, sources: Ints) -> _Sweep:
        scatter = Scatter(targets)
        return cls(scatter, scatter.order, sources[scatter.order])

    def apply(self, x: Floats, factor: Floats) -> None:
        x[self.scatter.rows] -= self.scatter.sum_duplicates(
            factor.take(self.edges, axis=0) * x.take(self.sources, axis=0)
        )


@dataclass(frozen=True)
class _Level:
    """An edge joins a pivot p to a neighbour i. Each pair of p's edges lowers A[i, j] by A[i, p]·A[p, j]/A[p, p]."""

    pivots: Ints  # of each edge
    below: Ints  # the cell of A[i, p]
    beside: Ints  # the cell of A[p, i]
    pairs: tuple[Ints, Ints]
    updates: Scatter
    forward: _Sweep
    backward: _Sweep


@dataclass(frozen=True)
class _Analysis:
    """The symbolic factorisation. Cell k is A[k, k] for k below the size; the other cells follow."""

    cell_count: int
    assemble: SparseMatrix  # from the given values to the cells
    levels: list[_Level]


@lru_cache(8)
def _analyse_pattern(pattern: tuple[tuple[int, int], ...], size: int, symmetric: bool) -> _Analysis:
    cells = {(k, k): k for k in range(size)}

    def get_cell_index(i: int, j: int) -> int:
        return cells.setdefault((j, i) if symmetric and j < i else (i, j), len(cells))

    input_cells = np.array([get_cell_index(i, j) for i, j in pattern], dtype=np.intp)
    levels = []
    for group in _compute_elimination_order(pattern, size):
        edges: list[tuple[int, int, int, int]] = []
        pairs: list[tuple[int, int, int]] = []
        for p, neighbours in group.items():
            numbered = list(enumerate(neighbours, len(edges)))
            edges += [(p, i, get_cell_index(i, p), get_cell_index(p, i)) for i in neighbours]
            pairs += [(a, b, get_cell_index(i, j)) for a, i in numbered for b, j in numbered if a <= b or not symmetric]
        if edges:
            pivots, others, below, beside = np.array(edges, dtype=np.intp).T.copy()
            first, second, updated = np.array(pairs, dtype=np.intp).T
            updates, sweeps = Scatter(updated), (_Sweep.from_edges(others, pivots), _Sweep.from_edges(pivots, others))
            levels.append(
                _Level(pivots, below, beside, (first[updates.order], second[updates.order]), updates, *sweeps)
            )
    count = len(pattern)
    return _Analysis(
        len(cells), SparseMatrix(np.ones(count), input_cells, np.arange(count), (len(cells), count)), levels
    )


def _compute_elimination_order(pattern: tuple[tuple[int, int], ...], size: int) -> list[dict[int, list[int]]]:
    """Return each level's pivots, mapped to their neighbours at that level.

    An unknown with no diagonal entry waits until its neighbours that have one are gone, which gives it one.
    """
    graph: dict[int, set[int]] = {k: set() for k in range(size)}
    for i, j in pattern:
        if i != j:
            graph[i].add(j)
            graph[j].add(i)
    has_diagonal = {i for i, j in pattern if i == j}
    waits_for = {k: graph[k] & has_diagonal for k in graph if k not in has_diagonal}
    levels = []
    while graph:
        ready = [k for k in graph if not any(other in graph for other in waits_for.get(k, ()))]
        ready.sort(key=lambda k: len(graph[k]))
        level: dict[int, list[int]] = {}
        touched: set[int] = set()
        max_degree = max(len(graph[ready[0]]), 2) + _DEGREE_SLACK
        for p in ready:
            if p not in touched and len(graph[p]) <= max_degree:
                neighbours = graph.pop(p)
                level[p] = sorted(neighbours)
                touched |= neighbours
                for i in neighbours:
                    graph[i] = (graph[i] | neighbours) - {i, p}
        levels.append(level)
    return levels


class _Elimination:
    """Batched elimination without pivoting. Internal arrays have one column per matrix."""

    def __init__(self, rows: Ints, columns: Ints, size: int, symmetric: bool) -> None:
        self._size, self._symmetric = size, symmetric
        self._analysis = _analyse_pattern(tuple(zip(rows.tolist(), columns.tolist(), strict=True)), size, symmetric)

    def factorise(self, values: Floats) -> None:
        cells = self._analysis.assemble @ values.T
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        for level in self._analysis.levels:
            pivots, beside = cells.take(level.pivots, axis=0), cells.take(level.beside, axis=0)
            upper = beside / pivots
            lower = upper if self._symmetric else cells.take(level.below, axis=0) / pivots
            first, second = level.pairs
            cells[level.updates.rows] -= level.updates.sum_duplicates(
                lower.take(first, axis=0) * beside.take(second, axis=0)
            )
            self._lower.append(lower)
            self._upper.append(upper)
        self.diagonal = cells[: self._size]

    def solve(self, rhs: Floats, transpose: bool = False) -> Floats:
        lower, upper = (self._upper, self._lower) if transpose else (self._lower, self._upper)
        x, levels = rhs.T.copy(), self._analysis.levels
        for level, factor in zip(levels, lower, strict=True):
            level.forward.apply(x, factor)
        x /= self.diagonal
        for level, factor in zip(levels[::-1], upper[::-1], strict=True):
            level.backward.apply(x, factor)
        return x.T


class LDL:
    """A solver for positive definite matrices, which need no pivoting."""

    def __init__(self, rows: Ints, columns: Ints, size: int, count: int) -> None:
        self._elimination = _Elimination(rows, columns, size, symmetric=True)

    def factorise(self, values: Floats) -> None:
        with np.errstate(divide="ignore", invalid="ignore"):
            self._elimination.factorise(values)
        if not self._elimination.diagonal.all():
            raise SingularMatrixError("A pivot is zero.")

    def solve(self, rhs: Floats) -> Floats:
        return self._elimination.solve(rhs)


class LU:
    """Static pivoting with iterative refinement (Li and Demmel 1998).

    Where that leaves a backward error above rounding, the matrix is solved dense, with partial pivoting.
    """

    def __init__(self, rows: Ints, columns: Ints, size: int, count: int) -> None:
        self._elimination = _Elimination(rows, columns, size, symmetric=False)
        self._rows, self._columns, self._size = rows, columns, size
        ones, entries = np.ones(len(rows)), np.arange(len(rows))
        self._sum_by = [SparseMatrix(ones, index, entries, (size, len(rows))) for index in (rows, columns)]

    def factorise(self, values: Floats) -> None:
        self._values = values
        with np.errstate(all="ignore"):
            self._elimination.factorise(values)

    def solve(self, rhs: Floats, transpose: bool = False) -> Floats:
        rows, columns = (self._columns, self._rows) if transpose else (self._rows, self._columns)
        sum_by_row = self._sum_by[transpose]
        with np.errstate(all="ignore"):
            x = self._elimination.solve(rhs, transpose)
            for refinement in range(_MAX_REFINEMENTS + 1):
                terms = (self._values * x[:, columns]).T
                residual = rhs - (sum_by_row @ terms).T
                scale = (sum_by_row @ np.abs(terms)).T + np.abs(rhs)
                scale += 1e-3 * np.abs(x).max(axis=1, keepdims=True)  # for rows without flow
                inexact = ~(np.abs(residual) <= _MAX_BACKWARD_ERROR * scale).all(axis=1)
                if not inexact.any() or refinement == _MAX_REFINEMENTS:
                    break
                x = x + self._elimination.solve(residual, transpose)
        if len(self._values) == 1 and inexact.any():
            x[inexact] = self._solve_dense(self._values[0], rows, columns, rhs[inexact].T).T
        else:
            for k in np.flatnonzero(inexact):
                x[k] = self._solve_dense(self._values[k], rows, columns, rhs[k])
        return x

    def _solve_dense(self, values: Floats, rows: Ints, columns: Ints, rhs: Floats) -> Floats:
        matrix = np.zeros((self._size, self._size))
        np.add.at(matrix, (rows, columns), values)
        try:
            return np.asarray(np.linalg.solve(matrix, rhs), dtype=float)
        except np.linalg.LinAlgError as error:
            raise SingularMatrixError(str(error)) from error
