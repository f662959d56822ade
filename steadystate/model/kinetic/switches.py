"""Where a model's triggers and rates change abruptly: at times that are known ahead, or along a step of its state."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels import intervals
from steadystate.kernels import tape as op
from steadystate.model.kinetic.graph import Graph, Node
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import Tape, indices
from steadystate.model.limits import END_OF_TIME

_PATIENCE_AHEAD, _PATIENCE_IN_STEP = 64.0, 4.0
_NO_STATES = np.empty((2, 0))


class Switch(NamedTuple):
    before: float
    after: float
    owners: tuple[Node, ...]
    """The formulas that switch between the two times."""


class Switches:
    """Reads the system's parameters when it is made, and again at `refresh`."""

    def __init__(self, system: System) -> None:
        equations = system.equations
        self._system, self._graph = system, equations.graph.copy()
        tape, clock = equations.tape, self._graph.time
        self.triggers = indices(event.trigger for event in equations.declared.events)
        self.timed: Mask = tape.depending_on(indices([clock]))
        self.moved: Mask = tape.depending_on(system.slots)
        moving = self.timed | self.moved
        in_triggers, in_rates = tape.under(self.triggers, moving), tape.under(system.outputs, moving)
        # A trigger that is a number is true unless it is zero.
        truths = [(node, guard) for node in self.triggers.tolist() for guard in self._truth_guards(node)]
        of_triggers = [*truths, *self._guards(in_triggers, smooth=False)]
        of_rates = list(self._guards(in_rates, smooth=True))
        rows = np.vstack([equations.table, np.array(self._graph.rows[len(equations.table) :], np.int64).reshape(-1, 4)])
        self._tape = Tape(self._graph, rows, equations.quantities.running, equations.declared.source)
        self._found = np.empty(len(of_triggers) + len(of_rates), np.int64)

        ahead = [pair for pair in dict.fromkeys([*of_triggers, *of_rates]) if not self.moved[pair[0]]]
        self._ahead = self._watched(np.append(self.triggers, system.outputs), ahead, np.empty(0, np.int64))
        self._by_triggers = self._watched_in_steps(self.triggers, of_triggers)
        regimes = indices(owner for owner, _ in of_rates if self.moved[owner])
        self._by_all = self._watched_in_steps(np.append(self.triggers, regimes), [*of_triggers, *of_rates])
        self.columns: Indices = np.flatnonzero(np.isin(system.slots, self._by_all.slots))
        """The variables that a switch depends on. A path gives their values."""
        self._by_triggers = self._by_triggers._replace(slots=self._by_all.slots)
        self._in_steps = self._by_all
        self.refresh()

    @property
    def in_steps(self) -> bool:
        """Whether a step of the state can pass a switch."""
        return len(self._in_steps.guards) > 0

    def watch_rates(self, watch: bool) -> None:
        """Whether to look for the switches that the state makes in rates, besides those in triggers."""
        self._in_steps = self._by_all if watch else self._by_triggers

    def refresh(self) -> None:
        known = self._system.memory
        memory = np.append(known, self._new_numbers)
        op.run(self._tape.rows, self._new_formulas, memory)
        for watched in (self._ahead, self._by_triggers, self._by_all):
            watched.bounds[:] = memory[:, None]
        self._ahead.bounds[: len(known)][self.moved] = -math.inf, math.inf

    def after(self, time: float) -> Switch | None:
        """The next switch that time alone makes, if the parameters stay as they are."""
        path = np.array([time, END_OF_TIME])
        if not (len(self._ahead.guards) and self.ahead(time)):
            return None
        return self._first(self._ahead, 0.0, path, _NO_STATES, 0.0, _PATIENCE_AHEAD)

    def ahead(self, time: float) -> list[Node]:
        """The formulas that time alone may still switch."""
        path = np.array([time, END_OF_TIME])
        count = intervals.may_switch(self._ahead, 0.0, path, _NO_STATES, time, END_OF_TIME, self._found)
        return self._ahead.guards[self._found[:count], 0].tolist()

    def may_switch(self, origin: float, times: Vector, states: Matrix) -> bool:
        """Between the first and the last time of a path. Times count from `origin`."""
        return intervals.may_switch(self._in_steps, origin, times, states, times[0], times[-1], self._found) > 0

    def first(self, origin: float, times: Vector, states: Matrix) -> Switch | None:
        """The first switch on a path."""
        return self._first(self._in_steps, origin, times, states, math.ulp(times[-1]), _PATIENCE_IN_STEP)

    def _first(
        self, watched: intervals.Watched, origin: float, times: Vector, states: Matrix, finest: float, patience: float
    ) -> Switch | None:
        before, after, count = intervals.first_switch(watched, origin, times, states, finest, patience, self._found)
        return Switch(before, after, tuple(watched.guards[self._found[:count], 0].tolist())) if count else None

    @cached_property
    def _new_numbers(self) -> Vector:
        nodes = range(len(self._system.memory), len(self._graph.rows))
        return np.array([self._graph.numbers.get(node, 0.0) for node in nodes], float)

    @cached_property
    def _new_formulas(self) -> Indices:
        return self._tape.order[self._tape.order >= len(self._system.memory)]

    @cached_property
    def _mentions_of_time(self) -> dict[Node, int]:
        """Where time is mentioned once, bounds are exact, and rounding cannot take a formula to and fro."""
        tape = self._system.equations.tape
        nodes = tape.order[(self.timed & ~self.moved)[tape.order]]
        mentions = {self._graph.time: 1}
        for node, (operation, *operands) in zip(nodes.tolist(), tape.rows[nodes].tolist(), strict=True):
            counts = [mentions.get(operand, 0) for operand in set(operands)]
            mentions[node] = (
                0 if operation >= op.FACTORIAL else min(2, (max if operation == op.SELECT else sum)(counts))
            )
        return mentions

    def _watched_in_steps(self, roots: Indices, guards: list[tuple[Node, Node]]) -> intervals.Watched:
        slots = self._system.slots
        used = slots[np.isin(slots, self._tape.under(roots))]
        return self._watched(roots, [pair for pair in dict.fromkeys(guards) if self.moved[pair[0]]], used)

    def _watched(self, roots: Indices, guards: list[tuple[Node, Node]], slots: Indices) -> intervals.Watched:
        pairs, clock = np.array(guards, np.int64).reshape(-1, 2), self._graph.time
        order = self._tape.order_for(np.append(roots, pairs[:, 1]), np.append(slots, clock))
        return intervals.Watched(
            self._tape.rows, order, np.empty((len(self._tape.rows), 2)), roots, pairs, clock, slots
        )

    def _guards(self, nodes: Indices, smooth: bool) -> Iterator[tuple[Node, Node]]:
        """With `smooth`, also the landmarks of what depends on time alone."""
        rows = self._system.equations.tape.rows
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
        rows = self._system.equations.tape.rows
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
