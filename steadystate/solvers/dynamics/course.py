"""A system on its way through time: it steps to each switch, carries out the events there, and starts afresh."""

import math
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.kernels.intervals import interpolate
from steadystate.kernels.rosenbrock import ERROR_BELOW_ZERO
from steadystate.model.kinetic.agenda import Agenda
from steadystate.model.kinetic.declarations import Event
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.switches import Switches
from steadystate.model.kinetic.system import System
from steadystate.solvers.dynamics.bdf import StepError
from steadystate.solvers.dynamics.constrained import ConstrainedStepper
from steadystate.solvers.dynamics.coordinates import Coordinates
from steadystate.solvers.dynamics.stepper import Stepper
from steadystate.solvers.dynamics.stretch import Care, Stretch
from steadystate.solvers.kinetic.diagnosis import not_finite, pole
from steadystate.wording import listed

_INSTANT = 32  # Floating-point numbers: a span of time that is passed without a step.
_KNOTS = (1 - np.cos(np.linspace(0, np.pi, 6))) / 2  # Six points fix the polynomial of a step of order five.
_MOST_CHATTER, _MOST_CROWDED, _MOST_RETRIES = 20, 2_000, 4
_FORGIVEN_AFTER = 2_000  # Steps without a failure.


class Happening(NamedTuple):
    """A time at which a formula switched or events were carried out."""

    time: float
    owners: tuple[Node, ...]
    events: tuple[str, ...]
    """Those that changed something."""
    idle: tuple[str, ...]
    """Those that did not."""
    x: Vector
    parameters: Vector
    """Those that events assign. Like x, they are as they were afterwards."""
    doubtful: bool
    """Whether the state that made the switch was moving by less than its own error."""

    @property
    def kinds(self) -> tuple[Node | str, ...]:
        """The events in it, or else the formulas. Several of these may coincide in one period and not in the next."""
        return tuple(dict.fromkeys(self.events + self.idle or self.owners))


class _Arrival(NamedTuple):
    """The far side of a switch."""

    time: float
    x: Vector
    motion: Vector
    owners: tuple[Node, ...] = ()
    doubtful: bool = False


class Course:
    """Changes the system's memory as it goes. At the start it stands after the events of time zero."""

    def __init__(self, system: System, care: Care, seed: int, *, fast: bool, nonnegative: Mask | None = None) -> None:
        """With `fast`, reactions that are marked so are kept in equilibrium, and do not go at their written rates.

        `nonnegative` is as for a `Flow`.
        """
        self.system, self.time, self.x = system, system.time, system.initial
        self.agenda, self.switches = Agenda(system, seed), Switches(system)
        self.happenings: list[Happening] = []
        """For the caller to take away."""
        self.steps = 0
        self.failure: str | None = None
        """Once the course can go no further, a clause that says why."""
        self.relative, self._absolute = care.relative, care.absolute
        equations = system.equations
        fast = fast and bool(equations.fast_reactions)
        if system.size and (fast or equations.is_algebraic.any()):
            self._stepper: Stepper = ConstrainedStepper(system, fast)
        else:
            self._stepper = Stepper(system, self.switches.regimes)
            self._stepper.nonnegative, self._stepper.blocks = nonnegative, care.blocks
        self._nonnegative = nonnegative
        self._stepper.set_tolerances(self.relative, self.noise)
        self._motionless = not system.size or bool(equations.is_algebraic.all() and not equations.uses_time)
        self._still = np.zeros(system.size)
        self._untouched = system.initial == 0
        self._arrival: _Arrival | None = _Arrival(self.time, self.x, self._still)
        self._upcoming = _Arrival(math.inf, self._still, self._still)
        self._path: list[tuple[float, Vector]] = []
        """The last three points since the stepper was restarted. Empty if it has to be."""
        self._crowd: list[Happening] = []
        self._arrived_after, self._chatter, self._retries, self._failed_at = 0, 0, 0, 0
        self._move(self.time)

    @property
    def next_stop(self) -> float:
        """The next time at which something is known to happen."""
        return (self._arrival or self._upcoming).time

    @property
    def noise(self) -> Vector:
        """The absolute error allowed in each variable."""
        return self._absolute * self.system.scale

    @property
    def coordinates(self) -> Coordinates:
        return self._stepper.coordinates

    @property
    def y(self) -> Vector:
        """The state as the integrator has it."""
        return self._stepper.y if self._path and self._arrival is None else self._stepper.point_of(self.x)

    @property
    def chatters(self) -> bool:
        """Whether the state keeps crossing the border between two rate laws, with next to no steps in between."""
        return self._chatter >= _MOST_CHATTER

    def advance(self, until: float, most_steps: int, limit: float, *, to_happening: bool = False) -> Stretch:
        """Go on until `until` is reached or passed, or the steps are used up, but never beyond `limit`."""
        times, states, known = [self.time], [self.x], len(self.happenings)
        while (self.time < until or self.next_stop <= until) and len(times) <= most_steps and not self.failure:
            self._move(limit)
            times.append(self.time)
            states.append(self.x)
            if to_happening and len(self.happenings) > known:
                break
        taken = np.array(states)
        return Stretch(np.array(times), taken, taken, self.failure)

    def jump(self, y: Vector) -> None:
        """Go on from another point. Any event that this sets off is carried out."""
        self.x, self._path = self.coordinates.state(y), []
        self._stepper.y = y
        self._arrival = _Arrival(self.time, self.x, self._still)
        known = len(self.happenings)
        self._move(self.time)
        if len(self.happenings) > known and not self.happenings[-1].events:
            self.happenings.pop()

    def remove(self, extinct: Mask) -> None:
        """Go on with none of these."""
        self.x, self._path = np.where(extinct, 0.0, self.x), []

    def set_accuracy(self, relative: float, longest_step: float = math.inf) -> None:
        """The absolute tolerance follows the relative one."""
        self.relative, self._absolute = relative, self._absolute * (relative / self.relative)
        self._stepper.set_tolerances(relative, self.noise)
        self._stepper.longest_step, self._path = longest_step, []

    def rest(self) -> None:
        """Let time pass until the next stop, with the state as it is."""
        self._arrival = self._arrival or self._upcoming._replace(x=self.x)
        self._path = []

    def state_at(self, time: float) -> Vector:
        """At a time within the last step."""
        if time >= self.time or len(self._path) < 2:
            return self.x
        return self._stepper.at(min(max(time - self._stepper.origin, self._path[-2][0]), self._stepper.elapsed))

    def _move(self, limit: float) -> None:
        self.steps += 1
        try:
            if self._arrival is not None:
                self._arrive(self._arrival)
            else:
                self._step(min(self._upcoming.time, limit))
        except StepError as error:
            self._recover(str(error))

    def _step(self, target: float) -> None:
        stepper = self._stepper
        reached = self._motionless or target - self.time <= max(_INSTANT * math.ulp(target), 1e-290)
        if reached:
            self._path = []
        else:
            if not self._path:
                # A rate law may have no value beyond its switch, so after a failure it is taken as it is written.
                hold = not self.chatters and self._failed_at <= self._arrived_after
                stepper.restart(self.time, stepper.point_of(self.x), hold)
                self._path = [(0.0, self.x)]
            stop = target - stepper.origin
            x = stepper.step(stop)
            self._path = [*self._path[-2:], (stepper.elapsed, x)]
            if self.switches.in_steps and self._switches_in_step():
                return
            self.time, self.x, reached = (
                min(stepper.origin + stepper.elapsed, stepper.latest),
                x,
                stepper.elapsed >= stop,
            )
        if reached:
            self.time = min(target, stepper.latest)
            if target == self._upcoming.time:
                self._arrival = self._upcoming._replace(x=self.x)

    def _switches_in_step(self) -> bool:
        """If the last step passed a switch, go back to just before it."""
        stepper, columns = self._stepper, self.switches.columns
        (start, first), (end, last) = self._path[-2:]
        # The point before the step shows whether the path turns within it.
        points = [self._path[-2], *self._path[:-2], self._path[-1]]
        times, states = np.array([time for time, _ in points]), np.array([x[columns] for _, x in points])
        if not self.switches.may_switch_on(stepper.origin, times, states):
            return False
        times = start + (end - start) * (_KNOTS if end - start > 1e3 * math.ulp(end) else _KNOTS[::5])
        times[-1] = end
        states = np.array([first, *map(stepper.at, times[1:-1]), last])
        switch = self.switches.first_on(stepper.origin, times, np.ascontiguousarray(states[:, columns]))
        if switch is None:
            return False
        before, after = np.empty((2, len(first)))
        interpolate(times, states, switch.before, before)
        interpolate(times, states, switch.after, after)
        self.time, self.x = min(stepper.origin + switch.before, stepper.latest), before
        error = self.relative * np.abs(after) + self.noise
        crawls = (np.abs(last - first) * end <= 100 * error * (end - start))[columns].all()
        doubtful = bool(crawls and not self.switches.timed[list(switch.owners)].any())
        self._arrival = _Arrival(stepper.origin + switch.after, after, after - before, switch.owners, doubtful)
        return True

    def _arrive(self, arrival: _Arrival) -> None:
        system = self.system
        system.time = self.time = arrival.time
        self.x = self._stepper.consistent(arrival.x)
        self._untouched &= self.x == 0
        carried_out: list[Event] = []
        effective: dict[str, None] = {}
        while done := self.agenda.carry_out_next(self.x, arrival.motion):
            carried_out.append(done.event)
            self.agenda.check_cascade(carried_out)
            if done.changed:
                effective[done.event.id] = None
            self.x = self._stepper.consistent(done.x)
        if effective:
            self.switches.refresh()
            if self._nonnegative is not None:
                self._nonnegative &= self.x >= -ERROR_BELOW_ZERO * self.noise
        self._arrival = None
        if carried_out or not self.switches.is_landmark(arrival.owners):
            self._path = []
        parameters = system.memory[self.agenda.assigned]
        idle = tuple(event.id for event in carried_out if event.id not in effective)
        self._note(Happening(self.time, arrival.owners, tuple(effective), idle, self.x, parameters, arrival.doubtful))
        self._plan()
        self._rescale()

    def _plan(self) -> None:
        switch = self.switches.after(self.time)
        # A trigger such as time == 5 must be seen to turn false again.
        due = min(
            self.agenda.next_due, self.time + _INSTANT * math.ulp(self.time) if self.agenda.fleeting else math.inf
        )
        time, owners = (switch.after, switch.owners) if switch and switch.after <= due else (due, ())
        self._upcoming = _Arrival(time, self._still, self._still, owners)
        self._stepper.latest = math.nextafter(time, -math.inf)

    def _note(self, happening: Happening) -> None:
        """Keep the record, and tell from it when switches follow each other too closely to mean anything."""
        of_state = bool(self.switches.moved[list(happening.owners)].any())
        # A state that slides along the border between two rate laws is left to the integrator's error control.
        hasty = self.steps - self._arrived_after < 10
        self._chatter = self._chatter + hasty if of_state and not happening.events else 0
        self.switches.watch_rates(not self.chatters)
        self._arrived_after = self.steps
        self.happenings.append(happening)
        if self._crowd and happening.time - self._crowd[-1].time > 1e-11 * happening.time:
            self._crowd.clear()
        self._crowd.append(happening)
        if len(self._crowd) > _MOST_CROWDED:
            events = list(dict.fromkeys(id_ for entry in self._crowd for id_ in entry.events))
            cause = f"events keep firing ({listed(events)})" if events else "a formula keeps switching"
            self.failure = f"at t = {self.time:.6g}, {cause} with next to no time passing"

    def _rescale(self) -> None:
        """A variable's scale is a guess until it leaves zero. A dose or an input that starts now may be far smaller."""
        system = self.system
        if not self._untouched.any():
            return
        fresh, sizes = self._untouched & (self.x != 0), np.abs(self.x)
        if 1e-9 * self.time < (span := self._upcoming.time - self.time) < math.inf:
            for system.time in (self._stepper.latest, self.time + span / 2, self.time):
                sizes = np.where(fresh, sizes, np.maximum(sizes, np.abs(system.derivative(self.x)) * span))
        least = sizes[self._untouched & (sizes > 1e-30 * system.scale)].min(initial=math.inf)
        if (least < 1e-2 * system.scale[self._untouched]).any():
            system.scale[self._untouched] = np.minimum(system.scale[self._untouched], least)
            self._stepper.set_tolerances(self.relative, self.noise)
            self._path = []
        self._untouched &= ~fresh

    def _recover(self, cause: str) -> None:
        """A fresh start often passes a kink. Each allows more absolute error, in case a scale is too low."""
        system = self.system
        system.time = self.time
        self._retries = self._retries + 1 if self.steps - self._failed_at < _FORGIVEN_AFTER else 1
        self._failed_at = self.steps
        if self._retries > _MOST_RETRIES or self._arrival is not None:
            self.failure = f"at t = {self.time:.6g}, {not_finite(system, self.x) or pole(system, self.x) or cause}"
            return
        scale = np.maximum(system.scale, np.abs(self.x))
        self._stepper.drop_guards()
        self._stepper.set_tolerances(self.relative, self._absolute * 10.0**self._retries * scale)
        self._path = []
