"""The test that a state must pass to be called steady, and the fluxes that go with it."""

import math
import sys

import numpy as np

from steadystate.arrays import Vector
from steadystate.solvers.network.equations import Basis, Exponents
from steadystate.solvers.network.groundwork import Groundwork
from steadystate.solvers.network.jacobian_factors import factored_jacobian
from steadystate.solvers.network.system import System

_ROUNDINGS = 30
_MOST_ROUNDING = 1e-7
_NEAR = 1e-2


class Check:
    """max |r| at x, in a basis that is made afresh, in strict order of flux, with nothing from the way to x.

    The ratio |p − c| / (p + c) of each species would not do: a fast reaction at equilibrium hides a slow leak.
    """

    def __init__(self, system: System, x: Vector) -> None:
        self.x, self._system = x, system
        # The initial state has its own totals, whatever the laws are.
        has_totals = not system.keeps_totals or (x is system.start and system.starts_as_given)
        self._basis = Basis(system, system.balances.copy(), None if has_totals else system.laws.copy(), slack=0.0)
        exponents = Exponents.of(system)
        z = exponents(x)
        residual, _ = self._basis.equations(z).at(z)
        self._sizes = np.where(np.isnan(residual), math.inf, abs(residual))
        sums = exponents.orders.added_to(abs(exponents.constant), abs(x)).reshape(2, -1)[:, : system.n].ravel()
        self._rounding = sys.float_info.epsilon * (1 + sums[np.isfinite(system.w)].max(initial=0.0))
        # Logarithms can be so large that any two of them round to the same number, which proves nothing.
        least = 0.0 if self._rounding <= _MOST_ROUNDING or not len(residual) else self._rounding
        largest = float(self._sizes.max(initial=least))
        self.imbalance = largest if largest < math.inf else math.inf

    @property
    def groundwork(self) -> Groundwork:
        return self._system.groundwork(self._basis.balances, self._basis.laws)

    @property
    def worst(self) -> str:
        """The equation that is furthest from holding, in words."""
        system, row, reactions = self._system, int(self._sizes.argmax()), self._basis.balances.leaders
        if row < len(reactions) or self._basis.laws is None:
            return f"the flux through {system.network.reactions[system.reactions[reactions[row]]]}"
        species = system.species[self._basis.laws.leaders[row - len(reactions)]]
        return f"the total that holds {system.network.species[species]}"

    @property
    def is_at_rounding(self) -> bool:
        """Whether the imbalance is about as low as storing x in floats allows."""
        return self.imbalance <= _ROUNDINGS * min(self._rounding, _MOST_ROUNDING)

    def steady_fluxes(self) -> Vector:
        """Net rates, given that x is steady.

        A fast reaction's net rate is lost in the difference of its two directions, so it is taken from the slower
        reactions that it balances. One that is in no cycle gets exactly zero.
        """
        fluxes, balances = self._system.net_rates(self.x), self._basis.balances
        leaders, rows = balances.leaders, balances.rows
        fluxes[leaders] = 0.0
        fluxes[leaders] = 0.0 - np.add.reduceat(rows.values * fluxes[rows.columns], rows.starts[:-1])
        return fluxes


def is_near_root(system: System, x: Vector) -> bool:
    """Whether Newton's step from x is short, rounding included.

    With one-way reactions r can fade as x runs off for ever: if dA/dt = 1 + A − A, then r = ln(1 + 1/A).
    """
    exponents = Exponents.of(system)
    z = exponents(x)
    equations = Basis(system, system.balances.copy(), system.laws.copy(), 0.0).equations(z)
    residual, terms = equations.at(z)
    factors = factored_jacobian(equations.jacobian(terms, exponents))
    if factors is None:
        return False
    rounding = _ROUNDINGS * sys.float_info.epsilon * np.random.default_rng(0).standard_normal(system.m)
    return bool((abs(factors.solve(residual)) + abs(factors.solve(rounding)) < _NEAR).all())
