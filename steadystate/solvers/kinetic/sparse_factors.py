"""Linear systems with large matrices that share a pattern and have a strong diagonal, as those of a stiff step do.

The order of elimination is found once, and the pivots stay on the diagonal, which suits any units. In a network that
rules have generated, every complex is a few steps from every other, and the factors fill up in any order. Nearly all
of that fill is tiny, so factors without it are quick to make, and GMRES needs few iterations to make up for it.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spilu, splu

from steadystate.arrays import Indices, Vector
from steadystate.solvers.kinetic.krylov import minimal_residual

# With fuller factors than both of these, GMRES is faster: see `benchmarks/large.py solvers`.
_FILL_PER_ROW, _FILL_PER_ENTRY = 150, 4
_DROPPED = 1e-2  # Of the largest entry of a column.
_RESIDUAL = 1e-2  # Of the error allowed in a step: a tenth of what Newton's method may leave.
_LEAST_GAIN, _MOST_ITERATIONS = 0.1, 30
SUPERNODES = {"relax": 1, "panel_size": 16}
"""A third faster than SuperLU's defaults on these matrices. A panel wider than 20 makes it overwrite memory."""
_ON_THE_DIAGONAL: dict[str, Any] = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True, "Equil": False}}


class Ordering:
    """Of the rows and columns of a square pattern, by minimum degree."""

    def __init__(self, pattern: tuple[Indices, Indices], size: int) -> None:
        """The pattern has all of the diagonal, and no place twice."""
        rows, columns = pattern
        # SciPy gives SuperLU's order only with factors, so it is asked for those of a matrix that is all but diagonal.
        trivial = sp.csc_array((np.where(rows == columns, 1.0, 1e-30), pattern), shape=(size, size))
        factors = spilu(trivial, 0.5, 1, permc_spec="MMD_AT_PLUS_A", **_ON_THE_DIAGONAL)
        self.places: Indices = factors.perm_c.astype(np.int64)
        """Of each variable."""
        self.variables: Indices = self.places.argsort()
        """In each place."""
        numbered = (np.arange(1.0, len(rows) + 1), (self.places[rows], self.places[columns]))
        self._numbered = sp.csc_array(numbered, shape=(size, size))
        self._numbered.sort_indices()
        self._sources = self._numbered.data.astype(np.int64) - 1

    def arranged(self, entries: Vector) -> sp.csc_array:
        """The matrix with these entries, in this order."""
        like = self._numbered
        return sp.csc_array(
            (entries[self._sources], like.indices.astype(np.intc), like.indptr.astype(np.intc)), like.shape
        )

    def fills_beyond(self, most: int) -> bool:
        """Whether the factors would have more entries, were the pattern symmetric. Each row of the lower one holds
        what its own entries reach in the elimination tree (Liu, 1986)."""
        above = sp.triu(self._numbered + self._numbered.T, 1, "csc")
        size, starts, earlier = above.shape[0], above.indptr.tolist(), above.indices.tolist()
        parents, reached_from, count = [size] * size, [-1] * size, size
        for row in range(size):
            reached_from[row] = row
            for node in earlier[starts[row] : starts[row + 1]]:
                while reached_from[node] != row:
                    reached_from[node], parents[node] = row, min(parents[node], row)
                    node, count = parents[node], count + 2
            if count > most:
                return True
        return False


class SparseFactors:
    def __init__(self, pattern: tuple[Indices, Indices], size: int) -> None:
        self._pattern, self._ordering = pattern, Ordering(pattern, size)
        crowded = self._ordering.fills_beyond(max(_FILL_PER_ROW * size, _FILL_PER_ENTRY * len(pattern[0])))
        self.exact_from = math.inf if crowded else 0.0
        """A matrix with so large an entry on its diagonal is factorised in full. It falls when GMRES fails."""

    def factorise(self, entries: Vector, weights: Vector | None) -> bool:
        """With `weights`, a solution may leave a residual that is small by them."""
        if weights is not None and self.exact_from > 0:
            self._weights: Vector | None = weights[self._ordering.variables]
            self._matrix = self._ordering.arranged(entries * (weights[self._pattern[0]] / weights[self._pattern[1]]))
            self._stiffness = np.abs(self._matrix.diagonal()).max()
            if self._stiffness < self.exact_from and self._factorise_roughly():
                return True
        else:
            self._weights, self._matrix = None, self._ordering.arranged(entries)
        return self._factorise_fully()

    def solve(self, right: Vector) -> Vector:
        right = right[self._ordering.variables]
        found = self._lu.solve(right) if self._weights is None else self._solved(right * self._weights) / self._weights
        return found[self._ordering.places]

    def _solved(self, right: Vector) -> Vector:
        if not self._is_exact and np.isfinite(length := float(np.linalg.norm(right))):
            enough = min(_RESIDUAL * math.sqrt(len(right)), _LEAST_GAIN * length)
            found = minimal_residual(self._matrix.dot, self._lu.solve, right, enough, _MOST_ITERATIONS)
            if found.residual <= enough:
                return found.solution
            self.exact_from = self._stiffness
            if not self._factorise_fully():
                return np.full(len(right), np.nan)
        return self._lu.solve(right)

    def _factorise_roughly(self) -> bool:
        try:
            self._lu = spilu(self._matrix, _DROPPED, 10, "basic", "NATURAL", relax=1, panel_size=1, **_ON_THE_DIAGONAL)
        except RuntimeError:
            return False
        self._is_exact = False
        return True

    def _factorise_fully(self) -> bool:
        try:
            self._lu = splu(self._matrix, "NATURAL", **SUPERNODES, **_ON_THE_DIAGONAL)
        except RuntimeError:
            return False
        self._is_exact = True
        return True
