"""Where a model's triggers and rates change abruptly: at times that are known ahead, or along a step of its state."""

import math
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels import intervals
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.guards import SMOOTH, Guards
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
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
        self._system = system
        self._guards = guards = Guards(system.equations, system.slots)
        self.timed, self.moved = guards.timed, (moved := guards.moved)
        """The formulas that depend on time, and those that depend on the state."""
        by_time = [pair for pair in guards.of_all if not moved[pair[0]]]
        by_state = [pair for pair in guards.of_all if moved[pair[0]]]
        in_triggers = [pair for pair in guards.of_triggers if moved[pair[0]]]
        roots = np.append(guards.triggers, indices(owner for owner, _ in by_state))
        self.columns: Indices = np.flatnonzero(np.isin(system.slots, system.equations.tape.under(roots)))
        """The variables that a switch depends on. A path gives their values."""
        jumping = indices(owner for owner, guard in by_state if owner == guard)
        self.regimes: Indices = np.intersect1d(jumping, system.equations.order)
        """The comparisons and roundings by which the state switches a rate."""
        self._ahead = guards.watched(np.append(guards.triggers, system.outputs), by_time, system.slots[:0])
        self._of_triggers = guards.watched(guards.triggers, in_triggers, system.slots[self.columns])
        self._in_steps = self._of_all = guards.watched(roots, by_state, system.slots[self.columns])
        self._found = np.empty(len(guards.of_all), np.int64)
        self.refresh()

    @property
    def in_steps(self) -> bool:
        """Whether a step of the state can pass a switch."""
        return len(self._in_steps.guards) > 0

    def is_landmark(self, owners: tuple[Node, ...]) -> bool:
        """Whether these formulas pass smoothly through their switch, so that the integrator need only stop there."""
        rows = self._system.equations.tape.rows
        return bool(owners) and all(rows[owner, 0] in SMOOTH and not self.moved[owner] for owner in owners)

    def watch_rates(self, watch: bool) -> None:
        """Whether to look for the switches that the state makes in rates, besides those in triggers."""
        self._in_steps = self._of_all if watch else self._of_triggers

    def refresh(self) -> None:
        values = self._guards.values(self._system.memory)
        for watched in (self._ahead, self._of_triggers, self._of_all):
            watched.bounds[:] = values[:, None]
        self._ahead.bounds[: len(self.moved)][self.moved] = -math.inf, math.inf

    def after(self, time: float) -> Switch | None:
        """The next switch that time alone makes, if the parameters stay as they are."""
        if not self.may_switch_after(time):
            return None
        return self._first(self._ahead, 0.0, np.array([time, END_OF_TIME]), _NO_STATES, 0.0, _PATIENCE_AHEAD)

    def may_switch_after(self, time: float) -> bool:
        path = np.array([time, END_OF_TIME])
        return intervals.may_switch(self._ahead, 0.0, path, _NO_STATES, time, END_OF_TIME, self._found) > 0

    def may_switch_on(self, origin: float, times: Vector, states: Matrix) -> bool:
        """Between the first and the last time of a path. Times count from `origin`."""
        return intervals.may_switch(self._in_steps, origin, times, states, times[0], times[-1], self._found) > 0

    def first_on(self, origin: float, times: Vector, states: Matrix) -> Switch | None:
        return self._first(self._in_steps, origin, times, states, math.ulp(times[-1]), _PATIENCE_IN_STEP)

    def _first(
        self, watched: intervals.Watched, origin: float, times: Vector, states: Matrix, finest: float, patience: float
    ) -> Switch | None:
        before, after, count = intervals.first_switch(watched, origin, times, states, finest, patience, self._found)
        return Switch(before, after, tuple(watched.guards[self._found[:count], 0].tolist())) if count else None
