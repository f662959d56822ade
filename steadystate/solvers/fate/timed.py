"""The way of a model with events or time.

Its course is followed in stretches that double. Once nothing is scheduled and the inputs have faded, the rest is a
model without time, which the ordinary solver takes. If a trigger or an input could still tell on that answer, the
course goes on until it has borne the answer out, or until an event has made it void.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.model.kinetic.sliding import SlidingError, comparisons
from steadystate.model.kinetic.system import System
from steadystate.model.limits import END_OF_TIME
from steadystate.solvers.budget import Budget
from steadystate.solvers.dynamics.course import Course
from steadystate.solvers.dynamics.stretch import Care, Stretch
from steadystate.solvers.fate import growth
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.findings import Findings
from steadystate.solvers.fate.follower import follow
from steadystate.solvers.fate.inputs import FADED, Inputs
from steadystate.solvers.fate.laps import ForcedLaps
from steadystate.solvers.fate.limit_cycle import Approach
from steadystate.solvers.fate.outlook import Outlook
from steadystate.solvers.fate.recurrence import Recurrence
from steadystate.solvers.fate.traces import Traces
from steadystate.solvers.fate.trajectory import Trajectory
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.checking import Finding
from steadystate.solvers.kinetic.diagnosis import edge, pole
from steadystate.solvers.kinetic.stability import spectrum
from steadystate.solvers.options import Options

Solver = Callable[[System, Matrix | None, float], Finding]
"""For a system whose clock stands still, the states that led to its start, and the time at which it takes over."""

_CARE = Care(1e-7, 1e-16)
_FIRST_STEPS, _CHUNK = 1_000, 500
_RESTLESS, _LONG = 3_000, 20_000  # Steps, after which less evidence has to do.
_OVERTIME = 10  # Times the usual effort, to get to a last event that is in sight.
_FAINT = 1e-6  # What may be left of an input that cannot change the answer.
_STIFFEST = 1e9  # Times the fastest time scale.
_HORIZON = 1e30  # Times the time of the last happening.
_SLOWING, _NEAR, _ARRIVED = 1e-3, 1e-4, 1e-6
_MOST_APPROACHES = 3
_EXTINCT = 1e-14  # Of its peak.


def follow_timed(system: System, options: Options, budget: Budget, solve: Solver) -> Finding:
    def start(care: Care) -> Timed:
        return Timed(System(system.equations, system.memory.copy()), care, options, budget, solve)

    fate, way = follow(start, _CARE, budget, time_limited=options.time_limit is not None)
    if fate.finding is not None:
        return fate.finding
    if way.keeps_going(fate):
        return way.findings.endless(fate)
    return way.findings.unbounded(fate) if fate.growing.any() else way.findings.unknown(fate.remark, way.awaited())


class _Candidate(NamedTuple):
    """The answer for the model with its clock stopped, from where the course stood at `time`."""

    finding: Finding
    time: float
    until: float
    """How far that solver followed the dynamics, in the time of the course."""
    robust: bool


class Timed:
    clock_runs = True

    def __init__(self, system: System, care: Care, options: Options, budget: Budget, solve: Solver) -> None:
        self.system, self._options, self._budget, self._solve = system, options, budget, solve
        self.nonnegative = (system.initial >= 0) & ~system.equations.is_algebraic
        self._course = course = Course(system, care, options.seed, fast=False, nonnegative=self.nonnegative)
        self.trajectory = Trajectory(course.time, course.x, system.scale)
        varying = system.equations.tape.depending_on(np.append(system.equations.varying, course.agenda.assigned))
        self.traces = Traces(system, care, self.trajectory, self.nonnegative, varying)
        self._unit = system.fastest_time(course.x) if system.size else 1.0
        self._outlook = Outlook(system, course.agenda.assigned)
        self._recurrence = Recurrence(self._outlook)
        self.findings = Findings(
            course, self.trajectory, self._recurrence, self.nonnegative, self._unit, options, budget
        )
        self._inputs: Inputs | None = None
        self._candidate: _Candidate | None = None
        self._quiet_since, self._last_time = 0, 0.0
        """The step and the time of the last event."""
        self._asked, self._approaches, self._steps = 0, 0, 0
        self._motion, self._motion_before = math.inf, 0.0
        self._is_irregular = self._stands = self._singular = False

    def advance(self) -> Stretch:
        course = self._course
        if not self._steps:  # The start may already tell.
            self._steps, stretch = _FIRST_STEPS, course.advance(course.time, 0, course.time)
        else:
            until = max(2 * course.time, 10 * self._unit)
            if course.next_stop < math.inf and self._waits():
                course.rest()
                until = max(until, course.next_stop)
            if self._motion < _ARRIVED and not self._recurrence.spells[-1].happenings:
                until = min(until, course.next_stop)  # What ends a rest may be the last event: look at once.
            stretch = self._advance(until, self._steps)
            self.trajectory.add(stretch, course.noise)
            self._motion_before, self._motion = self._motion if self._motion < math.inf else 0.0, self.trajectory.motion
            self._stands = len(stretch.times) > _FIRST_STEPS and course.time < (1 + _ARRIVED) * stretch.times[0]
            self._steps *= 2 if course.time < until else 1
        self._take_in(stretch)
        return stretch

    def look(self, stretch: Stretch) -> Fate | Care | None:
        if self._course.failure:
            return None
        finding = self._settled(stretch)
        return Fate(finding.behaviour, finding=finding) if finding else self._recurring(stretch)

    def _waits(self) -> bool:
        """Whether the model is at rest until its next stop, which is so far off that rounding would spoil the steps."""
        course, track = self._course, self.trajectory
        if not self.system.size:
            return True
        if not (self._motion < _ARRIVED and course.next_stop > 4 * course.time > 4 * _STIFFEST * self._unit):
            return False
        wait = self._outlook.from_now(course.time, course.x, course.x)._replace(end=math.nextafter(course.next_stop, 0))
        if self._outlook.undecided(wait) or np.ptp(self._outlook.terms(wait), axis=1).any():
            return False
        finding = self._solve(self.findings.stopped(course.time), self._earlier(), course.time)
        return finding.behaviour == "settles" and track.relative(finding.x - course.x, finding.x) < _ARRIVED

    def _advance(self, until: float, steps: int) -> Stretch:
        course, parts = self._course, []
        for _ in range(0, min(steps, 2 * _LONG), _CHUNK):
            parts.append(course.advance(until, _CHUNK, until))
            if course.chatters and len(comparisons(self.system)):
                raise SlidingError(self.system, np.maximum(self.trajectory.scale, np.abs(course.x)))
            if self._budget.spent(f"following the events, t = {course.time:.3g}") or len(parts[-1].times) <= _CHUNK:
                break
        return Stretch.joined(parts)

    def _take_in(self, stretch: Stretch) -> None:
        course = self._course
        happenings, course.happenings = course.happenings, []
        self.findings.note(happenings)
        if any(happening.events for happening in happenings):
            self._inputs, self._candidate, self._asked = None, None, 0
            self._quiet_since, self._last_time = course.steps, course.time
        moved = course.switches.moved
        driven = [at for at in happenings if at.events or not moved[list(at.owners)].all()]
        self._recurrence.add(stretch, driven, self.system.memory[course.agenda.assigned])

    @property
    def inputs(self) -> Inputs:
        self._inputs = self._inputs or Inputs(self._course, self._outlook, self._unit)
        return self._inputs

    def _earlier(self) -> Matrix | None:
        return self.trajectory.course()[1] if self._course.time else None

    def may_grow_on(self) -> bool:
        return self._course.next_stop == math.inf and not self._singular

    def obstacle(self, most_steps: int) -> str | None:
        course, most = self._course, most_steps
        if course.failure:
            return course.failure
        if self._stands and (cause := pole(self.system, course.x) or edge(self.system, course.x, course.time)):
            self._singular = True
            return f"at t = {course.time:.6g}, {cause}"
        if course.steps > most:
            reach, recurrence = course.time * _OVERTIME * most / course.steps, self._recurrence
            in_reach = recurrence.approaching(reach) if recurrence.busy else course.next_stop < reach
            if course.steps > _OVERTIME * most or not in_reach:
                return f"the effort allowed for following it was spent at t = {course.time:.6g}"
        if course.next_stop == math.inf and course.time > _HORIZON * max(self._last_time, self._unit):
            return f"it was still changing at t = {course.time:.3g}"
        return None

    def _settled(self, stretch: Stretch) -> Finding | None:
        """The answer of the model without time, as soon as it is sure to be this model's too."""
        course = self._course
        if course.agenda.waiting or course.agenda.fleeting:
            return None
        if self._undecided(course.x, course.x) and course.next_stop < math.inf:
            return None
        if self._no_more_events() and self.inputs.remaining(course.time) == 0:
            return self.findings.ended(self._ask().finding, course.time)
        quiet = course.steps - self._quiet_since
        if self._candidate is None:
            slowing = self._motion < _ARRIVED or self._motion < min(_SLOWING, 0.7 * self._motion_before)
            restless = quiet > _RESTLESS * 4**self._asked or growth.growing(self.trajectory).any()
            if quiet and (slowing or restless) and self._faded(quiet):
                self._candidate = self._ask()
        elif self._borne_out(self._candidate, stretch):
            return self.findings.ended(self._candidate.finding, self._candidate.time)
        elif course.time > 4 * self._candidate.until:
            self._candidate = None
        if self._asked > 2 and self.inputs.limit is None and course.next_stop == math.inf and self._no_more_events():
            return self.findings.driven(self.inputs.endless)
        return None

    def _undecided(self, low: Vector, high: Vector) -> list[str]:
        """The events that may yet change something, while the state stays within these bounds."""
        idle = self._recurrence.idle
        may_fire = self._outlook.undecided(self._outlook.from_now(self._course.time, low, high))
        return [id_ for id_ in may_fire if id_ not in idle]

    def _no_more_events(self) -> bool:
        """Whatever the state does."""
        anywhere = np.full(self.system.size, math.inf)
        return not self._outlook.undecided(self._outlook.from_now(self._course.time, -anywhere, anywhere))

    def _faded(self, quiet: int) -> bool:
        """Whether time has so little left to say that the model without it is worth solving."""
        course, inputs, recurrence = self._course, self.inputs, self._recurrence
        scheduled = course.next_stop < math.inf
        steadily = not scheduled or (recurrence.busy and not recurrence.approaching(END_OF_TIME))
        if inputs.limit is None:
            # A forcing of nothing, or a rate that grows with time and holds the state ever more firmly.
            return steadily and self._motion < _ARRIVED
        remaining = inputs.remaining(course.time)
        if remaining <= FADED:
            return not scheduled or quiet > _RESTLESS or bool(recurrence.idle)
        return steadily and quiet > _RESTLESS and remaining < 1e-2

    def _ask(self) -> _Candidate:
        time, limit = self._course.time, self.inputs.limit
        finding = self._solve(self.findings.stopped(time if limit is None else max(time, limit)), self._earlier(), time)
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
        same_totals = np.array_equal(system.live, self.findings.stopped(time).pruned(absent=False).live)
        return same_totals and found is not None and found.stability == "stable"

    def _borne_out(self, candidate: _Candidate, stretch: Stretch) -> bool:
        course, finding, inputs = self._course, candidate.finding, self.inputs
        if candidate.robust and inputs.remaining(candidate.time) < _FAINT and self._no_more_events():
            return True
        followed = candidate.robust and course.time >= candidate.until and not self._undecided(course.x, course.x)
        if finding.growing is not None:  # Whatever grows will pass any threshold on its way.
            beyond = np.where(finding.growing, np.copysign(math.inf, course.x), course.x)
            return followed and not self._undecided(np.minimum(course.x, beyond), np.maximum(course.x, beyond))
        if finding.behaviour == "oscillates" or not finding.is_root:
            return followed
        root, low, high = finding.x, stretch.states.min(axis=0), stretch.states.max(axis=0)
        # An input that has yet to fade keeps the state off the root by about its own size.
        near = min(max(_NEAR, 10 * inputs.remaining(stretch.times[0])), 0.03) if candidate.robust else _ARRIVED
        if self.trajectory.relative(np.maximum(high - root, root - low), root) > near:
            # An answer that claims nothing about the way there needs only that no more events come.
            return finding.behaviour == "unknown" and followed and course.steps - self._quiet_since > _LONG
        if inputs.limit is None and not self._holds_throughout(finding, stretch):
            return False
        # A threshold at the very root is approached, and never reached.
        short = root + np.sign(course.x - root) * (1e-12 * np.abs(root) + 1e-300)
        return not self._undecided(np.minimum(low, short), np.maximum(high, short))

    def _holds_throughout(self, finding: Finding, stretch: Stretch) -> bool:
        """Whether the root is one at every time of the last stretch, and at later ones."""
        system = self.findings.stopped(self._course.time)
        balance, imbalances = Balance(system, finding.x), []
        times = stretch.times[:: max(1, len(stretch.times) // 37)]
        for system.time in [*times.tolist(), *(self._course.time * 3.1 ** np.arange(1, 9)).tolist()]:
            imbalances.append(balance.imbalance(finding.x))
        return all(imbalance <= self._options.tolerance or imbalance == math.inf for imbalance in imbalances)

    def _recurring(self, stretch: Stretch) -> Fate | Care | None:
        course, recurrence = self._course, self._recurrence
        if not self._goes_on():
            return None
        if not recurrence.events and self._motion < _ARRIVED and self._asked < 2:
            return None  # The forcing may have nothing left to act on.
        noise = course.relative * np.abs(stretch.states).max(axis=0) + 1e-10 * self.trajectory.scale
        periods = recurrence.periods(np.ptp(stretch.states[len(stretch.times) // 2 :], axis=0), noise)
        found = next((each for each in periods if recurrence.events or self._repeats_after(each.time)), None)
        if found is not None and self._approaches < _MOST_APPROACHES:
            self._approaches += 1
            laps = ForcedLaps(course, found.kind, found.lag, found.time, self._budget)
            cycle = Approach(laps, lambda lap: self.trajectory.add(lap, course.noise)).run()
            extinct = (course.x > 0) & (course.x < _EXTINCT * self.trajectory.peak)
            if (
                cycle
                and recurrence.events
                and extinct.any()
                and not (cycle.swings.swinging & ~extinct | cycle.heaping).any()
            ):
                # Only logarithms show whether it goes on dying. If so, the events may have nothing left to act on.
                return self.traces.care_for(extinct, extinct) or self._without(extinct) or Fate.of_cycle(cycle)
            if cycle is not None and (recurrence.events or cycle.swings.swinging.any() or self._asked >= 2):
                return Fate.of_cycle(cycle)
        return self._irregular() if course.steps > 2 * _LONG and recurrence.keeps_pace else None

    def _without(self, extinct: Mask) -> Fate | None:
        """The rest that is left once these have died out, if no event disturbs it."""
        course = self._course
        course.remove(extinct)
        states = self._advance(2 * course.time, _FIRST_STEPS).states
        if self.trajectory.relative(np.ptp(states, axis=0), course.x) > _ARRIVED:
            return None
        stopped = self.findings.stopped(course.time)
        stopped.initial[extinct] = stopped.memory[stopped.slots[extinct]] = 0.0
        finding = self._solve(stopped, None, course.time)
        stays = finding.behaviour == "settles" and self.trajectory.relative(finding.x - course.x, finding.x) < _NEAR
        return Fate("settles", finding=self.findings.despite_events(finding)) if stays else None

    def _repeats_after(self, period: float) -> bool:
        """Whether the forcing itself does. A state that hardly responds would not show it."""
        system, course, rows = self.system, self._course, []
        for system.time in (course.time + period * np.array([0.13, 0.47, 0.79, 1.13, 1.47, 1.79])).tolist():
            rows.append(system.terms(course.x))
        system.time = course.time
        first, second = np.array(rows).reshape(2, 3, -1)
        return bool((np.abs(first - second) <= 1e-6 * np.ptp(rows, axis=0) + 1e-12 * np.abs(first)).all())

    def _irregular(self) -> Fate:
        """Events or a forcing go on for ever, and the state does not repeat."""
        rising, self._is_irregular = self._recurrence.rising(self.system.size), True
        if (rising & self.system.felt).any():
            return Fate("unknown", growing=rising)
        return Fate("unbounded" if rising.any() else "oscillates", growing=rising)

    def _goes_on(self) -> bool:
        """Whether events or a forcing keep coming, with no end in sight."""
        recurrence, agenda = self._recurrence, self._course.agenda
        if not recurrence.busy or not (recurrence.events or self.inputs.limit is None):
            return False
        recent = recurrence.spells[-1].box
        overdue = agenda.next_due < math.inf and max(firing.due for firing in agenda.waiting) > 3 * recent.end
        return not (overdue or recurrence.approaching(END_OF_TIME))

    def last_look(self, obstacle: str) -> Fate | Care:
        course, candidate = self._course, self._candidate
        if not course.failure and self._goes_on():
            return self._irregular()
        if candidate is not None and not self.awaited() and self.inputs.limit is not None:
            return Fate("unknown", finding=self.findings.unconfirmed(candidate.finding, candidate.time, obstacle))
        return Fate("unknown", remark=obstacle)

    def keeps_going(self, fate: Fate) -> bool:
        """Whether the fate is that of events or a forcing that never stop."""
        return fate.cycle is not None or self._is_irregular

    def awaited(self) -> list[str]:
        """The events that may be still to come."""
        course = self._course
        waiting = [course.agenda.events[firing.number].id for firing in course.agenda.waiting]
        return list(dict.fromkeys(waiting + self._undecided(course.x, course.x)))
