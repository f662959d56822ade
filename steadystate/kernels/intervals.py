"""Bounds on a model's formulas over a span of time, and with them the first moment at which one of them switches.

Sampling a formula can miss a pulse between two samples. Bounds cannot: where they show that nothing switches, the
whole span is passed, and elsewhere it is halved. Rounding keeps the order of numbers, so the bounds hold for the
formulas as the tape computes them, and a switch is located to neighbouring floating-point numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels import operations as op
from steadystate.kernels.compiling import kernel
from steadystate.kernels.operations import apply


class Watched(NamedTuple):
    """Formulas, and what to look out for in them."""

    rows: Indices
    order: Indices
    bounds: Matrix
    """The least and the greatest value of each node."""
    roots: Indices
    guards: Indices
    """Rows (owner, guard). A guard is constant between its owner's switches, and counts if a root needs the owner."""
    clock: int
    slots: Indices
    """The variables that move along the path."""


@kernel
def _wave(operation: int, low: float, high: float) -> tuple[float, float]:
    first, last = apply(operation, low, 0.0), apply(operation, high, 0.0)
    shift = 0.0 if operation == op.COS else 0.5
    # In half turns from a crest, or for the tangent from a pole.
    start, end = np.floor(low / math.pi - shift), np.floor(high / math.pi - shift)
    if start == end and math.isfinite(start):
        return min(first, last), max(first, last)
    if operation == op.TAN:
        return -math.inf, math.inf
    if end - start == 1:
        return (min(first, last), 1.0) if end % 2 == 0 else (-1.0, max(first, last))
    return -1.0, 1.0


@kernel
def _truth(low: float, high: float) -> tuple[float, float]:
    return (0.0 if low <= 0.0 <= high else 1.0), (0.0 if low == 0.0 == high else 1.0)


@kernel
def _corners(operation: int, a0: float, a1: float, b0: float, b1: float) -> tuple[float, float]:
    """For an operation that is monotone in each operand, on either side of a = 0."""
    low, high = math.inf, -math.inf
    for k in range(6 if a0 < 0.0 < a1 else 4):
        value = apply(operation, a0 if k < 2 else (a1 if k < 4 else 0.0), b1 if k % 2 else b0)
        if value == value:
            low, high = min(low, value), max(high, value)
        elif not (op.ADD <= operation <= op.DIVIDE or operation == op.QUOTIENT or a0 != a0 or b0 != b0):
            return -math.inf, math.inf
    return (low, high) if low <= high else (math.nan, math.nan)


@kernel
def _bounds(operation: int, a0: float, a1: float, b0: float, b1: float) -> tuple[float, float]:
    if not (a0 < a1 or b0 < b1):
        value = apply(operation, a0, b0)
        return value, value
    if (op.MULTIPLY <= operation <= op.DIVIDE and a0 == 0.0 == a1) or (operation == op.MULTIPLY and b0 == 0.0 == b1):
        return 0.0, 0.0
    divides = operation == op.DIVIDE or operation == op.QUOTIENT or operation == op.REMAINDER
    if (divides and b0 < 0.0 <= b1) or (operation == op.POWER and a0 < 0.0 and (b0 < b1 or (b0 < 0.0 <= a1))):
        return -math.inf, math.inf
    if operation == op.REMAINDER:
        first, last = _corners(int(op.QUOTIENT), a0, a1, b0, b1)
        if first != last:
            return (0.0 if a0 >= 0.0 else -max(-b0, b1)), max(-b0, b1)
    elif op.SIN <= operation <= op.TAN:
        return _wave(operation, a0, a1)
    elif op.EQUAL <= operation <= op.UNEQUAL and a0 <= b1 and b0 <= a1:
        return 0.0, 1.0
    elif operation >= op.AND:
        a0, a1 = _truth(a0, a1)
        b0, b1 = _truth(b0, b1)
    return _corners(operation, a0, a1, b0, b1)


@kernel
def enclose(rows: Indices, order: Indices, bounds: Matrix) -> None:
    """Bound the nodes of `order`, given the bounds of the others."""
    for node in order:
        operation, a, b = rows[node, 0], rows[node, 1], rows[node, 2]
        low, high = bounds[a, 0], bounds[a, 1]
        if operation == op.SELECT:
            low, high = _truth(low, high)
            first, second = (b if high else rows[node, 3]), (b if low else rows[node, 3])
            low, high = min(bounds[first, 0], bounds[second, 0]), max(bounds[first, 1], bounds[second, 1])
            if math.isnan(bounds[first, 0]) != math.isnan(bounds[second, 0]):
                low, high = -math.inf, math.inf
        elif operation == op.MULTIPLY and a == b:
            low, high = _bounds(int(op.POWER), low, high, 2.0, 2.0)
        elif operation != op.COPY:
            low, high = _bounds(operation, low, high, bounds[b, 0] if b >= 0 else 0.0, bounds[b, 1] if b >= 0 else 0.0)
        bounds[node, 0], bounds[node, 1] = low, high


@kernel
def open_guards(watched: Watched, found: Indices) -> int:
    """Bound everything, and list the guards that may switch where it matters to a root. Returns their number."""
    rows, order, bounds, guards = watched.rows, watched.order, watched.bounds, watched.guards
    enclose(rows, order, bounds)
    needed = np.zeros(len(rows), np.bool_)
    for root in watched.roots:
        needed[root] = True
    for k in range(len(order) - 1, -1, -1):
        node = order[k]
        operation, a, b, c = rows[node, 0], rows[node, 1], rows[node, 2], rows[node, 3]
        # A smooth formula is constant to rounding at a crest too, where its operands do matter.
        switched_off = op.MULTIPLY <= operation <= op.DIVIDE and bounds[node, 0] == 0.0
        if bounds[node, 0] == bounds[node, 1] and (switched_off or operation >= op.FACTORIAL):
            needed[node] = False
        if needed[node]:
            uses_a, uses_b = True, b >= 0
            if operation == op.SELECT:
                low, high = _truth(bounds[a, 0], bounds[a, 1])
                uses_b, needed[c] = high == 1.0, needed[c] or low == 0.0
            elif op.MIN <= operation <= op.MAX:
                below, above = bounds[a, 1] < bounds[b, 0], bounds[b, 1] < bounds[a, 0]
                uses_a, uses_b = (not above, not below) if operation == op.MIN else (not below, not above)
            needed[a], needed[b] = needed[a] or uses_a, needed[b] or uses_b
    count = 0
    for k in range(len(guards)):
        if needed[guards[k, 0]] and bounds[guards[k, 1], 0] < bounds[guards[k, 1], 1]:
            found[count] = k
            count += 1
    return count


@kernel
def interpolate(times: Vector, states: Matrix, time: float, x: Vector) -> None:
    """The polynomial through the states. It is exact at the first and the last, and for what does not move."""
    for i in range(len(x)):
        x[i] = 0.0
    for k in range(1, len(times)):
        weight = 1.0
        for j in range(len(times)):
            if j != k:
                weight *= (time - times[j]) / (times[k] - times[j])
        for i in range(len(x)):
            x[i] += weight * (states[k, i] - states[0, i])
    for i in range(len(x)):
        x[i] = states[-1, i] if time == times[-1] else states[0, i] + x[i]


@kernel
def _cover(watched: Watched, origin: float, times: Vector, states: Matrix, start: float, end: float) -> None:
    """Bound the time and the variables between two times of the path."""
    bounds, slots = watched.bounds, watched.slots
    bounds[watched.clock, 0], bounds[watched.clock, 1] = origin + start, origin + end
    points = np.empty((3, len(slots)))
    for k in range(3):
        interpolate(times, states, start if k == 0 else (end if k == 1 else (start + end) / 2), points[k])
    for i in range(len(slots)):
        first, last = points[0, i], points[1, i]
        bulge = abs(points[2, i] - (first + last) / 2)
        # A parabola turns within the span only if it bulges by more than a quarter of its rise.
        margin = 2 * bulge if 8 * bulge > abs(last - first) else 0.0
        bounds[slots[i], 0], bounds[slots[i], 1] = min(first, last) - margin, max(first, last) + margin


@kernel
def may_switch(
    watched: Watched, origin: float, times: Vector, states: Matrix, start: float, end: float, found: Indices
) -> int:
    """`open_guards` for a span of the path that `interpolate` draws. Its times count from `origin`."""
    _cover(watched, origin, times, states, start, end)
    return open_guards(watched, found)


@kernel
def first_switch(
    watched: Watched, origin: float, times: Vector, states: Matrix, finest: float, patience: float, found: Indices
) -> tuple[float, float, int]:
    """The times just before and just after the path's first switch, and how many guards are `found` to switch there.

    Bounds on a formula such as x < x never close. So the width below which a span is judged by its ends alone starts
    at `finest`, and doubles with each `patience` spans that are tried.
    """
    bounds, guards = watched.bounds, watched.guards
    start, limit = times[0], times[-1]
    width, tried = min(limit - start, max(abs(start), 1.0)), 0
    before = np.empty(len(guards))
    while start < limit:
        end = min(max(start + width, np.nextafter(start, math.inf)), limit)
        middle = start + (end - start) / 2
        count = may_switch(watched, origin, times, states, start, end, found)
        tried += 1
        atomic = end - start <= finest or not start < middle < end
        if count and (atomic or end - start <= end * 2.0 ** min(tried / patience - 60, -4)):
            switched = 0
            for side in range(2):
                time = end if side else start
                _cover(watched, origin, times, states, time, time)
                enclose(watched.rows, watched.order, bounds)
                for k in range(count):
                    value = bounds[guards[found[k], 1], 0]
                    if not side:
                        before[k] = value
                    elif value < before[k] or value > before[k]:
                        found[switched] = found[k]
                        switched += 1
            if switched and atomic:
                return start, end, switched
            count = switched
        if count:
            width = (end - start) / 2
        else:
            start, width = end, 2 * (end - start)
    return limit, limit, 0
