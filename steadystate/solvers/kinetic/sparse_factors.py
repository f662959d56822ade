"""Factors of large matrices that share a pattern and have a strong diagonal, as a Jacobian has."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from steadystate.arrays import Indices, Vector


class SparseFactors:
    """SuperLU, with the order of elimination found once and the pivots on the diagonal, whatever the units."""

    def __init__(self, pattern: tuple[Indices, Indices], size: int) -> None:
        self._pattern, self._size = pattern, size
        self._order: Indices | None = None

    def factorise(self, entries: Vector, weights: Vector) -> bool:
        if self._order is None:
            self._arrange()
        self._matrix.data[:] = entries[self._sources]
        try:
            self._lu = _on_the_diagonal(self._matrix, "NATURAL")
        except RuntimeError:
            return False
        return True

    def solve(self, right: Vector) -> Vector:
        return self._lu.solve(right[self._order])[self._places]

    def _arrange(self) -> None:
        rows, columns = self._pattern
        shape = (self._size, self._size)
        dominant = sp.csc_array((np.where(rows == columns, self._size + 1.0, 1.0), self._pattern), shape=shape)
        self._places = _on_the_diagonal(dominant, "MMD_AT_PLUS_A").perm_c.astype(np.int64)
        self._order = self._places.argsort()
        self._matrix = sp.csc_array((np.arange(len(rows), dtype=float), (self._places[rows], self._places[columns])))
        self._sources = self._matrix.data.astype(np.int64)


def _on_the_diagonal(matrix: Any, ordering: str) -> Any:
    return splu(matrix, ordering, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
