"""One period of a trajectory from any point: the return map of a free oscillation, or of a forced one."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.solvers.budget import Budget
from steadystate.solvers.dynamics.course import Course
from steadystate.solvers.dynamics.flow import Flow
from steadystate.solvers.dynamics.stretch import Stretch
from steadystate.solvers.fate.swings import Section, Swings, crossing_times, interpolated, swings

_STEPS_IN_PERIOD = 100  # At least, where extremes and means are read off: cubics are then good to 1e-6 of a sine.
_MOST_STEPS = 50_000  # In one period.
_LATEST_RETURN = 3.0  # Times the last period.
_OFF_CENTRE = 0.2  # Of the swing: how far the section may lie from its middle.


class Samples(NamedTuple):
    times: Vector
    values: Matrix
    breaks: list[int]
    """The places before which the values may jump or have a kink."""


class Laps(Protocol):
    dynamics: Flow | Course
    section: Section
    is_free: bool
    """Whether it is the state alone that swings, so that the swings can die away."""

    def first(self) -> Stretch | None:
        """A lap from wherever the trajectory next is at the right phase. None if it no longer repeats."""

    def lap_from(self, y: Vector) -> Stretch | None:
        """It ends at the same phase."""

    def next_after(self, lap: Stretch, y: Vector, skipped: float) -> Stretch | None:
        """A lap from where the trajectory is `skipped` time after this one, which is about y."""

    def set_accuracy(self, relative: float) -> None: ...

    def samples(self, lap: Stretch, nodes: Indices) -> Samples | None:
        """The nodes over the period that follows this lap."""


class FreeLaps:
    is_free = True

    def __init__(self, flow: Flow, found: Swings, noise_of: Callable[[Stretch], Vector], budget: Budget) -> None:
        assert found.section is not None
        self.dynamics: Flow | Course = flow
        self.section, self._period = found.section, found.period
        self._flow, self._noise_of, self._budget = flow, noise_of, budget

    def first(self) -> Stretch | None:
        arrival = self._to_section(1, 0.0)
        return None if arrival is None else self.lap_from(arrival.points[-1])

    def lap_from(self, y: Vector) -> Stretch | None:
        # The flow has no clock of its own, and a late time has too few digits for a period.
        self._flow.jump(y)
        lap = self._to_section(self.section.lag, 0.3 * self._period / self.section.lag)
        if lap is not None:
            self._period = float(lap.times[-1])
        return lap

    def next_after(self, lap: Stretch, y: Vector, skipped: float) -> Stretch | None:
        flow, (lead, level, lag) = self._flow, self.section
        flow.jump(y, flow.time + skipped)
        low, high = lap.points[:, lead].min(), lap.points[:, lead].max()
        if abs(level - (low + high) / 2) > _OFF_CENTRE * (high - low):
            self.section = Section(lead, float(low + high) / 2, lag)
        elif y[lead] == level and (found := self.lap_from(y)) is not None:
            return found
        if (found := self.first()) is not None:
            return found
        stretch = self._advance(4 * _LATEST_RETURN * self._period, 8 * len(lap.times) + 200)
        again = swings(stretch, self._noise_of(stretch))
        if again is None or again.section is None:
            return None
        self.section, self._period = again.section, again.period
        return self.first()

    def set_accuracy(self, relative: float) -> None:
        flow = self._flow
        flow.relative, flow.noise = relative, flow.noise * (relative / flow.relative)

    def samples(self, lap: Stretch, nodes: Indices) -> Samples | None:
        flow = self._flow
        if np.diff(lap.times).max() > self._period / _STEPS_IN_PERIOD:
            flow.longest_step = self._period / _STEPS_IN_PERIOD
            closer, flow.longest_step = self.lap_from(lap.points[-1]), math.inf
            lap = closer or lap
        return Samples(lap.times, flow.system.values_along(nodes, lap.states), [])

    def _advance(self, duration: float, steps: int, *, exactly: bool = False) -> Stretch:
        """Its times count from its start."""
        flow, now = self._flow, self._flow.time
        flow.time = 0.0
        flow.jump(flow.y)
        stretch = flow.advance(duration, steps, limit=duration if exactly else math.inf)
        flow.jump(flow.y, now + flow.time)
        return stretch

    def _to_section(self, crossings: int, earliest: float) -> Stretch | None:
        """From where the flow is, to the crossing with that number. The flow is left there."""
        flow, (lead, level, _), began = self._flow, self.section, self._flow.time
        most = flow.steps + _MOST_STEPS
        stretch = self._advance(1.05 * self._period, _MOST_STEPS)
        while True:
            values = stretch.points[:, lead] - level
            steps = np.flatnonzero((values[:-1] <= 0) & (values[1:] > 0) & (stretch.times[1:] > earliest))
            steps = (
                steps[steps > 0] if earliest else steps
            )  # A lap sets out on the section, and its first step may be long.
            if len(steps) >= crossings:
                break
            late = stretch.times[-1] > _LATEST_RETURN * self._period or flow.steps > most
            if late or stretch.failure or self._budget.ended:
                return None
            more = self._advance(0.5 * self._period, _MOST_STEPS)
            stretch = Stretch.joined([stretch, more._replace(times=stretch.times[-1] + more.times)])
        step = int(steps[crossings - 1])
        times = stretch.times
        time = float(crossing_times(times, values, np.array([step]))[0])
        # A last short step lands there, and the slope of the cubic takes up what is left.
        flow.jump(stretch.points[step])
        y = self._advance(time - times[step], _MOST_STEPS, exactly=True).points[-1]
        nudge = 1e-3 * (times[step + 1] - times[step])
        velocity = np.diff(interpolated(times, stretch.points, np.array([time - nudge, time + nudge])), axis=0)[0]
        missed = (level - y[lead]) / velocity[lead]
        if not abs(missed) < 1e3:
            return None
        y, time = y + missed * velocity, time + missed * 2 * nudge
        y[lead] = level
        flow.jump(y, began + time)
        kept = stretch.up_to(step + (time - times[step] > 100 * nudge or not step))
        return Stretch(np.append(kept.times, time), np.vstack([kept.states, flow.x]), np.vstack([kept.points, y]))


class ForcedLaps:
    """The clock goes on from lap to lap. That does no harm, since every period is like the last."""

    is_free = False

    def __init__(self, course: Course, kind: object, lag: int, period: float, budget: Budget) -> None:
        """A period has `lag` happenings of this `kind`."""
        self.dynamics: Flow | Course = course
        self.section = Section(-1, 0.0, lag)
        self._course, self._kind, self._period, self._budget = course, kind, period, budget

    def first(self) -> Stretch | None:
        return None if self._to_happening(1) is None else self._to_happening(self.section.lag)

    def lap_from(self, y: Vector) -> Stretch | None:
        self._course.jump(y)
        return self._to_happening(self.section.lag)

    def next_after(self, lap: Stretch, y: Vector, skipped: float) -> Stretch | None:
        return self.lap_from(y)

    def set_accuracy(self, relative: float) -> None:
        self._course.set_accuracy(relative)

    def samples(self, lap: Stretch, nodes: Indices) -> Samples | None:
        course, system = self._course, self._course.system
        times, rows, breaks = list[float](), list[Vector](), list[int]()

        def note() -> None:
            system.time = course.time
            if course.happenings:
                breaks.append(len(times))
            times.append(course.time)
            rows.append(system.values_of(nodes, course.x))

        course.set_accuracy(course.relative, self._period / _STEPS_IN_PERIOD)
        course.jump(lap.points[-1])
        course.happenings.clear()
        note()
        last = self._to_happening(self.section.lag, note)
        course.set_accuracy(course.relative)
        return None if last is None else Samples(np.array(times) - times[0], np.array(rows), breaks)

    def _to_happening(self, count: int, note: Callable[[], None] | None = None) -> Stretch | None:
        course, parts, start = self._course, [], self._course.y
        logged, end, steps = course.coordinates.logged, course.time + _LATEST_RETURN * self._period, course.steps
        course.happenings.clear()
        while count:
            spent = self._budget.spent(f"converging on the cycle, t = {course.time:.3g}")
            if spent or course.failure or course.time >= end or course.steps > steps + _MOST_STEPS:
                return None
            parts.append(course.advance(end, 1 if note else 500, end, to_happening=True))
            if note:
                note()
            count -= any(self._kind in happening.kinds for happening in course.happenings)
            course.happenings.clear()
        lap, finish = Stretch.joined(parts), course.y
        if (logged != course.coordinates.logged).any():
            return None
        points = lap.states if course.coordinates.plain else np.array([course.coordinates.point(x) for x in lap.states])
        return Stretch(lap.times, lap.states, np.vstack([start, points[1:-1], finish]))
