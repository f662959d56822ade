"""Sparse linear solves by libraries: SuperLU for any square matrix, and QDLDL for regularised least squares."""

import math

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.sparse.linalg import spilu

from steadystate.arrays import Matrix, Vector
from steadystate.kernels.factoring import Compressed, arrange_for_factoring, permutation_sign

_REFINEMENTS = 3


class Factors:
    """The LU factors of a square matrix. Build them with `factored`.

    Sorting the columns by their number of entries costs next to nothing, and in a network leaves less fill than COLAMD.
    """

    def __init__(self, rows: Compressed) -> None:
        values, indices, starts, self._places, self._scales = arrange_for_factoring(*rows)
        matrix = sp.csc_array((values, indices, starts), shape=(len(self._places),) * 2)
        matrix.has_canonical_format = True
        # SciPy 1.17's splu can crash the process on a singular matrix. spilu, told to drop nothing, computes the same
        # factors and survives a zero pivot, provided that the pattern alone does not make the matrix singular.
        if (maximum_bipartite_matching(matrix.T) < 0).any():
            raise RuntimeError("The matrix is structurally singular.")
        self._lu = spilu(matrix, 0.0, drop_rule=0, permc_spec="NATURAL", diag_pivot_thresh=1.0, relax=1, panel_size=1)

    def solve(self, right: Vector) -> Vector:
        return self._lu.solve(right * self._scales)[self._places]

    def solve_columns(self, right: Matrix, transposed: bool = False) -> Matrix:
        """For each column of `right`, with the matrix or with its transpose."""
        if transposed:
            return self._lu.solve(right[self._places.argsort()], trans="T") * self._scales[:, None]
        return self._lu.solve(right * self._scales[:, None])[self._places]

    @property
    def sign(self) -> int:
        """Of the determinant."""
        moves = self._lu.perm_r[self._lu.perm_c[self._places]].astype(np.int64)
        return permutation_sign(moves) * (-1 if np.count_nonzero(self._lu.U.diagonal() < 0) % 2 else 1)


def factored(rows: Compressed) -> Factors | None:
    """Factor a matrix given in compressed rows. None if it is singular or not finite."""
    if not np.isfinite(rows[0]).all():
        return None
    try:
        return Factors(rows)
    except RuntimeError:
        return None


def damped_least_squares(J: sp.csr_array, right: Vector, damping: float) -> Vector | None:
    """The d with (JᵀJ + damping·I)d = Jᵀ·right, or None if the factorisation breaks down.

    JᵀJ is nearly dense and squares the condition number. With a² = damping, [[−a, Jᵀ], [J, a]] (d, y) = (0, right)
    is neither, and is quasi-definite, so LDLᵀ needs no pivoting. Refinement wins back the digits that this costs.
    """
    (height, width), a = J.shape, math.sqrt(damping)
    diagonal = np.repeat([-a, a], [width, height])
    places = np.concatenate([np.zeros(width, int), J.indptr[1:]])
    values, rows = np.insert(J.data, places, diagonal), np.insert(J.indices, places, np.arange(width + height))
    upper = sp.csc_matrix((values, rows, np.append(0, places + np.arange(1, width + height + 1))))
    try:
        factors = qdldl.Solver(upper, upper=True)
    except (RuntimeError, ValueError):
        return None
    whole_right, solution = np.concatenate([np.zeros(width), right]), np.zeros(width + height)
    for _ in range(_REFINEMENTS):
        product = diagonal * solution + np.concatenate([solution[width:] @ J, J @ solution[:width]])
        solution += factors.solve(whole_right - product)
    return solution[:width]


def compressed(matrix: sp.sparray) -> Compressed:
    rows = matrix.tocsr()
    return rows.data, rows.indices.astype(np.int32, copy=False), rows.indptr.astype(np.int32, copy=False)
