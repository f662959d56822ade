"""Steps of a model with algebraic rules or fast reactions, written as M·dx/dt = A·terms(x), with a singular M.

An algebraic rule is a row of A whose row of M is zero. Fast reactions are in equilibrium, which gives more such rows,
and the pools that they conserve move with the other reactions.
"""

import contextlib

import numpy as np

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.dynamics.bdf import Bdf, StepError
from steadystate.solvers.dynamics.integrator import stiff_solver
from steadystate.solvers.dynamics.stepper import Stepper
from steadystate.solvers.kinetic.diagnosis import named
from steadystate.wording import listed

_MOST_ITERATIONS, _MOST_STEPS = 200, 5_000
_RELAXATION = 1e6  # Times the fastest time scale.


class ConstrainedStepper(Stepper):
    def __init__(self, system: System, fast: bool) -> None:
        super().__init__(system)
        self._algebraic: Mask = system.equations.is_algebraic
        self._marked_fast: Mask = np.isin(system.equations.term_owners, system.equations.fast_reactions) & fast
        self._arranged_for = np.full(1, np.nan)

    def consistent(self, x: Vector) -> Vector:
        if self._algebraic.any():
            self._arrange(np.zeros_like(self._marked_fast))
            x = self._solved(x)
        return self._solved(self._relaxed(x)) if self._marked_fast.any() else x

    def step(self, stop: float) -> Vector:
        try:
            return super().step(stop)
        except StepError as error:
            kinds = ["algebraic rules"] * int(self._algebraic.any()) + ["fast reactions"] * int(self._marked_fast.any())
            cause = f"the solution of its {' and '.join(kinds)} jumps or ends, which is not supported"
            raise StepError(f"{cause} ({error})") from None

    def _solved(self, x: Vector) -> Vector:
        """Newton's method on the constraints, moving only as the fast reactions and the algebraic variables can."""
        system, rows, moves = self.system, self._constraints, self._moves
        sign_kept = system.equations.is_species & ~self._algebraic & (x >= 0)
        for iteration in range(_MOST_ITERATIONS):
            terms, gross = system.terms_and_gross(x)
            residual = rows @ terms
            if (np.abs(residual) <= 1e-14 * (np.abs(rows) @ gross)).all():
                return x
            slopes = rows @ self._slopes(x) @ moves
            if not (np.isfinite(slopes).all() and np.isfinite(residual).all()):
                break
            weights = 1 / np.maximum(np.abs(slopes).max(axis=1, initial=0.0), 1e-300)
            step = -moves @ np.linalg.lstsq(slopes * weights[:, None], residual * weights)[0]
            if step.any() and (np.abs(step) <= 1e-13 * np.abs(x) + 1e-15 * system.scale).all():
                return x + step
            if not step.any():  # A flat start, such as y = 0 in y² = 2, is left in any direction.
                step = self._algebraic * system.scale * (iteration == 0)
            falling = sign_kept & (x + step < -1e-12 * system.scale) & (x > 0)
            x = self._finite_towards(x, step * min(1.0, 0.99 * (x[falling] / -step[falling]).min(initial=np.inf)))
        subject = listed(named(system, np.abs(moves).sum(axis=1) > 1e-9))
        raise StepError(f"no values of {subject} were found that satisfy the algebraic rules and fast reactions")

    def _relaxed(self, x: Vector) -> Vector:
        """Where the fast reactions alone take x. Newton's method might end at an equilibrium that they leave."""
        system = self.system
        system.values_of(system.outputs, x)
        # A reaction whose constant is zero is in equilibrium everywhere, and constrains nothing.
        fast = System(system.equations, system.memory.copy(), live=self._marked_fast).pruned(absent=False)
        self._arrange(fast.live)
        if not fast.derivative(x).any():
            return x
        stepper, end = Stepper(fast, clock_runs=False), _RELAXATION * fast.fastest_time(x)
        stepper.set_tolerances(1e-8, 1e-14 * system.scale)
        stepper.restart(0.0, x)
        with contextlib.suppress(StepError):
            for _ in range(_MOST_STEPS):
                if stepper.elapsed < end:
                    x = stepper.step(end)
        return x

    def _finite_towards(self, x: Vector, step: Vector) -> Vector:
        for _ in range(30):
            if np.isfinite(self.system.terms(x + step)).all():
                break
            step = step / 2
        return x + step

    def _arrange(self, fast: Mask) -> None:
        """Make M and A for these fast terms, unless that is done."""
        system = self.system
        if np.array_equal(self._arranged_for, wanted := np.append(system.coefficients, fast)):
            return
        self._arranged_for = wanted
        stoichiometry = np.zeros((system.size, len(system.outputs)))
        np.add.at(stoichiometry, tuple(system.entries.T), system.coefficients)
        reacting = stoichiometry[:, fast].any(axis=1)
        directions, singular_values, _ = np.linalg.svd(stoichiometry[np.ix_(reacting, fast)])
        rank = int((singular_values > 1e-12 * singular_values.max(initial=0.0)).sum())
        identity = np.eye(system.size)
        combined = identity[:, reacting] @ directions
        pools = np.hstack([combined[:, rank:], identity[:, ~(reacting | self._algebraic)]]).T
        self._moves: Matrix = np.hstack([combined[:, :rank], identity[:, self._algebraic]])
        self._constraints: Matrix = np.vstack(
            [combined[:, :rank].T @ (stoichiometry * fast), stoichiometry[self._algebraic]]
        )
        self._mass: Matrix = np.vstack([pools, np.zeros(self._moves.T.shape)])
        self._rows: Matrix = np.vstack([pools @ (stoichiometry * ~fast), self._constraints])

    def _slopes(self, x: Vector) -> Matrix:
        system, gradients = self.system, self.system.gradients
        slopes = np.zeros((len(system.outputs), system.size))
        slopes[gradients.output, gradients.leaf] = system.slopes(x)
        return slopes

    def _start(self, y: Vector) -> Bdf:
        """The rates of change are those that keep the constraints."""
        pools = len(y) - len(self._constraints)
        matrix = np.vstack([self._mass[:pools], self._constraints @ self._slopes(y)])
        wanted = np.append(self._rows[:pools] @ self.system.terms(y), np.zeros(len(self._constraints)))
        if not (np.isfinite(matrix).all() and np.isfinite(wanted).all()):
            raise StepError("a rate is not finite")
        columns, rows = np.divmod(np.arange(len(y) ** 2), len(y))
        solver = stiff_solver(self._rates, self._jacobian, (rows, columns), 0.0, 1.0, mass=self._mass)
        solver.restart(0.0, y, np.linalg.lstsq(matrix, wanted)[0].astype(float))
        return solver

    def _rates(self, elapsed: float, y: Vector, rates: Vector) -> None:
        self._set_clock(elapsed)
        rates[:] = self._rows @ self.system.terms(y)

    def _jacobian(self, elapsed: float, y: Vector) -> Vector:
        self._set_clock(elapsed)
        return (self._rows @ self._slopes(y)).T.ravel()
