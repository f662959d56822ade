"""Straight-line formulas for a whole pack of sets, in which equal parts are shared and numbers are worked out."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import TypeAlias

from steadystate.kernels import operations as op
from steadystate.kernels.lanes.routines import SLOPE_TO_A, SLOPE_TO_B

Node: TypeAlias = int
Sparse: TypeAlias = dict[int, Node]
"""A row of a matrix, without its zeros."""
Rule: TypeAlias = Callable[[int, Node, Node, Node], Node]

_FAINT = 1e-5
"""exp(x) − 1 loses its digits below this, so such an exponential stays a node, whose rounding the check counts."""
_PLAIN: dict[int, Callable[[float, float], float]] = {
    op.ADD: float.__add__,
    op.SUBTRACT: float.__sub__,
    op.MULTIPLY: float.__mul__,
}


class TooLongError(Exception):
    """A program has outgrown its `most_nodes`."""


class Program:
    """Nodes are numbered as they are made, so operands come first. An operand that is not used is `zero`."""

    def __init__(self, most_nodes: float = math.inf) -> None:
        self.most_nodes = most_nodes
        self.rows: list[tuple[int, Node, Node, Node]] = []
        self.moves: list[bool] = []
        """For each node, whether it can change while a set is followed."""
        self.numbers: dict[Node, float] = {}
        self._known: dict[tuple[int, Node, Node, Node] | float | str, Node] = {}
        self.zero, self.one = self.number(0.0), self.number(1.0)

    def leaf(self, moves: bool) -> Node:
        self.rows.append((op.LEAF, 0, 0, 0))
        self.moves.append(moves)
        return len(self.rows) - 1

    def number(self, value: float) -> Node:
        key = "nan" if math.isnan(value) else value
        node = self._known.get(key)
        if node is None:
            node = self._known[key] = self.leaf(moves=False)
            self.numbers[node] = float(value)
        return node

    def apply(self, operation: int, a: Node, b: Node = 0, c: Node = 0) -> Node:
        """Just as the model's own interpreter would: zero times what is not finite is NaN."""
        numbers = self.numbers
        if a in numbers:
            if operation == op.SELECT:
                return b if numbers[a] != 0 else c
            is_faint = operation == op.EXP and 0 < abs(numbers[a]) < _FAINT
            if b in numbers and operation <= op.NOT and not is_faint:
                return self.number(value_of(operation, numbers[a], numbers[b]))
            if (a == self.zero and operation == op.ADD) or (a == self.one and operation == op.MULTIPLY):
                return b
        if b == self.zero and op.ADD <= operation <= op.SUBTRACT:
            return a
        if b == self.one and operation in (op.MULTIPLY, op.DIVIDE, op.POWER):
            return a
        row = (operation, b, a, c) if b < a and operation in (op.ADD, op.MULTIPLY) else (operation, a, b, c)
        node = self._known.get(row)
        if node is None:
            node = self._known[row] = len(self.rows)
            if node > self.most_nodes:
                raise TooLongError
            self.rows.append(row)
            self.moves.append(self.moves[a] or self.moves[b] or self.moves[c])
        return node

    def simplified(self, operation: int, a: Node, b: Node = 0, c: Node = 0) -> Node:
        """As algebra would, with every node taken to be finite."""
        if operation == op.MULTIPLY:
            return self.times(a, b)
        if operation == op.ADD:
            return self.plus(a, b)
        if operation == op.SUBTRACT:
            return self.minus(a, b)
        if operation == op.NEGATE:
            return self.minus(self.zero, a)
        if operation == op.SELECT and b == c:
            return b
        return self.zero if operation == op.DIVIDE and a == self.zero else self.apply(operation, a, b, c)

    def plus(self, a: Node, b: Node) -> Node:
        if self.rows[b][0] == op.NEGATE:
            return self.minus(a, self.rows[b][1])
        if self.rows[a][0] == op.NEGATE:
            return self.minus(b, self.rows[a][1])
        return self.apply(op.ADD, a, b)

    def minus(self, a: Node, b: Node) -> Node:
        if self.rows[b][0] == op.NEGATE:
            return self.plus(a, self.rows[b][1])
        return self.apply(op.NEGATE, b) if a == self.zero else self.apply(op.SUBTRACT, a, b)

    def times(self, a: Node, b: Node) -> Node:
        if self.zero in (a, b):
            return self.zero
        for one, other in ((a, b), (b, a)):
            if self.numbers.get(one) == -1:
                return self.minus(self.zero, other)
            if self.rows[one][0] == op.NEGATE:  # A sign costs nothing once it reaches a sum.
                return self.minus(self.zero, self.times(self.rows[one][1], other))
        return self.apply(op.MULTIPLY, a, b)

    def over(self, a: Node, b: Node) -> Node:
        return self.simplified(op.DIVIDE, a, b)

    def size(self, a: Node) -> Node:
        while self.rows[a][0] == op.NEGATE:
            a = self.rows[a][1]
        return a if self.rows[a][0] == op.ABS else self.apply(op.ABS, a)

    def less(self, a: Node, b: Node) -> Node:
        return self.apply(op.LESS, a, b)

    def select(self, condition: Node, yes: Node, no: Node) -> Node:
        return self.simplified(op.SELECT, condition, yes, no)

    def total(self, nodes: Iterable[Node]) -> Node:
        return reduce(self.plus, nodes, self.zero)

    def dot(self, row: Sparse, vector: Sequence[Node]) -> Node:
        return self.total(self.times(entry, vector[j]) for j, entry in row.items())

    def combination(self, weights: Sparse, rows: Sequence[Sparse] | Mapping[int, Sparse]) -> Sparse:
        """The weighted sum of some rows."""
        found: Sparse = {}
        for i, weight in weights.items():
            for j, entry in rows[i].items():
                found[j] = self.plus(found.get(j, self.zero), self.times(weight, entry))
        return {j: entry for j, entry in found.items() if entry != self.zero}

    def row_sum(self, first: Sparse, second: Sparse) -> Sparse:
        return self.combination({0: self.one, 1: self.one}, [first, second])

    def extreme(self, operation: int, nodes: Iterable[Node], empty: float) -> Node:
        """The MIN or the MAX."""
        nodes = list(dict.fromkeys(nodes))
        return reduce(lambda a, b: self.apply(operation, a, b), nodes) if nodes else self.number(empty)

    def every(self, truths: Iterable[Node]) -> Node:
        return reduce(self.times, dict.fromkeys(truths), self.one)

    def are_finite(self, nodes: Iterable[Node]) -> Node:
        return self.less(self.total(map(self.size, dict.fromkeys(nodes))), self.number(math.inf))

    def under(self, outputs: Iterable[Node], known: Callable[[Node], bool] = lambda _: False) -> list[Node]:
        """The outputs and all that they need, operands first. What a `known` node needs is left out."""
        found = set(outputs)
        waiting = list(found)
        for node in waiting:
            if not known(node):
                for operand in self.rows[node][1:]:
                    if operand not in found:
                        found.add(operand)
                        waiting.append(operand)
        return sorted(found)

    def rewritten(self, outputs: Sequence[Node], replaced: Mapping[Node, Node], rule: Rule | None = None) -> list[Node]:
        """The outputs made again, by `simplified` or another rule, with some nodes replaced."""
        new, rule = dict(replaced), rule or self.simplified
        for node in self.under(outputs, replaced.__contains__):
            if node not in new:
                operation, a, b, c = self.rows[node]
                new[node] = node if operation == op.LEAF else rule(operation, new[a], new[b], new[c])
        return [new[node] for node in outputs]

    def values(self, outputs: Sequence[Node], leaves: Mapping[Node, float]) -> list[float]:
        """For one set, and slowly."""
        found = self.numbers | dict(leaves)
        for node in self.under(outputs):
            if node not in found:
                operation, a, b, c = self.rows[node]
                found[node] = value_of(operation, found[a], found[b], found[c])
        return [found[node] for node in outputs]


def value_of(operation: int, a: float, b: float, c: float = 0.0) -> float:
    if operation in _PLAIN:
        return _PLAIN[operation](a, b)
    if operation == op.SELECT:
        return b if a != 0 else c
    if operation >= SLOPE_TO_A:
        return op.slopes_of(operation % (SLOPE_TO_B - SLOPE_TO_A), a, b, c)[operation >= SLOPE_TO_B]
    return op.apply(operation, a, b)
