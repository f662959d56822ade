"""What cannot reach zero never does: species that only they themselves can make, once they are too faint to follow.

Such a set is a siphon. At zero it stays there, so an integrator that loses it takes it for extinct, and one that keeps
its rounding errors lets it come back at the wrong time, or below zero. Most siphons just die out, and are left to do
so. One that has come back, or whose own block of the Jacobian would let it grow, is followed again in logarithms.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Mask, Vector
from steadystate.kernels.extremes import FAINT, REFILLED, RETURNED, SEEN, SEEN_ABOVE
from steadystate.kernels.logarithms import FLOOR
from steadystate.model.kinetic.system import LARGEST_DENSE, System
from steadystate.solvers.dynamics.stretch import Care
from steadystate.solvers.fate.trajectory import Trajectory

_NEUTRAL = 1e-9  # Of a variable's own rate of loss: growth below this is rounding.
_LINEAR = 0.1  # A variable whose rate for its size differs by less than this from that at zero hides no other state.
_LARGEST_EIGENPROBLEM = 1000
_LEAST_SHARE = 1e-40
_RUNG, _MOST_RUNGS, _MOST_LADDERS = 1.3, 250, 8  # Two states that are closer than one rung may be missed.


class Traces:
    def __init__(
        self, system: System, care: Care, trajectory: Trajectory, nonnegative: Mask, varying: Mask | None = None
    ) -> None:
        """`nonnegative` is the integrator's own, and `varying` is as for `System.siphon`."""
        self._nonnegative = nonnegative
        self._system, self._care, self._trajectory, self._varying = system, care, trajectory, varying
        self._cleared = 0

    def returned(self) -> Care | None:
        """The care that is needed, if a siphon has come back from below the tolerance."""
        stages = self._trajectory.stages
        if (count := int(np.count_nonzero(stages == RETURNED))) == self._cleared:
            return None
        self._cleared = count
        siphon = self._siphon((stages != SEEN) & (stages != REFILLED))
        return self._in_logarithms(siphon, siphon & (stages == RETURNED))

    def growing(self, x: Vector, gone: Mask, noise: Vector) -> Mask:
        """Those of the variables `gone` that could grow at some size between zero and the one that they have in x."""
        system, nothing = self._system, np.zeros(len(x), np.bool_)
        if not gone.any() or not (siphon := self._siphon(gone)).any():
            return nothing
        rows, columns = system.pattern
        inside, unit = siphon[rows] & siphon[columns], np.where(system.initial < 0, -1.0, 1.0) * system.scale
        # In the proportions that they have, which matter to a law such as S·I/(S + I).
        shares = np.maximum(np.abs(x / unit), FLOOR)
        shares = np.maximum(shares / shares[siphon].max(), _LEAST_SHARE)
        at_zero = system.jacobian_entries(np.where(siphon, FLOOR * shares * unit, x))
        if (found := self._growth(siphon, inside, at_zero[inside])).any():
            return found
        x, diagonal = (
            np.where(siphon, np.copysign(np.maximum(np.abs(x), SEEN_ABOVE * noise), unit), x),
            system.layout.diagonal,
        )
        bent = siphon & (system.jacobian_diagonal(x) - at_zero[diagonal] > _LINEAR * np.abs(at_zero[diagonal]))
        bent |= siphon & (system.derivative(x) / x - at_zero[diagonal] < -_LINEAR * np.abs(at_zero[diagonal]))
        for variable in np.flatnonzero(bent)[:_MOST_LADDERS]:
            alone = np.arange(len(x)) == variable
            nothing[variable] = system.siphon(alone, self._varying).any() and self._grows_between(
                x, siphon, variable, at_zero[diagonal[variable]]
            )
        return nothing

    def _grows_between(self, x: Vector, siphon: Mask, variable: int, at_zero: float) -> bool:
        """Whether a variable that dies out from a trace grows at some larger size, as under an Allee effect."""
        size, x = x[variable], np.where(siphon, 0.0, x)
        for x[variable] in size / _RUNG ** np.arange(_MOST_RUNGS):
            rate = self._system.derivative(x)[variable] / x[variable]
            if rate > 0 or abs(rate - at_zero) <= _LINEAR * abs(at_zero):
                return bool(rate > 0)
        return False

    def care_for(self, growing: Mask, gone: Mask) -> Care | None:
        """None if those that could grow are in logarithms already."""
        return self._in_logarithms(self._siphon(gone), growing) if growing.any() else None

    def in_ratios(self, x: Vector, gone: Mask) -> Mask:
        """Those of the variables `gone` whose proportions matter however faint they are, as in A/(A + B)."""
        system = self._system
        undefined = system.outputs[~np.isfinite(system.terms(np.where(gone, 0.0, x)))]
        if not len(undefined):
            return np.zeros(len(x), np.bool_)
        siphon = self._siphon(gone)
        return siphon & system.upstream(siphon & np.isin(system.slots, system.equations.tape.under(undefined)))

    def care_for_ratios(self, members: Mask) -> Care | None:
        """They are made one block, which keeps their proportions at any depth. None if they are one already."""
        blocks = np.full(len(members), -1) if self._care.blocks is None else self._care.blocks
        if not members.any() or (blocks[members].min() == blocks[members].max() >= 0):
            return None
        return replace(
            self._care,
            blocks=np.where(members | np.isin(blocks, blocks[members]) & (blocks >= 0), blocks.max() + 1, blocks),
        )

    def lost(self, x: Vector, noise: Vector) -> Mask:
        """The variables that have no digits left in x, if any of them ever had."""
        lost = np.abs(x) < 1e3 * noise
        return lost & (self._trajectory.stages[lost] != FAINT).any()

    def _siphon(self, candidates: Mask) -> Mask:
        """Of the variables that keep their sign. One that starts below zero does so if it is a siphon by itself."""
        system, keep_sign = self._system, self._nonnegative.copy()
        for variable in np.flatnonzero(candidates & (system.initial < 0)):
            keep_sign[variable] = system.siphon(np.arange(system.size) == variable, self._varying).any()
        return system.siphon(candidates & keep_sign, self._varying)

    def _growth(self, siphon: Mask, inside: Mask, slopes: Vector) -> Mask:
        """A block in which all help each other decays if and only if −J·y = 1 has a positive solution."""
        size, place = int(siphon.sum()), siphon.cumsum() - 1
        rows, columns = (place[part[inside]] for part in self._system.pattern)
        slopes = slopes * (np.abs(slopes) > FLOOR**0.75)  # What vanishes with the traces is of second order.
        entries = np.where(rows == columns, _NEUTRAL * np.abs(slopes) - slopes + FLOOR**1.25, -np.maximum(slopes, 0.0))
        found = np.zeros(len(siphon), np.bool_)
        found[np.flatnonzero(siphon)[rows[(rows == columns) & (entries <= 0)]]] = True
        if found.any() or not (entries < 0).any():
            return found
        try:
            if size <= LARGEST_DENSE:
                matrix = np.zeros((size, size))
                matrix[rows, columns] = entries
                solution = np.linalg.solve(matrix / matrix.diagonal(), np.ones(size))
            else:
                from scipy.sparse.linalg import splu

                scaled = entries / entries[rows == columns][columns]
                solution = splu(sp.csc_array((scaled, (rows, columns))), diag_pivot_thresh=0.0).solve(np.ones(size))
        except (np.linalg.LinAlgError, RuntimeError):
            return found
        if (solution < 0).any() and (slopes[rows != columns] < 0).any() and size <= _LARGEST_EIGENPROBLEM:
            # Some hinder others, as where the variables are sums of species. Only the eigenvalues can tell.
            matrix = np.zeros((size, size))
            matrix[rows, columns] = slopes
            if np.linalg.eigvals(matrix).real.max() <= _NEUTRAL * np.abs(slopes).max():
                return found
        if (solution < 0).any():  # Only what is on a loop of help can grow. Elsewhere the sign is that of rounding.
            from scipy.sparse.csgraph import connected_components

            helps = entries < 0
            links = sp.csr_matrix((entries[helps], (rows[helps], columns[helps])), shape=(size, size))
            loops = connected_components(links, connection="strong")[1]
            found[siphon] = (solution < 0) & (np.bincount(loops)[loops] > 1)
        return found

    def _in_logarithms(self, siphon: Mask, seeds: Mask) -> Care | None:
        """The seeds and all of the siphon that feeds them, in blocks that make each other."""
        known = np.zeros(len(siphon), np.bool_) if self._care.blocks is None else self._care.blocks >= 0
        if not (seeds & ~known).any():
            return None
        from scipy.sparse.csgraph import breadth_first_order, connected_components

        size, (rows, columns) = len(siphon), self._system.pattern
        members = siphon | known
        inside = members[rows] & members[columns]
        # One more node stands for all the seeds.
        tails: Indices = np.append(rows[inside], np.full(seeds.sum(), size))
        links = np.ones(len(tails)), (tails, np.append(columns[inside], np.flatnonzero(seeds)))
        needs = sp.csr_matrix(links, shape=(size + 1, size + 1))
        known[breadth_first_order(needs, size, return_predecessors=False)[1:]] = True
        blocks = connected_components(needs, connection="strong")[1][:size].astype(np.int64)
        return replace(self._care, blocks=np.where(known, blocks, -1))
