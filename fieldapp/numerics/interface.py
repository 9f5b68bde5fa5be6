"""Array type aliases, and the protocols of the backends' matrices and solvers."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.intp]
type Mask = NDArray[np.bool_]


class SingularMatrixError(RuntimeError):
    """A factorisation met a zero pivot."""


class Matrix(Protocol):
    def __matmul__(self, columns: Floats, /) -> Floats: ...


class SymmetricSolver(Protocol):
    """A solver of A·x = b for a batch of positive definite matrices that share one pattern."""

    def factorise(self, values: Floats) -> None:
        """Factorise the matrices. `values` has one row per matrix and one column per cell of the pattern."""

    def solve(self, rhs: Floats) -> Floats:
        """Return x for each row of `rhs`, which has one row per matrix, or any number of rows for a single matrix."""


class GeneralSolver(SymmetricSolver, Protocol):
    """A batch solver for arbitrary square matrices and their transposes."""

    def solve(self, rhs: Floats, transpose: bool = False) -> Floats: ...
