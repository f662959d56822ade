"""One interpreter for the maths of every model: values, exact derivatives and gross sizes.

A model's formulas are one table, `rows`, with a row (operation, a, b, c) for each node, where a, b and c are other
nodes, or −1. `memory` holds a number for each node, and an `order` lists the nodes to compute, operands first.
"""

import math

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.kernels.compiling import kernel

# A LEAF is a number that is set from outside. A COPY is a symbol, which stands for the node that it is wired to.
LEAF, COPY, ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, POWER, SELECT = range(9)
EXP, LN, LOG10, SQRT, ABS, MIN, MAX, REMAINDER, DELAY = range(9, 18)
SIN, COS, TAN, SINH, COSH, TANH, ARCSIN, ARCCOS, ARCTAN, ARCSINH, ARCCOSH, ARCTANH = range(18, 30)
FACTORIAL, FLOOR, CEILING, QUOTIENT, LESS, AT_MOST, EQUAL, UNEQUAL, AND, OR, XOR, NOT = range(30, 42)

# Fractions of a variable's scale.
_ROUNDING_BELOW_ZERO = 1e-6
_NEAR_ZERO, _NEARER_ZERO = 1e-24, 1e-32
_SLOPE_NEAR_ZERO = 1e-14


@kernel
def walk(rows: Indices, roots: Indices, wanted: Mask, separately: bool) -> tuple[Indices, Indices, int]:
    """The wanted nodes under each root, operands first: (starts, nodes, a node that depends on itself or −1).

    A node that an earlier root needs is listed again only if the roots are walked `separately`.
    """
    count = len(rows)
    seen = np.zeros(count, np.int64)
    operand = np.zeros(count, np.int64)
    stack = np.empty(count, np.int64)
    starts = np.zeros(len(roots) + 1, np.int64)
    nodes = np.empty(count, np.int64)
    size = 0
    for k in range(len(roots)):
        stamp = k + 1 if separately else 1
        depth = -1
        if wanted[roots[k]] and seen[roots[k]] != stamp:
            depth = 0
            stack[0], seen[roots[k]], operand[roots[k]] = roots[k], stamp, 1
        while depth >= 0:
            node = stack[depth]
            if operand[node] <= 3:
                child = rows[node, operand[node]]
                operand[node] += 1
                if child >= 0 and wanted[child]:
                    if seen[child] != stamp:
                        depth += 1
                        stack[depth], seen[child], operand[child] = child, stamp, 1
                    elif operand[child] != 0:
                        return starts, nodes, child
                continue
            if size == len(nodes):
                longer = np.empty(2 * size, np.int64)
                for i in range(size):
                    longer[i] = nodes[i]
                nodes = longer
            nodes[size] = node
            size += 1
            operand[node] = 0
            depth -= 1
        starts[k + 1] = size
    return starts, nodes, -1


@kernel
def spread(rows: Indices, order: Indices, marked: Mask) -> None:
    """Mark every node that depends on a marked one."""
    for node in order:
        for k in range(1, 4):
            if rows[node, k] >= 0 and marked[rows[node, k]]:
                marked[node] = True


@kernel
def _function(operation: int, a: float, b: float) -> float:
    if operation == POWER:
        if b == 2.0:
            return a * a
        if b == 3.0 or b == 4.0:  # noqa: SIM109
            return a * a * (a if b == 3.0 else a * a)
        return a**b
    if operation == EXP:
        return math.exp(a)
    if operation == LN:
        return math.log(a)
    if operation == LOG10:
        return math.log10(a)
    if operation == SQRT:
        return math.sqrt(a)
    if operation == ABS:
        return abs(a)
    if operation == MIN:
        return a if a <= b or a != a else b
    if operation == MAX:
        return a if a >= b or a != a else b
    if operation == REMAINDER:
        # Not fmod, which can start again from zero a rounding error later than the quotient steps.
        return math.copysign(max(abs(a) - abs(b * np.trunc(a / b)), 0.0), a) if b != 0 else math.nan
    if operation == DELAY:
        return a
    if operation == SIN:
        return math.sin(a)
    if operation == COS:
        return math.cos(a)
    if operation == TAN:
        return math.tan(a)
    if operation == SINH:
        return math.sinh(a)
    if operation == COSH:
        return math.cosh(a)
    if operation == TANH:
        return math.tanh(a)
    if operation == ARCSIN:
        return math.asin(a)
    if operation == ARCCOS:
        return math.acos(a)
    if operation == ARCTAN:
        return math.atan(a)
    if operation == ARCSINH:
        return math.asinh(a)
    if operation == ARCCOSH:
        return math.acosh(a)
    if operation == ARCTANH:
        return math.atanh(a)
    if operation == FACTORIAL:
        return math.gamma(np.floor(a) + 1.0)
    if operation == FLOOR:
        return np.floor(a)
    if operation == CEILING:
        return np.ceil(a)
    if operation == QUOTIENT:
        return np.trunc(a / b)
    if operation == LESS:
        truth = a < b
    elif operation == AT_MOST:
        truth = a <= b
    elif operation == EQUAL:
        truth = a == b
    elif operation == UNEQUAL:
        truth = a != b
    elif operation == AND:
        truth = a != 0 and b != 0
    elif operation == OR:
        truth = a != 0 or b != 0
    elif operation == XOR:
        truth = (a != 0) != (b != 0)
    else:
        truth = a == 0
    return 1.0 if truth else 0.0


@kernel
def apply(operation: int, a: float, b: float) -> float:
    """Any operation of one or two numbers."""
    if operation > NEGATE:
        return _function(operation, a, b)
    if operation <= SUBTRACT:
        return a + b if operation == ADD else a - b
    return a * b if operation == MULTIPLY else (a / b if operation == DIVIDE else -a)


@kernel
def _slopes(operation: int, a: float, b: float, value: float) -> tuple[float, float]:
    """The derivatives of `_function` to a and to b."""
    if operation == POWER:
        if a == 0.0:
            return (0.0 if b == 0.0 else b * a ** (b - 1.0)), 0.0
        return b * value / a, value * math.log(abs(a))
    if operation == MIN or operation == MAX:  # noqa: SIM109 (a tuple compiles more slowly)
        return (1.0, 0.0) if value == a else (0.0, 1.0)
    if operation == REMAINDER:
        return 1.0, -np.trunc(a / b)
    slope = 0.0
    if operation == EXP:
        slope = value
    elif operation == LN:
        slope = 1.0 / a
    elif operation == LOG10:
        slope = 1.0 / (a * math.log(10.0))
    elif operation == SQRT:
        slope = 0.5 / value
    elif operation == ABS:
        slope = -1.0 if a < 0 else 1.0
    elif operation == DELAY:
        slope = 1.0
    elif operation == SIN:
        slope = math.cos(a)
    elif operation == COS:
        slope = -math.sin(a)
    elif operation == TAN:
        slope = 1.0 + value * value
    elif operation == SINH:
        slope = math.cosh(a)
    elif operation == COSH:
        slope = math.sinh(a)
    elif operation == TANH:
        slope = 1.0 - value * value
    elif operation == ARCSIN:
        slope = 1.0 / math.sqrt(1.0 - a * a)
    elif operation == ARCCOS:
        slope = -1.0 / math.sqrt(1.0 - a * a)
    elif operation == ARCTAN:
        slope = 1.0 / (1.0 + a * a)
    elif operation == ARCSINH:
        slope = 1.0 / math.sqrt(a * a + 1.0)
    elif operation == ARCCOSH:
        slope = 1.0 / math.sqrt(a * a - 1.0)
    elif operation == ARCTANH:
        slope = 1.0 / (1.0 - a * a)
    return slope, 0.0


@kernel
def run(rows: Indices, order: Indices, memory: Vector) -> None:
    """Compute the nodes of `order`."""
    for node in order:
        operation, a, b = rows[node, 0], memory[rows[node, 1]], memory[rows[node, 2]]
        if operation == MULTIPLY:
            memory[node] = a * b
        elif operation == ADD:
            memory[node] = a + b
        elif operation == DIVIDE:
            memory[node] = a / b
        elif operation == COPY:
            memory[node] = a
        elif operation == SUBTRACT:
            memory[node] = a - b
        elif operation == NEGATE:
            memory[node] = -a
        elif operation == SELECT:
            memory[node] = b if a != 0 else memory[rows[node, 3]]
        elif operation != LEAF:
            memory[node] = _function(operation, a, b)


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

    Where one is not, rounding below zero is undone, and 0/0 becomes its limit from above if it has one.
    """
    for i in range(len(slots)):
        memory[slots[i]] = x[i]
    run(rows, order, memory)
    check = 0.0
    for node in outputs:
        check += 0.0 * memory[node]
    return check == 0.0 or _mend(rows, order, memory, slots, x, scale, outputs)


@kernel
def _mend(
    rows: Indices, order: Indices, memory: Vector, slots: Indices, x: Vector, scale: Vector, outputs: Indices
) -> bool:
    _place_off_zero(memory, slots, x, scale, 0.0, 0.0)
    run(rows, order, memory)
    check = 0.0
    for node in outputs:
        check += 0.0 * memory[node]
    if check == 0.0:
        return True
    near, nearer = memory.copy(), memory.copy()
    _place_off_zero(near, slots, x, scale, _NEAR_ZERO, 0.0)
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
            if weight == 0.0 or operation == LEAF:  # So a branch that is not taken may hold anything.
                continue
            if operation == SELECT:
                adjoint[b if memory[a] != 0 else rows[node, 3]] += weight
                continue
            if operation == MULTIPLY:
                to_a, to_b = memory[b], memory[a]
            elif operation == DIVIDE:
                to_a, to_b = 1.0 / memory[b], -memory[node] / memory[b]
            elif operation <= SUBTRACT:
                to_a, to_b = 1.0, (-1.0 if operation == SUBTRACT else 1.0)
            elif operation == NEGATE:
                to_a, to_b = -1.0, 0.0
            else:
                to_a, to_b = _slopes(operation, memory[a], memory[b], memory[node])
            adjoint[a] += weight * to_a
            if b >= 0:
                adjoint[b] += weight * to_b
        for k in range(first, end):
            if rows[nodes[k], 0] == LEAF:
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

    One that is not finite at x is taken just above zero, and is zero if it is not finite there either.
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
    _sweep(rows, starts, nodes, memory, slopes)
    for k in range(len(slopes)):
        if not math.isfinite(slopes[k]):
            slopes[k] = 0.0


@kernel
def gross(rows: Indices, order: Indices, memory: Vector) -> Vector:
    """What each computed node would be if nothing in it cancelled: kf·A + kr·B for kf·A − kr·B."""
    size = np.empty(len(memory))
    for node in range(len(memory)):
        size[node] = abs(memory[node])
    for node in order:
        operation, a, b, value = rows[node, 0], rows[node, 1], rows[node, 2], abs(memory[node])
        found = value
        if operation == ADD or operation == SUBTRACT:  # noqa: SIM109
            found = size[a] + size[b]
        elif operation == COPY or operation == NEGATE:  # noqa: SIM109
            found = size[a]
        elif operation == MULTIPLY:
            found = size[a] * size[b]
        elif operation == DIVIDE:
            found = size[a] / abs(memory[b])
        elif operation == SELECT:
            found = size[b] if memory[a] != 0 else size[rows[node, 3]]
        elif operation != LEAF:
            to_a, to_b = _slopes(operation, memory[a], memory[b], memory[node])
            # These functions pass through zero away from the origin, so all of their argument counts as cancelled.
            crosses = LN <= operation <= LOG10 or SIN <= operation <= TAN or operation == ARCCOS
            found += abs(to_a) * (size[a] - (0.0 if crosses else abs(memory[a])))
            if MIN <= operation <= MAX:
                found += to_b * (size[b] - abs(memory[b]))
        size[node] = found if math.isfinite(found) else value
    return size


@kernel
def chain(triples: Indices, left: Vector, right: Vector, product: Vector) -> None:
    """The entries of a sparse product, given for each pair of factors (its place in product, in left, in right)."""
    for k in range(len(product)):
        product[k] = 0.0
    for k in range(len(triples)):
        product[triples[k, 0]] += left[triples[k, 1]] * right[triples[k, 2]]


@kernel
def spread_zeros(rows: Indices, order: Indices, memory: Vector, varying: Mask, zero: Mask) -> None:
    """Mark the nodes that are zero whatever the `varying` nodes do, as long as the marked leaves stay zero."""
    for node in order:
        operation, a, b = rows[node, 0], rows[node, 1], rows[node, 2]
        if operation == MULTIPLY:
            zero[node] = zero[a] or zero[b]
        elif operation == ADD or operation == SUBTRACT or MIN <= operation <= MAX:  # noqa: SIM109
            zero[node] = zero[a] and zero[b]
        elif operation == POWER:
            zero[node] = zero[a] and not varying[b] and memory[b] > 0
        elif operation == SELECT:
            first, second = zero[b], zero[rows[node, 3]]
            zero[node] = (first and second) if varying[a] else (first if memory[a] != 0 else second)
        else:
            zero[node] = zero[a] and (operation <= NEGATE or SQRT <= operation <= ABS or operation == TANH)
