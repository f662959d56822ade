"""Where a model with events or time ends up.

Its course is followed in stretches that double. Once nothing is scheduled and the inputs have faded, the rest is a
model without time, which the ordinary solver takes. If a trigger or an input could still tell on that answer, the
course goes on until it has borne the answer out, or until an event has made it void.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Vector
from steadystate.model.kinetic.system import System
from steadystate.model.limits import END_OF_TIME
from steadystate.solvers.budget import Budget
from steadystate.solvers.dynamics.course import Course
from steadystate.solvers.dynamics.integrator import Stretch
from steadystate.solvers.dynamics.trajectory import most_steps
from steadystate.solvers.fate.findings import Findings
from steadystate.solvers.fate.inputs import FADED, Inputs
from steadystate.solvers.fate.outlook import Outlook
from steadystate.solvers.fate.recurrence import Recurrence
from steadystate.solvers.fate.track import Track
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.checking import Finding
from steadystate.solvers.kinetic.stability import spectrum
from steadystate.solvers.options import Options

Solver = Callable[[System], Finding]
"""For a system whose clock stands still."""

_RELATIVE, _ABSOLUTE = 1e-7, 1e-16
_FIRST_STEPS, _CHUNK = 1_000, 500
_RESTLESS, _LONG = 3_000, 20_000  # Steps, after which less evidence has to do.
_OVERTIME = 10  # Times the usual effort, to get to a last event that is in sight.
_FAINT = 1e-6  # What may be left of an input that cannot change the answer.
_STIFFEST = 1e9  # Times the fastest time scale.
_HORIZON = 1e30  # Times the time of the last happening.
_SLOWING, _NEAR, _ARRIVED = 1e-3, 1e-4, 1e-6


def after_last_switch(system: System, options: Options, budget: Budget, solve: Solver) -> Finding:
    return _Follower(system, options, budget, solve).run()


class _Candidate(NamedTuple):
    """The answer for the model with its clock stopped, from where the course stood at `time`."""

    finding: Finding
    time: float
    until: float
    """How far that solver followed the dynamics, in the time of the course."""
    robust: bool


class _Follower:
    def __init__(self, system: System, options: Options, budget: Budget, solve: Solver) -> None:
        self._system, self._options, self._budget, self._solve = system, options, budget, solve
        self._course = course = Course(system, _RELATIVE, _ABSOLUTE, options.seed, fast=False)
        self._track = Track(course.time, course.x, system.scale)
        self._unit = system.fastest_time(course.x) if system.size else 1.0
        self._outlook = Outlook(system, course.agenda.assigned)
        self._recurrence = Recurrence(self._outlook)
        self._findings = Findings(course, self._track, self._recurrence, _ABSOLUTE, self._unit)
        self._inputs: Inputs | None = None
        self._candidate: _Candidate | None = None
        self._quiet_since, self._last_time = 0, 0.0
        """The step and the time of the last event."""
        self._asked = 0

    def run(self) -> Finding:
        course, steps = self._course, _FIRST_STEPS
        stretch = Stretch(np.array([course.time]), course.x[None, :], course.failure)
        motion_before = 0.0
        while True:
            self._take_in(stretch)
            if self._track.runaway().any() or course.failure:
                return self._given_up(course.failure or "")
            if finding := self._settled(stretch, motion_before) or self._recurring(stretch):
                return finding
            if cause := self._exhausted():
                return self._given_up(cause)
            until = max(2 * course.time, 10 * self._unit)
            if course.next_stop < math.inf and self._waits():
                course.rest()
                until = max(until, course.next_stop)
            stretch, motion_before = self._advance(until, steps), self._track.motion if self._track.steps else 0.0
            self._track.add(stretch)
            steps *= 2 if course.time < until else 1

    def _waits(self) -> bool:
        """Whether the model is at rest until its next stop, which is so far off that rounding would spoil the steps."""
        course, track = self._course, self._track
        if not self._system.size:
            return True
        if not (track.motion < _ARRIVED and course.next_stop > 4 * course.time > 4 * _STIFFEST * self._unit):
            return False
        wait = self._outlook.from_now(course.time, course.x, course.x)._replace(end=math.nextafter(course.next_stop, 0))
        if self._outlook.undecided(wait) or np.ptp(self._outlook.terms(wait), axis=1).any():
            return False
        finding = self._solve(self._findings.stopped(course.time))
        return finding.behaviour == "settles" and track.relative(finding.x - course.x, finding.x) < _ARRIVED

    def _advance(self, until: float, steps: int) -> Stretch:
        course, parts = self._course, []
        for _ in range(0, min(steps, 2 * _LONG), _CHUNK):
            parts.append(course.advance(until, _CHUNK, until))
            if self._budget.spent(f"following the events, t = {course.time:.3g}") or len(parts[-1].times) <= _CHUNK:
                break
        return Stretch.joined(parts)

    def _take_in(self, stretch: Stretch) -> None:
        course = self._course
        happenings, course.happenings = course.happenings, []
        self._findings.note(happenings)
        if any(happening.events for happening in happenings):
            self._inputs, self._candidate, self._asked = None, None, 0
            self._quiet_since, self._last_time = course.steps, course.time
        moved = course.switches.moved
        driven = [at for at in happenings if at.events or not moved[list(at.owners)].all()]
        self._recurrence.add(stretch, driven, self._system.memory[course.agenda.assigned])

    @property
    def inputs(self) -> Inputs:
        self._inputs = self._inputs or Inputs(self._course, self._outlook, self._unit)
        return self._inputs

    def _exhausted(self) -> str | None:
        course, most = self._course, most_steps(self._system)
        if self._budget.ended:
            return self._budget.ended
        if course.steps > most:
            reach, recurrence = course.time * _OVERTIME * most / course.steps, self._recurrence
            in_reach = recurrence.approaching(reach) if recurrence.busy else course.next_stop < reach
            if course.steps > _OVERTIME * most or not in_reach:
                return f"the effort allowed for following it was spent at t = {course.time:.6g}"
        if course.next_stop == math.inf and course.time > _HORIZON * max(self._last_time, self._unit):
            return f"it was still changing at t = {course.time:.3g}"
        return None

    def _settled(self, stretch: Stretch, motion_before: float) -> Finding | None:
        """The answer of the model without time, as soon as it is sure to be this model's too."""
        course, track = self._course, self._track
        if course.agenda.waiting or course.agenda.fleeting:
            return None
        if self._undecided(course.x, course.x) and course.next_stop < math.inf:
            return None
        if self._no_more_events() and self.inputs.remaining(course.time) == 0:
            return self._findings.ended(self._ask().finding, course.time)
        quiet = course.steps - self._quiet_since
        if self._candidate is None:
            slowing = track.motion < _ARRIVED or track.motion < min(_SLOWING, 0.7 * motion_before)
            restless = quiet > _RESTLESS * 4**self._asked or track.growing(3).any()
            if quiet and (slowing or restless) and self._faded(quiet):
                self._candidate = self._ask()
        elif self._borne_out(self._candidate, stretch):
            return self._findings.ended(self._candidate.finding, self._candidate.time)
        elif course.time > 4 * self._candidate.until:
            self._candidate = None
        if self._asked > 2 and self.inputs.limit is None and course.next_stop == math.inf and self._no_more_events():
            return self._findings.driven(self.inputs.endless)
        return None

    def _undecided(self, low: Vector, high: Vector) -> list[str]:
        """The events that may yet change something, while the state stays within these bounds."""
        idle = self._recurrence.idle
        may_fire = self._outlook.undecided(self._outlook.from_now(self._course.time, low, high))
        return [id_ for id_ in may_fire if id_ not in idle]

    def _no_more_events(self) -> bool:
        """Whatever the state does."""
        anywhere = np.full(self._system.size, math.inf)
        return not self._outlook.undecided(self._outlook.from_now(self._course.time, -anywhere, anywhere))

    def _faded(self, quiet: int) -> bool:
        """Whether time has so little left to say that the model without it is worth solving."""
        course, inputs, recurrence = self._course, self.inputs, self._recurrence
        scheduled = course.next_stop < math.inf
        steadily = not scheduled or (recurrence.busy and not recurrence.approaching(END_OF_TIME))
        if inputs.limit is None:
            # A forcing of nothing, or a rate that grows with time and holds the state ever more firmly.
            return steadily and self._track.motion < _ARRIVED
        remaining = inputs.remaining(course.time)
        if remaining <= FADED:
            return not scheduled or quiet > _RESTLESS or bool(recurrence.idle)
        return steadily and quiet > _RESTLESS and remaining < 1e-2

    def _ask(self) -> _Candidate:
        time, limit = self._course.time, self.inputs.limit
        finding = self._solve(self._findings.stopped(time if limit is None else max(time, limit)))
        self._asked += 1
        return _Candidate(finding, time, time + finding.history.get("time", [0.0])[-1], self._is_robust(finding))

    def _is_robust(self, finding: Finding) -> bool:
        """Whether what is left of the inputs can shift neither the root nor a total for good."""
        time, system = self._course.time, finding.system
        if self.inputs.limit is None or self.inputs.remaining(time) == 0:
            return self.inputs.limit is not None
        if finding.behaviour != "settles":
            return True
        found = spectrum(Balance(system), finding.x, finding.scale)
        same_totals = np.array_equal(system.live, self._findings.stopped(time).pruned(absent=False).live)
        return same_totals and found is not None and found.stability == "stable"

    def _borne_out(self, candidate: _Candidate, stretch: Stretch) -> bool:
        course, finding, inputs = self._course, candidate.finding, self.inputs
        if candidate.robust and inputs.remaining(candidate.time) < _FAINT and self._no_more_events():
            return True
        followed = candidate.robust and course.time >= candidate.until and not self._undecided(course.x, course.x)
        if finding.behaviour in ("oscillates", "unbounded") or not finding.is_root:
            return followed
        root, low, high = finding.x, stretch.states.min(axis=0), stretch.states.max(axis=0)
        # An input that has yet to fade keeps the state off the root by about its own size.
        near = min(max(_NEAR, 10 * inputs.remaining(stretch.times[0])), 0.03) if candidate.robust else _ARRIVED
        if self._track.relative(np.maximum(high - root, root - low), root) > near:
            # An answer that claims nothing about the way there needs only that no more events come.
            return finding.behaviour == "unknown" and followed and course.steps - self._quiet_since > _LONG
        if inputs.limit is None and not self._holds_throughout(finding, stretch):
            return False
        # A threshold at the very root is approached, and never reached.
        short = root + np.sign(course.x - root) * (1e-12 * np.abs(root) + 1e-300)
        return not self._undecided(np.minimum(low, short), np.maximum(high, short))

    def _holds_throughout(self, finding: Finding, stretch: Stretch) -> bool:
        """Whether the root is one at every time of the last stretch, and at later ones."""
        system = self._findings.stopped(self._course.time)
        balance, imbalances = Balance(system, finding.x), []
        times = stretch.times[:: max(1, len(stretch.times) // 37)]
        for system.time in [*times.tolist(), *(self._course.time * 3.1 ** np.arange(1, 9)).tolist()]:
            imbalances.append(balance.imbalance(finding.x))
        return all(imbalance <= self._options.tolerance or imbalance == math.inf for imbalance in imbalances)

    def _recurring(self, stretch: Stretch) -> Finding | None:
        course, recurrence = self._course, self._recurrence
        if not self._goes_on():
            return None
        noise = _RELATIVE * np.abs(stretch.states).max(axis=0) + 1e-10 * self._track.scale
        cycle = recurrence.cycle(stretch, noise)
        # What no rate depends on may drift for ever. Any other drift may yet end the cycle.
        if cycle is not None and cycle.repeats and not (cycle.drifting & self._system.felt).any():
            idle = not recurrence.events and self._track.motion < _ARRIVED and self._asked < 2
            return None if idle else self._findings.endless(cycle)
        return self._findings.endless(cycle) if course.steps > 2 * _LONG and recurrence.keeps_pace else None

    def _goes_on(self) -> bool:
        """Whether events or a forcing keep coming, with no end in sight."""
        recurrence, agenda = self._recurrence, self._course.agenda
        if not recurrence.busy or not (recurrence.events or self.inputs.limit is None):
            return False
        recent = recurrence.spells[-1].box
        overdue = agenda.next_due < math.inf and max(firing.due for firing in agenda.waiting) > 3 * recent.end
        return not (overdue or recurrence.approaching(END_OF_TIME))

    def _given_up(self, cause: str) -> Finding:
        course, track, candidate = self._course, self._track, self._candidate
        growing = track.runaway() | (track.exploding() if course.failure else False)
        if not self._budget.ended and course.next_stop == math.inf:
            growing |= track.growing(3)
        if growing.any():
            return self._findings.unbounded(growing)
        if not (course.failure or self._budget.ended) and self._goes_on():
            return self._findings.endless(None)
        awaited = [course.agenda.events[firing.number].id for firing in course.agenda.waiting]
        awaited += self._undecided(course.x, course.x)
        if candidate is not None and not awaited and self.inputs.limit is not None:
            return self._findings.unconfirmed(candidate.finding, candidate.time, cause)
        return self._findings.unknown(cause, list(dict.fromkeys(awaited)))
