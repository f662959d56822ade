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
from steadystate.solvers.budget import Budget
from steadystate.solvers.events.course import Course
from steadystate.solvers.events.findings import Findings
from steadystate.solvers.events.inputs import FADED, Inputs
from steadystate.solvers.events.outlook import Outlook
from steadystate.solvers.events.recurrence import Recurrence
from steadystate.solvers.kinetic.answer import Finding
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.integrator import Stretch
from steadystate.solvers.kinetic.track import Track
from steadystate.solvers.kinetic.trajectory import most_steps
from steadystate.solvers.options import Options

Solver = Callable[[System], Finding]
"""For a system whose clock stands still."""

_RELATIVE, _ABSOLUTE = 1e-8, 1e-18
_FIRST_STEPS, _CHUNK = 1_000, 500
_LONG = 20_000  # Steps, after which less evidence has to do.
_HORIZON = 1e30  # Times the time of the last happening.
_SLOWING, _NEAR, _ARRIVED = 1e-3, 1e-4, 1e-7


def after_last_switch(system: System, options: Options, budget: Budget, solve: Solver) -> Finding:
    return _Follower(system, options, budget, solve).run()


class _Candidate(NamedTuple):
    """The answer for the model with its clock stopped, from where the course stood at `time`."""

    finding: Finding
    time: float
    until: float
    """How far that solver followed the dynamics, in the time of the course."""


class _Follower:
    def __init__(self, system: System, options: Options, budget: Budget, solve: Solver) -> None:
        self._system, self._options, self._budget, self._solve = system, options, budget, solve
        self._course = course = Course(system, _RELATIVE, _ABSOLUTE, options.seed)
        self._track = Track(course.time, course.x, system.scale)
        self._unit = system.fastest_time(course.x)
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
        while True:
            self._take_in(stretch)
            if self._track.runaway().any() or course.failure:
                return self._given_up(course.failure or "")
            if finding := self._settled(stretch) or self._recurring(stretch):
                return finding
            if cause := self._exhausted():
                return self._given_up(cause)
            until = max(2 * course.time, 10 * self._unit)
            if not self._system.size and course.next_stop < math.inf:
                until = max(until, course.next_stop)
            stretch = self._advance(until, steps)
            self._track.add(stretch)
            steps *= 2 if course.time < until else 1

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
        course = self._course
        if self._budget.ended:
            return self._budget.ended
        if course.steps > most_steps(self._system):
            return f"the effort allowed for following it was spent at t = {course.time:.6g}"
        if course.next_stop == math.inf and course.time > _HORIZON * max(self._last_time, self._unit):
            return f"it was still changing at t = {course.time:.3g}"
        return None

    def _settled(self, stretch: Stretch) -> Finding | None:
        """The answer of the model without time, as soon as it is sure to be this model's too."""
        course, track = self._course, self._track
        if course.agenda.waiting or course.agenda.fleeting:
            return None
        if self._undecided(course.x, course.x) and course.next_stop < math.inf:
            return None
        anywhere = np.full(self._system.size, math.inf)
        if not self._undecided(-anywhere, anywhere) and self.inputs.remaining(course.time) == 0:
            return self._findings.ended(self._ask().finding, course.time)
        if self._candidate is not None:
            if self._borne_out(self._candidate, stretch):
                return self._findings.ended(self._candidate.finding, self._candidate.time)
            if course.time > 4 * self._candidate.until:
                self._candidate = None
        quiet = course.steps - self._quiet_since
        restless = quiet > _FIRST_STEPS * 4**self._asked or track.growing(3).any()
        if self._candidate is None and quiet and (track.motion < _SLOWING or restless) and self._faded(quiet):
            self._candidate = self._ask()
        return None

    def _undecided(self, low: Vector, high: Vector) -> list[str]:
        return self._outlook.undecided(self._outlook.from_now(self._course.time, low, high))

    def _faded(self, quiet: int) -> bool:
        """Whether time has so little left to say that the model without it is worth solving."""
        course, inputs, resting = self._course, self.inputs, self._track.motion < _ARRIVED
        scheduled = course.next_stop < math.inf
        if inputs.limit is None:
            # A forcing of nothing, or a rate that grows with time and holds the state ever more firmly.
            return resting and (not scheduled or (self._recurrence.busy and not self._recurrence.approaching()))
        remaining = inputs.remaining(course.time)
        if remaining <= FADED:
            return not scheduled or quiet > _LONG / 10
        return quiet > _LONG and remaining < 1e-2 and not (scheduled and self._recurrence.approaching())

    def _ask(self) -> _Candidate:
        time, limit = self._course.time, self.inputs.limit
        finding = self._solve(self._findings.stopped(time if limit is None else max(time, limit)))
        self._asked += 1
        return _Candidate(finding, time, time + finding.history.get("time", [0.0])[-1])

    def _borne_out(self, candidate: _Candidate, stretch: Stretch) -> bool:
        course, track, finding = self._course, self._track, candidate.finding
        low, high = stretch.states.min(axis=0), stretch.states.max(axis=0)
        followed = course.time >= candidate.until
        if finding.behaviour in ("oscillates", "unbounded") or not finding.is_root:
            return followed and self.inputs.limit is not None and not self._undecided(course.x, course.x)
        root = finding.x
        distance = track.relative(np.maximum(high - root, root - low), root)
        long = course.steps - self._quiet_since > _LONG
        if distance > (_NEAR if self.inputs.limit is not None and self._is_isolated(finding) else _ARRIVED):
            # An answer that claims nothing about the way there needs only that no more events come.
            return finding.behaviour == "unknown" and followed and long and self.inputs.limit is not None
        if self.inputs.limit is None and not self._holds_throughout(finding, stretch):
            return False
        # A threshold at the very root is approached, and never reached.
        short = root + np.sign(course.x - root) * (1e-12 * np.abs(root) + 1e-300)
        return not self._undecided(np.minimum(low, short), np.maximum(high, short))

    def _is_isolated(self, finding: Finding) -> bool:
        """Whether it makes no difference to the root from where exactly the solver set out."""
        system = finding.system
        if self.inputs.remaining(self._candidate.time if self._candidate else 0.0) == 0:
            return True
        stable = finding.spectrum is not None and finding.spectrum.stability == "stable"
        return stable and np.array_equal(system.live, self._system.live)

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
        felt = np.bincount(self._system.gradients.leaf, minlength=self._system.size) > 0
        if cycle is not None and cycle.repeats and not (cycle.drifting & felt).any():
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
        return not (overdue or recurrence.approaching())

    def _given_up(self, cause: str) -> Finding:
        course, track, candidate = self._course, self._track, self._candidate
        if (growing := track.runaway() | track.exploding()).any() or (
            not self._budget.ended and course.next_stop == math.inf and (growing := track.growing(3)).any()
        ):
            return self._findings.unbounded(growing)
        if not (course.failure or self._budget.ended) and self._goes_on():
            return self._findings.endless(None)
        awaited = [course.agenda.events[firing.number].id for firing in course.agenda.waiting]
        awaited += self._undecided(course.x, course.x)
        if candidate is not None and not awaited and self.inputs.limit is not None:
            return self._findings.unconfirmed(candidate.finding, candidate.time, cause)
        return self._findings.unknown(cause, list(dict.fromkeys(awaited)))
