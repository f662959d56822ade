"""The steady states of a kinetic model along s, in the balanced equations, as a curve to follow."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from steadystate.analysis.curves.tracing import WEIGHT_OF_S, End, Modes, Sample, slope_along
from steadystate.arrays import Indices, Mask, Vector
from steadystate.optimize.continuation import Metric
from steadystate.solvers.kinetic.balance import Balance, Linearisation
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.kinetic.stability import spectrum
from steadystate.solvers.network.factors import compressed, factored

# Fractions of a variable's scale.
_FLOOR, _SIGNED_FLOOR = 1e-5, 0.1
_SIZE_OF_ZERO = 1e-12
_FAR = 1e15
_SAME = 1e-5


class KineticFamily:
    """`turn` writes the numbers of any s into the system's memory, and returns the state with the totals to keep.

    `boost` multiplies each term by exp((2s − 1)·boost). Only at s = ½ is the model then itself, and can be checked.
    """

    def __init__(
        self,
        roots: Roots,
        scale: Vector,
        turn: Callable[[float], Vector] | None = None,
        nudge: Callable[[float], float] = lambda s: 1e-7,
        boost: Vector | None = None,
        reported: tuple[Indices, Indices] = (np.empty(0, np.int64),) * 2,
    ) -> None:
        self.system, self.size, self.scale, self.nudge = roots.system, len(scale), scale, nudge
        self._roots, self._turn, self._boost, self._reported = roots, turn, boost, reported
        self._s: float | None = None
        self._coefficients = self.system.coefficients.copy()
        self._floor = np.where(roots.nonnegative, _FLOOR, _SIGNED_FLOOR) * scale

    def roots_at(self, s: float) -> Roots:
        """The equations at s. They hold until the family is next asked about another s."""
        if self._turn is not None and s != self._s:
            self._s, reference, old = s, self._turn(s), self._roots
            if (self.system.coefficients != self._coefficients).any() and np.isfinite(self.system.coefficients).all():
                self._coefficients = self.system.coefficients.copy()
                self._roots = Roots(Balance(self.system), old.tolerance, old.budget)
                self._roots.nonnegative = old.nonnegative
            self._roots.balance.reference = reference
        return self._roots

    def factors_at(self, s: float) -> Vector:
        return np.ones(len(self.system.outputs)) if self._boost is None else np.exp((2 * s - 1) * self._boost)

    def linearise(self, point: Vector) -> "_Linearised | None":
        x, s = point[:-1].copy(), float(point[-1])
        if self._roots.budget.ended or not np.isfinite(point).all():
            return None
        self._roots.budget.iterations += 1
        size, balance = np.maximum(np.abs(x), _SIZE_OF_ZERO * self.scale), self.roots_at(s).balance
        if not np.isfinite(self.system.terms(x)).all():
            return None
        try:
            return _Linearised(self, balance, point, size)
        except np.linalg.LinAlgError:
            return None

    def metric(self, point: Vector) -> Metric:
        weights = np.append(0.5 / len(self.scale) ** 0.25 / (np.abs(point[:-1]) + self._floor), WEIGHT_OF_S)
        return lambda step: weights * step

    def checked(self, point: Vector) -> Sample | None:
        s, roots = float(point[-1]), self.roots_at(float(point[-1]))
        x = point[:-1].copy()
        if roots.balance.imbalance(x) > roots.tolerance or (x[roots.nonnegative] < 0).any():
            polished = roots.polish(x, self.scale, np.abs(x) < _SIZE_OF_ZERO * self.scale, reach=0.3)
            if polished is None:
                return None
            x = polished
        modes = self.modes(np.append(x, s))
        values, fluxes = (self.system.values_of(nodes, x) for nodes in self._reported)
        return Sample(s, x, modes, roots.balance.imbalance(x), values, fluxes)

    def modes(self, point: Vector) -> Modes:
        equations, found = self.system.equations, None
        if not (equations.uses_delay or equations.fast_reactions or self._boost is not None):
            found = spectrum(self.roots_at(float(point[-1])).balance, point[:-1].copy(), self.scale)
        return (
            Modes("unknown", None)
            if found is None
            else Modes(found.stability, found.eigenvalues, len(found.unstable), found.singular)
        )

    def beyond(self, point: Vector) -> End | None:
        relative = point[:-1] / self.scale
        if (relative[self._roots.nonnegative] < -_SIZE_OF_ZERO).any():
            return "boundary"
        return "unbounded" if (np.abs(relative) > _FAR).any() else None

    def same(self, first: Vector, second: Vector) -> bool:
        return not differing(first, second, self.scale).any()


def differing(first: Vector, second: Vector, scale: Vector) -> Mask:
    """The variables in which two states differ by more than a root's error can."""
    return np.abs(first - second) > _SAME * np.maximum(np.abs(first), np.abs(second)) + _SIZE_OF_ZERO * scale


class _Linearised:
    """The rows are those of one point. If N changes with s, the same row operations are applied to it."""

    def __init__(self, family: KineticFamily, balance: Balance, point: Vector, size: Vector) -> None:
        self._family, self._balance, self._point, self._size = family, balance, point, size
        self._at = at = balance.linearise(point[:-1].copy(), size)
        self._reference = balance.reference
        factors, sparse = family.factors_at(point[-1]), sp.issparse(at.flows)
        flows, stack = at.flows * factors, (sp.vstack if sparse else np.concatenate)
        gross = np.append(abs(flows) @ (at.gross + abs(at.slopes).sum(axis=1)), abs(at.laws) @ size)
        self._weights = 1.0 / np.where(gross > 1e-300, gross, 1.0)
        self.residual = self._weights * np.append(flows @ at.terms, at.laws @ point[:-1] - at.totals)
        self._solve, sign = _factorised(stack([flows @ at.slopes, at.laws * size]) * self._weights[:, None])
        # With this, the sign is that of the reduced Jacobian's determinant, whichever terms and variables lead.
        self._to_rows, orientation = _factorised(_leading_columns(balance, at))
        self.sign = sign * orientation

    @cached_property
    def slope(self) -> Vector:
        return slope_along(self.residual_at, self.residual, self._point, self._family.nudge(self._point[-1]))

    def solve(self, right: Vector) -> Vector:
        return self._solve(right) * self._size

    def residual_at(self, point: Vector) -> Vector:
        x, s, at = point[:-1].copy(), float(point[-1]), self._at
        balance = self._family.roots_at(s).balance
        terms, rank = self._family.factors_at(s) * balance.system.terms(x), len(at.leading_terms)
        flows, laws = at.flows @ terms, at.laws @ (x - (balance.reference - self._reference)) - at.totals
        if balance is not self._balance:
            flows += self._to_rows((balance.stoichiometry - self._balance.stoichiometry) @ terms)[:rank]
        if balance is not self._balance and len(laws):
            try:
                to_rows, _ = _factorised(_leading_columns(balance, at))
            except np.linalg.LinAlgError:
                return np.full(len(x), np.nan)
            laws += (to_rows(x - balance.reference) - self._to_rows(x - balance.reference))[rank:]
        return self._weights * np.append(flows, laws)


def _leading_columns(balance: Balance, at: Linearisation) -> Any:
    """The columns of N that lead, and a unit column for each dependent variable. Its inverse turns N into E."""
    N, count = balance.stoichiometry, len(at.dependent)
    units = balance.system.matrix(at.dependent, np.arange(count), np.ones(count), (N.shape[0], count))
    return (sp.hstack if sp.issparse(N) else np.hstack)([N[:, at.leading_terms], units])


def _factorised(matrix: Any) -> tuple[Callable[[Vector], Vector], int]:
    """A solver for the matrix, and the sign of its determinant."""
    if sp.issparse(matrix):
        factors = factored(compressed(matrix))
        if factors is None:
            raise np.linalg.LinAlgError
        return factors.solve, factors.sign
    if not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError
    lu, pivots, failed = lapack.dgetrf(matrix)
    if failed:
        raise np.linalg.LinAlgError
    flips = np.count_nonzero(lu.diagonal() < 0) + np.count_nonzero(pivots != np.arange(len(pivots)))
    return lambda right: lapack.dgetrs(lu, pivots, right)[0], -1 if flips % 2 else 1
