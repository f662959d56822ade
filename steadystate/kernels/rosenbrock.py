"""Many steps of a small model's dynamics in one call.

The method is RODAS (Hairer and Wanner, 1996): linearly implicit, L-stable, of order 4 with an estimate of order 3.
With the exact Jacobian J and γ = 1/4, each stage solves (I/γh − J)·kᵢ = f(x + Σ aᵢⱼkⱼ) + Σ cᵢⱼkⱼ/h.
"""

import math

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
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
def _factorise(matrix: Matrix, weights: Vector, pivots: Indices) -> None:
    """LU in place. Rows compete for a pivot in units of their `weights`, and zeros cost nothing."""
    size = len(pivots)
    filled = np.empty(size, np.int64)
    for k in range(size):
        best, largest = k, 10.0 * abs(matrix[k, k]) / weights[k]
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > largest * weights[i]:
                best, largest = i, abs(matrix[i, k]) / weights[i]
        pivots[k] = best
        if best != k:
            weights[k], weights[best] = weights[best], weights[k]
            for j in range(size):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        count = 0
        for j in range(k + 1, size):
            if matrix[k, j] != 0.0:
                filled[count] = j
                count += 1
        for i in range(k + 1, size):
            if matrix[i, k] != 0.0:
                factor = matrix[i, k] = matrix[i, k] / matrix[k, k]
                for m in range(count):
                    matrix[i, filled[m]] -= factor * matrix[k, filled[m]]


@kernel
def _solve(matrix: Matrix, pivots: Indices, vector: Vector) -> None:
    size = len(pivots)
    for i in range(size):
        total = vector[pivots[i]]
        vector[pivots[i]] = vector[i]
        for j in range(i):
            total -= matrix[i, j] * vector[j]
        vector[i] = total
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for j in range(i + 1, size):
            total -= matrix[i, j] * vector[j]
        vector[i] = total / matrix[i, i]


@kernel
def _anchor(matrix: Matrix, laws: Matrix, leaders: Indices) -> None:
    """Add a pull back to the totals, without which a very long step's matrix rounds to singular."""
    for law in range(len(leaders)):
        pull = 0.0
        for j in range(len(matrix)):
            if laws[law, j] != 0.0:
                pull = max(pull, abs(matrix[j, j]))
        for j in range(len(matrix)):
            matrix[leaders[law], j] += pull * laws[law, j]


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
    laws: Matrix,
    leaders: Indices,
    relative: float,
    absolute: Vector,
    step: float,
    longest: float,
    until: float,
    times: Vector,
    states: Matrix,
) -> tuple[int, float]:
    """Fill `times` and `states` from their first entries, until they are full or `until` is reached or passed.

    Returns how many are filled, and the step to try next, which is zero if no step could be taken.
    """
    size = len(slots)
    stages, matrix, pivots = np.empty((6, size)), np.empty((size, size)), np.empty(size, np.int64)
    jacobian, weights, trial = np.empty(len(places)), np.empty(size), np.empty(size)
    filled, rejections = 1, 0
    while filled < len(times) and times[filled - 1] < until:
        x, step = states[filled - 1], min(step, longest)
        if rejections == 0:
            differentiate(rows, order, memory, slots, x, scale, starts, nodes, slopes)
            chain(triples, coefficients, slopes, jacobian)
        for i in range(size):
            weights[i] = absolute[i] + relative * abs(x[i])
            for j in range(size):
                matrix[i, j] = 0.0
            matrix[i, i] = 1.0 / (_GAMMA * step)
        for k in range(len(places)):
            matrix[places[k] % size, places[k] // size] -= jacobian[k]
        _anchor(matrix, laws, leaders)
        _factorise(matrix, weights, pivots)
        for stage in range(6):
            for i in range(size):
                trial[i] = x[i]
                for j in range(stage):
                    trial[i] += _A[stage, j] * stages[j, i]
            derivative(rows, order, memory, slots, scale, outputs, entries, coefficients, trial, stages[stage])
            for j in range(stage):
                factor = _C[stage, j] / step
                for i in range(size):
                    stages[stage, i] += factor * stages[j, i]
            _solve(matrix, pivots, stages[stage])
        error = 0.0
        for i in range(size):
            states[filled, i] = trial[i] + stages[5, i]
            error += (stages[5, i] / (absolute[i] + relative * max(abs(x[i]), abs(states[filled, i])))) ** 2
        error = math.sqrt(error / size)
        growth = min(0.9 / math.sqrt(math.sqrt(error)), 1.0 if rejections else 6.0)
        if error <= 1.0:
            times[filled] = times[filled - 1] + step
            filled, rejections, step = filled + 1, 0, step * growth
        else:
            rejections, step = rejections + 1, step * (growth if error < 400.0 else 0.2)
            if rejections > _MOST_REJECTIONS:
                return filled, 0.0
    return filled, step
