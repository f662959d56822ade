"""The part of a network that moves: no fixed species, none that is absent for ever, and no reaction that is dead."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Mask, Vector
from steadystate.errors import UnsupportedError
from steadystate.model.conservation import conservation_laws
from steadystate.model.network import Network
from steadystate.model.tableau import Tableau

_LEAST_AMOUNT = 1e-300
_START_OF_ABSENT = 1e-3  # Of the smallest concentration that is not zero.


class System:
    """m moving species with log concentrations x, and n reactions whose 2n log rates are w + Aᵀx.

    `species` and `reactions` give their places in the network. Fixed species are part of w. `start` is a finite x
    that has the initial totals if they are kept, even where the initial state has zeros.
    """

    def __init__(self, network: Network, keeps_totals: bool) -> None:
        self.network, self.keeps_totals = network, keeps_totals
        fixed, A = network.is_fixed, sp.hstack([network.F, network.R], format="csc")
        present = _positive_start(network, A, fixed) if keeps_totals else _any_start(network.initial, fixed)
        with np.errstate(divide="ignore"):
            self._logs = np.log(present)
        self.absent: Mask = (present == 0) & ~fixed
        self.species: Indices = np.flatnonzero((present > 0) & ~fixed)
        w = network.log_rate_constants + A.T @ np.where(fixed | self.absent, self._logs, 0.0)
        runs = np.isfinite(w).reshape(2, -1).any(axis=0)
        self.reactions: Indices = np.flatnonzero(runs)
        self.m, self.n = len(self.species), len(self.reactions)
        if not runs.all():
            A = A[:, np.tile(runs, 2)]
        self.A: sp.csc_array = A if self.m == len(fixed) else A[self.species]
        self.S: sp.csc_array = self.A[:, self.n :] - self.A[:, : self.n]
        self.w: Vector = w[np.tile(runs, 2)]
        self.start: Vector = self._logs[self.species]
        self.log_volumes: Vector = np.log(network.volumes[self.species])
        self.initial_amounts: Vector = ((network.initial if keeps_totals else present) * network.volumes)[self.species]

    @property
    def reversible(self) -> bool:
        return bool(np.isfinite(self.w).all())

    @cached_property
    def laws(self) -> Tableau:
        """The conservation laws. Like `balances`, it is never pivoted: take a `fresh` copy for that."""
        return conservation_laws(self.S)

    @cached_property
    def balances(self) -> Tableau:
        """An echelon form of S."""
        # The laws are led by the species that are in most reactions, and the elimination is far sparser without them.
        independent = np.ones(self.m, bool)
        independent[self.laws.leaders] = False
        balances = Tableau.of(self.S[independent])
        if len(balances.leaders) != independent.sum():
            raise UnsupportedError(
                f"{self.network.source}: some reactions are combinations of others to about 12 digits, so the number "
                "of conservation laws is in doubt. Give the coefficients as short decimals or simple fractions."
            )
        return balances

    def log_rates(self, x: Vector) -> Vector:
        return self.w + x @ self.A

    def net_rates(self, x: Vector) -> Vector:
        forward, reverse = self.log_rates(x).reshape(2, -1)
        gap = forward - reverse
        return np.sign(gap) * np.exp(np.maximum(forward, reverse) + np.log(-np.expm1(-abs(gap))))

    def paper_objective(self, x: Vector) -> float:
        """‖p − c‖², or inf where it overflows."""
        change = self.S @ self.net_rates(x)
        return float(np.nan_to_num(change @ change, nan=np.inf, posinf=np.inf))

    def all_logs(self, x: Vector) -> Vector:
        """The log concentration of every species of the network."""
        logs = self._logs.copy()
        logs[self.species] = x
        return logs


def _any_start(initial: Vector, fixed: Mask) -> Vector:
    small = max(_START_OF_ABSENT * initial[initial > 0].min(initial=1.0), _LEAST_AMOUNT)
    return np.where(fixed | (initial > 0), initial, small)


def _positive_start(network: Network, A: sp.csc_array, fixed: Mask) -> Vector:
    """Run the reactions a little, in rounds, until all that can ever be made is there. The totals do not change."""
    if (fixed | (network.initial > 0)).all():
        return network.initial
    amounts = network.initial * network.volumes
    inflow = amounts.max() or 1.0
    change = sp.diags_array((~fixed).astype(float)) @ (sp.hstack([network.R, network.F], format="csc") - A)
    gain, loss = change.maximum(0), sp.csc_array((-change).maximum(0))
    losers = np.arange(A.shape[1]).repeat(np.diff(loss.indptr))
    while True:
        missing = amounts == 0
        fires = np.isfinite(network.log_rate_constants) & (missing @ A == 0) & (missing @ gain > 0)
        if not fires.any():
            return np.where(fixed, network.initial, amounts / network.volumes)
        # No species gives up more than half of what it has, shared among all that want it.
        allowed = amounts / np.maximum(2 * (loss @ fires), 1.0)
        extents = inflow * fires
        np.minimum.at(extents, losers, allowed[loss.indices])
        amounts = np.maximum(amounts + change @ extents, _LEAST_AMOUNT * (~missing | (gain @ fires > 0)))
