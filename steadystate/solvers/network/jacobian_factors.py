"""LU factors of the balanced equations' Jacobian, whose pattern changes with every pivot of the basis.

No ordering can be kept, but the shape is always the same: most balances are short, whereas the conservation laws and
the balances of the long cycles fill in whatever the order. So the first are eliminated as sparse rows, and the rest go
to LAPACK. SuperLU takes several times as long.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from steadystate.arrays import Vector
from steadystate.kernels.factoring import Compressed
from steadystate.kernels.partial_lu import eliminate_short_rows, estimate_fill, reduce_long_rows, substitute

_LONG = 1.5  # Times the root of the size: a row with more entries is cheaper in the dense block.
_PANEL = 32  # So many long rows side by side fill the vector registers, and still fit the cache.


class JacobianFactors:
    """Build them with `factored_jacobian`."""

    def __init__(self, matrix: Compressed) -> None:
        values, columns, starts = matrix
        size, room = len(starts) - 1, 2 * (len(values) + len(starts))
        given = values, columns.view(np.uint32), starts.view(np.uint32)
        longest, crowding, fill = int(_LONG * math.sqrt(size)), np.zeros(size), np.empty(size)
        estimate_fill(*given, longest, crowding, fill)
        order = fill.argsort()
        rows, pivots, diagonal, steps = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size), -1
        while steps < 0:
            factors = np.zeros(2 * size + 1, np.uint32), np.empty(room, np.uint32), np.empty(room)
            work = crowding.copy(), np.zeros(size), np.zeros((4, size + 1), np.uint32)
            steps, self._sign = eliminate_short_rows(*given, order, longest, *work, rows, pivots, diagonal, *factors)
            room *= 4
        self._sparse = *given, rows, pivots, diagonal, *factors
        self._steps, self._long = steps, size - steps
        self.fill = int(factors[0][2 * steps]) + steps + self._long**2
        """The number of entries that are stored."""
        self.is_singular = False
        if self._long:
            block = np.empty((self._long, self._long))
            reduce_long_rows(*given, rows, pivots, *factors, np.zeros((size, _PANEL)), block)
            # LAPACK sees the transpose, so it too picks a pivot within a row, and the rows' scales do not matter.
            self._dense, self._swaps, zero_at = dgetrf(block.T, overwrite_a=True)
            self.is_singular = zero_at != 0

    def solve(self, right: Vector) -> Vector:
        halfway, x, rest = np.empty(self._steps), np.empty(len(right)), np.zeros(self._long)
        substitute(*self._sparse, right, halfway, x, rest, True)
        if self._long:
            rest = dgetrs(self._dense, self._swaps, rest, 1, True)[0]
            substitute(*self._sparse, right, halfway, x, rest, False)
        return x

    @property
    def sign(self) -> int:
        """Of the determinant."""
        if not self._long:
            return self._sign
        turns = np.count_nonzero((self._dense.diagonal() < 0) != (self._swaps != np.arange(self._long)))
        return -self._sign if turns % 2 else self._sign


def factored_jacobian(matrix: Compressed) -> JacobianFactors | None:
    """Factor a square matrix in compressed rows. None if it is singular or not finite."""
    if not math.isfinite(matrix[0].sum()):
        return None
    factors = JacobianFactors(matrix)
    return None if factors.is_singular else factors
