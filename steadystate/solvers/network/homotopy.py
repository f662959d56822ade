"""A curve of steady states, from rate constants for which the start is steady (s = 0) to the real ones (s = 1).

At s = 0 each reaction has the same rate in both directions, and that steady state is the only one with its totals. So
the curve cannot come back, and if every reaction is reversible it cannot run away either (Boros, 2019).

A reaction that is in no cycle is at equilibrium all the way, which is a linear equation in x and s. Those are solved
once, as x = start + drift · s + N y, and the curve is followed in (y, s). That halves the system.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.model.tableau import Tableau
from steadystate.optimize.continuation import Metric
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.equations import SLACK, Basis, Equations, Exponents
from steadystate.solvers.network.factors import Factors, compressed, factored
from steadystate.solvers.network.system import System

_WEIGHT_OF_S = 10.0
_FAR = 10.0  # A log concentration that has moved further than this is measured relative to its move.


class Homotopy:
    """The curve from the system's start. `tilt` raises both log rates of each reaction at s = 0, for another path.

    A rate constant of zero has no logarithm to head for. Its log rate at the start falls by `depth` instead.
    """

    def __init__(self, system: System, budget: Budget, tilt: Vector, depth: float) -> None:
        m, n, start = system.m, system.n, system.start
        self.doing = "following a path"
        self._start, self._budget = start, budget
        rates = system.log_rates(start).reshape(2, n)
        level = np.where(np.isfinite(rates), rates, rates[::-1]).mean(axis=0)
        change = np.where(np.isfinite(rates), rates, level - depth) - (level + tilt)

        in_cycle = np.diff(system.balances.rows.starts) > 1
        linear = np.zeros(n, bool)
        linear[system.balances.leaders[~in_cycle]] = True
        self._affinities = (change[0] - change[1])[linear]
        self._N, self._drift = _solve_equilibria(system.S[:, linear], self._affinities)
        self.size = self._N.shape[1] + 1

        orders = _without_rows(Exponents.of(system).orders, np.tile(np.concatenate([linear, np.zeros(m, bool)]), 2))
        first = np.concatenate([level + tilt, start + system.log_volumes, level + tilt, np.full(m, -np.inf)])
        self.exponents = Exponents(first, orders @ self._N)
        self._change = np.hstack([change, np.zeros((2, m))]).ravel()
        self.slope = self._change + orders @ self._drift
        self._basis = Basis(system.balances.part(in_cycle), system.laws.fresh(), system.initial_amounts, SLACK)

    def x(self, point: Vector) -> Vector:
        return self._start + self._move(point)

    def z(self, point: Vector) -> Vector:
        return self.exponents(point[:-1]) + point[-1] * self.slope

    def objective(self, point: Vector) -> float:
        """‖r‖² at this point's x with the rate constants of s = 1, in the basis of the last linearisation."""
        z = self.z(point) + (1 - point[-1]) * self._change
        residual, _ = self._last.at(z)
        return float(residual @ residual + (1 - point[-1]) ** 2 * (self._affinities @ self._affinities))

    def linearise(self, point: Vector) -> "_Linearised | None":
        z = self.z(point)
        if self._budget.spent(self.doing) or not np.isfinite(point).all():
            return None
        self._budget.iterations += 1
        self._last = equations = self._basis.equations(z)
        residual, shares = equations.at(z)
        factors = factored(equations.jacobian(shares, self.exponents))
        return None if factors is None else _Linearised(self, equations, residual, shares, factors)

    def metric(self, point: Vector) -> Metric:
        weights = 1 / (1 + abs(self._move(point)) / _FAR)

        def image(step: Vector) -> Vector:
            scaled = np.empty(len(weights) + 1)
            scaled[:-1], scaled[-1] = weights * self._move(step), _WEIGHT_OF_S * step[-1]
            return scaled

        return image

    def _move(self, step: Vector) -> Vector:
        return self._N @ step[:-1] + step[-1] * self._drift


class _Linearised:
    def __init__(
        self, curve: Homotopy, equations: Equations, residual: Vector, shares: Matrix, factors: Factors
    ) -> None:
        self.residual, self.slope, self.solve = residual, equations.derivative(shares, curve.slope), factors.solve
        self._curve, self._equations, self._factors = curve, equations, factors

    @cached_property
    def sign(self) -> int:
        return self._equations.sign * self._factors.sign

    def residual_at(self, point: Vector) -> Vector:
        return self._equations.at(self._curve.z(point))[0]


def _solve_equilibria(S: sp.csc_array, affinities: Vector) -> tuple[sp.csr_array, Vector]:
    """N and one d such that Sᵀ(d + N y) = `affinities` for every y. The columns of S are independent."""
    echelon, drift = Tableau.of(S, transposed=True), np.zeros(S.shape[0])
    if len(affinities):
        drift[echelon.leaders] = Factors(compressed(S[echelon.leaders].T)).solve(affinities)
    return echelon.null_space().matrix().T.tocsr(), drift


def _without_rows(matrix: sp.csr_array, dropped: Mask) -> sp.csr_array:
    values = matrix.data * ~dropped.repeat(np.diff(matrix.indptr))
    return sp.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
