"""How a steady state responds to small changes, by the implicit function theorem.

With y the change of state and u the changes made, the balanced equations give M y + B u = 0, and what is watched moves
by O y + D u. So the derivatives are D − O M⁻¹ B, and one factorisation of M serves every row and column of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dgetrf, dgetrs

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.model.totals import Totals
from steadystate.solvers.network.factors import compressed, factored

ZERO_FLUX = 1e-9
"""Of the gross rates that it is the difference of."""

_SINGULAR = 1e11
_AT_ONCE = 64
_CROWDED, _LARGE = 0.02, 500  # A large matrix with this share of entries has full factors, which LAPACK makes faster.


class Axis(NamedTuple):
    """Quantities, each measured in a unit of its own. A network's may lie far outside the range of floats."""

    ids: list[str]
    values: Vector
    log_units: Vector

    @classmethod
    def plain(cls, ids: list[str], values: Vector) -> "Axis":
        return cls(ids, values, np.zeros(len(ids)))

    def part(self, places: Indices) -> "Axis":
        return Axis([self.ids[place] for place in places], self.values[places], self.log_units[places])

    def followed_by(self, other: "Axis") -> "Axis":
        return Axis(
            self.ids + other.ids, np.append(self.values, other.values), np.append(self.log_units, other.log_units)
        )


class Elasticities(NamedTuple):
    slopes: sp.csr_array
    rates: Axis
    species: Axis


@dataclass
class Response:
    """The rows are the species and other variables, then the fluxes. The columns are the reactions, then the rest."""

    M: sp.csr_array
    gross: sp.csr_array
    """What each entry of M would be if nothing in it cancelled."""
    B: sp.csc_array
    O: sp.csr_array  # noqa: E741
    D: sp.csr_array
    rows: Axis
    columns: Axis
    reactions: int
    breaks_law: Mask
    """The columns whose change feeds or drains a conserved total, which leaves no steady state near by."""
    elasticities: Elasticities
    totals: Totals


class Factors(Protocol):
    def solve_columns(self, right: Matrix, transposed: bool = False) -> Matrix:
        """For each column of `right`, with the matrix or with its transpose."""


class _FullFactors(NamedTuple):
    lu: Matrix
    pivots: Indices

    def solve_columns(self, right: Matrix, transposed: bool = False) -> Matrix:
        return dgetrs(self.lu, self.pivots, right, int(transposed))[0]


def _factors_of(matrix: sp.csr_array) -> Factors | None:
    size = matrix.shape[0]
    if size < _LARGE or matrix.nnz < _CROWDED * size**2:
        return factored(compressed(matrix))
    lu, pivots, zero_pivot = dgetrf(matrix.toarray(order="F"), True)
    return None if zero_pivot else _FullFactors(lu, pivots)


def factorised(response: Response) -> Factors | None:
    """None if rounding errors in the parts of its entries could make M singular, in any units."""
    factors = _factors_of(response.M)
    if factors is None:
        return None
    # A power iteration for the spectral radius of |M⁻¹|·gross, with random signs in place of the absolute values.
    generator = np.random.default_rng(0)
    vector, radius = np.ones(response.M.shape[0]), 0.0
    for _ in range(8):
        pushes = (response.gross @ vector)[:, None] * generator.normal(size=(len(vector), 3))
        vector = np.abs(factors.solve_columns(pushes)).max(axis=1)
        radius = vector.max()
        vector /= radius
    return factors if radius < _SINGULAR else None


def derivatives(response: Response, factors: Factors, rows: Indices, columns: Indices) -> Iterator[Matrix]:
    """Fills a matrix of the chosen rows and columns, and yields it after each step. It is whole after the last."""
    watched, changed = response.O[rows], response.B[:, columns]
    found = response.D[rows][:, columns].toarray()
    yield found
    for first in range(0, min(found.shape), _AT_ONCE):
        span = slice(first, first + _AT_ONCE)
        if len(rows) < len(columns):
            found[span] -= factors.solve_columns(watched[span].toarray().T, transposed=True).T @ changed
        else:
            found[:, span] -= watched @ factors.solve_columns(changed[:, span].toarray())
        yield found


def others_in_row(flows: sp.csr_array, leaders: Indices) -> sp.csr_array:
    """The matrix that keeps each flux, but takes a leader's from the slower ones that it balances.

    A fast reaction's own net rate is lost in the difference of its two directions, and so is any change of it.
    """
    height, width = flows.shape
    placed = sp.csr_array((np.ones(height), (leaders, np.arange(height))), shape=(width, height))
    matrix = sp.eye_array(width, format="csr") - placed @ flows
    matrix.eliminate_zeros()
    return matrix
