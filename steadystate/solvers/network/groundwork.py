"""Which solves can share a structure: a knock-out scan, or many seeds of one network, work it out only once."""

from collections import deque
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Mask
from steadystate.model.network import Network
from steadystate.model.tableau import Tableau
from steadystate.solvers.network.structure import Structure


class Groundwork(NamedTuple):
    """The structure of the species of a network that move, and of its reactions that run."""

    network: Network
    moves: Mask
    runs: Mask
    structure: Structure
    wider: "Groundwork | None" = None
    """The one from which knock-outs made this."""

    def covers(self, network: Network, moves: Mask, runs: Mask) -> bool:
        """Whether these are the same, but perhaps for knock-outs."""
        own = self.network
        same = own.source == network.source and _same(own.F, network.F) and _same(own.R, network.R)
        return same and bool((moves == self.moves).all() and (self.runs | ~runs).all())

    def led_as(self, balances: Tableau, laws: Tableau | None) -> "Groundwork":
        return self._replace(structure=self.structure.led_as(balances, laws))


_latest: deque[Groundwork] = deque(maxlen=1)
"""The last that was made from nothing. It has no trace of any solve, so no result depends on its being here."""


def groundwork_for(network: Network, moves: Mask, runs: Mask, earlier: Groundwork | None) -> Groundwork:
    """`earlier` is that of the result at which a solve starts."""
    for known in (earlier, earlier and earlier.wider):
        if known and known.covers(network, moves, runs):
            if (kept := runs[known.runs]).all():
                return known
            return Groundwork(network, moves, runs, known.structure.with_only(kept), known.wider or known)
    for known in tuple(_latest):
        if known.covers(network, moves, runs) and runs[known.runs].all():
            return known
    A = sp.hstack([network.F, network.R], format="csc")
    A = A if runs.all() else A[:, np.concatenate([runs, runs])]
    made = Groundwork(network, moves, runs, Structure(A if moves.all() else A[moves], network.source))
    _latest.append(made)
    return made


def _same(first: sp.csc_array, second: sp.csc_array) -> bool:
    parts = ("shape", "indptr", "indices", "data")
    return first is second or all(np.array_equal(getattr(first, part), getattr(second, part)) for part in parts)
