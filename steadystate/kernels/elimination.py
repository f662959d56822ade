"""Gauss-Jordan pivots on a sparse matrix. Each row lies in one stretch of a pool, and each column lists its rows.

An entry that ought to cancel must vanish, for it may multiply a flux that is e¹⁰⁰⁰ times the others in its row. No
threshold can tell: over a thousand pivots, rounding errors grow by ten decades and more. So each entry is carried
twice. Its residue modulo a prime is exact, and says whether it is zero. Its value is a double-double, the sum of a high
and a low float, good to 32 digits. What is left of it when the residue cancels shows how far the values have drifted.

Rows and columns are read newest entry first. That order breaks ties between pivots, and so decides which species a
conserved total is named after: a change to it renames totals in users' scripts.
"""

from typing import Any, TypeAlias

import numpy as np
from numba import float64
from numba.extending import intrinsic
from numpy.typing import NDArray

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel

Table: TypeAlias = NDArray[np.uint32]
"""Unsigned, which spares every index a test for its sign."""

PRIME = 2**31 - 1
NONE = 2**32 - 1
COLUMN, RESIDUE, ROW = range(3)  # Fields of an entry that is given. In the pool, NODE takes the place of ROW.
NODE = ROW
OWNER, NEXT = range(2)  # Fields of `nodes`, the links of the columns' lists. A cancelled entry's node has no OWNER.
START, SIZE, LIMIT, LEADER = range(4)  # Fields of `rows`. A row can grow up to LIMIT, and must then move.
FIRST, PLACE, SEEN, OUTWEIGHS = range(4)  # Fields of `columns`: the head of its list, and three marks.
USED, NODES, SIGN, PIVOTS, DRIFTED = range(5)  # `state`: how much of the pool and of the nodes is taken, and tallies.

_DRIFT = 1e-18
_FEW = 16  # A sweep that takes fewer than one in this many of the waiting columns was too strict.
_COINCIDENCE = 1e-4  # One residue in 2³¹ is zero by chance. Its value then gives it away.


@intrinsic
def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """ab + c, rounded once."""
    return float64(float64, float64, float64), lambda _, builder, __, arguments: builder.fma(*arguments)


@kernel
def _product(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    rounded = a * b
    error = _multiply_add(a, b, -rounded) + (a * b_low + a_low * b)  # type: ignore[call-arg]
    high = rounded + error
    return high, error - (high - rounded)


@kernel
def _sum(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    rounded = a + b
    b_part = rounded - a
    error = (a - (rounded - b_part)) + (b - b_part) + (a_low + b_low)
    high = rounded + error
    return high, error - (high - rounded)


@kernel
def _residue(a: np.uint32, b: np.uint32, c: np.uint32) -> np.uint32:
    """ab + c modulo the prime. Unsigned division by a constant compiles to a multiplication."""
    return np.uint32((np.uint64(a) * np.uint64(b) + np.uint64(c)) % np.uint64(PRIME))


@kernel
def lay_out(
    given: Table, numbers: Matrix, pool: Table, values: Matrix, nodes: Table, rows: Table, columns: Table
) -> int:
    """Put entries into empty rows and columns. Each row gets twice the room that it needs. Returns the total."""
    for k in range(len(given)):
        rows[given[k, ROW], LIMIT] += 2
    used = 0
    for row in range(len(rows)):
        rows[row, START] = used
        used += rows[row, LIMIT]
        rows[row, LIMIT] = used
    for k in range(len(given) - 1, -1, -1):
        owner, column = given[k, ROW], given[k, COLUMN]
        entry = rows[owner, START] + rows[owner, SIZE]
        rows[owner, SIZE] += 1
        pool[entry, COLUMN], pool[entry, RESIDUE], pool[entry, NODE] = column, given[k, RESIDUE], k
        values[entry, 0], values[entry, 1] = numbers[k, 0], numbers[k, 1]
        nodes[k, OWNER], nodes[k, NEXT], columns[column, FIRST] = owner, columns[column, FIRST], k
    return used


@kernel
def reduce_sparsely(
    pool: Table,
    values: Matrix,
    nodes: Table,
    rows: Table,
    columns: Table,
    state: Indices,
    order: Indices,
    limit: int,
    pivots: Table,
    noise: float,
) -> int:
    """Give every row that does not vanish a leader, asking the columns in `order`, which is overwritten.

    Rows that have a leader are left alone until the end, and then reduced last first, which spares them most fill.
    `pivots` notes them as they are taken. Returns 0, or the room that the next pivot lacked.
    """
    waiting = len(order)
    while waiting:
        # Markowitz's rule, in sweeps: take each pivot that can add at most `limit` entries.
        before, asked, waiting = state[PIVOTS], waiting, 0
        for k in range(asked):
            column = np.uint32(order[k])
            row, shortest, others, node = np.uint32(NONE), np.uint32(NONE), -1, columns[column, FIRST]
            while node != NONE:
                owner, node = nodes[node, OWNER], nodes[node, NEXT]
                if owner != NONE and rows[owner, LEADER] == NONE:
                    others += 1
                    if rows[owner, SIZE] < shortest:
                        row, shortest = owner, rows[owner, SIZE]
            if row == NONE:
                continue
            if others * (shortest - 1) > limit:
                order[waiting] = column
                waiting += 1
                continue
            pivots[state[PIVOTS]] = row
            room = _pivot(pool, values, nodes, rows, columns, state, row, column, noise, np.bool_(False))
            if room:
                return room
        if _FEW * (state[PIVOTS] - before) <= waiting:
            limit = 2 * limit + 1
    for k in range(state[PIVOTS] - 1, -1, -1):
        row = pivots[k]
        room = _pivot(pool, values, nodes, rows, columns, state, row, rows[row, LEADER], noise, np.bool_(True))
        if room:
            return room
    return 0


@kernel
def pivot_by_weight(
    pool: Table,
    values: Matrix,
    nodes: Table,
    rows: Table,
    columns: Table,
    state: Indices,
    order: Indices,
    weights: Vector,
    slack: float,
    noise: float,
) -> int:
    """Let each column, in `order`, displace the lightest leader that it meets, unless that is within `slack` of it.

    The leader displaced is the lightest of a dependent set, so no heaviest basis needs it, one pass is enough, and only
    the columns that outweigh a leader at the outset need be asked. Returns as `reduce_sparsely` does.
    """
    for i in range(len(rows)):
        if rows[i, SIZE]:
            leading = weights[rows[i, LEADER]]
            for entry in range(rows[i, START], rows[i, START] + rows[i, SIZE]):
                if leading < weights[pool[entry, COLUMN]] - slack:
                    columns[pool[entry, COLUMN], OUTWEIGHS] = 0
    for k in range(len(order)):
        column = np.uint32(order[k])
        if columns[column, OUTWEIGHS] == NONE:
            continue
        columns[column, OUTWEIGHS] = NONE
        row, lightest, node = np.uint32(NONE), weights[column] - slack, columns[column, FIRST]
        while node != NONE:
            owner, node = nodes[node, OWNER], nodes[node, NEXT]
            if owner != NONE and weights[rows[owner, LEADER]] < lightest:
                row, lightest = owner, weights[rows[owner, LEADER]]
        if row != NONE:
            room = _pivot(pool, values, nodes, rows, columns, state, row, column, noise, np.bool_(True))
            if room:
                return room
    return 0


@kernel
def _pivot(
    pool: Table,
    values: Matrix,
    nodes: Table,
    rows: Table,
    columns: Table,
    state: Indices,
    row: np.uint32,
    column: np.uint32,
    noise: float,
    in_led_rows: np.bool_,
) -> int:
    """Make a column lead a row, and clear it from the others. Where room is short, do nothing and say how much."""
    # Cancelled entries leave the column's list on the way.
    room, node, last = state[USED] + state[NODES], columns[column, FIRST], np.uint32(NONE)
    while node != NONE:
        if nodes[node, OWNER] != NONE:
            room += 2 * np.int64(rows[nodes[node, OWNER], SIZE]) + 3 * np.int64(rows[row, SIZE])
            last = node
        elif last == NONE:
            columns[column, FIRST] = nodes[node, NEXT]
        else:
            nodes[last, NEXT] = nodes[node, NEXT]
        node = nodes[node, NEXT]
    if room > len(pool):
        return room

    start, end = rows[row, START], rows[row, START] + rows[row, SIZE]
    for entry in range(start, end):
        columns[pool[entry, COLUMN], PLACE], columns[pool[entry, COLUMN], SEEN] = entry, NONE
    if rows[row, LEADER] != column:
        rows[row, LEADER] = column
        state[PIVOTS] += 1
        state[SIGN] *= 1 if values[columns[column, PLACE], 0] > 0 else -1
        _divide(pool, values, start, end, columns[column, PLACE])
    node = columns[column, FIRST]
    while node != NONE:
        target, node = nodes[node, OWNER], nodes[node, NEXT]
        if target != row and (in_led_rows or rows[target, LEADER] == NONE):
            _subtract(pool, values, nodes, rows, columns, state, row, target, noise)
    for entry in range(start, end):
        columns[pool[entry, COLUMN], PLACE] = NONE
    return 0


@kernel
def _divide(pool: Table, values: Matrix, start: np.uint32, end: np.uint32, pivot: np.uint32) -> None:
    inverse = 1.0 / values[pivot, 0]
    one, one_low = _product(inverse, 0.0, values[pivot, 0], values[pivot, 1])
    inverse_low = inverse * ((1.0 - one) - one_low)
    zero, inverse_residue = np.uint32(0), pool[pivot, RESIDUE]
    if 1 < inverse_residue < PRIME - 1:
        power, inverse_residue = inverse_residue, np.uint32(1)
        for bit in range(31):  # Fermat: 1/a is a to the power PRIME − 2.
            if (PRIME - 2) >> bit & 1:
                inverse_residue = _residue(inverse_residue, power, zero)
            power = _residue(power, power, zero)
    for entry in range(start, end):
        values[entry, 0], values[entry, 1] = _product(values[entry, 0], values[entry, 1], inverse, inverse_low)
        pool[entry, RESIDUE] = _residue(pool[entry, RESIDUE], inverse_residue, zero)
    values[pivot, 0], values[pivot, 1] = 1.0, 0.0


@kernel
def _subtract(
    pool: Table,
    values: Matrix,
    nodes: Table,
    rows: Table,
    columns: Table,
    state: Indices,
    row: np.uint32,
    target: np.uint32,
    noise: float,
) -> None:
    """Clear a row's leader from the target. A sum under `noise` times its terms is zero, whatever its residue."""
    start, size, leader, one = rows[target, START], rows[target, SIZE], rows[row, LEADER], np.uint64(1)
    found = np.uint64(start)
    while pool[found, COLUMN] != leader:
        found += one
    factor, factor_low, multiple = -values[found, 0], -values[found, 1], np.uint32(PRIME - pool[found, RESIDUE])
    if start + size + rows[row, SIZE] > rows[target, LIMIT]:
        rows[target, START] = state[USED]
        state[USED] += 2 * (size + rows[row, SIZE])
        rows[target, LIMIT] = state[USED]

    end = np.uint64(rows[target, START])
    for entry in range(start, start + size):
        column, residue, node = pool[entry, COLUMN], pool[entry, RESIDUE], pool[entry, NODE]
        high, low, source = values[entry, 0], values[entry, 1], columns[column, PLACE]
        if source != NONE:
            columns[column, SEEN] = target
            term, term_low = _product(factor, factor_low, values[source, 0], values[source, 1])
            high, low = _sum(high, low, term, term_low)
            residue = _residue(multiple, pool[source, RESIDUE], residue)
            if abs(high) <= (noise if residue else _COINCIDENCE) * abs(term):
                state[DRIFTED] += abs(high) > _DRIFT * abs(term) and abs(high) > noise * abs(term)
                nodes[node, OWNER] = NONE
                continue
        pool[end, COLUMN], pool[end, RESIDUE], pool[end, NODE] = column, residue, node
        values[end, 0], values[end, 1] = high, low
        end += one

    last, new = rows[row, START] + rows[row, SIZE] - one, np.uint64(state[NODES])
    for k in range(rows[row, SIZE]):
        fill = last - np.uint64(k)
        column = pool[fill, COLUMN]
        if columns[column, SEEN] != target:
            pool[end, COLUMN], pool[end, NODE] = column, new
            pool[end, RESIDUE] = _residue(multiple, pool[fill, RESIDUE], np.uint32(0))
            values[end, 0], values[end, 1] = _product(factor, factor_low, values[fill, 0], values[fill, 1])
            nodes[new, OWNER], nodes[new, NEXT], columns[column, FIRST] = target, columns[column, FIRST], new
            end, new = end + one, new + one
    rows[target, SIZE], state[NODES] = end - rows[target, START], new


@kernel
def gather_rows(
    pool: Table, values: Matrix, rows: Table, starts: Indices, entries: Indices, columns: Indices, numbers: Vector
) -> int:
    """Write the rows that are not zero in compressed form, with each entry's place in the pool. Returns how many."""
    count = starts[0] = 0
    for row in range(len(rows)):
        if rows[row, SIZE]:
            first, last = np.uint64(starts[count]), rows[row, START] + rows[row, SIZE] - np.uint64(1)
            for k in range(np.uint64(rows[row, SIZE])):
                entries[first + k], columns[first + k] = last - k, pool[last - k, COLUMN]
                numbers[first + k] = values[last - k, 0]
            count += 1
            starts[count] = first + rows[row, SIZE]
    return count


@kernel
def multiply_rows(values: Matrix, starts: Indices, entries: Indices, factors: Vector, result: Vector) -> None:
    """Sum each gathered row, with a factor for each entry, and round once. A sum that is lost in the drift is zero."""
    for i in range(len(result)):
        total, total_low, size = 0.0, 0.0, 0.0
        for k in range(starts[i], starts[i + 1]):
            term, term_low = _product(values[entries[k], 0], values[entries[k], 1], factors[k], 0.0)
            total, total_low = _sum(total, total_low, term, term_low)
            size += abs(term)
        result[i] = 0.0 if abs(total) <= _DRIFT * size else total
