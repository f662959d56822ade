"""One lane's balanced equations, with pivots of its own: for a root that the fixed ones miss, and for derivatives.

The equations are those of `solvers.kinetic.balance`, E·terms = 0 and L·(x − start) = 0, as dense matrices.
"""

import math
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes.layout import Table, part, record
from steadystate.kernels.lanes.packs import peek, poke
from steadystate.kernels.lanes.resting import CANCELLED, LAST_STEP, LOOSEST, REACH, ROUNDING

_OUTWEIGHED = 100.0  # A leader keeps its row until another is this much larger.
_NOISE = 1e-12  # Of an entry of E or L before an elimination. What is left below that is zero.
_SIZE_OF_ZERO = 1e-100  # Of a variable's floor. Rows about such variables alone then solve for them, exactly.
FAINTEST = 1e-280
"""A yardstick below this is too near underflow to go by."""


class Scratch(NamedTuple):
    echelon: Matrix
    """The rows of E and then those of L, over the terms and then the variables."""
    leaders: Indices
    weights: Vector
    matrix: Matrix
    pivots: Indices
    units: Vector
    right: Matrix


@kernel
def scratch_for(size: int, terms: int, columns: int) -> Scratch:
    leaders, pivots = np.empty(size, np.int64), np.empty(size, np.int64)
    echelon, matrix, right = np.empty((size, terms + size)), np.empty((size, size)), np.empty((size, max(3, columns)))
    return Scratch(echelon, leaders, np.empty(terms + size), matrix, pivots, np.empty(size), right)


@kernel
def improve(index: Indices, table: Table, base: int, lane: int, allowed: float, scratch: Scratch) -> None:
    """A lane AT_REST that has been measured gets its outcome, or else takes a step and stays AT_REST."""
    size, terms = len(scratch.leaders), part(index, table, at.TERMS)
    if not _factorise(index, table, base, lane, scratch):
        poke(base, at.OUTCOME, lane, at.SINGULAR)
        return
    right, worst = scratch.right, 0.0
    for row in range(size):
        net = error = 0.0
        for j in range(len(scratch.weights)):
            entry = scratch.echelon[row, j]
            if entry != 0:
                if j < len(terms):
                    net += entry * peek(base, terms[j, 0], lane)
                    error += abs(entry) * peek(base, terms[j, 2], lane)
                else:
                    x, start = _state(base, j - len(terms), lane), peek(base, record(j - len(terms)) + at.START, lane)
                    net += entry * (x - start)
                    error += abs(entry) * (abs(x) + abs(start))
        leader = scratch.leaders[row]
        yardstick = scratch.weights[leader]
        if leader >= len(terms):
            yardstick += abs(peek(base, record(leader - len(terms)) + at.START, lane))
        excess = abs(net) + 2 * ROUNDING * error
        if excess != 0:
            worst = max(worst, excess / yardstick if yardstick > FAINTEST and excess < math.inf else math.inf)
        right[row, 0], right[row, 1], right[row, 2] = -net, error * random_weight(row, 0), error * random_weight(row, 1)
    _solve(scratch, 3)
    near = arrived = firm = True
    for i in range(size):
        x, rested, step = _state(base, i, lane), peek(base, record(i) + at.X, lane), right[i, 0]
        near &= abs(x + step - rested) <= REACH * (abs(rested) + peek(base, record(i) + at.FLOOR, lane))
        arrived &= abs(step) <= LAST_STEP * abs(x)
        firm &= x == 0 or (abs(right[i, 1]) + abs(right[i, 2])) * ROUNDING <= LOOSEST * abs(x)
    if arrived and worst <= allowed and peek(base, at.CORRECTION, lane) == 0:
        poke(base, at.CHECKED, lane, worst)
        poke(base, at.OUTCOME, lane, at.BALANCED if firm else at.SINGULAR)
    elif near or part(index, table, at.SIZES)[0, at.AFFINE]:
        poke(base, at.CORRECTION, lane, 0.0 if arrived else 1.0)
        for i in range(size):
            old = _state(base, i, lane)
            new = old + right[i, 0]
            gone = abs(new) < CANCELLED * abs(old) or new < peek(base, record(i) + at.LOWEST, lane)
            poke(base, record(i) + at.TRIAL, lane, 0.0 if gone else new)
    else:
        poke(base, at.OUTCOME, lane, at.IMPRECISE if firm else at.SINGULAR)


@kernel
def differentiate(index: Indices, table: Table, base: int, lane: int, scratch: Scratch, found: Matrix) -> None:
    """Outputs × columns, by the implicit function theorem, for a lane on which DIFFERENTIATE has run."""
    size, terms, count = len(scratch.leaders), len(part(index, table, at.TERMS)), found.shape[1]
    regular = _factorise(index, table, base, lane, scratch)
    right = scratch.right
    for row in range(size):
        for column in range(count):
            right[row, column] = 0.0 if regular else math.nan
    flows = part(index, table, at.SIZES)[0, at.RANK]
    for entry in part(index, table, at.TERMS_BY_COLUMN):
        slope = peek(base, entry[2], lane)
        for row in range(flows):
            weight = scratch.echelon[row, entry[0]]
            if weight != 0:
                right[row, entry[1]] -= weight * slope
    for entry in part(index, table, at.START_BY_COLUMN):
        slope = peek(base, entry[2], lane)
        for row in range(flows, size):
            weight = scratch.echelon[row, terms + entry[0]]
            if weight != 0:
                right[row, entry[1]] += weight * slope
    if regular:
        _solve(scratch, count)
    for output in range(len(found)):
        for column in range(count):
            found[output, column] = 0.0
    for entry in part(index, table, at.OUTPUTS_BY_COLUMN):
        found[entry[0], entry[1]] = peek(base, entry[2], lane)
    for entry in part(index, table, at.OUTPUTS_BY_STATE):
        output, variable, slope = entry[0], entry[1], peek(base, entry[2], lane)
        for column in range(count):
            found[output, column] += slope * right[variable, column]


@kernel
def random_weight(position: int, probe: int) -> float:
    """From −1 to 1 but never near zero, and without a pattern that a model could share."""
    fraction = (position + 1) * (position + 2 + probe) * (0.6180339887498949 + 0.1317 * probe) % 1.0
    return fraction if fraction >= 0.5 else fraction - 1.0


@kernel
def _state(base: int, variable: int, lane: int) -> float:
    return peek(base, record(variable) + at.TRIAL, lane)


@kernel
def _factorise(index: Indices, table: Table, base: int, lane: int, scratch: Scratch) -> bool:
    """The Jacobian of the balanced equations, as LU with the rows in their own `units`. False if it is singular."""
    echelon, matrix, units = scratch.echelon, scratch.matrix, scratch.units
    size, terms, flows = len(matrix), len(part(index, table, at.TERMS)), part(index, table, at.SIZES)[0, at.RANK]
    _load_echelon(index, table, base, lane, scratch)
    _order_by_weight(echelon[:flows], scratch.leaders[:flows], scratch.weights, 0, terms)
    _order_by_weight(echelon[flows:], scratch.leaders[flows:], scratch.weights, terms, terms + size)
    for row in range(size):
        for j in range(size):
            matrix[row, j] = echelon[row, terms + j]
    for entry in part(index, table, at.SLOPES):
        slope = peek(base, entry[2], lane)
        for row in range(flows):
            weight = echelon[row, entry[0]]
            if weight != 0:
                matrix[row, entry[1]] += weight * slope
    for j in range(size):
        if scratch.weights[terms + j] == 0:
            scratch.right[j, 0] = _SIZE_OF_ZERO * peek(base, record(j) + at.FLOOR, lane)
        else:
            scratch.right[j, 0] = scratch.weights[terms + j]
    for row in range(size):
        total = 0.0
        for j in range(size):
            total += abs(matrix[row, j]) * scratch.right[j, 0]
        units[row] = 1.0 / total
        for j in range(size):
            matrix[row, j] *= units[row]
    return _decompose(matrix, scratch.pivots)


@kernel
def _load_echelon(index: Indices, table: Table, base: int, lane: int, scratch: Scratch) -> None:
    echelon, terms, flows = scratch.echelon, part(index, table, at.TERMS), part(index, table, at.SIZES)[0, at.RANK]
    leaders = part(index, table, at.LEADERS)
    for row in range(len(echelon)):
        scratch.leaders[row] = leaders[row, 0] + (len(terms) if row >= flows else 0)
        scratch.weights[len(terms) + row] = abs(_state(base, row, lane))
        for j in range(echelon.shape[1]):
            echelon[row, j] = 0.0
    for j in range(len(terms)):
        scratch.weights[j] = peek(base, terms[j, 1], lane)
    for entry in part(index, table, at.FLOWS):
        echelon[entry[0], entry[1]] = peek(base, entry[2], lane)
    for entry in part(index, table, at.LAWS):
        echelon[flows + entry[0], len(terms) + entry[1]] = peek(base, entry[2], lane)


@kernel
def _order_by_weight(echelon: Matrix, leaders: Indices, weights: Vector, first: int, end: int) -> None:
    """Pivot, within these columns, until no leader is outweighed. Each pivot enlarges the basis, so that ends."""
    for _ in range(len(leaders) + 1):
        pivoted = False
        for row in range(len(leaders)):
            best, largest = -1, _OUTWEIGHED * weights[leaders[row]]
            for j in range(first, end):
                if abs(echelon[row, j]) * weights[j] > largest:
                    best, largest = j, abs(echelon[row, j]) * weights[j]
            if best < 0:
                continue
            leaders[row], pivoted, pivot = best, True, echelon[row, best]
            for j in range(first, end):
                echelon[row, j] /= pivot
            for other in range(len(leaders)):
                factor = echelon[other, best]
                if other != row and factor != 0:
                    for j in range(first, end):
                        left = echelon[other, j] - factor * echelon[row, j]
                        echelon[other, j] = 0.0 if abs(left) < _NOISE * abs(echelon[other, j]) else left
        if not pivoted:
            return


@kernel
def _decompose(matrix: Matrix, pivots: Indices) -> bool:
    size = len(matrix)
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = best
        if not 0 < abs(matrix[best, k]) < math.inf:
            return False
        top = matrix[k, k:]
        for j in range(len(top)):
            top[j], matrix[best, k + j] = matrix[best, k + j], top[j]
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                row = matrix[i, k:]
                factor = row[0] = row[0] / top[0]
                for j in range(1, len(top)):
                    row[j] -= factor * top[j]
    return True


@kernel
def _solve(scratch: Scratch, count: int) -> None:
    """For the first columns of `right`, in place."""
    matrix, right, size = scratch.matrix, scratch.right, len(scratch.matrix)
    for i in range(size):
        for column in range(count):
            right[i, column] *= scratch.units[i]
    for k in range(size):
        top, other = right[k], right[scratch.pivots[k]]
        for column in range(count):
            top[column], other[column] = other[column], top[column]
        for i in range(k + 1, size):
            factor = matrix[i, k]
            if factor != 0:
                for column in range(count):
                    right[i, column] -= factor * top[column]
    for k in range(size - 1, -1, -1):
        top, inverse = right[k], 1.0 / matrix[k, k]
        for j in range(k + 1, size):
            factor = matrix[k, j]
            if factor != 0:
                for column in range(count):
                    top[column] -= factor * right[j, column]
        for column in range(count):
            top[column] *= inverse
