"""From a table of parameter sets to their checked states, with no Python in between."""

import math

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes.following import follow
from steadystate.kernels.lanes.layout import Table, part, record
from steadystate.kernels.lanes.packs import BYTES, LANES, aligned, load, peek, poke, store, where
from steadystate.kernels.lanes.pivoting import Scratch, differentiate, improve
from steadystate.kernels.lanes.resting import rest
from steadystate.kernels.lanes.routines import run
from steadystate.kernels.lanes.stability import judge_stability, room_for

OUTCOME, STEPS, IMBALANCE, OBJECTIVE, DRIFT, STATE = range(6)
"""The columns of a report. From STATE on come the variables, and then the floors that would have suited them."""

_PACKS = 4
"""Taken together, so that one's work fills the time that another waits, and the interpreter reads its code once."""
_FLOOR = 0.1
"""Of a variable's final size. Below its floor, a variable's error counts as absolute."""
_DEPTH = 1e-4
"""Of its peak: the final size of a variable that ends lower than that."""
_MOST_DRIFT = 0.2
"""Up to this relative error, the linear estimate of it holds."""
_CLEAR = 10.0
"""Times the tolerance: the least distance at which a switch was not crossed between two stages either."""
_MOST_IMPROVEMENTS = 16


@kernel(nogil=True)
def solve_sets(
    index: Indices,
    table: Table,
    numbers: Vector,
    sets: Matrix,
    floors: Matrix,
    tolerance: float,
    calm: float,
    allowed: float,
    report: Matrix,
    values: Matrix,
    derivatives: Matrix,
    jacobians: Matrix,
) -> int:
    """Fills a row of `report`, `values`, and of the last two unless they are empty. Returns how many are not SURE.

    `floors` has a row for each set, or one for all.
    """
    size, count, slots = table[index[at.SIZES, 0], 0], table[index[at.SIZES, 0], 1], table[index[at.SIZES, 0], 3]
    packs, width = min(_PACKS, (len(sets) + LANES - 1) // LANES), size + len(part(index, table, at.TERMS))
    memory, bases, active = (
        np.empty(LANES * (packs * slots + room_for(size) + 1)),
        np.empty(packs, np.int64),
        np.empty(packs, np.int64),
    )
    scratch = Scratch(
        np.empty((size, width)),
        np.empty(size, np.int64),
        np.empty(width),
        np.empty((size, size)),
        np.empty(size, np.int64),
        np.empty(size),
        np.empty((size, max(3, sets.shape[1]))),
    )
    room = aligned(np.int64(memory.ctypes.data).item()) + BYTES * packs * slots
    for k in range(packs):
        bases[k] = room - BYTES * slots * (k + 1)
        for j, entry in enumerate(part(index, table, at.NUMBERS)):
            store(bases[k], entry[0], numbers[j])
    unsure = 0
    for first in range(0, len(sets), packs * LANES):
        end = min(first + packs * LANES, len(sets))
        used = bases[: (end - first + LANES - 1) // LANES]
        _begin(index, table, used, sets[first:end], floors[first:end] if len(floors) > 1 else floors)
        for k in range(len(used)):
            active[k] = used[k]
        follow(index, table, active[: len(used)], count, tolerance, calm)
        rest(index, table, used, count, allowed)
        for k in range(len(used)):
            _improve_all(index, table, used[k : k + 1], min(end - first - k * LANES, LANES), allowed, scratch)
            judge_stability(index, table, used[k], room)
        run(index, table, at.DEFINED, used)
        if len(derivatives):
            run(index, table, at.DIFFERENTIATE, used)
        for row in range(first, end):
            base, lane = used[(row - first) // LANES], (row - first) % LANES
            outcome = _report(index, table, base, lane, tolerance, report[row], values[row])
            unsure += outcome != at.SURE
            if len(derivatives) and at.SURE <= outcome <= at.UNDECIDED:
                differentiate(index, table, base, lane, scratch, derivatives[row])
            if len(jacobians):
                for entry in part(index, table, at.JACOBIAN):
                    jacobians[row, entry[0], entry[1]] = peek(base, entry[2], lane)
    memory[0] = 0.0  # Only its address has been in use, and that does not keep it.
    return unsure


@kernel
def _begin(index: Indices, table: Table, bases: Indices, sets: Matrix, floors: Matrix) -> None:
    """A lane that is left over gets the last set again."""
    columns = part(index, table, at.COLUMNS)
    for k in range(LANES * len(bases)):
        base, lane, row = bases[k // LANES], k % LANES, min(k, len(sets) - 1)
        for j in range(len(columns)):
            poke(base, columns[j, 0], lane, sets[row, j])
        for i in range(floors.shape[1]):
            poke(base, record(i) + at.FLOOR, lane, floors[min(row, len(floors) - 1), i])
    run(index, table, at.BEGIN, bases)
    for base in bases:
        store(base, at.OUTCOME, where(load(base, at.VALID) == 1.0, at.MOVING, at.DOUBTFUL))
        store(base, at.STEPS, 0.0)
        store(base, at.DRIFT, 0.0)
        store(base, at.NEAREST, math.inf)
        for i in range(floors.shape[1]):
            start = load(base, record(i) + at.START)
            store(base, record(i) + at.X, start)
            store(base, record(i) + at.TRIAL, start)
            store(base, record(i) + at.PEAK, 0.0)


@kernel
def _improve_all(index: Indices, table: Table, pack: Indices, lanes: int, allowed: float, scratch: Scratch) -> None:
    """Each lane that the fixed pivots have left AT_REST goes on with its own."""
    base = pack[0]
    for _ in range(_MOST_IMPROVEMENTS):
        has_moved = False
        for lane in range(lanes):
            if peek(base, at.OUTCOME, lane) == at.AT_REST:
                improve(index, table, base, lane, allowed, scratch)
                has_moved |= peek(base, at.OUTCOME, lane) == at.AT_REST
        if not has_moved:
            return
        run(index, table, at.MEASURE, pack)


@kernel
def _report(
    index: Indices, table: Table, base: int, lane: int, tolerance: float, report: Vector, values: Vector
) -> int:
    """A set's outcome, now that its floors can be compared with the sizes that it turned out to have."""
    sizes = part(index, table, at.SIZES)[0]
    size, coarseness = sizes[0], 1.0
    for i in range(size):
        floor, own = peek(base, record(i) + at.FLOOR, lane), record(i)
        final = max(abs(peek(base, own + at.X, lane)), _DEPTH * peek(base, own + at.PEAK, lane))
        report[STATE + i] = peek(base, own + at.TRIAL, lane)
        report[STATE + size + i] = _FLOOR * final if 0 < final < math.inf else floor
        if final > 0:
            coarseness = max(coarseness, floor / final)
    outcome, nearest = int(peek(base, at.OUTCOME, lane)), peek(base, at.NEAREST, lane)
    drift = coarseness * max(math.sqrt(peek(base, at.DRIFT, lane)), tolerance)
    if peek(base, at.VALID, lane) != 1 or not nearest > 0:
        outcome = at.DOUBTFUL
    elif outcome == at.DOUBTFUL:
        outcome = at.IMPRECISE if peek(base, at.STEPS, lane) and coarseness * tolerance > _MOST_DRIFT else outcome
    elif outcome == at.AT_REST:
        outcome = at.SINGULAR
    elif outcome <= at.UNDECIDED and not sizes[4] and not (drift <= _MOST_DRIFT and nearest >= _CLEAR * tolerance):
        outcome = at.IMPRECISE
    report[OUTCOME], report[STEPS], report[DRIFT] = outcome, peek(base, at.STEPS, lane), drift
    report[IMBALANCE], report[OBJECTIVE] = peek(base, at.CHECKED, lane), peek(base, at.OBJECTIVE, lane)
    for j, entry in enumerate(part(index, table, at.OUTPUTS)):
        values[j] = peek(base, entry[0], lane)
    return outcome
