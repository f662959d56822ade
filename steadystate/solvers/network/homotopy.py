"""A curve of steady states, from rate constants for which the start is steady (s = 0) to the real ones (s = 1).

Without an earlier state, each reaction has at s = 0 the same rate in both directions, and that steady state is the only
one with its totals. So the curve cannot come back, and if every reaction is reversible it cannot run away either
(Boros, 2019).

A reaction that is in no cycle is at equilibrium all the way, which is a linear equation in x and s. Those are solved
once, as x = start + drift · s + N y, and the curve is followed in (y, s). That halves the system.
"""

import math

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.optimize.continuation import Metric
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.equations import SLACK, Basis, Equations, Exponents
from steadystate.solvers.network.jacobian_factors import JacobianFactors, factored_jacobian
from steadystate.solvers.network.system import System

_WEIGHT_OF_S = 10.0
_FAR = 3.0  # A log concentration that has moved further than this is measured relative to its move.


class Homotopy:
    """The curve from the system's start, at which the 2 × n log rates go from `first`, which are steady, to `last`."""

    def __init__(self, system: System, budget: Budget, first: Matrix, last: Matrix) -> None:
        structure, start = system.structure, system.start
        equilibria, change = structure.equilibria, last - first
        self.doing = "following a path"
        self._start, self._budget = start, budget
        self._affinities = (change[0] - change[1])[equilibria.reactions]
        self._N, self._drift = equilibria.N, equilibria.move(self._affinities)
        self.size = self._N.width + 1

        constant = np.concatenate([first[0], start + system.log_volumes, first[1], np.full(system.m, -np.inf)])
        self.exponents = Exponents(constant, equilibria.orders)
        self._change = np.concatenate([change, np.zeros((2, system.m))], axis=1).ravel()
        self.slope = structure.orders.added_to(self._change.copy(), self._drift)
        in_cycle = ~equilibria.reactions[system.balances.leaders]
        self._basis = Basis(system, system.balances.part(in_cycle), system.laws.copy(), SLACK)

    def x(self, point: Vector) -> Vector:
        """The start itself where constants are so large that the move overflows."""
        x = self._start + self._move(point)
        return x if np.isfinite(x).all() else self._start

    def z(self, point: Vector) -> Vector:
        return self.exponents.orders.added_to(self.exponents.constant + point[-1] * self.slope, point[:-1])

    def objective(self, point: Vector) -> float:
        """‖r‖² at this point's x with the rate constants of s = 1, in the basis of the last linearisation."""
        residual, _ = self.latest.equations.at(self.z(point) + (1 - point[-1]) * self._change)
        return float(residual @ residual + (1 - point[-1]) ** 2 * (self._affinities @ self._affinities))

    def linearise(self, point: Vector) -> "_Linearised | None":
        if self._budget.spent(self.doing) or not math.isfinite(point.sum()):
            return None
        self._budget.iterations += 1
        z = self.z(point)
        equations = self._basis.equations(z)
        residual, terms = equations.at(z)
        jacobian, slope = equations.derivatives(terms, self.exponents, self.slope)
        factors = factored_jacobian(jacobian)
        if factors is None:
            return None
        self.latest = _Linearised(self, equations, residual, slope, factors)
        return self.latest

    def metric(self, point: Vector) -> Metric:
        weights = np.append(_FAR / (_FAR + abs(self._move(point))), 1.0)
        along_s = np.append(self._drift, _WEIGHT_OF_S)

        def image(step: Vector) -> Vector:
            move = step[-1] * along_s
            self._N.added_to(move[:-1], step[:-1])
            return weights * move

        return image

    def _move(self, step: Vector) -> Vector:
        return self._N.added_to(step[-1] * self._drift, step[:-1])


class _Linearised:
    def __init__(
        self, curve: Homotopy, equations: Equations, residual: Vector, slope: Vector, factors: JacobianFactors
    ) -> None:
        self.residual, self.slope, self.solve = residual, slope, factors.solve
        self.sign = equations.sign * factors.sign
        self._curve, self.equations = curve, equations

    def residual_at(self, point: Vector) -> Vector:
        return self.equations.at(self._curve.z(point))[0]
