"""A system whose clock stands still, on its way from its initial state.

A small one takes many steps of RODAS in one kernel, since a call from Python would cost more than a step.
"""

import math

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.kernels import rosenbrock as rodas
from steadystate.kernels.rosenbrock import ERROR_BELOW_ZERO
from steadystate.model.kinetic.system import LARGEST_DENSE, System
from steadystate.model.tableau import Tableau
from steadystate.solvers.budget import Budget
from steadystate.solvers.dynamics.bdf import StepError
from steadystate.solvers.dynamics.coordinates import Coordinates
from steadystate.solvers.dynamics.poles import Poles
from steadystate.solvers.dynamics.signs import driven_below_zero
from steadystate.solvers.dynamics.stepper import Stepper
from steadystate.solvers.dynamics.stretch import Care, Stretch

_CHUNK, _LARGE_CHUNK, _TWIN_CHUNK = 500, 20, 5  # Steps between looks at the budget, or at the symmetry.
_ANCHORED_FROM = 1e8  # Times the fastest time scale: from when steps may be long enough for rounding to upset a total.
_ROUNDING = 1e-14
_FINER, _FINEST = 1e-6, 1e-80  # For the absolute tolerance of a variable that an error has taken below zero.
_NO_LEADERS = np.empty(0, np.int64)


class Flow:
    """`nonnegative` are the variables not yet seen to be driven below zero. One that is gets struck off, in place."""

    def __init__(self, system: System, laws: Tableau | None, nonnegative: Mask, care: Care, budget: Budget) -> None:
        self.system, self.nonnegative, self._laws, self._budget = system, nonnegative, laws, budget
        self.coordinates = Coordinates(system, care.blocks, system.initial)
        self.time, self.y, self.steps = 0.0, self.coordinates.point(system.initial), 0
        self.x = self.coordinates.state(self.y)
        self.unit = system.fastest_time(self.x)
        """A time that is short for the model."""
        self.relative, self.noise = care.relative, care.absolute * system.scale
        """The relative and the absolute error allowed. Like `longest_step`, they may be set between two stretches."""
        self.longest_step, self.largest = math.inf, math.inf
        self.cautious, self.twins = False, care.twins
        self._peak, self._poles = np.abs(self.x), Poles(system)
        self._settings = np.zeros(rodas.GROWTH + 1)
        self._settings[rodas.STEP], self._settings[rodas.GROWTH] = 1e-3 * self.unit, care.twins is None
        self._settings[rodas.SLOWEST] = math.inf
        self._stepper: Stepper | None = None
        self._started_with: tuple[float, Vector] | None = None
        if system.size > LARGEST_DENSE:
            self._stepper = stepper = Stepper(system, clock_runs=False)
            stepper.coordinates, stepper.nonnegative, stepper.laws = self.coordinates, nonnegative, laws
        else:
            blocks, units = self.coordinates.blocks, self.coordinates.units
            self.field = rodas.Field(*system.derivative_arguments, *system.jacobian_arguments, blocks, units)
            self.room = rodas.Room.of(system.size, len(self.field.places))

    @property
    def motion(self) -> float:
        """In the last step: the largest relative change of a variable, for each e-fold of time."""
        return float(self._settings[rodas.MOTION])

    @property
    def surge(self) -> float:
        """The most by which the trajectory has sped up again. An error made before is magnified about as much."""
        return float(self._settings[rodas.SURGE])

    @property
    def is_small(self) -> bool:
        """If so, it has a `field` and a `room` for kernels."""
        return self._stepper is None

    @property
    def met_growth(self) -> bool:
        """Whether the way may have led through states from which a small difference grows."""
        return self._stepper is not None or self._settings[rodas.GROWTH] > 1

    def advance(self, until: float, steps: int, calm: float = 0.0, limit: float = math.inf) -> Stretch:
        """Until that time is passed, `limit` is reached, the motion is below `calm`, or steps or budget are spent."""
        settings, parts, end = self._settings, [], self.steps + steps
        settings[rodas.LIMIT], settings[rodas.CALM], settings[rodas.LARGEST] = limit, calm, self.largest
        chunk = _TWIN_CHUNK if self.twins is not None else _CHUNK if self._stepper is None else _LARGE_CHUNK
        while True:
            count = min(chunk, end - self.steps)
            part, finished = self._in_kernel(until, count) if self._stepper is None else self._stepwise(until, count)
            parts.append(part)
            self.time, self.x, self.y = float(part.times[-1]), part.states[-1], part.points[-1]
            self.steps += max(len(part.times) - 1, 1)
            if (twins := self.twins) is not None:
                self.jump((np.bincount(twins, self.y) / np.bincount(twins))[twins])
            spent = self._budget.spent(f"following the dynamics, t = {self.time:.3g}")
            if spent or finished or part.failure or self.steps >= end:
                return Stretch.joined(parts)

    def jump(self, y: Vector, time: float | None = None) -> None:
        """Go on from another point. What its equation keeps above zero stays there, wherever the point came from."""
        if (below := (y < 0) & self.nonnegative & ~self.coordinates.logged).any():
            y = np.where(below, _FINER * np.abs(self.y), y)
        self.y, self.x, self.time = y, self.coordinates.state(y), self.time if time is None else time
        self._started_with = None
        if not self._settings[rodas.STEP]:
            self._settings[rodas.STEP] = 1e-3 * self.system.fastest_time(self.x)

    def ease(self, cautious: bool) -> None:
        """Start afresh with the help that a long run needs, and ask for no digits that rounding has taken.

        A `cautious` run keeps to order 2, since higher orders turn a faint damped oscillation into a lasting one,
        and no longer waits for growing modes that nothing has set off.
        """
        system, x, self.cautious = self.system, self.x, cautious
        memory = np.minimum(self.time, 1 / np.abs(system.jacobian_diagonal(x)))
        self.noise = np.fmax(self.noise, _ROUNDING * np.nan_to_num(system.turnover(x)[1] * memory, posinf=0.0))
        self._settings[rodas.STEP] = 0.0
        if cautious:
            self._settings[rodas.GROWTH] = 0.0
        self.jump(self.y)

    def _in_kernel(self, until: float, count: int) -> tuple[Stretch, bool]:
        """The next steps, and whether they end for a reason that the caller gave."""
        size, settings, coordinates = self.system.size, self._settings, self.coordinates
        times, points = np.empty(count + 1), np.empty((count + 1, size))
        states = points if coordinates.plain else np.empty((count + 1, size))
        times[0], points[0], states[0] = self.time, self.y, self.x
        laws, leaders, pause = points[:0], _NO_LEADERS, math.inf
        if self._laws is not None and self.time < _ANCHORED_FROM * self.unit:
            pause = _ANCHORED_FROM * self.unit
        elif self._laws is not None:
            self._laws.order_by(np.abs(self.x))
            laws, leaders, pause = self._laws.matrix().toarray(), self._laws.leaders, 1e4 * self.time
        settings[rodas.RELATIVE], settings[rodas.LONGEST] = self.relative, self.longest_step
        settings[rodas.UNTIL] = min(until, pause)
        shares, absolute = coordinates.tolerances(self.relative, self.noise)
        guarded = self.nonnegative if coordinates.plain else self.nonnegative & ~coordinates.logged
        control = rodas.Control(settings, absolute, shares, guarded, self._peak, laws, leaders)
        filled = rodas.take_steps(self.field, control, self.room, times, points, states)
        stretch = Stretch(times[:filled], states[:filled], points[:filled])
        if stretch.states.min() < 0 and (sound := self._sound_steps(stretch)) < filled:
            settings[rodas.STEP] = 0.5 * (times[sound] - times[sound - 1]) or settings[rodas.STEP]
            return stretch.up_to(sound), False
        if (sound := self._poles.steps_before(stretch.states)) < filled:
            settings[rodas.STEP] = 0.25 * (times[sound] - times[sound - 1]) or settings[rodas.STEP]
            return stretch.up_to(sound), False
        if not settings[rodas.STEP]:
            return stretch._replace(failure="no step meets the tolerance"), True
        time = times[filled - 1]
        if filled > _CHUNK and time == times[0] and np.allclose(states[count], states[0], 0.1, 0.0):
            return stretch._replace(failure="the steps have become too short to move time on"), True
        calm = self.motion < settings[rodas.CALM]
        return stretch, time >= min(until, settings[rodas.LIMIT]) or (filled <= count and (time < pause or calm))

    def _sound_steps(self, stretch: Stretch) -> int:
        """How many points come before the first that is below zero by an error. Its variable gets a finer tolerance."""
        states = stretch.states
        while (below := self.nonnegative & (states < -ERROR_BELOW_ZERO * self.noise)).any():
            step = int(below.any(axis=1).argmax())
            suspects = below[step]
            driven = driven_below_zero(self.system, self.nonnegative, suspects, states[max(step - 1, 0)], states[step])
            driven |= suspects & ((self.noise < _FINEST * self.system.scale) | (step == 0))
            if not driven.any():
                self.noise = np.where(suspects, _FINER * self.noise, self.noise)
                return step
            self.nonnegative &= ~driven
        return len(states)

    def _stepwise(self, until: float, count: int) -> tuple[Stretch, bool]:
        stepper, settings = self._stepper, self._settings
        assert stepper is not None
        stepper.longest_step, stepper.highest_order = self.longest_step, 2 if self.cautious else 5
        times, states, points, failure, finished = [self.time], [self.x], [self.y], None, False
        if (
            self._started_with is None
            or self._started_with[0] != self.relative
            or self._started_with[1] is not self.noise
        ):
            stepper.set_tolerances(self.relative, self.noise)
            stepper.restart(self.time, self.y)
            self._started_with = self.relative, self.noise
        stop = settings[rodas.LIMIT] - stepper.origin
        try:
            while not finished and len(times) <= count:
                elapsed = stepper.elapsed
                x = stepper.step(stop)
                time = settings[rodas.LIMIT] if stepper.elapsed >= stop else stepper.origin + stepper.elapsed
                finished = rodas.note_step(states[-1], x, time, stepper.elapsed - elapsed, self._peak, settings)
                finished = finished or time >= min(until, settings[rodas.LIMIT])
                times.append(time)
                states.append(x)
                points.append(stepper.y)
        except StepError as error:
            failure = str(error)
            stepper.drop_guards()
        taken = np.array(states)
        return Stretch(np.array(times), taken, taken if self.coordinates.plain else np.array(points), failure), finished
