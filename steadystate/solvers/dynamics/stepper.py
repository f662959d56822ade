"""Single steps of a model of any size by backward differentiation, between two switches."""

import math
from typing import Any

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.kernels import tape as kernels
from steadystate.kernels.rosenbrock import ERROR_BELOW_ZERO
from steadystate.model.kinetic.system import System
from steadystate.model.tableau import Tableau
from steadystate.solvers.dynamics.bdf import HIGHEST_ORDER, Bdf
from steadystate.solvers.dynamics.coordinates import Coordinates
from steadystate.solvers.dynamics.integrator import stiff_solver
from steadystate.solvers.dynamics.signs import driven_below_zero

_NONE = np.empty(0, np.int64)
_STEPS_ON_GUARD = 20  # Between two looks at whether a variable is held at zero against its equation.


class Stepper:
    """Its times count from the last restart, so that a fast response to a late event can be resolved."""

    def __init__(self, system: System, regimes: Indices = _NONE, *, clock_runs: bool = True) -> None:
        """`regimes` are the formulas by which the state switches a rate."""
        self.system, self._regimes, self._clock_runs = system, regimes, clock_runs
        self.origin, self.elapsed = 0.0, 0.0
        self.latest = math.inf
        """The clock is held here, so that no rate is ever taken from beyond the next switch."""
        self.longest_step, self.highest_order = math.inf, HIGHEST_ORDER
        self.nonnegative: Mask | None = None
        """No error of integration takes these below zero. One that its equation takes there is struck off."""
        self.blocks: Indices | None = None
        """As in `Care`."""
        self.laws: Tableau | None = None
        self.coordinates, self.y = Coordinates(system), system.initial
        self._held: Vector | None = None
        self._guarded = np.zeros(system.size, np.bool_)
        self._solver: Bdf | None = None
        self._arguments = self._held_arguments = system.derivative_arguments
        if len(regimes):
            rows, order, *rest = self._arguments
            self._held_arguments = (rows, order[~np.isin(order, regimes)], *rest)  # type: ignore[assignment]

    def set_tolerances(self, relative: float, absolute: Vector) -> None:
        """They hold from the next restart."""
        self._relative, self._absolute = relative, absolute

    def consistent(self, x: Vector) -> Vector:
        """The state that x turns into with no time passing."""
        return x

    def point_of(self, x: Vector) -> Vector:
        """Write the variables as suits the state x. What lay below the floor, and still does, keeps its depth."""
        if self.blocks is None:
            return x
        depths = None if self.coordinates.plain else self.coordinates.depths(self.y)
        self.coordinates = Coordinates(self.system, self.blocks, x)
        self.y = self.coordinates.point(x, depths)
        return self.y

    def restart(self, time: float, y: Vector, hold: bool = False) -> None:
        """With `hold`, the regimes stay as they are now: no step then meets a jump, and the caller finds the switch."""
        self.origin, self.elapsed, self.y = time, 0.0, y
        self._set_clock(0.0)
        hold = hold and len(self._regimes) > 0
        self._held = self.system.values_of(self._regimes, self.coordinates.state(y)) if hold else None
        self._solver = solver = self._start(y)
        shares, solver.absolute = self.coordinates.tolerances(self._relative, self._absolute)
        solver.relative = self._relative * shares
        solver.tick = math.ulp(time) if time and self._clock_runs and self.system.equations.uses_time else 0.0
        solver.nonnegative = self._guarded & ~self.coordinates.logged if self._guarded.any() else None

    def step(self, stop: float) -> Vector:
        """The state after one more step, which does not pass `stop`. Raises `StepError`."""
        solver, before = self._solver, self.y
        assert solver is not None
        solver.longest_step, solver.highest_order = self.longest_step, self.highest_order
        elapsed, y = solver.step(stop)
        if self.nonnegative is not None and self._erred_below_zero(solver, before, y):
            guarded = self._guarded & ~self.coordinates.logged
            solver.restart(self.elapsed, np.where(guarded, np.maximum(before, 0.0), before))
            elapsed, y = solver.step(stop)
        self.elapsed, self.y = elapsed, y
        return self.coordinates.state(y)

    def at(self, elapsed: float) -> Vector:
        """The state at a time within the last step."""
        assert self._solver is not None
        return self.coordinates.state(self._solver.at(elapsed))

    def drop_guards(self) -> None:
        self._guarded[:] = False

    def _erred_below_zero(self, solver: Bdf, before: Vector, y: Vector) -> bool:
        """Or wrongly held one at zero. The variables to blame are guarded from now on, or freed."""
        nonnegative, coordinates = self.nonnegative, self.coordinates
        assert nonnegative is not None
        suspects = below = nonnegative & (y < -ERROR_BELOW_ZERO * self._absolute) & ~coordinates.logged
        held = solver.nonnegative is not None and solver.held_at_zero
        if solver.nonnegative is not None and (held or not solver.steps % _STEPS_ON_GUARD):
            suspects = below | solver.nonnegative & (y < ERROR_BELOW_ZERO * self._absolute)
        if not suspects.any():
            return False
        states = coordinates.state(before), coordinates.state(y)
        driven = driven_below_zero(self.system, nonnegative, suspects, *states, held=held)
        nonnegative &= ~driven
        # Whatever falls with a driven variable gets one more step to show whether it is driven too.
        erred = (below | held & nonnegative & (y < 0) & ~coordinates.logged) & ~driven.any()
        self._guarded = (self._guarded | erred) & nonnegative
        solver.nonnegative = self._guarded & ~coordinates.logged if self._guarded.any() else None
        return bool(erred.any() or (held and driven.any()))

    def _start(self, y: Vector) -> Bdf:
        laws = None if self.laws is None else self._ordered_laws
        solver = self._solver or stiff_solver(
            self._rates, self._jacobian, self.system.pattern, 0.0, 1.0, laws=laws, stretch=self._stretch
        )
        solver.restart(0.0, y)
        return solver

    def _set_clock(self, elapsed: float) -> None:
        if self._clock_runs:
            self.system.time = min(self.origin + elapsed, self.latest)

    def _rates(self, elapsed: float, y: Vector, rates: Vector) -> None:
        self._set_clock(elapsed)
        x = self.coordinates.state(y)
        if self._held is None:
            kernels.derivative(*self._arguments, x, rates)
        else:
            self.system.memory[self._regimes] = self._held
            kernels.derivative(*self._held_arguments, x, rates)
        if x is not y:
            rates /= self.coordinates.stretch(x)

    def _jacobian(self, elapsed: float, y: Vector) -> Vector:
        self._set_clock(elapsed)
        x = self.coordinates.state(y)
        entries = self.coordinates.jacobian_entries(y)
        # Cut loose what is absent, or rounding in the linear solver would seed it, and an epidemic break out.
        if (absent := x == 0).any() and (absent := absent & (self.system.derivative(x) == 0)).any():
            rows, columns = self.system.pattern
            entries[absent[rows] | absent[columns]] = 0.0
        return entries

    def _stretch(self, y: Vector) -> Vector:
        return self.coordinates.stretch(self.coordinates.state(y))

    def _ordered_laws(self, y: Vector) -> tuple[Any, Indices]:
        assert self.laws is not None
        self.laws.order_by(np.abs(self.coordinates.state(y)))
        return self.laws.matrix(), self.laws.leaders
