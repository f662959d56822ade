"""Whether the rates' dependence on time dies away, by when, and at which time the clock can be stopped."""

import math
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.model.limits import END_OF_TIME
from steadystate.solvers.dynamics.course import Course
from steadystate.solvers.fate.outlook import Outlook

FADED = 1e-10
"""Of the largest value that a term has had."""

_RUNGS = 2.718 ** np.arange(-30, 90)  # Times the present. No period divides them all.
_BEYOND_ALL = 1e300  # Where a power of time that dies away has become zero.


class Inputs:
    """The terms at one state beside the present one, over a ladder of times. An event makes it void."""

    def __init__(self, course: Course, outlook: Outlook, unit: float) -> None:
        """`unit` is a time that is short for the model."""
        system = course.system
        self._now = course.time
        self.limit: float | None = self._now
        """A time at which every rate has its final form. None if there is no such form."""
        self.endless: Indices = np.empty(0, np.int64)
        """The terms that have no final form."""
        self._times, self._rest = np.array([self._now]), np.zeros(1)
        if not system.equations.uses_time:
            return
        # No term vanishes here by chance, as it does where a species is absent or a reaction in equilibrium.
        tilt = 1e-3 * (2 + np.sin(np.arange(system.size) + 1.0))
        probe = course.x * (1 + tilt) + tilt * system.scale
        now = max(self._now, unit)
        reach = max(now, course.next_stop if course.next_stop < math.inf else 0.0)
        ladder = np.unique(np.concatenate([[self._now], now * _RUNGS, reach * _RUNGS * (reach > now)]))
        times, values = _sampled(system, system.outputs, probe, ladder[ladder < END_OF_TIME], self._now)
        peak = np.maximum(np.where(np.isfinite(values), np.abs(values), 0.0).max(axis=0), 1e-300)
        self._times, values = times[times >= self._now], values[times >= self._now]
        away = np.abs(values - values[-1])
        for rung, time in enumerate(self._times.tolist()):
            if not course.switches.may_switch_after(time):
                break
            # Samples say nothing of what lies between them.
            bounds = outlook.terms(outlook.from_now(time, probe, probe))
            away[rung] = bounds[:, 1] - bounds[:, 0]
        rest = np.nan_to_num((away / peak).max(axis=1), nan=math.inf)
        self._rest = np.maximum.accumulate(rest[::-1])[::-1]
        self.limit, self.endless = None, np.flatnonzero(~(away[-4:] <= FADED * peak).all(axis=0))
        if len(self._times) > 4 and self._rest[-4] <= FADED:
            self.limit = self._final_time(system, probe, values[-1], peak)
        system.time = self._now

    def remaining(self, time: float) -> float:
        """How far any term may still be from its limit, as a fraction of its peak."""
        return float(self._rest[np.searchsorted(self._times, time, side="right") - 1])

    def _final_time(self, system: System, probe: Vector, last: Vector, peak: Vector) -> float:
        if self._rest[-4] == 0:
            # A trace of an input is lost in rounding beside the probe, but not where the state has gone to zero.
            # So every part of a rate that has a final value must have reached it.
            times, parts = self._times[self._rest == 0], []
            for system.time in times.tolist():
                system.terms(probe)
                parts.append(system.memory[system.equations.order])
            reached = (np.array(parts) == parts[-1])[:, (parts[-1] == parts[-2]) & np.isfinite(parts[-1])]
            return float(times[reached.all(axis=1).argmax()])
        system.time = _BEYOND_ALL
        return _BEYOND_ALL if (np.abs(system.terms(probe) - last) <= FADED * peak).all() else float(self._times[-1])


def _sampled(system: System, nodes: Indices, x: Vector, times: Vector, now: float) -> tuple[Vector, Matrix]:
    """The nodes at each time, up to the first later one at which something overflows."""
    rows = []
    for time in times.tolist():
        system.time = time
        values = system.values_of(nodes, x)
        if time > now and not np.isfinite(values).all():
            break
        rows.append(values)
    return times[: len(rows)], np.array(rows)


class Outputs(NamedTuple):
    """Species and compartments that a rule makes functions of time."""

    time: float
    """By which those with a limit have reached it."""
    endless: list[str]
    growing: list[str]
    """Those of the endless ones that pass every bound."""


def outputs_in_the_end(system: System, x: Vector, unit: float) -> Outputs:
    equations, now = system.equations, system.time
    ids, ladder = np.array(equations.timed_outputs, object), max(now, unit) * _RUNGS[_RUNGS > 1]
    nodes = indices(equations.graph.symbols[id_] for id_ in ids)
    times, values = _sampled(system, nodes, x, np.append(now, ladder[ladder < END_OF_TIME]), now)
    system.time, sizes = now, np.abs(values)
    away = np.abs(values - values[-1]) > FADED * sizes.max(axis=0)
    endless = away[-8:].any(axis=0)
    growing = endless & (np.diff(sizes[-8:], axis=0) > 0).all(axis=0)
    settled = np.flatnonzero(away[:, ~endless].any(axis=1)).max(initial=-1) + 1
    return Outputs(float(times[settled]), ids[endless].tolist(), ids[growing].tolist())
