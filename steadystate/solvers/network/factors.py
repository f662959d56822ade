"""SuperLU, with the ordering that suits the Jacobians of networks."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from steadystate.arrays import Vector
from steadystate.kernels.factoring import Compressed, arrange_for_factoring, permutation_sign


class Factors:
    """The LU factors of a square matrix. Build them with `factored`.

    The pattern changes with every pivot of the basis, so no ordering can be kept. Sorting the columns by their number
    of entries costs next to nothing, and here leaves less fill than COLAMD.
    """

    def __init__(self, rows: Compressed) -> None:
        values, indices, starts, self._places, self._scales = arrange_for_factoring(*rows)
        matrix = sp.csc_array((values, indices, starts), shape=(len(self._places),) * 2)
        matrix.has_canonical_format = True
        self._lu = splu(matrix, permc_spec="NATURAL", relax=1, panel_size=1)

    def solve(self, right: Vector) -> Vector:
        return self._lu.solve(right * self._scales)[self._places]

    @property
    def sign(self) -> int:
        """Of the determinant."""
        moves = self._lu.perm_r[self._lu.perm_c[self._places]].astype(np.int64)
        return permutation_sign(moves) * (-1 if np.count_nonzero(self._lu.U.diagonal() < 0) % 2 else 1)

    @property
    def fill(self) -> int:
        """The number of entries in L and U."""
        return self._lu.nnz


def factored(rows: Compressed) -> Factors | None:
    """Factor a matrix given in compressed rows. None if it is singular or not finite."""
    if not np.isfinite(rows[0]).all():
        return None
    try:
        return Factors(rows)
    except RuntimeError:
        return None


def compressed(matrix: sp.sparray) -> Compressed:
    rows = matrix.tocsr()
    return rows.data, rows.indices.astype(np.int32, copy=False), rows.indptr.astype(np.int32, copy=False)
