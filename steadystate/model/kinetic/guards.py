"""Guards: for each formula that can jump, formulas that are constant except where it does."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.kernels import operations as op
from steadystate.kernels.intervals import Watched
from steadystate.kernels.tape import run
from steadystate.model.kinetic.equations import Equations
from steadystate.model.kinetic.graph import Graph, Node
from steadystate.model.kinetic.tape import Tape, indices

Guarded: TypeAlias = tuple[Node, Node]
"""A formula of the model, and one of its guards."""


SMOOTH = (op.SIN, op.COS, op.LN, op.ADD, op.SUBTRACT)
"""The operations that have landmarks, but no jump or kink."""


class Guards:
    """Of the triggers and the rates, when time and the stored numbers in `slots` move."""

    def __init__(self, equations: Equations, slots: Indices) -> None:
        self._equations, self._graph = equations, equations.graph.copy()
        tape, known = equations.tape, len(equations.table)
        self.triggers = indices(event.trigger for event in equations.declared.events)
        self.timed: Mask = tape.depending_on(indices([self._graph.time]))
        self.moved: Mask = tape.depending_on(slots)
        moving = self.timed | self.moved
        truths = [(node, guard) for node in self.triggers.tolist() for guard in self._truth_guards(node)]
        self.of_triggers = list(dict.fromkeys([*truths, *self._guards(tape.under(self.triggers, moving), False)]))
        self.of_all = list(dict.fromkeys([*self.of_triggers, *self._guards(tape.under(equations.terms, moving), True)]))
        rows = np.vstack([equations.table, np.array(self._graph.rows[known:], np.int64).reshape(-1, 4)])
        self._tape = Tape(self._graph, rows, equations.quantities.running, equations.declared.source)
        self._new_numbers = np.array([self._graph.numbers.get(node, 0.0) for node in range(known, len(rows))], float)
        self._new_formulas = self._tape.order[self._tape.order >= known]

    def watched(self, roots: Indices, guards: list[Guarded], slots: Indices) -> Watched:
        """Its bounds have still to be filled in, from `values`."""
        pairs, clock, rows = np.array(guards, np.int64).reshape(-1, 2), self._graph.time, self._tape.rows
        order = self._tape.order_for(np.append(roots, pairs[:, 1]), np.append(slots, clock))
        return Watched(rows, order, np.empty((len(rows), 2)), roots, pairs, clock, slots)

    def values(self, memory: Vector) -> Vector:
        """A system's memory, and after it the value of each guard that is not a formula of the model."""
        extended = np.append(memory, self._new_numbers)
        run(self._tape.rows, self._new_formulas, extended)
        return extended

    @cached_property
    def _mentions_of_time(self) -> dict[Node, int]:
        """Where time is mentioned once, bounds are exact, and rounding cannot take a formula to and fro."""
        tape = self._equations.tape
        nodes = tape.order[(self.timed & ~self.moved)[tape.order]]
        mentions = {self._graph.time: 1}
        for node, (operation, *operands) in zip(nodes.tolist(), tape.rows[nodes].tolist(), strict=True):
            counts = [mentions.get(operand, 0) for operand in set(operands)]
            mentions[node] = (
                0 if operation >= op.FACTORIAL else min(2, (max if operation == op.SELECT else sum)(counts))
            )
        return mentions

    def _guards(self, nodes: Indices, smooth: bool) -> Iterator[tuple[Node, Node]]:
        """With `smooth`, also the landmarks of what depends on time alone."""
        rows = self._equations.tape.rows
        for node, (operation, a, b, _) in zip(nodes.tolist(), rows[nodes].tolist(), strict=True):
            guards = _jumps(self._graph, node, operation, a, b)
            if operation == op.SELECT or operation >= op.AND:
                guards = self._truth_guards(a) + (self._truth_guards(b) if op.AND <= operation < op.NOT else [])
            elif smooth and not (guards or self.moved[node]):
                one_moves = self.timed[a] != self.timed[b] and self._mentions_of_time[node] == 1
                guards = _landmarks(self._graph, operation, a, b, one_moves)
            elif op.ABS <= operation <= op.MAX and smooth and self.timed[node]:
                guards = _landmarks(self._graph, operation, a, b, one_moves=False)
            yield from ((node, guard) for guard in guards)

    def _truth_guards(self, node: Node) -> list[Node]:
        """A number in the place of a truth value is true unless it is zero."""
        rows = self._equations.tape.rows
        return [] if rows[node, 0] >= op.LESS else _sides(self._graph, node, self._graph.zero)


def _sides(graph: Graph, a: Node, b: Node) -> list[Node]:
    return [graph.apply(op.LESS, a, b), graph.apply(op.LESS, b, a)]


def _jumps(graph: Graph, node: Node, operation: int, a: Node, b: Node) -> list[Node]:
    """Formulas that are constant except where this one jumps."""
    if operation in (op.EQUAL, op.UNEQUAL):
        return _sides(graph, a, b)
    if operation == op.REMAINDER:
        return [graph.apply(op.QUOTIENT, a, b)]
    return [node] if op.FACTORIAL <= operation <= op.AT_MOST else []


def _landmarks(graph: Graph, operation: int, a: Node, b: Node, one_moves: bool) -> list[Node]:
    """Formulas that are constant except where this one has a kink, or may have the flank or crest of a smooth pulse.

    A pulse has its place in time from a sum, such as t − 100 in exp(−(t − 100)²) or Kⁿ + tⁿ in a Hill term: it is
    where the part that moves is as large as the part that does not. An integrator that stops there cannot miss it.
    """
    if operation == op.ABS:
        return [graph.apply(op.LESS, a, graph.zero)]
    if operation in (op.MIN, op.MAX):
        return [graph.apply(op.LESS, a, b)]
    if operation in (op.SIN, op.COS):
        return [graph.apply(op.FLOOR, graph.apply(op.DIVIDE, a, graph.number(math.pi / 2)))]
    if operation == op.LN:
        return [graph.apply(op.LESS, a, graph.number(1))]
    if operation in (op.ADD, op.SUBTRACT) and one_moves:
        return [graph.apply(op.LESS, a, b), graph.apply(op.LESS, a, graph.apply(op.NEGATE, b))]
    return []
