"""A model's formulas as one graph, in which equal subexpressions are one node."""

import math
from collections.abc import Iterable
from functools import reduce
from typing import TypeAlias

from steadystate.kernels import operations as op

Node: TypeAlias = int
Row: TypeAlias = tuple[int, Node, Node, Node]

_LEAF: Row = (op.LEAF, -1, -1, -1)
_LITERAL: Row = (op.LEAF, -1, -1, op.LITERAL)
_UNWIRED: Row = (op.COPY, -1, -1, -1)
_INFIX = {
    op.ADD: "+",
    op.SUBTRACT: "-",
    op.MULTIPLY: "*",
    op.DIVIDE: "/",
    op.POWER: "^",
    op.LESS: "<",
    op.AT_MOST: "<=",
    op.EQUAL: "==",
    op.UNEQUAL: "!=",
}
_NAMES = {code: name.lower() for name, code in vars(op).items() if name.isupper() and name[0] != "_"}
_DEEPEST_TEXT = 5


class Graph:
    """Nodes are numbered as they are made. A symbol stands for an id, and is wired to its meaning later."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.numbers: dict[Node, float] = {}
        self.symbols: dict[str, Node] = {}
        self.rates_of: dict[str, Node] = {}
        """The symbols that stand for an id's rate of change."""
        self._known: dict[Row | float | str, Node] = {}
        self.time = self.leaf()
        self.zero = self.number(0)

    def copy(self) -> "Graph":
        twin = Graph()
        vars(twin).update({name: value.copy() for name, value in vars(self).items() if not isinstance(value, int)})
        return twin

    def leaf(self) -> Node:
        """A new place for a number that is set from outside."""
        self.rows.append(_LEAF)
        return len(self.rows) - 1

    def number(self, value: float) -> Node:
        key = "nan" if math.isnan(value) else value
        node = self._known.get(key)
        if node is None:
            node = self._known[key] = self.leaf()
            self.rows[node], self.numbers[node] = _LITERAL, float(value)
        return node

    def symbol(self, id_: str) -> Node:
        return self._unwired(self.symbols, id_)

    def rate_of(self, id_: str) -> Node:
        return self._unwired(self.rates_of, id_)

    def apply(self, operation: int, a: Node, b: Node = -1, c: Node = -1) -> Node:
        row = (operation, a, b, c)
        node = self._known.get(row)
        if node is None:
            node = self._known[row] = len(self.rows)
            self.rows.append(row)
        return node

    def fold(self, operation: int, operands: Iterable[Node], empty: float) -> Node:
        """The operation over any number of operands, from the left."""
        operands = list(operands)
        return reduce(lambda a, b: self.apply(operation, a, b), operands) if operands else self.number(empty)

    def spellings(self) -> dict[Node, str]:
        """How a formula writes each symbol."""
        rates = {symbol: f"rateOf({id_})" for id_, symbol in self.rates_of.items()}
        return {symbol: id_ for id_, symbol in self.symbols.items()} | rates

    def text(self, node: Node) -> str:
        """A formula for a message, cut where it is deep."""
        labels = {self.time: "time"} | {number: f"{value:g}" for number, value in self.numbers.items()}
        labels |= self.spellings()

        def spell(node: Node, depth: int) -> str:
            if node in labels or depth > _DEEPEST_TEXT:
                return labels.get(node, "...")
            operation, *operands = self.rows[node]
            parts = [spell(operand, depth + 1) for operand in operands if operand >= 0]
            if operation == op.NEGATE:
                return f"-{parts[0]}"
            if operation in _INFIX:
                inner = f" {_INFIX[operation]} ".join(parts)
                return f"({inner})" if depth else inner
            return f"{_NAMES[operation]}({', '.join(parts)})"

        return spell(node, 0)

    def _unwired(self, table: dict[str, Node], id_: str) -> Node:
        node = table.get(id_)
        if node is None:
            node = table[id_] = len(self.rows)
            self.rows.append(_UNWIRED)
        return node
