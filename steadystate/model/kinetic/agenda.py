"""SBML's events: which triggers have turned true, what is waiting, and in which order it is carried out."""

import math
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.errors import InputError
from steadystate.kernels import operations as op
from steadystate.kernels.tape import run
from steadystate.model.kinetic.declarations import Event
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.model.limits import MAX_EVENTS_AT_ONCE

_NUDGE = 8.0
"""Two sides count as equal if they differ by less than they move in this many of the smallest steps."""


class Firing(NamedTuple):
    due: float
    number: int
    """Of the event, in the model's list."""
    values: Vector | None
    """What to assign, if that is decided when the trigger turns true."""


class Outcome(NamedTuple):
    event: Event
    x: Vector
    changed: bool
    """Whether any value is other than it was."""


class Agenda:
    """Changes the system's memory as the events say."""

    def __init__(self, system: System, seed: int) -> None:
        """`seed` decides between events that are due at once with the same priority."""
        self._system, self._seed = system, seed
        equations = system.equations
        self.events = equations.declared.events
        self.assigned = indices(equations.quantities.stored[id_] for id_ in equations.assigned)
        """The slots of the parameters that events assign."""
        self.waiting: list[Firing] = []
        self.fleeting = False
        """Whether a trigger holds an equality that is true only at this instant."""
        self._triggers = indices(event.trigger for event in self.events)
        self._formulas = [indices(event.assignments.values()) for event in self.events]
        self._was_true = [event.initially_true for event in self.events]
        self._order = equations.tape.order_for(self._triggers, equations.varying)
        kinds = equations.tape.rows[self._order, 0]
        self._equalities = self._order[(kinds == op.EQUAL) | (kinds == op.UNEQUAL)]
        self._pieces = self._order[kinds >= op.FACTORIAL]

    @property
    def next_due(self) -> float:
        return min((firing.due for firing in self.waiting), default=math.inf)

    def carry_out_next(self, x: Vector, motion: Vector) -> Outcome | None:
        """Look at the triggers, and carry out the first event that is due.

        `motion` is the smallest step that the state could resolve on its way here.
        """
        self._notice(x, motion)
        time = self._system.time
        due = [place for place, firing in enumerate(self.waiting) if firing.due <= time]
        if not due:
            return None
        firing = self.waiting.pop(due[0] if len(due) == 1 else self._foremost(due, x))
        values = self._system.values_of(self._formulas[firing.number], x) if firing.values is None else firing.values
        return self._assign(self.events[firing.number], values, x)

    def check_cascade(self, carried_out: list[Event]) -> None:
        """Refuse to go on with events that keep setting each other off."""
        if len(carried_out) >= MAX_EVENTS_AT_ONCE:
            counts = Counter(event.id for event in carried_out[-MAX_EVENTS_AT_ONCE // 2 :])
            raise InputError(
                f"{self._place()}, events set each other off without end ({', '.join(list(counts)[:6])}): "
                f"{MAX_EVENTS_AT_ONCE:,} were carried out with no time passing. Give one a delay, or change a trigger."
            )

    def _notice(self, x: Vector, motion: Vector) -> None:
        truths = self._truths(x, motion)
        changed = [number for number, truth in enumerate(truths) if truth != self._was_true[number]]
        self._was_true = truths
        for number in changed:
            event = self.events[number]
            if truths[number]:
                values = self._system.values_of(self._formulas[number], x) if event.uses_trigger_time_values else None
                self.waiting.append(Firing(self._system.time + self._delay(event, x), number, values))
            elif not event.persistent:
                self.waiting = [firing for firing in self.waiting if firing.number != number]

    def _truths(self, x: Vector, motion: Vector) -> list[bool]:
        """Two sides that cross are equal at that instant, though no floating-point number may make them so."""
        system, rows = self._system, self._system.equations.tape.rows
        if not len(self._equalities):
            return (self._computed(x, self._order)[self._triggers] != 0).tolist()
        time, (left, right) = system.time, rows[self._equalities, 1:3].T
        system.time = time + _NUDGE * math.ulp(time)
        memory = self._computed(x + _NUDGE * motion, self._order)
        nudged, pieces = memory[left] - memory[right], memory[self._pieces]
        system.time = time
        memory = self._computed(x, self._order)
        gap = memory[left] - memory[right]
        touching = self._equalities[(np.abs(gap) <= np.abs(nudged - gap)) & (nudged != gap)]
        if len(jumped := self._pieces[memory[self._pieces] != pieces]):
            # A side that jumps within the nudge has passed no value in between.
            broken = system.equations.tape.depending_on(jumped)
            touching = touching[~broken[rows[touching, 1:3]].any(axis=1)]
        self.fleeting = len(touching) > 0
        memory[touching] = rows[touching, 0] == op.EQUAL
        return (self._computed(x, self._order[~np.isin(self._order, touching)])[self._triggers] != 0).tolist()

    def _computed(self, x: Vector, order: Indices) -> Vector:
        system = self._system
        system.memory[system.slots] = x
        run(system.equations.tape.rows, order, system.memory)
        return system.memory

    def _delay(self, event: Event, x: Vector) -> float:
        if event.delay is None:
            return 0.0
        delay = float(self._system.values_of(indices([event.delay]), x)[0])
        if not delay >= 0:
            raise InputError(f"{self._place()}, the delay of the event {event.id} is {delay:g}. It must be 0 or more.")
        return delay

    def _foremost(self, due: list[int], x: Vector) -> int:
        """The highest priority as it is now, and a random one of equals. Without priorities, the first in line."""
        nodes = {place: self.events[self.waiting[place].number].priority for place in due}
        ranked = {place: node for place, node in nodes.items() if node is not None}
        if not ranked:
            return due[0]
        priorities = np.fmax(self._system.values_of(indices(ranked.values()), x), -math.inf)  # NaN comes last.
        highest = indices(ranked)[priorities == priorities.max()]
        return int(highest[self._generator.integers(len(highest))] if len(highest) > 1 else highest[0])

    def _assign(self, event: Event, values: Vector, x: Vector) -> Outcome:
        system, equations = self._system, self._system.equations
        memory, quantities, symbols = system.memory, equations.quantities, equations.graph.symbols
        sizes = system.values_of(self._sizes, x)
        targets = indices(quantities.stored[id_] for id_ in event.assignments)
        before = memory[targets]
        for id_, value in zip(event.assignments, values.tolist(), strict=True):
            compartment = equations.declared.quantities[id_].compartment
            as_amount = compartment is not None and quantities.storable[id_] != symbols[id_]
            memory[quantities.stored[id_]] = value * memory[symbols[str(compartment)]] if as_amount else value
        system.refresh()
        if (memory[self._sizes] != sizes).any():
            # A change of size keeps the amount, also of a species that is stored as a concentration. If this event
            # assigns that too, its amount is made with the size before the event, as for any other species.
            for (id_, size), old in zip(self._concentrations.items(), sizes.tolist(), strict=True):
                memory[quantities.stored[id_]] *= old / memory[size]
            system.refresh()
        return Outcome(event, memory[system.slots], bool((memory[targets] != before).any()))

    @cached_property
    def _concentrations(self) -> dict[str, int]:
        """The size of the compartment, for each species whose rate rule is about its concentration."""
        declared, graph = self._system.equations.declared, self._system.equations.graph
        ruled = {id_: declared.quantities[id_] for id_ in declared.rate_rules}
        return {
            id_: graph.symbols[species.compartment]
            for id_, species in ruled.items()
            if species.compartment is not None and not (species.means_amount or species.constant)
        }

    @cached_property
    def _sizes(self) -> Indices:
        return indices(self._concentrations.values())

    @cached_property
    def _generator(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def _place(self) -> str:
        return f"{self._system.equations.declared.source}: at t = {self._system.time:.6g}"
