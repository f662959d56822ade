"""The right-hand side as N·terms, where N is constant.

A reaction is one term. A rate rule is split into its summands, and a summand that several rules share is one term,
so that a model written as differential equations shows its conservation laws just as one written as reactions does.
"""

from collections.abc import Container, Mapping

from steadystate.arrays import Mask
from steadystate.kernels import operations as op
from steadystate.model.kinetic.graph import Graph, Node

_MOST_SUMMANDS = 200
_LARGEST_STOICHIOMETRY = 12  # A larger or fractional number in a product is a rate constant, and stays in the term.


class Terms:
    """Collects the entries of N. Each is `factor` times the value of the node `coefficient`."""

    def __init__(
        self, graph: Graph, wiring: Mapping[Node, Node], volumes: Container[Node], changing: Mask | None
    ) -> None:
        """`changing` marks the nodes whose value can change in time. Without it, only numbers count as constant."""
        self.columns: dict[Node, int] = {}
        self.owners: list[str] = []
        """For each term, the reaction or the variable of the rule that it first came from."""
        self.factors: dict[tuple[int, int, Node], float] = {}
        """By (row, column, coefficient)."""
        self._graph, self._wiring, self._changing = graph, wiring, changing
        self._volumes = volumes
        self._one = graph.number(1)

    def add_product(self, row: int, factor: float, multipliers: list[Node], term: Node, owner: str) -> None:
        """Add factor · multipliers · term to a row. A multiplier that can change becomes part of the term."""
        graph, coefficient = self._graph, self._one
        for node in multipliers:
            if node in graph.numbers:
                factor *= graph.numbers[node]
            elif self._changes(node):
                term = graph.apply(op.MULTIPLY, node, term)
            else:
                coefficient = graph.apply(op.MULTIPLY, coefficient, node)
        if term not in self.columns:
            self.columns[term] = len(self.owners)
            self.owners.append(owner)
        key = (row, self.columns[term], coefficient)
        self.factors[key] = self.factors.get(key, 0.0) + factor

    def add_sum(self, row: int, formula: Node, owner: str) -> None:
        """Add a formula to a row, summand by summand."""
        waiting: list[tuple[float, list[Node], Node]] = [(1.0, [], formula)]
        for _ in range(_MOST_SUMMANDS):
            if not waiting:
                break
            factor, multipliers, node = waiting.pop()
            operation, a, b, _ = self._graph.rows[node := self._meaning(node)]
            if operation in (op.ADD, op.SUBTRACT):
                waiting += [(factor, multipliers, a), (factor if operation == op.ADD else -factor, multipliers, b)]
                continue
            whole, volumes, parts = self._factors(node)
            multipliers = multipliers + volumes
            changing = [part for part in parts if self._changes(part)]
            if len(changing) == 1 and self._graph.rows[changing[0]][0] in (op.ADD, op.SUBTRACT):
                parts.remove(changing[0])
                waiting.append((factor * whole, multipliers + parts, changing[0]))
            else:
                term = self._graph.fold(op.MULTIPLY, sorted(parts), 1.0)
                self.add_product(row, factor * whole, multipliers, term, owner)
        for factor, multipliers, node in waiting:
            self.add_product(row, factor, multipliers, node, owner)

    def _factors(self, product: Node) -> tuple[float, list[Node], list[Node]]:
        """A product as a ratio of small whole numbers, the constant volumes that it divides by, and the rest."""
        graph = self._graph
        volumes: list[Node] = []
        parts: list[Node] = []
        whole, waiting = 1.0, [product]
        while waiting and len(parts) + len(waiting) < _MOST_SUMMANDS:
            operation, a, b, _ = graph.rows[node := self._meaning(waiting.pop())]
            if operation == op.MULTIPLY:
                waiting += [a, b]
            elif operation == op.NEGATE:
                whole = -whole
                waiting.append(a)
            elif operation == op.DIVIDE and self._is_stoichiometry(b):
                whole /= graph.numbers[b]
                waiting.append(a)
            elif operation == op.DIVIDE and not self._changes(b):
                (volumes if b in self._volumes else parts).append(graph.apply(op.DIVIDE, self._one, b))
                waiting.append(a)
            elif self._is_stoichiometry(node):
                whole *= graph.numbers[node]
            else:
                parts.append(node)
        return whole, volumes, parts + waiting

    def _is_stoichiometry(self, node: Node) -> bool:
        number = self._graph.numbers.get(node, 0.0)
        return number.is_integer() and 0 < abs(number) <= _LARGEST_STOICHIOMETRY

    def _meaning(self, node: Node) -> Node:
        """What a symbol stands for, if that is a formula that changes."""
        while node in self._wiring and self._changes(node) and self._graph.rows[self._wiring[node]][0] != op.LEAF:
            node = self._wiring[node]
        return node

    def _changes(self, node: Node) -> bool:
        if self._changing is None:
            return node not in self._graph.numbers
        # The only factors that are newer than the mask are the reciprocals of constants made above.
        return node < len(self._changing) and bool(self._changing[node])
