"""Derivatives of a program's nodes, and the sizes that the check measures them by, as more nodes."""

from collections.abc import Sequence

from steadystate.kernels import operations as op
from steadystate.kernels.lanes.routines import SLOPE_TO_A, SLOPE_TO_B
from steadystate.solvers.prepared.program import Node, Program, Sparse


def gradients(p: Program, outputs: Sequence[Node], leaves: Sequence[Node], finite: bool = False) -> list[Sparse]:
    """Of each output, by the position of the leaf. With `finite`, a power that rises from zero has no slope there."""
    found: dict[Node, Sparse] = {leaf: {i: p.one} for i, leaf in enumerate(leaves) if leaf not in p.numbers}
    none: Sparse = {}
    for node in p.under(outputs):
        operation, a, b, c = p.rows[node]
        of_a, of_b, of_c = found.get(a, none), found.get(b, none), found.get(c, none)
        if operation == op.SELECT:
            row = {i: p.select(a, of_b.get(i, p.zero), of_c.get(i, p.zero)) for i in of_b | of_c}
        elif of_a or of_b:
            to_a, to_b = partials(p, node, finite)
            row = {i: p.times(to_a, slope) for i, slope in of_a.items()}
            for i, slope in of_b.items():
                row[i] = p.plus(row.get(i, p.zero), p.times(to_b, slope))
        else:
            continue
        found[node] = {i: slope for i, slope in row.items() if slope != p.zero}
    return [found.get(node, none) for node in outputs]


def partials(p: Program, node: Node, finite: bool = False) -> tuple[Node, Node]:
    """To the node's first and second operand."""
    operation, a, b, _ = p.rows[node]
    match operation:
        case op.ADD:
            return p.one, p.one
        case op.SUBTRACT:
            return p.one, p.number(-1.0)
        case op.NEGATE:
            return p.number(-1.0), p.zero
        case op.MULTIPLY:
            return b, a
        case op.DIVIDE:
            return p.over(p.one, b), p.minus(p.zero, p.times(node, p.over(p.one, b)))
        case op.POWER:
            return _of_power(p, node, finite), p.select(a, p.times(node, p.apply(op.LN, p.size(a))), p.zero)
        case op.EXP:
            return node, p.zero
        case op.LN:
            return p.over(p.one, a), p.zero
        case op.TANH:
            return p.minus(p.one, p.times(node, node)), p.zero
        case op.ABS:
            return p.select(p.less(a, p.zero), p.number(-1.0), p.one), p.zero
        case op.MIN | op.MAX:
            first = p.apply(op.EQUAL, node, a)
            return first, p.minus(p.one, first)
    if op.FACTORIAL <= operation <= op.NOT:
        return p.zero, p.zero
    to_b = p.apply(SLOPE_TO_B + operation, a, b, node) if operation == op.REMAINDER else p.zero
    return p.apply(SLOPE_TO_A + operation, a, b, node), to_b


def _of_power(p: Program, node: Node, finite: bool) -> Node:
    _, a, b, _ = p.rows[node]
    lower = p.minus(b, p.one)
    if p.numbers.get(b, 0.5).is_integer():
        return p.times(b, p.apply(op.POWER, a, lower))
    at_zero = p.apply(op.EQUAL, b, p.one) if finite else p.select(b, p.times(b, p.apply(op.POWER, p.zero, lower)), b)
    return p.select(a, p.over(p.times(b, node), a), at_zero)


def gross_sizes(p: Program, outputs: Sequence[Node]) -> list[Node]:
    """What each would be if nothing in it cancelled. It is never more than `kernels.tape.measure` makes it."""
    found: dict[Node, Node] = {}
    for node in p.under(outputs):
        operation, a, b, c = p.rows[node]
        if operation in (op.ADD, op.SUBTRACT):
            size = p.plus(found[a], found[b])
        elif operation == op.NEGATE:
            size = found[a]
        elif operation == op.SELECT:
            size = p.select(a, found[b], found[c])
        elif operation == op.LN:
            size = p.plus(p.size(node), p.over(found[a], p.size(a)))
        elif operation in (op.LEAF, op.MIN, op.MAX) or (found[a], found[b]) == (p.size(a), p.size(b)):
            size = p.size(node)
        elif operation == op.MULTIPLY:
            size = p.times(found[a], found[b])
        elif operation == op.DIVIDE:
            size = p.over(found[a], p.size(b))
        else:
            size = p.plus(p.size(node), _passed_on(p, partials(p, node)[0], p.minus(found[a], p.size(a))))
        found[node] = size
    return [found[node] for node in outputs]


def rounding_errors(p: Program, outputs: Sequence[Node]) -> list[Node]:
    """Bounds to first order, in units of rounding. The state counts as rounded, and what is given as exact.

    A product's relative errors just add up, so they are counted here and cost no operation.
    """
    counts: dict[Node, float] = {}
    bounds: dict[Node, Node] = {}

    def bound(node: Node) -> Node:
        return bounds[node] if node in bounds else p.times(p.number(counts[node]), p.size(node))

    for node in p.under(outputs):
        operation, a, b, c = p.rows[node]
        counted = a in counts and b in counts
        if operation == op.LEAF:
            counts[node] = float(p.moves[node])
        elif op.FACTORIAL <= operation <= op.NOT:
            counts[node] = 0.0
        elif counted and operation in (op.MULTIPLY, op.DIVIDE, op.NEGATE):
            counts[node] = counts[a] + counts[b] + 1
        elif counted and operation == op.POWER and b in p.numbers:
            counts[node] = counts[a] * abs(p.numbers[b]) + 2
        elif operation == op.SELECT:
            bounds[node] = p.select(a, bound(b), bound(c))
        elif operation <= op.NEGATE:
            passed = map(p.times, map(p.size, partials(p, node)), (bound(a), bound(b)))
            bounds[node] = p.total([p.size(node), *passed])
        else:
            to_a, to_b = partials(p, node) if operation < SLOPE_TO_A else (p.zero, p.zero)
            bounds[node] = p.total([p.size(node), _passed_on(p, to_a, bound(a)), _passed_on(p, to_b, bound(b))])
    return [bound(node) for node in outputs]


def _passed_on(p: Program, slope: Node, change: Node) -> Node:
    """No change is none, also where the slope is infinite."""
    return p.select(change, p.times(p.size(slope), change), p.zero)
