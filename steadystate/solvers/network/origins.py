"""Where a path sets out: log rates at the start that make it steady. Rates are 2 × n, the forward ones first."""

import numpy as np

from steadystate.arrays import Matrix
from steadystate.kernels.log_ratios import DOWN, DOWN_SHIFT, UP, UP_SHIFT
from steadystate.solvers.network.equations import SLACK, Basis, Exponents
from steadystate.solvers.network.system import System


def finite_rates(system: System, depth: float) -> Matrix:
    """The real rates at the start. A rate of zero has no logarithm, so it is put `depth` below its opposite."""
    rates = system.log_rates(system.start).reshape(2, -1)
    return np.where(np.isfinite(rates), rates, rates[::-1] - depth)


def level_rates(system: System) -> Matrix:
    """The same both ways, halfway between the real ones."""
    level = finite_rates(system, 0.0).mean(axis=0)
    return np.array([level, level])


def nearest_steady_rates(system: System, rates: Matrix, negligible: float) -> Matrix:
    """These rates, but for the leader of each balance that is off by more than is `negligible`.

    A leader is in no other balance, so each can be put right alone. And it is the fastest in its own, so as a rule it
    changes little. Its forward rate rises by the factor by which its reverse rate falls.
    """
    z = Exponents.of(system)(system.start).reshape(2, -1)
    z[:, : system.n] = rates
    basis = Basis(system, system.balances.copy(), None, SLACK)
    equations = basis.equations(z.ravel())
    off = ~(abs(equations.at(z.ravel())[0]) <= negligible)
    if not off.any():
        return rates

    leaders = basis.balances.leaders[off]
    z[:, leaders] = -np.inf
    sides = equations.at(z.ravel())[1].sides[off]
    up, down = np.log(sides[:, UP]) + sides[:, UP_SHIFT], np.log(sides[:, DOWN]) + sides[:, DOWN_SHIFT]
    # The net rate must be down − up, and is 2 exp(level) sinh(gap).
    level, larger = rates[:, leaders].mean(axis=0), np.maximum(up, down)
    log_sinh = np.where(up == down, -np.inf, larger + np.log(-np.expm1(-abs(up - down)) / 2) - level)
    gap = np.where(down > up, 1, -1) * np.logaddexp(log_sinh, np.logaddexp(2 * log_sinh, 0.0) / 2)
    steady = rates.copy()
    steady[:, leaders] = level + gap, level - gap
    return steady
