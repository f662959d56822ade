"""The test that a state must pass to be called steady, and the fluxes that go with it."""

import math

import numpy as np

from steadystate.arrays import Vector
from steadystate.solvers.network.equations import Basis, Exponents
from steadystate.solvers.network.system import System


class Check:
    """max |r| at x, in a basis that is made afresh, in strict order of flux, with nothing from the way to x.

    The ratio |p − c| / (p + c) of each species would not do: a fast reaction at equilibrium hides a slow leak.
    """

    def __init__(self, system: System, x: Vector) -> None:
        self.x, self._system = x, system
        self._basis = Basis.fresh(system, slack=0.0)
        z = Exponents.of(system)(x)
        residual, _ = self._basis.equations(z).at(z)
        self._sizes = np.where(np.isnan(residual), math.inf, abs(residual))
        self.imbalance = float(self._sizes.max(initial=0.0))

    @property
    def worst(self) -> str:
        """The equation that is furthest from holding, in words."""
        system, row, reactions = self._system, int(self._sizes.argmax()), self._basis.balances.leaders
        if row < len(reactions) or self._basis.laws is None:
            return f"the flux through {system.network.reactions[system.reactions[reactions[row]]]}"
        species = system.species[self._basis.laws.leaders[row - len(reactions)]]
        return f"the total that holds {system.network.species[species]}"

    @property
    def rounding(self) -> float:
        """About how much of the imbalance can come from storing x in floats."""
        sizes = abs(self.x) @ self._system.A + np.nan_to_num(abs(self._system.w), posinf=0.0)
        return float(np.finfo(float).eps * (1 + sizes.max(initial=0.0)))

    def steady_fluxes(self) -> Vector:
        """Net rates, given that x is steady.

        A fast reaction's net rate is lost in the difference of its two directions, so it is taken from the slower
        reactions that it balances. One that is in no cycle gets exactly zero.
        """
        fluxes, balances = self._system.net_rates(self.x), self._basis.balances
        fluxes[balances.leaders] = 0.0
        fluxes[balances.leaders] = 0.0 - balances.matrix() @ fluxes
        return fluxes
