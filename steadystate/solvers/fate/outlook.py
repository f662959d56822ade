"""What may still happen to a model, from bounds on its triggers and rates over all the time to come."""

from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels import intervals
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.guards import Guards
from steadystate.model.kinetic.system import System
from steadystate.model.limits import END_OF_TIME


class Box(NamedTuple):
    """A span of time, and a range for each variable and then for each parameter that an event assigns."""

    start: float
    end: float
    low: Vector
    high: Vector


class Outlook:
    def __init__(self, system: System, assigned: Indices) -> None:
        """`assigned` are the slots of the parameters that events assign."""
        self._system, self._assigned = system, assigned
        slots = np.append(system.slots, assigned)
        self._guards = guards = Guards(system.equations, slots)
        self._all = guards.watched(np.append(guards.triggers, system.outputs), guards.of_all, slots)
        self._all.bounds[:] = guards.values(system.memory)[:, None]
        self._found = np.empty(len(guards.of_all), np.int64)
        self._of_triggers = {owner for owner, _ in guards.of_triggers}

    def from_now(self, time: float, low: Vector, high: Vector) -> Box:
        """All the time to come, with the parameters as they are."""
        parameters = self._system.memory[self._assigned]
        return Box(time, END_OF_TIME, np.append(low, parameters), np.append(high, parameters))

    def switching(self, box: Box) -> set[Node]:
        """The formulas that may switch within the box: in a trigger, or with time in a rate."""
        owners = self._all.guards[self._found[: self._bound(box)], 0].tolist()
        return {owner for owner in owners if owner in self._of_triggers or self._guards.timed[owner]}

    def undecided(self, box: Box) -> list[str]:
        """The events whose trigger may change within the box."""
        self._bound(box)
        low, high = self._all.bounds[self._guards.triggers].T
        changing = (low < high) & (low <= 0) & (high >= 0)
        return [event.id for event, may in zip(self._system.equations.declared.events, changing, strict=True) if may]

    def terms(self, box: Box) -> Matrix:
        """The least and the greatest value of each term within the box."""
        self._bound(box)
        return self._all.bounds[self._system.outputs]

    def _bound(self, box: Box) -> int:
        watched = self._all
        watched.bounds[watched.clock] = box.start, box.end
        watched.bounds[watched.slots, 0], watched.bounds[watched.slots, 1] = box.low, box.high
        return intervals.open_guards(watched, self._found)
