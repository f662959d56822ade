"""Single steps of CVODE between two switches, with the model's clock running."""

import math
from typing import Any

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.dynamics.integrator import callbacks, cvode


class StepError(Exception):
    """The integrator cannot go on. The text is a clause that says why."""


class Stepper:
    """Its times count from the last restart, so that a fast response to a late event can be resolved."""

    def __init__(self, system: System, regimes: Indices) -> None:
        """`regimes` are the formulas by which the state switches a rate."""
        self.system, self._regimes = system, regimes
        self._held: Vector | None = None
        self.origin, self.elapsed = 0.0, 0.0
        self.latest = math.inf
        """The clock is held here, so that no rate is ever taken from beyond the next switch."""
        self._solver: Any = None
        self._first_aim = math.inf

    def set_tolerances(self, relative: float, absolute: Vector) -> None:
        """They hold from the next restart."""
        self._tolerances: dict[str, Any] = {"rtol": relative, "atol": absolute}
        self._solver = None

    def consistent(self, x: Vector) -> Vector:
        """The state that x turns into with no time passing."""
        return x

    @property
    def trouble(self) -> str:
        """What it most likely means when no step can be taken."""
        return "the integrator failed"

    def restart(self, time: float, x: Vector, hold: bool) -> None:
        """With `hold`, the regimes stay as they are now: no step then meets a jump, and the caller finds the switch."""
        self.origin, self.elapsed, self.system.time = time, 0.0, time
        self._held = self.system.values_of(self._regimes, x) if hold and len(self._regimes) else None
        self._solver = self._solver or self._new_solver()
        rates = self._start(x)
        # The library takes its first step to be at least 1e-14 of the way to the time that it is aimed at.
        pace = np.abs(rates / (np.abs(x) + self.system.scale)).max()
        self._first_aim = 1 / pace if 0 < pace < math.inf else math.inf

    def step(self, stop: float) -> Vector:
        """The state after one more step, which does not pass `stop`."""
        aim = stop if self.elapsed else min(stop, self._first_aim)
        # After a call of `at`, the last step is first given again.
        for _ in range(12):
            step = self._solver.step(aim, "onestep", stop)
            if not step.success:
                raise StepError(f"{self.trouble} ({step.message.rstrip('.').lower()})")
            if not math.isfinite(step.t + step.y.sum()):
                raise StepError("the state is no longer finite")
            if step.t > self.elapsed:
                self.elapsed = step.t
                return step.y
        raise StepError("the steps have become too short to move time on")

    def at(self, elapsed: float) -> Vector:
        """The state at a time within the last step."""
        return self._solver.step(elapsed, "normal").y

    def _start(self, x: Vector) -> Vector:
        self._solver.init_step(0.0, x)
        return self.system.derivative(x)

    def _new_solver(self) -> Any:
        standing_derivative, standing_jacobian, options = callbacks(self.system)
        held_derivative, _, _ = callbacks(self.system, self._regimes)
        memory, clock = self.system.memory, self.system.equations.graph.time
        rows, columns = self.system.pattern

        def derivative(elapsed: float, x: Vector, rates: Vector) -> None:
            memory[clock] = min(self.origin + elapsed, self.latest)
            if self._held is None:
                standing_derivative(elapsed, x, rates)
            else:
                memory[self._regimes] = self._held
                held_derivative(elapsed, x, rates)

        def jacobian(elapsed: float, x: Vector, rates: Vector, entries: Vector) -> None:
            memory[clock] = min(self.origin + elapsed, self.latest)
            standing_jacobian(elapsed, x, rates, entries)
            # Cut loose what is absent, or rounding in the linear solver would seed it, and an epidemic break out.
            if (absent := (x == 0) & (rates == 0)).any():
                coupled = absent[rows] | absent[columns]
                entries[coupled if entries.ndim == 1 else (rows[coupled], columns[coupled])] = 0.0

        return cvode(derivative, jacobian, self._tolerances | options)
