"""Products and shifted solves with a symmetric matrix, dense or sparse."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.linalg import blas, eigvalsh, lapack
from scipy.sparse.linalg import eigsh

from steadystate.arrays import Matrix, Vector
from steadystate.errors import InputError
from steadystate.optimize.checks import real_array

_Solve: TypeAlias = Callable[[Vector], Vector]
_ASYMMETRY = 1e-8
_LARGEST_DENSE_SPECTRUM = 500


class Symmetric:
    """A checked matrix H, which keeps its last factorisation: a quadratic's is made once for a whole run."""

    def __init__(self, name: str, given: Any, size: int) -> None:
        self._matrix = _checked(name, given, size)
        self._sparse = sp.issparse(self._matrix)
        self._size = size
        self._factored: tuple[float, _Solve | None] | None = None

    def __matmul__(self, x: Vector) -> Vector:
        return self._matrix @ x if self._sparse else blas.dsymv(1.0, self._matrix, x, lower=1)

    def solve(self, shift: float, right: Vector) -> Vector | None:
        """The d with (H + shift·I)d = `right`. None if that matrix is not positive definite."""
        factored = self._factored
        if factored is None or factored[0] != shift:
            factored = self._factored = shift, self._sparse_factors(shift) if self._sparse else self._cholesky(shift)
        return None if factored[1] is None else factored[1](right)

    @cached_property
    def spectrum(self) -> tuple[float, float]:
        """The least and the greatest eigenvalue."""
        if not self._sparse or self._size <= _LARGEST_DENSE_SPECTRUM:
            eigenvalues = eigvalsh(self._matrix.toarray() if self._sparse else self._matrix, check_finite=False)
            return float(eigenvalues[0]), float(eigenvalues[-1])
        # Lanczos is slow to resolve a cluster at either end, so ask for little and widen the result by as much.
        accuracy, bound = 1e-4, 2 * float(abs(self._matrix).sum(axis=0).max()) or 1.0
        shifted = self._matrix + bound * sp.eye_array(self._size)
        start = np.random.default_rng(0).standard_normal(self._size)
        ends = eigsh(shifted, k=2, which="BE", v0=start, tol=accuracy, return_eigenvectors=False)
        return float(ends.min() * (1 - accuracy) - bound), float(ends.max() * (1 + accuracy) - bound)

    def _cholesky(self, shift: float) -> _Solve | None:
        shifted = self._matrix.copy(order="F")
        shifted[np.diag_indices(self._size)] += shift
        factor, failed = lapack.dpotrf(shifted, lower=1, clean=0, overwrite_a=1)
        return None if failed else _CholeskySolve(factor)

    def _sparse_factors(self, shift: float) -> _Solve | None:
        upper = sp.csc_matrix(sp.triu(self._matrix + shift * sp.eye_array(self._size)))
        if not (upper.diagonal() > 0).all():
            return None
        try:
            factors = qdldl.Solver(upper, upper=True)
        except RuntimeError:  # A pivot is zero.
            return None
        _, pivots, _ = factors.factors()
        return factors.solve if (pivots > 0).all() else None


class _CholeskySolve:
    """Solves with a Cholesky factor, and with the inverse once the factor has proved to be much in use.

    A product with the inverse reads half the memory of two triangular solves, which soon repays the inversion.
    """

    def __init__(self, factor: Matrix) -> None:
        self._lower = factor
        self._solves_before_inverting = max(10, len(factor) // 20)

    def __call__(self, right: Vector) -> Vector:
        self._solves_before_inverting -= 1
        if self._solves_before_inverting > 0:
            return blas.dtrsv(self._lower, blas.dtrsv(self._lower, right, lower=1), lower=1, trans=1, overwrite_x=1)
        if self._solves_before_inverting == 0:
            self._lower = lapack.dpotri(self._lower, lower=1, overwrite_c=1)[0]
        return blas.dsymv(1.0, self._lower, right, lower=1)


def _checked(name: str, given: Any, size: int) -> Any:
    if sp.issparse(given):
        matrix = sp.csr_array(given, copy=True)
        entries = matrix.data = real_array(name, matrix.data)
    else:
        matrix = entries = np.array(real_array(name, given), ndmin=2, order="F")
    if matrix.shape != (size, size):
        raise InputError(f"{name} must be a {size} × {size} matrix, but its shape is {matrix.shape}.")
    if not np.isfinite(entries).all():
        raise InputError(f"{name} has an entry that is not finite.")
    if abs(matrix - matrix.T).max() > _ASYMMETRY * abs(entries).max(initial=0.0):
        raise InputError(f"{name} must be symmetric. For a quadratic form, use half its sum with its transpose.")
    return matrix
