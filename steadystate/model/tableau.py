"""A basis of a sparse matrix's row space, in which each row is led by a column that appears in no other."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels import elimination
from steadystate.kernels.elimination import (
    COLUMN,
    DOWN,
    DRIFTED,
    FIRST,
    LEADER,
    NONE,
    PIVOTS,
    PRIME,
    RESIDUE,
    ROW,
    SIGN,
    Table,
)

# Where a coefficient is no fraction that can be recognised, a sum this far below its terms is taken for zero.
_ROUNDING_NOISE = 1e-12


class Rows(NamedTuple):
    """Sparse rows in compressed form, with unsorted columns."""

    starts: Indices
    columns: Indices
    values: Vector

    @property
    def owners(self) -> Indices:
        """The row of each entry."""
        return np.arange(len(self.starts) - 1).repeat(self.starts[1:] - self.starts[:-1])


class _Snapshot(NamedTuple):
    """All that a tableau is made from: the ROW, COLUMN and RESIDUE of each entry, and its high and low value."""

    width: int
    links: Table
    values: Matrix
    leaders: Indices
    noise: float
    sign: int = 1


class Tableau:
    """Reduced row echelon form, kept up to date by single pivots as the weights of the columns change.

    Which entries are zero is decided exactly. Build one with `Tableau.of`.
    """

    def __init__(self, snapshot: _Snapshot) -> None:
        self.width = snapshot.width
        self._origin = snapshot
        self._gathered: Rows | None = None
        self._load(snapshot)

    @classmethod
    def of(cls, matrix: Any, transposed: bool = False) -> "Tableau":
        """An echelon form of a dense or sparse matrix. A coefficient such as 0.1 or 1/3 counts as that fraction."""
        rows, columns, coefficients = _nonzeros(matrix)
        height, width = matrix.shape[::-1] if transposed else matrix.shape
        links = np.empty((len(rows), 3), np.int32)
        links[:, ROW], links[:, COLUMN] = (columns, rows) if transposed else (rows, columns)
        values, links[:, RESIDUE], noise = _exact_forms(coefficients)
        tableau = cls(_Snapshot(width, links, values, np.full(height, NONE), noise))
        tableau._run(elimination.reduce_sparsely, np.empty(height, np.int64))
        tableau._origin = tableau._snapshot()
        return tableau

    def order_by(self, weights: Vector, slack: float = 0.0) -> None:
        """Pivot until no column outweighs the leader of a row that it is in, by more than about `slack`."""
        weights = np.array(weights, float)
        arguments = (-weights).argsort(), weights, float(slack)
        self._run(elimination.pivot_by_weight, *arguments)
        if self._state[DRIFTED]:
            self._load(self._origin)
            self._run(elimination.pivot_by_weight, *arguments)
            self._state[DRIFTED] = 0

    def fresh(self) -> "Tableau":
        """A tableau of the same matrix that has none of this one's history."""
        return Tableau(self._origin)

    @property
    def rows(self) -> Rows:
        """The rows that are not zero. It is the same object until a pivot is made, and its arrays never change."""
        if self._gathered is None:
            chosen = (self._rows[:, LEADER] != NONE).nonzero()[0]
            starts, self._entries = elimination.gather_rows(self._links, self._rows, chosen)
            columns = self._links[:, COLUMN][self._entries].astype(np.int64)
            self._gathered = Rows(starts, columns, self._values[:, 0][self._entries])
        return self._gathered

    @property
    def leaders(self) -> Indices:
        """The column that leads each of `rows`, with a coefficient of 1. There are as many as the rank."""
        leaders = self._rows[:, LEADER]
        return leaders[leaders != NONE].astype(np.int64)

    @property
    def sign(self) -> int:
        """The sign of the determinant of the row operations, so that a system's orientation outlasts a pivot."""
        return int(self._state[SIGN])

    def matrix(self) -> sp.csr_array:
        """A copy of `rows` for SciPy."""
        starts, columns, values = self.rows
        return sp.csr_array((values, columns, starts), shape=(len(starts) - 1, self.width), copy=True)

    def times(self, vector: Vector) -> Vector:
        """`rows` times a vector, with no loss to cancellation."""
        starts = self.rows.starts
        return elimination.multiply_rows(self._links, self._values, starts, self._entries, np.array(vector, float))

    def null_space(self) -> "Tableau":
        """A tableau whose rows span the vectors that these rows send to zero."""
        _, links, values, leaders, noise, _ = self._snapshot()
        is_free = np.ones(self.width, bool)
        is_free[leaders] = False
        free, kept = is_free.nonzero()[0], is_free[links[:, COLUMN]]
        links, count = links[kept], len(free)
        null_links, null_values = np.ones((count + len(links), 3), np.int32), np.zeros((count + len(links), 2))
        null_links[:count, ROW], null_links[:count, COLUMN], null_values[:count, 0] = np.arange(count), free, 1.0
        null_links[count:, ROW] = (is_free.cumsum() - 1)[links[:, COLUMN]]
        null_links[count:, COLUMN] = leaders[links[:, ROW]]
        null_links[count:, RESIDUE], null_values[count:] = PRIME - links[:, RESIDUE], -values[kept]
        return Tableau(_Snapshot(self.width, null_links, null_values, free, noise))

    def part(self, kept: Mask) -> "Tableau":
        """A tableau of some of `rows`."""
        whole = self._snapshot()
        entries = kept[whole.links[:, ROW]]
        links = whole.links[entries]
        links[:, ROW] = (kept.cumsum() - 1)[links[:, ROW]]
        return Tableau(whole._replace(links=links, values=whole.values[entries], leaders=whole.leaders[kept]))

    def _load(self, snapshot: _Snapshot) -> None:
        count, room = len(snapshot.links), 4 * len(snapshot.links) + 16
        self._links, self._values = np.empty((room, DOWN + 1), np.int32), np.empty((room, 2))
        self._links[:count, :3], self._values[:count] = snapshot.links, snapshot.values
        self._rows, self._columns = np.zeros((len(snapshot.leaders), 3), np.int32), np.zeros((self.width, 2), np.int32)
        self._rows[:, FIRST], self._rows[:, LEADER], self._columns[:, FIRST] = NONE, snapshot.leaders, NONE
        self._state = np.array([NONE, count, snapshot.sign, 0, 0], np.int64)
        self._gathered = None
        elimination.link_entries(self._links, self._rows, self._columns, count)

    def _snapshot(self) -> _Snapshot:
        owners = self.rows.owners
        links = self._links.take(self._entries, axis=0)[:, :3]
        links[:, ROW] = owners
        values = self._values.take(self._entries, axis=0)
        return _Snapshot(self.width, links, values, self.leaders, self._origin.noise, self.sign)

    def _run(self, pivoting: Callable[..., int], *arguments: Any) -> None:
        pivots, noise = self._state[PIVOTS], self._origin.noise
        while room := pivoting(self._links, self._values, self._rows, self._columns, self._state, *arguments, noise):
            self._links, self._values = _grown(self._links, 2 * room), _grown(self._values, 2 * room)
        if self._state[PIVOTS] != pivots:
            self._gathered = None


def _nonzeros(matrix: Any) -> tuple[Indices, Indices, Vector]:
    """The rows, columns and values of a matrix's entries. A small dense one never meets SciPy's slow constructors."""
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        return rows, columns, matrix[rows, columns].astype(float)
    if matrix.format != "csc" or not matrix.has_canonical_format:
        matrix = matrix.tocoo().tocsc()
    kept = matrix.data != 0
    columns = np.arange(matrix.shape[1]).repeat(matrix.indptr[1:] - matrix.indptr[:-1])
    return matrix.indices[kept], columns[kept], matrix.data[kept].astype(float)


def _grown(table: Any, length: int) -> Any:
    grown = np.empty((length, table.shape[1]), table.dtype)
    grown[: len(table)] = table
    return grown


def _exact_forms(coefficients: Vector) -> tuple[Matrix, Vector, float]:
    """The high and low values and the residues of the fractions that coefficients stand for, and their noise."""
    forms = np.zeros((len(coefficients), 4))
    forms[:, 0], forms[:, 2] = coefficients, coefficients % PRIME
    fractional = (coefficients != coefficients.round()).nonzero()[0]
    if not len(fractional):
        return forms[:, :2], forms[:, 2], 0.0
    forms[fractional] = [_exact_form(value) for value in coefficients[fractional].tolist()]
    return forms[:, :2], forms[:, 2], float(forms[:, 3].max())


@lru_cache(maxsize=4096)
def _exact_form(value: float) -> tuple[float, float, int, float]:
    """A float stands for the short decimal or simple fraction within a few roundings of it, or failing that itself."""
    fraction, noise = Fraction(f"{value:.10e}"), 0.0
    if abs(float(fraction) - value) > 1e-14 * abs(value):
        fraction = Fraction(value).limit_denominator(10_000)
    if abs(float(fraction) - value) > 1e-14 * abs(value):
        fraction, noise = Fraction(value), _ROUNDING_NOISE
    high = float(fraction)
    return (
        high,
        float(fraction - Fraction(high)),
        fraction.numerator * pow(fraction.denominator, -1, PRIME) % PRIME,
        noise,
    )
