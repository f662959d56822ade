"""The steady states of a mass-action network along s, in logarithms, as a curve to follow."""

import copy
from collections.abc import Callable
from functools import cached_property

import numpy as np

from steadystate.analysis.curves.tracing import WEIGHT_OF_S, End, Modes, Sample, slope_along
from steadystate.arrays import Vector
from steadystate.optimize.continuation import Metric
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.check import Check
from steadystate.solvers.network.descent import finish
from steadystate.solvers.network.effort import Effort
from steadystate.solvers.network.equations import SLACK, Basis, Equations, Exponents
from steadystate.solvers.network.factors import Factors, factored
from steadystate.solvers.network.stability import stability_at
from steadystate.solvers.network.system import System

_FAR = 10.0  # A log concentration beyond this is measured relative to itself.
_SAME = 1e-5


class NetworkFamily:
    """`turn` gives the log rate constants and the initial amounts of any s."""

    def __init__(
        self,
        system: System,
        turn: Callable[[float], tuple[Vector, Vector]],
        nudge: Callable[[float], float],
        tolerance: float,
        budget: Budget,
    ) -> None:
        self.size, self.nudge = system.m, nudge
        self._system, self._turn, self._tolerance, self._budget = system, turn, tolerance, budget
        self._exponents, self._basis = Exponents.of(system), Basis.fresh(system, SLACK)

    def system_at(self, s: float) -> System:
        system = copy.copy(self._system)
        system.w, system.initial_amounts = self._turn(s)
        return system

    def z(self, point: Vector) -> Vector:
        w, n, m = self._turn(point[-1])[0], self._system.n, self._system.m
        constant = self._exponents.constant.copy()
        constant[:n], constant[n + m : 2 * n + m] = w[:n], w[n:]
        return constant + self._exponents.orders @ point[:-1]

    def with_totals(self, equations: Equations, s: float) -> Equations:
        """The equations that the basis last wrote, with the totals of s."""
        laws = self._basis.laws
        totals = np.empty(0) if laws is None else laws.times(self._turn(s)[1])
        return equations._replace(totals=np.append(np.zeros(len(equations.totals) - len(totals)), totals))

    def linearise(self, point: Vector) -> "_Linearised | None":
        if self._budget.spent("following a branch") or not np.isfinite(point).all():
            return None
        z = self.z(point)
        if np.isnan(z).any():
            return None
        self._budget.iterations += 1
        equations = self.with_totals(self._basis.equations(z), point[-1])
        residual, shares = equations.at(z)
        factors = factored(equations.jacobian(shares, self._exponents))
        return None if factors is None else _Linearised(self, point, equations, residual, factors)

    def metric(self, point: Vector) -> Metric:
        weights = np.append(0.5 / self._system.m**0.5 / (1 + abs(point[:-1]) / _FAR), WEIGHT_OF_S)
        return lambda step: weights * step

    def checked(self, point: Vector) -> Sample | None:
        s, system = float(point[-1]), self.system_at(point[-1])
        check = Check(system, point[:-1])
        if check.imbalance > self._tolerance:
            check = Check(system, finish(system, check.x, self._tolerance, Effort(system, self._budget)))
        if check.imbalance > self._tolerance:
            return None
        return Sample(
            s, check.x, self.modes(np.append(check.x, s)), check.imbalance, np.exp(check.x), check.steady_fluxes()
        )

    def modes(self, point: Vector) -> Modes:
        stability, pairs = stability_at(self.system_at(point[-1]), point[:-1])
        if pairs is None:
            return Modes(stability, None)
        eigenvalues = np.array([complex(*pair) for pair in pairs])
        return Modes(stability, eigenvalues, int((eigenvalues.real > 0).sum()))

    def beyond(self, point: Vector) -> End | None:
        return None

    def same(self, first: Vector, second: Vector) -> bool:
        return same_logarithms(first, second)


def same_logarithms(first: Vector, second: Vector) -> bool:
    return bool((np.abs(first - second) <= _SAME * (1 + np.abs(first))).all())


class _Linearised:
    def __init__(self, family: NetworkFamily, point: Vector, equations: Equations, residual: Vector, factors: Factors):
        self.residual, self.solve = residual, factors.solve
        self._family, self._equations, self._factors = family, equations, factors
        self.slope = slope_along(self.residual_at, residual, point, family.nudge(point[-1]))

    @cached_property
    def sign(self) -> int:
        return self._equations.sign * self._factors.sign

    def residual_at(self, point: Vector) -> Vector:
        return self._family.with_totals(self._equations, point[-1]).at(self._family.z(point))[0]
