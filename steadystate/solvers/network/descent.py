"""RCSN on the balanced objective φ = ‖r‖², with Gauss-Newton's 2JᵀJ in the place of the paper's ∇²g."""

import math
from functools import cached_property

import scipy.sparse as sp

from steadystate.arrays import Vector
from steadystate.optimize.driver import rcsn
from steadystate.optimize.run import Ending, Run
from steadystate.optimize.search import ConstantStep, LineSearch, SelfAdaptiveStep
from steadystate.solvers.network.effort import Effort
from steadystate.solvers.network.equations import MARGIN, Basis, Exponents
from steadystate.solvers.network.jacobian_factors import factored_jacobian
from steadystate.solvers.network.system import System

_SEARCH = LineSearch(SelfAdaptiveStep(first=1.0, growth=2.0, least=1.0, cap=2.0), sufficient_decrease=0.05, shrink=0.5)
_FULL_STEPS = LineSearch(ConstantStep(1.0), sufficient_decrease=0.01, shrink=0.3)
_REGULARISATION = 1e-4
_LEAST_REGULARISATION = 1e-12
_PATIENCE = 20


class BalancedObjective:
    def __init__(self, system: System) -> None:
        self.exponents = Exponents.of(system)
        self.basis = Basis.fresh(system, slack=0.0)

    def at(self, x: Vector) -> "BalancedPoint":
        return BalancedPoint(self, x)


class BalancedPoint:
    """The equations at x, in the basis that suits x. With kept totals they are as many as the species."""

    def __init__(self, objective: BalancedObjective, x: Vector) -> None:
        self.x, self._objective = x, objective
        z = objective.exponents(x)
        self.equations = objective.basis.equations(z)
        self.residual, self.terms = self.equations.at(z)
        self.value = float(self.residual @ self.residual)

    @cached_property
    def jacobian(self) -> sp.csr_array:
        rows = self.equations.jacobian(self.terms, self._objective.exponents)
        return sp.csr_array(rows, shape=(len(self.residual), len(self.x)))

    @property
    def gradient(self) -> Vector:
        return 2 * (self.residual @ self.jacobian)

    def direction(self, regularisation: float) -> Vector | None:
        from steadystate.solvers.network.factors import compressed, damped_least_squares

        J = self.jacobian
        if regularisation == 0 and J.shape[0] == J.shape[1]:
            newton = factored_jacobian(compressed(J))
            return None if newton is None else newton.solve(-self.residual)
        return damped_least_squares(J, -self.residual, max(regularisation, _LEAST_REGULARISATION) / 2)

    def value_at(self, x: Vector) -> float:
        residual, _ = self.equations.at(self._objective.exponents(x))
        return float(residual @ residual)

    def moved_to(self, x: Vector) -> "BalancedPoint":
        return BalancedPoint(self._objective, x)


def descend(system: System, x: Vector, tolerance: float, effort: Effort) -> Vector:
    """Minimise from any point, until the tolerance is met or φ stops falling."""
    return _minimise(system, x, tolerance, effort, close=False)


def finish(system: System, x: Vector, tolerance: float, effort: Effort) -> Vector:
    """Minimise from close to a root, where ρ = 0 gives Newton's steps."""
    return _minimise(system, x, tolerance, effort, close=True)


def _minimise(system: System, x: Vector, tolerance: float, effort: Effort, *, close: bool) -> Vector:
    def stop(run: Run[BalancedPoint]) -> Ending | None:
        if run.iterations:
            effort.budget.iterations += 1
            effort.record(run.value, run.regularisations[-1], run.steps[-1])
        imbalance = abs(run.point.residual).max(initial=0.0)
        if imbalance <= MARGIN * tolerance:
            return Ending.CONVERGED
        if effort.ends_at(run.x, f"RCSN, imbalance {imbalance:.1e}"):
            return Ending.INTERRUPTED
        # A change of basis can raise φ, so its lowest values are compared.
        stalled = run.iterations >= _PATIENCE and min(run.values) > 0.5 * min(run.values[:-_PATIENCE])
        return Ending.STALLED if stalled else None

    def regularisation(run: Run[BalancedPoint]) -> float:
        """It falls with the residual, which keeps the convergence quadratic where the roots are not isolated."""
        if close:
            return 0.0
        return _REGULARISATION * math.sqrt(min(run.value / len(run.point.residual), 1.0)) + _LEAST_REGULARISATION

    return rcsn(BalancedObjective(system), x, regularisation, _FULL_STEPS if close else _SEARCH, stop).x
