"""The part of a network that moves: no fixed species, none that is absent for ever, and no reaction that is dead."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Mask, Vector
from steadystate.kernels.log_ratios import REACH
from steadystate.model.network import Network
from steadystate.model.tableau import Tableau
from steadystate.solvers.network.groundwork import Groundwork, groundwork_for

_LEAST_AMOUNT = 1e-300
_START_OF_ABSENT = 1e-3  # Of the smallest concentration that is not zero.


class Start(NamedTuple):
    """An earlier state to begin at."""

    logs: Vector
    """The logarithms of the network's initial concentrations, which may be beyond the range of floats."""
    groundwork: Groundwork | None = None


class System:
    """m moving species with log concentrations x, and n reactions whose 2n log rates are w + Aᵀx.

    `species` and `reactions` give their places in the network. Fixed species are part of w. `start` is a finite x
    that has the initial totals if they are kept, even where the initial state has zeros.
    """

    def __init__(self, network: Network, keeps_totals: bool, earlier: Start | None = None) -> None:
        self.network, self.keeps_totals, self.resumes = network, keeps_totals, earlier is not None
        fixed = network.is_fixed
        present = _positive_start(network, fixed) if keeps_totals else _any_start(network.initial, fixed)
        as_given = present == network.initial
        with np.errstate(divide="ignore"):
            self._logs = np.where(as_given, earlier.logs, np.log(present)) if earlier else np.log(present)
        self.absent: Mask = (present == 0) & ~fixed
        moves, w = (present > 0) & ~fixed, network.log_rate_constants
        if not moves.all():
            w = w + np.concatenate([np.where(moves, 0.0, self._logs) @ side for side in (network.F, network.R)])
        runs = np.logical_or(*(w != -np.inf).reshape(2, -1))
        self._groundwork = groundwork_for(network, moves, runs, earlier.groundwork if earlier else None)
        self.structure = structure = self._groundwork.structure
        self.species: Indices = np.flatnonzero(moves)
        self.reactions: Indices = np.flatnonzero(runs)
        self.m, self.n = structure.m, structure.n
        self.w: Vector = w[np.concatenate([runs, runs])]
        self.start: Vector = self._logs[moves]
        self.starts_as_given = bool(as_given.all())
        self.log_volumes: Vector = np.log(network.volumes[moves])
        self.initial_amounts: Vector = ((network.initial if keeps_totals else present) * network.volumes)[moves]
        self._log_amounts = None
        if earlier and keeps_totals and abs(self.start + self.log_volumes).max(initial=0.0) > REACH:
            self._log_amounts = earlier.logs[moves] + self.log_volumes

    @property
    def A(self) -> sp.csc_array:
        return self.structure.A

    @property
    def S(self) -> sp.csc_array:
        return self.structure.S

    @property
    def laws(self) -> Tableau:
        """The conservation laws. Like `balances`, it is never pivoted: take a copy for that."""
        return self.structure.laws

    @property
    def balances(self) -> Tableau:
        """An echelon form of S."""
        return self.structure.balances

    @property
    def reversible(self) -> bool:
        return bool(np.isfinite(self.w).all())

    def totals(self, laws: Tableau) -> tuple[Vector, Vector]:
        """Of the initial state, and the logarithms of their units."""
        if self._log_amounts is None:
            totals = laws.times(self.initial_amounts)
            return totals, np.zeros(len(totals))
        totals, log_units = laws.times_exp(self._log_amounts)
        beyond = np.where(abs(log_units) > REACH, log_units, 0.0)
        return totals * np.exp(log_units - beyond), beyond

    def groundwork(self, balances: Tableau, laws: Tableau | None) -> Groundwork:
        """For a later solve that starts at the state which these tableaus suit."""
        return self._groundwork.led_as(balances, laws)

    def log_rates(self, x: Vector) -> Vector:
        return self.w + (self.structure.orders @ x).reshape(2, -1)[:, : self.n].ravel()

    def net_rates(self, x: Vector) -> Vector:
        forward, reverse = self.log_rates(x).reshape(2, -1)
        gap = forward - reverse
        return np.sign(gap) * np.exp(np.maximum(forward, reverse) + np.log(-np.expm1(-abs(gap))))

    def paper_objective(self, x: Vector) -> float:
        """‖p − c‖², or inf where it overflows."""
        change = self.S @ self.net_rates(x)
        objective = float(change @ change)
        return objective if objective < np.inf else np.inf

    def all_logs(self, x: Vector) -> Vector:
        """The log concentration of every species of the network."""
        logs = self._logs.copy()
        logs[self.species] = x
        return logs


def _any_start(initial: Vector, fixed: Mask) -> Vector:
    small = max(_START_OF_ABSENT * initial[initial > 0].min(initial=1.0), _LEAST_AMOUNT)
    return np.where(fixed | (initial > 0), initial, small)


def _positive_start(network: Network, fixed: Mask) -> Vector:
    """Run the reactions a little, in rounds, until all that can ever be made is there. The totals do not change."""
    if (fixed | (network.initial > 0)).all():
        return network.initial
    A, amounts = sp.hstack([network.F, network.R], format="csc"), network.initial * network.volumes
    inflow = amounts.max() or 1.0
    change = sp.diags_array((~fixed).astype(float)) @ (sp.hstack([network.R, network.F], format="csc") - A)
    gain, loss = change.maximum(0), sp.csc_array((-change).maximum(0))
    losers = np.arange(A.shape[1]).repeat(np.diff(loss.indptr))
    while True:
        missing = amounts == 0
        fires = np.isfinite(network.log_rate_constants) & (missing @ A == 0) & (missing @ gain > 0)
        if not fires.any():
            # An amount beyond the range of floats has spoilt the totals, which the check will find.
            present = np.nan_to_num(amounts / network.volumes, nan=1.0)
            return np.where(fixed, network.initial, present)
        # No species gives up more than half of what it has, shared among all that want it.
        allowed = amounts / np.maximum(2 * (loss @ fires), 1.0)
        extents = inflow * fires
        np.minimum.at(extents, losers, allowed[loss.indices])
        amounts = np.maximum(amounts + change @ extents, _LEAST_AMOUNT * (~missing | (gain @ fires > 0)))
