"""Many steps of a small model's dynamics in one call.

The method is RODAS (Hairer and Wanner, 1996): linearly implicit, L-stable, of order 4 with an estimate of order 3.
With the exact Jacobian J and γ = 1/4, each stage solves (I/γh − J)·kᵢ = f(x + Σ aᵢⱼkⱼ) + Σ cᵢⱼkⱼ/h.
"""

import math

import numpy as np

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels.compiling import kernel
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


@kernel
def _factorise(matrix: Matrix, weights: Vector, pivots: Indices, ends: Indices, filled: Indices) -> None:
    """LU in place. Rows compete for a pivot in units of their `weights`.

    Most entries are zero, so `filled` lists the others: for each k, the columns of row k of U up to ends[k, 0], and
    then the rows of column k of L up to ends[k, 1].
    """
    size, count = len(pivots), 0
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
        first = count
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


@kernel
def _solve(matrix: Matrix, pivots: Indices, ends: Indices, filled: Indices, vector: Vector) -> None:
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
def _assemble(
    jacobian: Vector, places: Indices, diagonal: float, laws: Matrix, leaders: Indices, rank: Indices, matrix: Matrix
) -> None:
    """diagonal·I − J with the variables in the order of their `rank`, and a pull back to the totals.

    No stage changes a total, so the pull alters none. Without it, a very long step's matrix rounds to singular.
    """
    size = len(rank)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = 0.0
        matrix[i, i] = diagonal
    for k in range(len(places)):
        matrix[rank[places[k, 0]], rank[places[k, 1]]] -= jacobian[k]
    for law in range(len(leaders)):
        pull = 0.0
        for j in range(size):
            if laws[law, j] != 0.0:
                pull = max(pull, abs(matrix[rank[j], rank[j]]))
        for j in range(size):
            matrix[rank[leaders[law]], rank[j]] += pull * laws[law, j]


@kernel
def take_steps(
    rows: Indices,
    order: Indices,
    memory: Vector,
    slots: Indices,
    scale: Vector,
    outputs: Indices,
    entries: Indices,
    coefficients: Vector,
    starts: Indices,
    nodes: Indices,
    slopes: Vector,
    triples: Indices,
    places: Indices,
    rank: Indices,
    laws: Matrix,
    leaders: Indices,
    guarded: Mask,
    relative: float,
    absolute: Vector,
    step: float,
    longest: float,
    until: float,
    times: Vector,
    states: Matrix,
) -> tuple[int, float]:
    """Fill `times` and `states` from their first entries, until they are full or `until` is reached or passed.

    `places` are the (row, column) of the Jacobian's entries, and `rank` the order in which to eliminate.
    A `guarded` variable may creep through zero, but not leap it: a saturated outflow looks the same on both sides.
    Returns how many are filled, and the step to try next, which is zero if no step could be taken.
    """
    size = len(slots)
    stages, matrix, jacobian = np.empty((6, size)), np.empty((size, size)), np.empty(len(places))
    pivots, ends, nonzero = np.empty(size, np.int64), np.empty((size, 2), np.int64), np.empty(size * size, np.int64)
    trial, rates, ranked = np.empty(size), np.empty(size), np.empty(size)
    filled, rejections = 1, 0
    while filled < len(times) and times[filled - 1] < until:
        x, step = states[filled - 1], min(step, longest)
        if rejections == 0:
            differentiate(rows, order, memory, slots, x, scale, starts, nodes, slopes)
            chain(triples, coefficients, slopes, jacobian)
        _assemble(jacobian, places, 1.0 / (_GAMMA * step), laws, leaders, rank, matrix)
        for i in range(size):
            ranked[rank[i]] = absolute[i] + relative * abs(x[i])
        _factorise(matrix, ranked, pivots, ends, nonzero)
        for stage in range(6):
            for i in range(size):
                shift, carried = 0.0, 0.0
                for j in range(stage):
                    shift += _A[stage, j] * stages[j, i]
                    carried += _C[stage, j] * stages[j, i]
                trial[i], ranked[rank[i]] = x[i] + shift, carried / step
            derivative(rows, order, memory, slots, scale, outputs, entries, coefficients, trial, rates)
            for i in range(size):
                ranked[rank[i]] += rates[i]
            _solve(matrix, pivots, ends, nonzero, ranked)
            for i in range(size):
                stages[stage, i] = ranked[rank[i]]
        error, reach = 0.0, 1.0
        for i in range(size):
            states[filled, i] = trial[i] + stages[5, i]
            error += (stages[5, i] / (absolute[i] + relative * max(abs(x[i]), abs(states[filled, i])))) ** 2
            if guarded[i] and x[i] > absolute[i] and states[filled, i] < -absolute[i]:
                reach = min(reach, 0.99 * x[i] / (x[i] - states[filled, i]))
        error = math.sqrt(error / size)
        growth = min(0.9 / math.sqrt(math.sqrt(error)), 1.0 if rejections else 6.0)
        if error <= 1.0 and reach < 1.0:
            rejections, step = rejections + 1, step * reach
        elif error <= 1.0:
            times[filled] = times[filled - 1] + step
            filled, rejections, step = filled + 1, 0, step * growth
        else:
            rejections, step = rejections + 1, step * (growth if error < 400.0 else 0.2)
        if rejections > _MOST_REJECTIONS:
            return filled, 0.0
    return filled, step
