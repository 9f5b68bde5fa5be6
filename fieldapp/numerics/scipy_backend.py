"""The server's backend: SciPy, and qdldl for the nodal equations."""

import numpy as np
import qdldl
from scipy import linalg, sparse, special
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from fieldapp.numerics.interface import Floats, Ints, Mask, Matrix, SingularMatrixError


def build_sparse_matrix(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Matrix:
    order = np.argsort(rows, kind="stable")  # SciPy would sort them too, but takes longer over its checks
    starts = np.searchsorted(rows[order], np.arange(shape[0] + 1))
    matrix: Matrix = sparse.csr_array((values[order], columns[order], starts), shape=shape)
    return matrix


class LDL:
    """A solver that treats the batch as one block-diagonal matrix, whose ordering is computed once."""

    def __init__(self, rows: Ints, columns: Ints, size: int, count: int) -> None:
        self._count, blocks = count, np.arange(count)[:, None]
        starts = np.searchsorted(columns, np.arange(size)) + blocks * len(rows)
        pattern = np.ones(count * len(rows)), (rows + blocks * size).ravel(), np.append(starts, count * len(rows))
        self._matrix = sparse.csc_matrix(pattern, shape=(count * size, count * size))
        self._factors: qdldl.Solver | None = None

    def factorise(self, values: Floats) -> None:
        self._matrix.data.reshape(values.shape)[:] = values
        try:
            if self._factors is None:
                self._factors = qdldl.Solver(self._matrix, upper=True)
            else:
                self._factors.update(self._matrix, upper=True)
        except RuntimeError as error:
            raise SingularMatrixError(str(error)) from error

    def solve(self, rhs: Floats) -> Floats:
        assert self._factors is not None
        if len(rhs) == self._count:
            return np.asarray(self._factors.solve(rhs.ravel())).reshape(rhs.shape)
        solution = np.empty(rhs.shape)
        for row, rhs_row in zip(solution, rhs, strict=True):
            row[:] = self._factors.solve(rhs_row)
        return solution


class LU:
    def __init__(self, rows: Ints, columns: Ints, size: int, count: int) -> None:
        offset = np.arange(count)[:, None] * size
        self._cells, self._width = ((rows + offset).ravel(), (columns + offset).ravel()), count * size

    def factorise(self, values: Floats) -> None:
        try:
            self._factors = splu(sparse.csc_matrix((values.ravel(), self._cells), shape=(self._width, self._width)))
        except RuntimeError as error:
            raise SingularMatrixError(str(error)) from error

    def solve(self, rhs: Floats, transpose: bool = False) -> Floats:
        solution = self._factors.solve(rhs.reshape(-1, self._width).T, "T" if transpose else "N")
        return np.asarray(solution.T.reshape(rhs.shape))


# LAPACK is called directly, because SciPy's wrappers take longer than the arithmetic of a typical job.
def compute_cholesky(a: Floats) -> Floats:
    lower, info = linalg.lapack.dpotrf(a, lower=True)
    if info:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return np.asarray(lower)


def solve_lower(lower: Floats, b: Floats) -> Floats:
    return np.asarray(linalg.lapack.dtrtrs(lower, b, lower=True)[0]) if b.size else np.zeros(b.shape)


def solve_cholesky(lower: Floats, b: Floats) -> Floats:
    return np.asarray(linalg.lapack.dpotrs(lower, b, lower=True)[0]) if b.size else np.zeros(b.shape)


def invert_lower(lower: Floats) -> Floats:
    return np.asarray(linalg.lapack.dtrtri(lower, lower=True)[0]) if len(lower) else lower


def compute_normal_cdf(x: Floats | float) -> Floats:
    return np.asarray(special.ndtr(x))


def compute_chi_square_sf(x: float, dof: float) -> float:
    return float(special.chdtrc(dof, x))


def find_strong_components(tails: Ints, heads: Ints, node_count: int) -> Ints:
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(node_count, node_count))
    return np.asarray(csgraph.connected_components(graph, connection="strong")[1], dtype=np.intp)


def find_reachable_nodes(sources: Ints, tails: Ints, heads: Ints, node_count: int) -> Mask:
    reached = np.zeros(node_count + 1, dtype=bool)
    edges = np.r_[tails, np.full(len(sources), node_count)], np.r_[heads, sources]  # one more node leads to each source
    graph = sparse.csr_array((np.ones(len(edges[0])), edges), shape=(node_count + 1, node_count + 1))
    reached[csgraph.breadth_first_order(graph, node_count, return_predecessors=False)] = True
    return reached[:node_count]
