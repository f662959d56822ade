"""The Jacobian of a large model, with its conserved directions removed and no entry added for that.

Eliminating a variable for each conservation law would fill the rows of all its partners. Instead the law takes the
place of that variable's row, in a matrix A. With M the identity on the other rows, which are the free ones, the reduced
Jacobian has the eigenvalues of A − λM, and its linear systems are those of A − σM with zeros on the right of the laws.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.solvers.kinetic.sparse_factors import SUPERNODES, Ordering

ROUNDING = 1e-15
"""Of a row's gross size. Taken off the diagonal, it keeps SuperLU from an exact zero, on which it can crash."""
_LEAST_PIVOT = 1e-4  # Of its column's largest entry. Any other than the diagonal brings fill.


@dataclass(frozen=True)
class Inverse:
    lu: Any
    ordering: Ordering
    rows: Vector

    def __call__(self, right: Matrix) -> Matrix:
        """For a vector, or for each column."""
        return self.lu.solve((right.T * self.rows).T[self.ordering.variables])[self.ordering.places]


class Pencil:
    def __init__(self, matrix: sp.csr_array, gross: sp.csr_array, free: Mask) -> None:
        """`gross` is what each entry would be if nothing in it cancelled."""
        self.matrix, self.gross, self.free = matrix, gross, free

    @classmethod
    def of(
        cls, stoichiometry: sp.csr_array, slopes: sp.csr_array, laws: sp.csr_array, dependent: Indices, size: Vector
    ) -> Self:
        """Each variable is measured in its `size`, as in the `slopes` of the terms. The `dependent` lead the laws."""
        free, count = np.ones(len(size), np.bool_), len(dependent)
        free[dependent] = False
        placing = sp.csr_array((1 / size[dependent], (dependent, np.arange(count))), shape=(len(size), count))
        laws, rates = placing @ laws @ sp.diags_array(size), sp.diags_array(free / size) @ stoichiometry
        return cls(sp.csr_array(rates @ slopes + laws), sp.csr_array(abs(rates) @ abs(slopes) + abs(laws)), free)

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.gross.data).all())

    @property
    def fastest(self) -> float:
        """No eigenvalue has a larger modulus (Gershgorin)."""
        return float(self._row_sizes[self.free].max(initial=0.0))

    def split(self, wanted: Mask) -> tuple[Indices, Iterator["Pencil"]]:
        """The free variables that lie on no loop with another, and the parts within which all feel each other, as far
        as they have a `wanted` variable.

        In their order the matrix is triangular, so each has eigenvalues of its own. That matters beyond speed: those of
        a long cascade, taken as a whole, change beyond recognition with a rounding error.
        """
        _, labels = connected_components(self.gross > 0, connection="strong")
        counts, order = np.bincount(labels), labels.argsort(kind="stable")
        matrix, gross, free = self.matrix[order][:, order], self.gross[order][:, order], self.free[order]
        chosen = (counts > 1) & (np.bincount(labels, wanted & self.free) > 0)
        spans = map(slice, (counts.cumsum() - counts)[chosen], counts.cumsum()[chosen])
        parts = (Pencil(matrix[span, span], gross[span, span], free[span]) for span in spans)
        return np.flatnonzero((counts[labels] == 1) & self.free & wanted), parts

    def inverse(self, shift: float = 0.0, damping: float = ROUNDING) -> Inverse:
        """Of A − shift·M, less `damping` times each row's gross size on the diagonal. May raise a RuntimeError."""
        rows, entries, diagonal, ordering = self._arrangement
        sizes = self._row_sizes + shift * self.free
        scales = 1 / np.where(sizes > 1e-300, sizes, 1.0)
        entries = entries * scales[rows]
        entries[diagonal] -= shift * scales * self.free + np.where(self.free, damping, ROUNDING)
        options = {"SymmetricMode": True, "Equil": False}
        lu = splu(ordering.arranged(entries), "NATURAL", _LEAST_PIVOT, **SUPERNODES, options=options)
        return Inverse(lu, ordering, scales)

    @cached_property
    def _row_sizes(self) -> Vector:
        return self.gross.sum(axis=1)

    @cached_property
    def _arrangement(self) -> tuple[Indices, Vector, Indices, Ordering]:
        """The row and the value of each entry, with all of the diagonal last; where that lies; and their order."""
        whole, every = self.matrix.tocoo(), np.arange(len(self.free))
        off = whole.row != whole.col
        pattern = np.append(whole.row[off], every), np.append(whole.col[off], every)
        entries = np.append(whole.data[off], self.matrix.diagonal())
        return pattern[0], entries, every + off.sum(), Ordering(pattern, len(every))
