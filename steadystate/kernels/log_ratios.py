"""Sparse rows of exponentials, written as ln(positive terms) − ln(negative terms), and their derivatives.

Row i is Σₖ values[k] (exp z[c] − exp z[c + half]) − offsets[i] exp(units[i]), over its entries k, where c = columns[k]
and `half` is half the length of z. For a reaction, the two exponentials are its forward and its reverse rate.

Most rows take their terms from `powers`, which is exp z, computed once with z held within ±REACH. A row that is too
large or too small for that shifts the exponents on each of its sides by the largest.
"""

import math

import numpy as np
from numpy.typing import NDArray

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel

REACH = 500.0
UP, DOWN, UP_SHIFT, DOWN_SHIFT = range(4)  # Fields of `sides`: a row's two sums, each in units of exp(its shift).

_LARGEST = 1e150  # Of a sum that no term held at ±REACH can have touched, and whose ratio to another is a float.
_NEGLIGIBLE = -100.0  # A term this far below the largest exponent cannot show, whatever its coefficient.


@kernel
def log_ratios(
    starts: Indices,
    columns: Indices,
    values: Vector,
    offsets: Vector,
    units: Vector,
    z: Vector,
    powers: Vector,
    ratios: Vector,
    sides: Matrix,
) -> None:
    """Fill in the ratio r of each row, and its `sides`."""
    half = np.uint64(len(z) // 2)
    for i in range(len(offsets)):
        first, end, offset = np.uint64(starts[i]), np.uint64(starts[i + 1]), offsets[i]
        up, down, up_shift, down_shift = -offset * (offset < 0), offset * (offset > 0), 0.0, 0.0
        for k in range(first, end):
            column, turn = np.uint64(columns[k]), half * np.uint64(values[k] < 0)
            up += abs(values[k]) * powers[column + turn]
            down += abs(values[k]) * powers[column + half - turn]
        if units[i] != 0 or not (1 / _LARGEST < up < _LARGEST and 1 / _LARGEST < down < _LARGEST):
            up, up_shift = _shifted_sum(first, end, columns, values, z, 1.0, offset, units[i])
            down, down_shift = _shifted_sum(first, end, columns, values, z, -1.0, offset, units[i])
        ratios[i] = (up_shift - down_shift) + math.log(up / down)
        sides[i, UP], sides[i, DOWN], sides[i, UP_SHIFT], sides[i, DOWN_SHIFT] = up, down, up_shift, down_shift


@kernel
def _shifted_sum(
    first: np.uint64,
    end: np.uint64,
    columns: Indices,
    values: Vector,
    z: Vector,
    sign: float,
    offset: float,
    unit: float,
) -> tuple[float, float]:
    """The terms of one sign in a row, in units of the largest exponential, and its exponent."""
    half = len(z) // 2
    top = constant = math.log(abs(offset)) + unit if sign * offset < 0 else -np.inf
    for k in range(first, end):
        exponent = z[columns[k] + half * (sign * values[k] < 0)]
        top = exponent if exponent > top else top
    total = math.exp(constant - top) if sign * offset < 0 else 0.0
    for k in range(first, end):
        gap = z[columns[k] + half * (sign * values[k] < 0)] - top
        if not gap < _NEGLIGIBLE:
            total += abs(values[k]) * math.exp(gap)
    return (total, top) if top != -np.inf else (0.0, top)


@kernel
def chain_rule(
    starts: Indices,
    columns: Indices,
    values: Vector,
    z: Vector,
    powers: Vector,
    sides: Matrix,
    order_starts: NDArray[np.uint32],
    order_columns: NDArray[np.uint32],
    orders: Vector,
    change: Vector,
    two_way: int,
    least_share: float,
    work: Vector,
    marks: NDArray[np.int32],
    entries: Vector,
    indices: NDArray[np.int32],
    ends: NDArray[np.int32],
    slopes: Vector,
) -> bool:
    """With z = constant + orders · x + change · s, write dr/dx in compressed rows, and dr/ds. False if room is short.

    A term with up to `least_share` of its side is left out: most are far smaller, and would only add fill to a
    factorisation. Only the first `two_way` rows have reverse terms. `work` and `marks` are zeros, as long as x.
    """
    half, count = np.uint64(len(z) // 2), np.uint64(0)
    for i in range(len(slopes)):
        first, slope, mark = count, 0.0, np.int32(i + 1)
        if first + len(work) >= len(entries):
            return False
        shifted = sides[i, UP_SHIFT] != 0 or sides[i, DOWN_SHIFT] != 0
        per_up, per_down = 1.0 / sides[i, UP], 1.0 / sides[i, DOWN]
        for reverse in range(1 + (i < two_way)):
            for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                term, value = np.uint64(columns[k]) + half * np.uint64(reverse), values[k] * (1 - 2 * reverse)
                share = value * powers[term] * (per_up if value > 0 else per_down)
                if shifted:
                    gap = z[term] - sides[i, UP_SHIFT if value > 0 else DOWN_SHIFT]
                    share = value * math.exp(gap) * (per_up if value > 0 else per_down) if gap > _NEGLIGIBLE else 0.0
                slope += share * change[term]
                if abs(share) > least_share:
                    for entry in range(order_starts[term], order_starts[term + np.uint64(1)]):
                        j = order_columns[entry]
                        work[j] += share * orders[entry]
                        indices[count] = j
                        count += np.uint64(marks[j] != mark)
                        marks[j] = mark
        for k in range(first, count):
            j = np.uint32(indices[k])
            entries[k], work[j] = work[j], 0.0
        ends[i + 1], slopes[i] = count, slope
    return True


@kernel
def add_product(
    starts: NDArray[np.uint32], columns: NDArray[np.uint32], values: Vector, vector: Vector, result: Vector
) -> None:
    """Add a matrix in compressed rows, times a vector, to `result`."""
    for i in range(len(result)):
        total = 0.0
        for k in range(starts[i], starts[i + 1]):
            total += values[k] * vector[columns[k]]
        result[i] += total
