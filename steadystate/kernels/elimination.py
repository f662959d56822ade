"""Gauss-Jordan pivots on a sparse matrix whose entries are linked along both their row and their column.

An entry that ought to cancel must vanish, for it may multiply a flux that is e¹⁰⁰⁰ times the others in its row. No
threshold can tell: over a thousand pivots, rounding errors grow by ten decades and more. So each entry is carried
twice. Its residue modulo a prime is exact, and says whether it is zero. Its value is a double-double, the sum of a high
and a low float, good to 32 digits. What is left of it when the residue cancels shows how far the values have drifted.
"""

from typing import TypeAlias

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel

Table: TypeAlias = NDArray[np.int32]

PRIME = 2**31 - 1
NONE = -1
ROW, COLUMN, RESIDUE, LEFT, RIGHT, UP, DOWN = range(7)  # Fields of `links`, which has a line for each entry.
FIRST, SIZE, LEADER = range(3)  # Fields of `rows`. `columns` has the first two.
FREE, USED, SIGN, PIVOTS, DRIFTED = range(5)  # `state`: the first vacated entry, the entries ever used, and tallies.

_DRIFT = 1e-18
_FEW = 16  # A sweep that takes fewer than one in this many of the waiting columns was too strict.
_COINCIDENCE = 1e-4  # One residue in 2³¹ is zero by chance. Its value then gives it away.

# Steps that only kernels call need no entry from Python, and so compile in half the time.
_step = register_jitable(error_model="numpy", no_cfunc_wrapper=True)


@_step
def _product(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    a_split, b_split = 134217729.0 * a, 134217729.0 * b
    a_top, b_top = a_split - (a_split - a), b_split - (b_split - b)
    a_rest, b_rest = a - a_top, b - b_top
    rounded = a * b
    error = ((a_top * b_top - rounded) + a_top * b_rest + a_rest * b_top) + a_rest * b_rest + (a * b_low + a_low * b)
    high = rounded + error
    return high, error - (high - rounded)


@_step
def _sum(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    rounded = a + b
    b_part = rounded - a
    error = (a - (rounded - b_part)) + (b - b_part) + (a_low + b_low)
    high = rounded + error
    return high, error - (high - rounded)


@_step
def _residue(a: np.int32, b: np.int32, c: np.int32) -> np.int32:
    """ab + c modulo the prime. Unsigned division by a constant compiles to a multiplication."""
    return np.int32((np.uint64(a) * np.uint64(b) + np.uint64(c)) % np.uint64(PRIME))


@_step
def _link(links: Table, rows: Table, columns: Table, entry: int) -> None:
    """Put an entry at the head of its row and of its column."""
    row, column = links[entry, ROW], links[entry, COLUMN]
    right, below = rows[row, FIRST], columns[column, FIRST]
    links[entry, LEFT], links[entry, RIGHT], links[entry, UP], links[entry, DOWN] = NONE, right, NONE, below
    if right != NONE:
        links[right, LEFT] = entry
    if below != NONE:
        links[below, UP] = entry
    rows[row, FIRST] = columns[column, FIRST] = entry
    rows[row, SIZE] += 1
    columns[column, SIZE] += 1


@_step
def _unlink(links: Table, rows: Table, columns: Table, entry: int) -> None:
    row, column = links[entry, ROW], links[entry, COLUMN]
    left, right, above, below = links[entry, LEFT], links[entry, RIGHT], links[entry, UP], links[entry, DOWN]
    if left == NONE:
        rows[row, FIRST] = right
    else:
        links[left, RIGHT] = right
    if right != NONE:
        links[right, LEFT] = left
    if above == NONE:
        columns[column, FIRST] = below
    else:
        links[above, DOWN] = below
    if below != NONE:
        links[below, UP] = above
    rows[row, SIZE] -= 1
    columns[column, SIZE] -= 1


@kernel
def link_entries(links: Table, rows: Table, columns: Table, count: int) -> None:
    """Thread the first `count` entries, whose ROW and COLUMN are set, into empty rows and columns."""
    for entry in range(count - 1, -1, -1):
        _link(links, rows, columns, entry)


@kernel
def reduce_sparsely(
    links: Table, values: Matrix, rows: Table, columns: Table, state: Indices, pivots: Indices, noise: float
) -> int:
    """Give every row that does not vanish a leader. `pivots` is where the rows are noted in the order taken.

    Rows that have a leader are left alone until the end, and then reduced last first, which spares them most fill.
    Returns 0, or the room for entries that the next pivot needs: then call again.
    """
    marks, limit, waiting = _no_marks(len(columns)), 0, len(columns)
    while waiting:
        # Markowitz's rule, in sweeps: take each pivot that can add at most `limit` entries.
        before, waiting = state[PIVOTS], 0
        for column in range(len(columns)):
            best, others = _in_shortest_row(links, rows, columns[column, FIRST])
            if best == NONE:
                continue
            row = links[best, ROW]
            if others * (rows[row, SIZE] - 1) > limit:
                waiting += 1
            elif state[USED] + others * rows[row, SIZE] > len(links):
                return state[USED] + others * rows[row, SIZE]
            else:
                pivots[state[PIVOTS]] = row
                _make_leader(links, values, rows, state, best)
                _clear_column(links, values, rows, columns, state, row, noise, marks, np.bool_(False))
        if _FEW * (state[PIVOTS] - before) <= waiting:
            limit = 2 * limit + 1
    for k in range(state[PIVOTS] - 1, -1, -1):
        row = np.int32(pivots[k])
        room = state[USED] + np.int64(columns[rows[row, LEADER], SIZE]) * rows[row, SIZE]
        if room > len(links):
            return room
        _clear_column(links, values, rows, columns, state, row, noise, marks, np.bool_(True))
    return 0


@kernel
def pivot_by_weight(
    links: Table,
    values: Matrix,
    rows: Table,
    columns: Table,
    state: Indices,
    order: Indices,
    weights: Vector,
    slack: float,
    noise: float,
) -> int:
    """Let each column, in `order`, displace the lightest leader that it meets, unless that is within `slack` of it.

    The leader displaced is the lightest of a dependent set, so no heaviest basis needs it and one pass is enough.
    Returns as `reduce_sparsely` does.
    """
    marks = _no_marks(len(columns))
    for column in order:
        best, lightest, entry = np.int64(NONE), weights[column] - slack, columns[column, FIRST]
        while entry != NONE:
            if weights[rows[links[entry, ROW], LEADER]] < lightest:
                best, lightest = entry, weights[rows[links[entry, ROW], LEADER]]
            entry = links[entry, DOWN]
        if best != NONE:
            row = links[best, ROW]
            room = state[USED] + np.int64(columns[column, SIZE]) * rows[row, SIZE]
            if room > len(links):
                return room
            _make_leader(links, values, rows, state, best)
            _clear_column(links, values, rows, columns, state, row, noise, marks, np.bool_(True))
    return 0


@_step
def _no_marks(width: int) -> Table:
    marks = np.empty((width, 2), np.int32)
    for column in range(width):
        marks[column, 0] = NONE
    return marks


@_step
def _in_shortest_row(links: Table, rows: Table, entry: int) -> tuple[int, int]:
    """Down a column, among the rows with no leader: the entry in the shortest, and how many others there are."""
    best, others = NONE, -1
    while entry != NONE:
        if rows[links[entry, ROW], LEADER] == NONE:
            others += 1
            if best == NONE or rows[links[entry, ROW], SIZE] < rows[links[best, ROW], SIZE]:
                best = entry
        entry = links[entry, DOWN]
    return best, others


@_step
def _make_leader(links: Table, values: Matrix, rows: Table, state: Indices, pivot: int | np.int64) -> None:
    """Divide a row by its entry `pivot`."""
    row = links[pivot, ROW]
    rows[row, LEADER] = links[pivot, COLUMN]
    state[PIVOTS] += 1
    state[SIGN] *= 1 if values[pivot, 0] > 0 else -1
    inverse = 1.0 / values[pivot, 0]
    one, one_low = _product(inverse, 0.0, values[pivot, 0], values[pivot, 1])
    inverse_low = inverse * ((1.0 - one) - one_low)
    zero, power, inverse_residue = np.int32(0), links[pivot, RESIDUE], np.int32(1)
    for bit in range(31):  # Fermat: 1/a is a to the power PRIME − 2.
        if (PRIME - 2) >> bit & 1:
            inverse_residue = _residue(inverse_residue, power, zero)
        power = _residue(power, power, zero)
    entry = rows[row, FIRST]
    while entry != NONE:
        values[entry, 0], values[entry, 1] = _product(values[entry, 0], values[entry, 1], inverse, inverse_low)
        links[entry, RESIDUE] = _residue(links[entry, RESIDUE], inverse_residue, zero)
        entry = links[entry, RIGHT]
    values[pivot, 0], values[pivot, 1] = 1.0, 0.0


@_step
def _clear_column(
    links: Table,
    values: Matrix,
    rows: Table,
    columns: Table,
    state: Indices,
    row: int | np.int32,
    noise: float,
    marks: Table,
    in_led_rows: np.bool_,
) -> None:
    """Subtract multiples of a row from the others that hold its leader.

    A sum under `noise` times its terms is zero, whatever its residue.
    For each column, `marks` holds the last target row that had an entry there, and that entry.
    """
    following = columns[rows[row, LEADER], FIRST]
    while following != NONE:
        target, residue = links[following, ROW], np.int32(PRIME - links[following, RESIDUE])
        factor, factor_low = -values[following, 0], -values[following, 1]
        following = links[following, DOWN]
        if target == row or not (in_led_rows or rows[target, LEADER] == NONE):
            continue
        entry = rows[target, FIRST]
        while entry != NONE:
            marks[links[entry, COLUMN], 0], marks[links[entry, COLUMN], 1] = target, entry
            entry = links[entry, RIGHT]
        source = rows[row, FIRST]
        while source != NONE:
            column = links[source, COLUMN]
            entry = np.int64(marks[column, 1])
            if marks[column, 0] != target:
                entry = _vacancy(links, state)
                links[entry, ROW], links[entry, COLUMN], links[entry, RESIDUE] = target, column, 0
                values[entry, 0] = values[entry, 1] = 0.0
                _link(links, rows, columns, entry)
            term, term_low = _product(factor, factor_low, values[source, 0], values[source, 1])
            values[entry, 0], values[entry, 1] = _sum(values[entry, 0], values[entry, 1], term, term_low)
            links[entry, RESIDUE] = _residue(residue, links[source, RESIDUE], links[entry, RESIDUE])
            if abs(values[entry, 0]) <= (noise if links[entry, RESIDUE] else _COINCIDENCE) * abs(term):
                state[DRIFTED] += abs(values[entry, 0]) > max(_DRIFT, noise) * abs(term)
                _unlink(links, rows, columns, entry)
                links[entry, RIGHT], state[FREE], marks[column, 0] = state[FREE], entry, NONE
            source = links[source, RIGHT]


@_step
def _vacancy(links: Table, state: Indices) -> int:
    entry = state[FREE]
    if entry == NONE:
        state[USED] += 1
        return state[USED] - 1
    state[FREE] = links[entry, RIGHT]
    return entry


@kernel
def gather_rows(links: Table, rows: Table, chosen: Indices) -> tuple[Indices, Indices]:
    """Where each chosen row starts in a list of their entries, and that list."""
    starts = np.empty(len(chosen) + 1, np.int64)
    starts[0] = 0
    for i in range(len(chosen)):
        starts[i + 1] = starts[i] + rows[chosen[i], SIZE]
    entries = np.empty(starts[-1], np.int64)
    for i in range(len(chosen)):
        entry = rows[chosen[i], FIRST]
        for k in range(starts[i], starts[i + 1]):
            entries[k], entry = entry, links[entry, RIGHT]
    return starts, entries


@kernel
def multiply_rows(links: Table, values: Matrix, starts: Indices, entries: Indices, vector: Vector) -> Vector:
    """The product of gathered rows with a vector, rounded once. A sum that is lost in the drift is zero."""
    result = np.empty(len(starts) - 1)
    for i in range(len(result)):
        total, total_low, size = 0.0, 0.0, 0.0
        for k in range(starts[i], starts[i + 1]):
            entry = entries[k]
            term, term_low = _product(values[entry, 0], values[entry, 1], vector[links[entry, COLUMN]], 0.0)
            total, total_low = _sum(total, total_low, term, term_low)
            size += abs(term)
        result[i] = 0.0 if abs(total) <= _DRIFT * size else total
    return result
