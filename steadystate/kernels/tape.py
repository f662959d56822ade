"""One interpreter for the maths of every model: values, exact derivatives and gross sizes.

A model's formulas are one table, `rows`, with a row (operation, a, b, c) for each node, where a, b and c are other
nodes, or −1. `memory` holds a number for each node, and an `order` lists the nodes to compute, operands first.
"""

import math

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels import operations as op
from steadystate.kernels.careful import compute_with_care
from steadystate.kernels.compiling import kernel
from steadystate.kernels.operations import function, partials

# Fractions of a variable's scale.
_ROUNDING_BELOW_ZERO = 1e-6
_NEAR_ZERO, _NEARER_ZERO = 1e-24, 1e-32
_SLOPE_NEAR_ZERO = 1e-14

_NUDGE, _ROUNDING_OF_A_DIFFERENCE = 1e-5, 1e-13  # The cube root of rounding; and what logarithms lose.
_EPSILON = 2.0**-53
_FAINTEST = 1e-300  # A product below this has lost digits.


@kernel
def run(rows: Indices, order: Indices, memory: Vector) -> None:
    """Compute the nodes of `order`."""
    for node in order:
        operation, a, b = rows[node, 0], memory[rows[node, 1]], memory[rows[node, 2]]
        if operation == op.MULTIPLY:
            memory[node] = a * b
        elif operation == op.ADD:
            memory[node] = a + b
        elif operation == op.DIVIDE:
            memory[node] = a / b
        elif operation == op.COPY:
            memory[node] = a
        elif operation == op.SUBTRACT:
            memory[node] = a - b
        elif operation == op.NEGATE:
            memory[node] = -a
        elif operation == op.SELECT:
            memory[node] = b if a != 0 else memory[rows[node, 3]]
        elif operation != op.LEAF:
            memory[node] = function(operation, a, b)


@kernel
def _place_off_zero(memory: Vector, slots: Indices, x: Vector, scale: Vector, offset: float, tilt: float) -> None:
    """Store x, with each zero, or number that is below zero by rounding alone, at `offset` times its scale."""
    for i in range(len(slots)):
        at_zero = -_ROUNDING_BELOW_ZERO * scale[i] <= x[i] <= 0.0
        memory[slots[i]] = offset * scale[i] * (1.0 + tilt * math.sin(i + 1.0)) if at_zero else x[i]


@kernel
def evaluate(
    rows: Indices, order: Indices, memory: Vector, slots: Indices, x: Vector, scale: Vector, outputs: Indices
) -> bool:
    """Store x in its `slots` and compute. Returns whether the outputs are finite.

    Where one is not, rounding below zero is undone, and then it is computed with care. A 0/0 that is left becomes
    its limit as the zeros in x are approached from above, if it has one.
    """
    for i in range(len(slots)):
        memory[slots[i]] = x[i]
    run(rows, order, memory)
    check = 0.0
    for node in outputs:
        check += 0.0 * memory[node]
    return check == 0.0 or _mend(rows, order, memory, slots, x, scale, outputs)


@kernel(rare=True)
def _mend(
    rows: Indices, order: Indices, memory: Vector, slots: Indices, x: Vector, scale: Vector, outputs: Indices
) -> bool:
    _place_off_zero(memory, slots, x, scale, 0.0, 0.0)
    run(rows, order, memory)
    check = 0.0
    for node in outputs:
        check += 0.0 * (memory[node] if math.isfinite(memory[node]) else compute_with_care(rows, memory, node))
    if check == 0.0:
        return True
    near, nearer = memory.copy(), memory.copy()
    _place_off_zero(near, slots, x, scale, _NEAR_ZERO, -0.3)
    run(rows, order, near)
    # From another direction, so that A/(A + B), which has no limit, is not given one.
    _place_off_zero(nearer, slots, x, scale, _NEARER_ZERO, 0.5)
    run(rows, order, nearer)
    finite = True
    for node in outputs:
        if not math.isfinite(memory[node]):
            if abs(nearer[node] - near[node]) < 1e-9 * abs(near[node]):
                memory[node] = nearer[node]
            elif abs(nearer[node]) <= 0.1 * abs(near[node]) < math.inf:
                memory[node] = 0.0
            else:
                finite = False
    return finite


@kernel
def derivative(
    rows: Indices,
    order: Indices,
    memory: Vector,
    slots: Indices,
    scale: Vector,
    outputs: Indices,
    entries: Indices,
    coefficients: Vector,
    x: Vector,
    sums: Vector,
) -> None:
    """sums = N·outputs at x, for N's `entries` (row, column), which come row by row.

    What rounding drops is added back at the end, so that a slow rate survives beside fast ones that cancel.
    """
    evaluate(rows, order, memory, slots, x, scale, outputs)
    k = 0
    for i in range(len(sums)):
        total, lost = 0.0, 0.0
        while k < len(coefficients) and entries[k, 0] == i:
            term = coefficients[k] * memory[outputs[entries[k, 1]]]
            before, total = total, total + term
            part = total - before
            lost += (before - (total - part)) + (term - part)
            k += 1
        sums[i] = total + lost


@kernel
def _sweep(rows: Indices, starts: Indices, nodes: Indices, memory: Vector, slopes: Vector) -> bool:
    """Reverse-mode differentiation of each output, into those `slopes` that are not finite yet."""
    adjoint = np.zeros(len(rows))
    filled, finite = 0, True
    for output in range(len(starts) - 1):
        first, end = starts[output], starts[output + 1]
        for k in range(first, end):
            adjoint[nodes[k]] = 1.0 if k == end - 1 else 0.0
        for k in range(end - 1, first - 1, -1):
            node = nodes[k]
            operation, a, b, weight = rows[node, 0], rows[node, 1], rows[node, 2], adjoint[node]
            if weight == 0.0 or operation == op.LEAF:  # So a branch that is not taken may hold anything.
                continue
            if operation == op.SELECT:
                adjoint[b if memory[a] != 0 else rows[node, 3]] += weight
                continue
            to_a, to_b = partials(operation, memory[a], memory[b], memory[node])
            if operation == op.LN and abs(weight * to_a) < _FAINTEST:
                to_a = math.nan  # It may yet meet a huge factor, as in T·ln(K/T), so it must not pass for zero.
            adjoint[a] += weight * to_a
            if b >= 0:
                adjoint[b] += weight * to_b
        for k in range(first, end):
            if rows[nodes[k], 0] == op.LEAF:
                if not math.isfinite(slopes[filled]):
                    slopes[filled] = adjoint[nodes[k]]
                    finite = finite and math.isfinite(slopes[filled])
                filled += 1
    return finite


@kernel
def differentiate(
    rows: Indices,
    order: Indices,
    memory: Vector,
    slots: Indices,
    x: Vector,
    scale: Vector,
    starts: Indices,
    nodes: Indices,
    slopes: Vector,
) -> None:
    """The derivative of each output to each leaf under it, in the order of a separate `walk`.

    One that is not finite at x is taken just above zero, or else by differences, and is zero if that fails too.
    """
    for i in range(len(slots)):
        memory[slots[i]] = x[i]
    for k in range(len(slopes)):
        slopes[k] = np.nan
    run(rows, order, memory)
    if _sweep(rows, starts, nodes, memory, slopes):
        return
    _place_off_zero(memory, slots, x, scale, _SLOPE_NEAR_ZERO, 0.0)
    run(rows, order, memory)
    if _sweep(rows, starts, nodes, memory, slopes):
        return
    filled = 0
    for output in range(len(starts) - 1):
        for k in range(starts[output], starts[output + 1]):
            if rows[nodes[k], 0] == op.LEAF:
                if not math.isfinite(slopes[filled]):
                    slopes[filled] = _difference(rows, memory, nodes[starts[output + 1] - 1], nodes[k])
                filled += 1


@kernel(rare=True)
def _difference(rows: Indices, memory: Vector, output: int, leaf: int) -> float:
    nudged, step, change, size = memory.copy(), _NUDGE * (abs(memory[leaf]) if memory[leaf] else 1.0), 0.0, 0.0
    for sign in range(-1, 2, 2):
        nudged[leaf] = memory[leaf] + sign * step
        value = compute_with_care(rows, nudged, output)
        change, size = change + sign * value, size + abs(value)
    return change / (2 * step) if _ROUNDING_OF_A_DIFFERENCE * size < abs(change) < math.inf else 0.0


@kernel
def measure(rows: Indices, order: Indices, memory: Vector) -> Matrix:
    """Two rows. For each computed node, what it would be if nothing in it cancelled (kf·A + kr·B for kf·A − kr·B),
    and a bound on its rounding error, to first order. A leaf is exact."""
    found = np.empty((2, len(memory)))
    for node in range(len(memory)):
        found[0, node], found[1, node] = abs(memory[node]), 0.0
    for node in order:
        operation, a, b, value = rows[node, 0], rows[node, 1], rows[node, 2], abs(memory[node])
        if operation == op.LEAF or operation >= op.FACTORIAL:
            continue
        if operation == op.COPY or operation == op.NEGATE or operation == op.SELECT:
            taken = a if operation != op.SELECT else (b if memory[a] != 0 else rows[node, 3])
            found[0, node], found[1, node] = found[0, taken], found[1, taken]
            continue
        to_a, to_b = partials(operation, memory[a], memory[b], memory[node])
        if operation <= op.SUBTRACT:
            size = found[0, a] + found[0, b]
        elif operation <= op.DIVIDE:
            size = found[0, a] * found[0, b] if operation == op.MULTIPLY else found[0, a] / abs(memory[b])
        else:
            # These functions pass through zero away from the origin, so all of their argument counts as cancelled.
            crosses = op.LN <= operation <= op.LOG10 or op.SIN <= operation <= op.TAN or operation == op.ARCCOS
            size = value + abs(to_a) * (found[0, a] - (0.0 if crosses else abs(memory[a])))
            if op.SIN <= operation <= op.COS:  # However large its argument is.
                size = min(size, 1.0)
            if op.MIN <= operation <= op.MAX:
                size += to_b * (found[0, b] - abs(memory[b]))
        error = _EPSILON * value
        if found[1, a] != 0 and to_a != 0:
            error += max(abs(to_a) * found[1, a], _FAINTEST)
        if b >= 0 and found[1, b] != 0 and to_b != 0:
            error += max(abs(to_b) * found[1, b], _FAINTEST)
        multiplies = op.MULTIPLY <= operation <= op.EXP and memory[a] != 0 and (b < 0 or memory[b] != 0)
        if value < _FAINTEST and multiplies:
            error += _FAINTEST
        overflowed = not math.isfinite(memory[a] + memory[node] + (memory[b] if b >= 0 else 0.0) + error)
        found[0, node], found[1, node] = (size if math.isfinite(size) else value), (math.inf if overflowed else error)
    return found


def gross(rows: Indices, order: Indices, memory: Vector) -> Vector:
    return measure(rows, order, memory)[0]


@kernel
def chain(triples: Indices, left: Vector, right: Vector, product: Vector) -> None:
    """The entries of a sparse product, given for each pair of factors (its place in product, in left, in right)."""
    for k in range(len(product)):
        product[k] = 0.0
    for k in range(len(triples)):
        product[triples[k, 0]] += left[triples[k, 1]] * right[triples[k, 2]]
