"""From a table of parameter sets to their checked states, with no Python in between."""

import math

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes.following import follow
from steadystate.kernels.lanes.layout import Table, part, record
from steadystate.kernels.lanes.packs import BYTES, LANES, aligned, load, magnitude, peek, poke, store, where
from steadystate.kernels.lanes.pivoting import Scratch, differentiate, improve, scratch_for
from steadystate.kernels.lanes.resting import rest
from steadystate.kernels.lanes.routines import run
from steadystate.kernels.lanes.stability import judge_stability, room_for

OUTCOME, STEPS, IMBALANCE, OBJECTIVE, STATE = range(5)
"""The columns of a report. From STATE on come the variables, and then the floors that would have suited them."""

_TIERS = ((2e-2, 1e-3), (1e-3, 1e-7), (1e-5, 1e-10), (1e-7, 1e-13))
"""A step's tolerance, and the change below which a set may rest. Each tier takes what the last left IMPRECISE."""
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
    floors: Vector,
    allowed: float,
    sets: Matrix,
    report: Matrix,
    values: Matrix,
    derivatives: Matrix,
    jacobians: Matrix,
) -> int:
    """Fills a row of `report` and `values`, and of the last two unless they are empty. Returns how many are not SURE.

    `floors` are those of the first tier, and `allowed` is the largest imbalance.
    """
    sizes = part(index, table, at.SIZES)[0]
    size, packs = sizes[at.VARIABLES], min(_PACKS, (len(sets) + LANES - 1) // LANES)
    memory = np.empty(LANES * (packs * sizes[at.SLOTS] + room_for(size) + 1))
    room = aligned(np.int64(memory.ctypes.data).item())
    bases, waiting = np.empty((2, packs), np.int64), np.empty(len(sets), np.int64)
    for k in range(packs):
        bases[0, k] = room + BYTES * (room_for(size) + k * sizes[at.SLOTS])
        for j, entry in enumerate(part(index, table, at.NUMBERS)):
            store(bases[0, k], entry[0], numbers[j])
    for row in range(len(sets)):
        waiting[row], report[row, STEPS] = row, 0.0
        for i in range(size):
            report[row, STATE + size + i] = floors[i]
    scratch = scratch_for(size, len(part(index, table, at.TERMS)), sets.shape[1])
    count, sure = len(sets), 0
    for tolerance, calm in _TIERS:
        still = 0
        for first in range(0, count, packs * LANES):
            rows = waiting[first : min(first + packs * LANES, count)]
            used = bases[0, : (len(rows) + LANES - 1) // LANES]
            _begin(index, table, used, sets, report, rows)
            follow(index, table, used, bases[1], tolerance, calm)
            rest(index, table, used, allowed)
            for k in range(len(used)):
                _improve_all(index, table, used[k : k + 1], min(len(rows) - k * LANES, LANES), allowed, scratch)
                judge_stability(index, table, used[k], room)
            run(index, table, at.DEFINED, used)
            if len(derivatives):
                run(index, table, at.DIFFERENTIATE, used)
            for k in range(len(rows)):
                base, lane, row = used[k // LANES], k % LANES, rows[k]
                outcome = _report(index, table, base, lane, tolerance, report[row], values[row])
                sure += outcome == at.SURE
                if outcome == at.IMPRECISE:
                    waiting[still], still = row, still + 1
                elif len(derivatives) and outcome <= at.UNDECIDED:
                    differentiate(index, table, base, lane, scratch, derivatives[row])
                if len(jacobians):
                    for entry in part(index, table, at.JACOBIAN):
                        jacobians[row, entry[0], entry[1]] = peek(base, entry[2], lane)
        count = still
    memory[0] = 0.0  # Only its address has been in use, and that does not keep it.
    return len(sets) - sure


@kernel
def _begin(index: Indices, table: Table, bases: Indices, sets: Matrix, report: Matrix, rows: Indices) -> None:
    """A lane that is left over gets the last set again."""
    columns, size = part(index, table, at.COLUMNS), part(index, table, at.SIZES)[0, at.VARIABLES]
    for k in range(LANES * len(bases)):
        base, lane, row = bases[k // LANES], k % LANES, rows[min(k, len(rows) - 1)]
        for j in range(len(columns)):
            poke(base, columns[j, 0], lane, sets[row, j])
        for i in range(size):
            poke(base, record(i) + at.FLOOR, lane, report[row, STATE + size + i])
    run(index, table, at.BEGIN, bases)
    for base in bases:
        store(base, at.OUTCOME, where(load(base, at.VALID) == 1.0, at.MOVING, at.DOUBTFUL))
        store(base, at.STEPS, 0.0)
        store(base, at.NEAREST, math.inf)
        for i in range(size):
            start = load(base, record(i) + at.START)
            store(base, record(i) + at.DRIFT, 0.0)
            store(base, record(i) + at.X, start)
            store(base, record(i) + at.TRIAL, start)
            store(base, record(i) + at.PEAK, magnitude(start))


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
    size, coarseness, drift = sizes[at.VARIABLES], 1.0, 0.0
    for i in range(size):
        floor, own = peek(base, record(i) + at.FLOOR, lane), record(i)
        final = max(abs(peek(base, own + at.X, lane)), _DEPTH * peek(base, own + at.PEAK, lane))
        report[STATE + i] = peek(base, own + at.TRIAL, lane)
        report[STATE + size + i] = _FLOOR * final if 0 < final < math.inf else floor
        if final > 0:
            coarseness = max(coarseness, floor / final)
        own_drift = peek(base, own + at.DRIFT, lane) * (max(floor / final, 1.0) if final > 0 else 1.0)
        drift = drift if own_drift <= drift else own_drift if own_drift < math.inf else math.inf
    outcome, nearest = int(peek(base, at.OUTCOME, lane)), peek(base, at.NEAREST, lane)
    drift = max(drift, coarseness * tolerance)
    if peek(base, at.VALID, lane) != 1 or not nearest > 0:
        outcome = at.DOUBTFUL
    elif outcome == at.DOUBTFUL:
        outcome = at.IMPRECISE if peek(base, at.STEPS, lane) and coarseness * tolerance > _MOST_DRIFT else outcome
    elif outcome == at.AT_REST:
        outcome = at.SINGULAR
    elif (
        outcome <= at.UNDECIDED
        and not sizes[at.AFFINE]
        and not (drift <= _MOST_DRIFT and nearest >= _CLEAR * tolerance)
    ):
        outcome = at.IMPRECISE
    report[OUTCOME], report[STEPS] = outcome, report[STEPS] + peek(base, at.STEPS, lane)
    report[IMBALANCE], report[OBJECTIVE] = peek(base, at.CHECKED, lane), peek(base, at.OBJECTIVE, lane)
    for j, entry in enumerate(part(index, table, at.OUTPUTS)):
        values[j] = peek(base, entry[0], lane)
    return outcome
