"""Many steps of a small model's dynamics in one call.

The method is RODAS (Hairer and Wanner, 1996): linearly implicit, L-stable, of order 4 with an estimate of order 3.
With the exact Jacobian J and γ = 1/4, each stage solves (I/γh − J)·kᵢ = f(x + Σ aᵢⱼkⱼ) + Σ cᵢⱼkⱼ/h.
"""

import math
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels.compiling import kernel
from steadystate.kernels.logarithms import to_slopes, to_state
from steadystate.kernels.tape import chain, derivative, differentiate

_GAMMA = 0.25
_A = np.array(
    [
        [0.0, 0.0, 0.0, 0.0, 0.0],
        [1.544, 0.0, 0.0, 0.0, 0.0],
        [0.9466785280815826, 0.2557011698983284, 0.0, 0.0, 0.0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0.0, 0.0],
        [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 0.0],
        [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1.0],
    ]
)
_C = np.array(
    [
        [0.0, 0.0, 0.0, 0.0, 0.0],
        [-5.6688, 0.0, 0.0, 0.0, 0.0],
        [-2.430093356833875, -0.2063599157091915, 0.0, 0.0, 0.0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0.0, 0.0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0.0],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
    ]
)
_MOST_REJECTIONS = 60
_ANCHORED_FROM = 1e6  # A step times a rate, from which rounding could upset a total.
_SEEN_TO_MOVE = 1e-13
_SIGN_IS_SURE = 1e12  # A step times the fastest rate, up to which a determinant's sign is not rounding.

ERROR_BELOW_ZERO = 10.0
"""Times the absolute tolerance: how far below zero a step may end by its error alone."""
SMALL = 1e-4
"""A variable below this fraction of its peak is measured against the peak, and no longer against itself."""

RELATIVE, STEP, LONGEST, UNTIL, LIMIT, CALM, LARGEST, MOTION, SLOWEST, SURGE, GROWTH = range(11)
"""Places in `Control.settings`.

A run ends once UNTIL is passed or LIMIT is reached, once a variable is beyond LARGEST, or once the MOTION is falling
and below CALM. STEP is the next to try, and zero if none could be taken. While GROWTH is 1 or more, no step is long
enough to damp a mode that ought to grow, and each that is cut short for that reason adds 1. SLOWEST is the least
speed so far, and SURGE the most by which a later speed exceeded it.
"""


class Field(NamedTuple):
    """What `derivative` takes, then what the Jacobian needs, then what `to_state` takes."""

    rows: Indices
    order: Indices
    memory: Vector
    slots: Indices
    scale: Vector
    outputs: Indices
    entries: Indices
    coefficients: Vector
    starts: Indices
    nodes: Indices
    slopes: Vector
    triples: Indices
    places: Indices
    """The (row, column) of each of the Jacobian's entries."""
    rank: Indices
    """The order in which to eliminate."""
    blocks: Indices
    units: Vector


class Room(NamedTuple):
    """Scratch space. A kernel that makes no array needs no reference counts, and is much faster."""

    lines: Matrix
    matrix: Matrix
    jacobian: Vector
    pivots: Indices
    ends: Indices
    nonzero: Indices

    @classmethod
    def of(cls, size: int, entries: int) -> "Room":
        whole = np.empty(size * (size + 3), np.int64)
        ends = whole[size : 3 * size].reshape(size, 2)
        return cls(
            np.ones((13, size)), np.empty((size, size)), np.empty(entries), whole[:size], ends, whole[3 * size :]
        )


class Control(NamedTuple):
    settings: Vector
    absolute: Vector
    shares: Vector
    """How much of the relative tolerance each variable gets. A logarithm needs next to none."""
    guarded: Mask
    """These may creep through zero, but not leap it: a saturated outflow looks the same on both sides."""
    peak: Vector
    laws: Matrix
    leaders: Indices


@kernel
def factorise(matrix: Matrix, weights: Vector, pivots: Indices, ends: Indices, filled: Indices) -> bool:
    """LU in place. Returns whether the determinant is negative. Rows compete for a pivot in units of their `weights`.

    Most entries are zero, so `filled` lists the others: for each k, the columns of row k of U up to ends[k, 0], and
    then the rows of column k of L up to ends[k, 1].
    """
    size, count, negative = len(pivots), 0, False
    for k in range(size):
        best, largest = k, 100.0 * abs(matrix[k, k]) / weights[k]
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > largest * weights[i]:
                best, largest = i, abs(matrix[i, k]) / weights[i]
        pivots[k] = best
        if best != k:
            weights[k], weights[best] = weights[best], weights[k]
            for j in range(k, size):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        first, negative = count, negative ^ (best != k) ^ (matrix[k, k] < 0)
        for j in range(k + 1, size):
            if matrix[k, j] != 0.0:
                filled[count], count = j, count + 1
        ends[k, 0] = count
        for i in range(k + 1, size):
            if matrix[i, k] != 0.0:
                filled[count], count = i, count + 1
                factor = matrix[i, k] = matrix[i, k] / matrix[k, k]
                for m in range(first, ends[k, 0]):
                    matrix[i, filled[m]] -= factor * matrix[k, filled[m]]
        ends[k, 1] = count
    return negative


@kernel
def substitute(matrix: Matrix, pivots: Indices, ends: Indices, filled: Indices, vector: Vector) -> None:
    for k in range(len(pivots)):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
        for m in range(ends[k, 0], ends[k, 1]):
            vector[filled[m]] -= matrix[filled[m], k] * vector[k]
    for k in range(len(pivots) - 1, -1, -1):
        total = vector[k]
        for m in range(ends[k - 1, 1] if k else 0, ends[k, 0]):
            total -= matrix[k, filled[m]] * vector[filled[m]]
        vector[k] = total / matrix[k, k]


@kernel
def _assemble(field: Field, control: Control, jacobian: Vector, stretch: Vector, step: float, matrix: Matrix) -> float:
    """I/γh − J with the variables in the order of their rank, and a pull back to the totals. Returns the fastest rate.

    No stage changes a total, so the pull alters none. Without it, a very long step's matrix rounds to singular.
    """
    rank, places, laws, leaders = field.rank, field.places, control.laws, control.leaders
    size, fastest = len(rank), 0.0
    for i in range(size):
        for j in range(size):
            matrix[i, j] = 0.0
        matrix[i, i] = 1.0 / (_GAMMA * step)
    for k in range(len(places)):
        matrix[rank[places[k, 0]], rank[places[k, 1]]] -= jacobian[k]
    for i in range(size):
        fastest = max(fastest, abs(matrix[i, i]))
    for law in range(len(leaders)):
        pull = 0.0
        for j in range(size):
            if laws[law, j] != 0.0:
                pull = max(pull, abs(matrix[rank[j], rank[j]]))
        if pull * step > _ANCHORED_FROM:
            for j in range(size):
                matrix[rank[leaders[law]], rank[j]] += pull * laws[law, j] * stretch[j] / stretch[leaders[law]]
    return fastest


@kernel
def note_step(before: Vector, after: Vector, time: float, step: float, peak: Vector, settings: Vector) -> bool:
    """Bring `peak`, MOTION, SLOWEST and SURGE up to date. Returns whether the run is to end here."""
    motion, speed, largest = 0.0, 0.0, 0.0
    for i in range(len(peak)):
        change, largest = abs(after[i] - before[i]), max(largest, abs(after[i]))
        peak[i] = max(peak[i], abs(after[i]))
        motion = max(motion, change / (abs(after[i]) + SMALL * peak[i] + 1e-300))
        speed = max(speed, change / (peak[i] + 1e-300))
    if speed > _SEEN_TO_MOVE:
        settings[SLOWEST] = min(settings[SLOWEST], speed / step)
        settings[SURGE] = max(settings[SURGE], speed / step / settings[SLOWEST])
    earlier, settings[MOTION] = settings[MOTION], motion * max(time / step, 1.0)
    return largest > settings[LARGEST] or (settings[MOTION] <= earlier and settings[MOTION] < settings[CALM])


@kernel
def take_steps(field: Field, control: Control, room: Room, times: Vector, points: Matrix, states: Matrix) -> int:
    """Fill `times`, `points` (y) and `states` (x) from their first entries. Returns how many are filled."""
    (rows, order, memory, slots, scale, outputs, entries, coefficients,
     starts, nodes, slopes, triples, places, rank, blocks, units) = field  # fmt: skip
    settings, absolute, size = control.settings, control.absolute, len(slots)
    stages, matrix, jacobian, pivots, ends, nonzero = room
    trial, x, rates, ranked, stretch = stages[6], stages[7], stages[8], stages[9], stages[10]
    filled, rejections, step = 1, 0, settings[STEP]
    while filled < len(times) and times[filled - 1] < min(settings[UNTIL], settings[LIMIT]):
        y, time, step = points[filled - 1], times[filled - 1], min(step, settings[LONGEST])
        h, error, reach = min(step, settings[LIMIT] - time), 0.0, 1.0
        for stage in range(6):
            for i in range(size):
                shift, carried = 0.0, 0.0
                for j in range(stage):
                    shift += _A[stage, j] * stages[j, i]
                    carried += _C[stage, j] * stages[j, i]
                trial[i], stages[stage, i] = y[i] + shift, carried / h
            to_state(blocks, units, trial, x)
            derivative(rows, order, memory, slots, scale, outputs, entries, coefficients, x, rates)
            for k in range(len(blocks)):
                rates[blocks[k, 0]] /= x[blocks[k, 0]]
            if stage == 0:
                if rejections == 0:
                    differentiate(rows, order, memory, slots, x, scale, starts, nodes, slopes)
                    chain(triples, coefficients, slopes, jacobian)
                    if len(blocks):
                        to_slopes(blocks, units, trial, x, rates, places, jacobian, stages[10:])
                fastest = _assemble(field, control, jacobian, stretch, h, matrix)
                for i in range(size):
                    ranked[rank[i]] = absolute[i] + settings[RELATIVE] * control.shares[i] * abs(y[i])
                # The determinant changes sign when γh passes 1/λ, for a real eigenvalue λ above zero.
                damps_growth = factorise(matrix, ranked, pivots, ends, nonzero) and h * fastest < _SIGN_IS_SURE
                if damps_growth and settings[GROWTH]:
                    settings[GROWTH], reach = settings[GROWTH] + 1, 0.25
                    break
            for i in range(size):
                ranked[rank[i]] = stages[stage, i] + rates[i]
            substitute(matrix, pivots, ends, nonzero, ranked)
            for i in range(size):
                stages[stage, i] = ranked[rank[i]]
        for i in range(size if reach == 1.0 else 0):
            new = trial[i] + stages[5, i]
            allowed = absolute[i] + settings[RELATIVE] * control.shares[i] * max(abs(y[i]), abs(new))
            error += (stages[5, i] / allowed) ** 2 + 0.0 * new
            if control.guarded[i] and new < 0 <= y[i]:
                if new > -ERROR_BELOW_ZERO * absolute[i]:
                    new = -new
                elif y[i] > 2 * ERROR_BELOW_ZERO * absolute[i]:
                    reach = min(reach, 0.99 * y[i] / (y[i] - new))
            points[filled, i] = new
        error = math.sqrt(error / size)
        growth = min(0.9 / math.sqrt(math.sqrt(error)), 1.0 if rejections else 6.0)
        if not error <= 1.0 or reach < 1.0:
            rejections, step = rejections + 1, h * (reach if error <= 1.0 else growth if error < 400.0 else 0.2)
            if rejections > _MOST_REJECTIONS:
                step = 0.0
                break
            continue
        times[filled] = time + h if h == step else settings[LIMIT]
        to_state(blocks, units, points[filled], states[filled])
        filled, rejections, step = filled + 1, 0, step * growth
        if note_step(states[filled - 2], states[filled - 1], time + h, h, control.peak, settings):
            break
    settings[STEP] = step
    return filled
