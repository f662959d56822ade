"""Whether a set's inputs are idle: written as functions of time, but with one value from the start on."""

from collections.abc import Sequence

from steadystate.kernels import operations as op
from steadystate.solvers.prepared.program import Node, Program

AT_ONCE, LATE = 1e-300, 1e150
"""The first time after the start, and a last one that a parameter can still multiply."""


def are_idle(p: Program, outputs: Sequence[Node], time: Node) -> Node:
    """For each set, 1 if none of the outputs changes with `time`, which is a leaf that does not move.

    A comparison of straight lines in time is idle if it is the same at both ends, and a product if a factor is zero.
    """
    idle, straight = {time: p.zero}, {time}
    is_zero: dict[Node, Node] = {}

    def is_idle(node: Node) -> Node:
        return idle.get(node, p.one)

    def is_line(node: Node) -> bool:
        return node in straight or not (node in idle or p.moves[node])

    def at(node: Node, when: float) -> Node:
        return p.rewritten([node], {time: p.number(when)}, p.apply)[0]

    def either(*truths: Node) -> Node:
        return p.extreme(op.MAX, (truth for truth in truths if truth != p.zero), 0.0)

    def vanishes(node: Node) -> Node:
        operation, a, b, _ = p.rows[node]
        if not p.moves[node]:
            return p.times(is_idle(node), p.apply(op.EQUAL, at(node, LATE), p.zero))
        if operation == op.MULTIPLY:
            return either(is_zero[a], is_zero[b])
        return is_zero[a] if operation in (op.DIVIDE, op.NEGATE) else p.zero

    order = p.under(outputs)
    if time not in order:
        return p.one
    for node in order:
        operation, a, b, c = p.rows[node]
        if a in idle or b in idle or c in idle:
            found, lines = p.every(map(is_idle, (a, b, c))), is_line(a) and is_line(b)
            scales = b not in idle or (operation == op.MULTIPLY and a not in idle)
            if lines and (operation in (op.ADD, op.SUBTRACT, op.NEGATE) or (operation <= op.DIVIDE and scales)):
                straight.add(node)
            if lines and operation in (op.LESS, op.AT_MOST):
                found = p.apply(op.EQUAL, at(node, AT_ONCE), at(node, LATE))
            elif operation == op.MULTIPLY:
                found = either(found, is_zero[a], is_zero[b])
            elif operation == op.DIVIDE:
                found = either(found, is_zero[a])
            elif operation == op.SELECT and not p.moves[a]:
                found = p.times(is_idle(a), p.select(at(a, LATE), is_idle(b), is_idle(c)))
                if not (p.moves[b] or p.moves[c]):
                    same = p.apply(op.EQUAL, at(b, LATE), at(c, LATE))
                    found = either(found, p.every([same, is_idle(b), is_idle(c)]))
            idle[node] = found
        is_zero[node] = vanishes(node)
    return p.every(map(is_idle, outputs))
