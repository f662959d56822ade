"""Sparse rows of exponentials, written as ln(positive terms) − ln(negative terms), and their derivatives.

Row i is Σₖ values[k] (exp z[c] − exp z[c + half]) − offsets[i], over its entries k, where c = columns[k] and `half` is
half the length of z. For a reaction, the two exponentials are its forward and its reverse rate.
"""

import math

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel
from steadystate.kernels.factoring import Compressed

_NEGLIGIBLE = -100.0  # A term this far below the largest exponent cannot show, whatever its coefficient.


@kernel
def log_ratios(starts: Indices, columns: Indices, values: Vector, offsets: Vector, z: Vector) -> tuple[Vector, Matrix]:
    """The ratio r of each row, and for each entry the derivatives of its row's r by its two elements of z."""
    half = len(z) // 2
    ratios, shares = np.empty(len(offsets)), np.empty((len(values), 2))
    for i in range(len(offsets)):
        offset = math.log(abs(offsets[i])) if offsets[i] != 0 else -np.inf
        top_up, top_down = (offset, -np.inf) if offsets[i] < 0 else (-np.inf, offset)
        for k in range(starts[i], starts[i + 1]):
            forward, reverse = z[columns[k]], z[columns[k] + half]
            top_up = max(top_up, forward if values[k] > 0 else reverse)
            top_down = max(top_down, reverse if values[k] > 0 else forward)

        up = math.exp(offset - top_up) if offsets[i] < 0 else 0.0
        down = math.exp(offset - top_down) if offsets[i] > 0 else 0.0
        for k in range(starts[i], starts[i + 1]):
            side = 0 if values[k] > 0 else 1
            gap_up, gap_down = z[columns[k] + side * half] - top_up, z[columns[k] + (1 - side) * half] - top_down
            shares[k, side] = abs(values[k]) * math.exp(gap_up) if gap_up > _NEGLIGIBLE else 0.0
            shares[k, 1 - side] = abs(values[k]) * math.exp(gap_down) if gap_down > _NEGLIGIBLE else 0.0
            up += shares[k, side]
            down += shares[k, 1 - side]

        ratios[i] = (top_up - top_down) + math.log(up / down)
        per_up, per_down = 1.0 / up, -1.0 / down
        for k in range(starts[i], starts[i + 1]):
            shares[k, 0] *= per_up if values[k] > 0 else per_down
            shares[k, 1] *= per_down if values[k] > 0 else per_up
    return ratios, shares


@kernel
def chain_rule(
    starts: Indices,
    columns: Indices,
    shares: Matrix,
    order_starts: Indices,
    order_columns: Indices,
    orders: Vector,
    width: int,
    least_share: float,
) -> Compressed:
    """dr/dx in compressed rows (values, columns, starts), where z = constant + orders · x and x has `width` elements.

    Shares up to `least_share` are left out. Most are far smaller, and would only add fill to a factorisation.
    """
    half = (len(order_starts) - 1) // 2
    room = 0
    for k in range(len(columns)):
        for side in range(2):
            if abs(shares[k, side]) > least_share:
                room += order_starts[columns[k] + side * half + 1] - order_starts[columns[k] + side * half]
    values, indices, ends = np.empty(room), np.empty(room, np.int32), np.empty(len(starts), np.int32)
    place = np.empty(width, np.int64)
    for j in range(width):
        place[j] = -1
    count = ends[0] = 0
    for i in range(len(starts) - 1):
        for k in range(starts[i], starts[i + 1]):
            for side in range(2):
                if abs(shares[k, side]) > least_share:
                    term = columns[k] + side * half
                    for entry in range(order_starts[term], order_starts[term + 1]):
                        j = order_columns[entry]
                        if place[j] < ends[i]:
                            place[j], indices[count], values[count] = count, j, 0.0
                            count += 1
                        values[place[j]] += shares[k, side] * orders[entry]
        ends[i + 1] = count
    return values[:count], indices[:count], ends
