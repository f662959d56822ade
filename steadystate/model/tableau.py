"""A basis of a sparse matrix's row space, in which each row is led by a column that appears in no other."""

import math
import sys
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels import elimination
from steadystate.kernels.elimination import (
    COLUMN,
    DRIFTED,
    LEADER,
    NODES,
    NONE,
    PIVOTS,
    PRIME,
    RESIDUE,
    ROW,
    SIGN,
    SIZE,
    USED,
    Table,
)

# Where a coefficient is no fraction that can be recognised, a sum this far below its terms is taken for zero.
_ROUNDING_NOISE = 1e-12
_ROOM = 8  # Times the entries: room for fill, and for rows that move. What is never touched takes no memory.
_SPARE = 1024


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

    Which entries are zero is decided exactly. Build one with `Tableau.of`. A copy takes little time or memory until
    its rows are read or pivoted.
    """

    def __init__(self, snapshot: _Snapshot, origin: _Snapshot | None = None) -> None:
        self.width = snapshot.width
        self._origin, self._first = origin or snapshot, snapshot
        self._tables: _Tables | None = None

    @classmethod
    def of(cls, matrix: Any, transposed: bool = False, weights: Vector | None = None) -> "Tableau":
        """An echelon form of a dense or sparse matrix. A coefficient such as 0.1 or 1/3 counts as that fraction.

        With `weights` it is already in their order, which can be far cheaper than `order_by` afterwards.
        """
        rows, columns, coefficients = _nonzeros(matrix)
        height, width = matrix.shape[::-1] if transposed else matrix.shape
        links = np.empty((len(rows), 3), np.uint32)
        links[:, ROW], links[:, COLUMN] = (columns, rows) if transposed else (rows, columns)
        values, links[:, RESIDUE], noise = _exact_forms(coefficients)
        tables = _Tables.reduced(_Snapshot(width, links, values, np.full(height, NONE), noise), weights)
        tableau = cls(tables.snapshot())
        tableau._tables = tables
        return tableau

    def order_by(self, weights: Vector, slack: float = 0.0) -> None:
        """Pivot until no column outweighs the leader of a row that it is in, by more than about `slack`."""
        weights = np.array(weights, float)
        self._tables = self._loaded().ordered(weights, float(slack))
        if self._tables.state[DRIFTED]:
            self._tables = _Tables(self._origin).ordered(weights, float(slack))
            self._tables.state[DRIFTED] = 0

    def fresh(self) -> "Tableau":
        """A tableau of the same matrix that has none of this one's history."""
        return Tableau(self._origin)

    def copy(self) -> "Tableau":
        """A tableau with the same leaders, whose pivots leave this one alone."""
        return Tableau(self._snapshot(), self._origin)

    @property
    def rows(self) -> Rows:
        """The rows that are not zero. It is the same object until a pivot is made, and its arrays never change."""
        return self._loaded().gathered()[0]

    @property
    def leaders(self) -> Indices:
        """The column that leads each of `rows`, with a coefficient of 1. There are as many as the rank."""
        return self._first.leaders.copy() if self._tables is None else self._tables.leaders()

    @property
    def sign(self) -> int:
        """The sign of the determinant of the row operations, so that a system's orientation outlasts a pivot."""
        return self._first.sign if self._tables is None else int(self._tables.state[SIGN])

    def matrix(self) -> sp.csr_array:
        """A copy of `rows` for SciPy."""
        starts, columns, values = self.rows
        return sp.csr_array((values, columns, starts), shape=(len(starts) - 1, self.width), copy=True)

    def times(self, vector: Vector) -> Vector:
        """`rows` times a vector, with no loss to cancellation."""
        return self._loaded().sums(np.asarray(vector, float)[self.rows.columns])

    def times_exp(self, logs: Vector) -> tuple[Vector, Vector]:
        """`times(exp(logs))` for logs of any size, as numbers and the logarithms of their units."""
        rows = self.rows
        # Powers of two scale without rounding, so every row sees the very same amounts.
        powers = np.rint(np.maximum(logs / math.log(2), -sys.float_info.max))
        digits, powers = np.exp(np.minimum(logs - powers * math.log(2), 1.0))[rows.columns], powers[rows.columns]
        units = np.maximum.reduceat(powers, rows.starts[:-1])
        below = np.maximum(powers - units[rows.owners], sys.float_info.min_exp // 2)
        return self._loaded().sums(np.ldexp(digits, below.astype(np.int32))), units * math.log(2)

    def null_space(self) -> "Tableau":
        """A tableau whose rows span the vectors that these rows send to zero."""
        _, links, values, leaders, noise, _ = self._snapshot()
        is_free = np.ones(self.width, bool)
        is_free[leaders] = False
        free, kept = is_free.nonzero()[0], is_free[links[:, COLUMN]]
        links, count = links.compress(kept, axis=0), len(free)
        null_links, null_values = np.ones((count + len(links), 3), np.uint32), np.zeros((count + len(links), 2))
        null_links[:count, ROW], null_links[:count, COLUMN], null_values[:count, 0] = np.arange(count), free, 1.0
        null_links[count:, ROW] = (is_free.cumsum() - 1)[links[:, COLUMN]]
        null_links[count:, COLUMN] = leaders[links[:, ROW]]
        null_links[count:, RESIDUE], null_values[count:] = PRIME - links[:, RESIDUE], -values.compress(kept, axis=0)
        return Tableau(_Snapshot(self.width, null_links, null_values, free, noise))

    def part(self, kept: Mask) -> "Tableau":
        """A tableau of some of `rows`."""
        whole = self._snapshot()
        entries = kept[whole.links[:, ROW]]
        links, values = whole.links.compress(entries, axis=0), whole.values.compress(entries, axis=0)
        links[:, ROW] = (kept.cumsum() - 1)[links[:, ROW]]
        return Tableau(whole._replace(links=links, values=values, leaders=whole.leaders[kept]))

    def with_only(self, columns: Mask) -> "Tableau":
        """A tableau of some of the matrix's columns."""
        tableau = self.copy()
        if not columns[tableau.leaders].all():
            # A row that no column of these can take over has none of them.
            tableau.order_by(columns.astype(float))
            tableau = tableau.part(columns[tableau.leaders])
        whole, places = tableau._snapshot(), columns.cumsum() - 1
        entries = columns[whole.links[:, COLUMN]]
        links, values = whole.links.compress(entries, axis=0), whole.values.compress(entries, axis=0)
        links[:, COLUMN] = places[links[:, COLUMN]]
        return Tableau(_Snapshot(int(columns.sum()), links, values, places[whole.leaders], whole.noise))

    def _loaded(self) -> "_Tables":
        if self._tables is None:
            self._tables = _Tables(self._first)
        return self._tables

    def _snapshot(self) -> _Snapshot:
        return self._first if self._tables is None else self._tables.snapshot()


class _Tables:
    """The arrays in which the kernels pivot."""

    def __init__(self, snapshot: _Snapshot, more_room: int = 0) -> None:
        count, self._width, self._noise = len(snapshot.links), snapshot.width, snapshot.noise
        room = _ROOM * count + _SPARE + more_room
        self._pool, self._values = np.empty((room, 3), np.uint32), np.empty((room, 2))
        self._rows, columns = np.zeros((len(snapshot.leaders), 4), np.uint32), np.empty((self._width, 4), np.uint32)
        self._rows[:, LEADER] = snapshot.leaders
        columns.fill(NONE)
        arrays = self._pool, self._values, np.empty((room, 2), np.uint32), self._rows, columns
        self.state = np.array(
            [elimination.lay_out(snapshot.links, snapshot.values, *arrays), count, snapshot.sign, 0, 0]
        )
        self._arrays = *arrays, self.state
        self._gathered: tuple[Rows, Indices] | None = None
        self._snapshot: _Snapshot | None = snapshot

    @classmethod
    def reduced(cls, matrix: _Snapshot, weights: Vector | None) -> "_Tables":
        tables, pivots = cls(matrix), np.empty(len(matrix.leaders), np.uint32)
        # With no limit on fill, each column leads as soon as it is asked.
        order, limit = (
            (np.arange(matrix.width), 0) if weights is None else (np.argsort(-weights, kind="stable"), sys.maxsize)
        )
        while room := elimination.reduce_sparsely(*tables._arrays, order.copy(), limit, pivots, matrix.noise):
            tables = cls(matrix, 4 * room)
        tables._snapshot = None
        return tables

    def ordered(self, weights: Vector, slack: float) -> "_Tables":
        """These tables after the pivots, or others where room ran short."""
        tables, order = self, (-weights).argsort()
        while True:
            state = tables.state
            pivots = state[PIVOTS]
            room = elimination.pivot_by_weight(*tables._arrays, order, weights, slack, self._noise)
            if state[PIVOTS] != pivots:
                tables._gathered = tables._snapshot = None
            if not room:
                return tables
            # Laid out anew, the rows leave behind the stretches that they have moved from.
            tables = _Tables(tables.snapshot(), 2 * int(room - state[USED] - state[NODES]))
            tables.state[DRIFTED] = state[DRIFTED]

    def gathered(self) -> tuple[Rows, Indices]:
        """The rows, and the place of each entry in the pool."""
        if self._gathered is None:
            count = int(self._rows[:, SIZE].sum())
            starts, entries = np.empty(len(self._rows) + 1, np.int64), np.empty(count, np.int64)
            columns, values = np.empty(count, np.int64), np.empty(count)
            rank = elimination.gather_rows(self._pool, self._values, self._rows, starts, entries, columns, values)
            self._gathered = Rows(starts[: rank + 1], columns, values), entries
        return self._gathered

    def leaders(self) -> Indices:
        leaders = self._rows[:, LEADER]
        return leaders[leaders != NONE].astype(np.int64)

    def snapshot(self) -> _Snapshot:
        if self._snapshot is None:
            rows, entries = self.gathered()
            links, values = self._pool.take(entries, axis=0), self._values.take(entries, axis=0)
            links[:, ROW] = rows.owners
            self._snapshot = _Snapshot(self._width, links, values, self.leaders(), self._noise, int(self.state[SIGN]))
        return self._snapshot

    def sums(self, factors: Vector) -> Vector:
        """Of each row, with a factor for each of its entries."""
        rows, entries = self.gathered()
        sums = np.empty(len(rows.starts) - 1)
        elimination.multiply_rows(self._values, rows.starts, entries, factors, sums)
        return sums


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


def _exact_forms(coefficients: Vector) -> tuple[Matrix, Vector, float]:
    """The high and low values and the residues of the fractions that coefficients stand for, and their noise."""
    values, residues = np.zeros((len(coefficients), 2)), coefficients % PRIME
    values[:, 0] = coefficients
    fractional = (coefficients != coefficients.round()).nonzero()[0]
    if not len(fractional):
        return values, residues, 0.0
    forms = np.array([_exact_form(value) for value in coefficients[fractional].tolist()])
    values[fractional], residues[fractional] = forms[:, :2], forms[:, 2]
    return values, residues, float(forms[:, 3].max())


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
