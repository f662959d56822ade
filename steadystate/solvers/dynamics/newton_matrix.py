"""The matrix M − γJ of an implicit step, and Newton's steps with it.

Once γ is 1e16 times the fastest time scale, the identity is lost in the rounding of γJ, and with it all that keeps a
conserved total: the matrix is singular. Long before that, each conservation law L takes the place of the equation of
the variable that leads it. To keep the pattern sparse, the leaders get a sink, which makes the matrix regular, and a
source μ, which is chosen so that the laws hold. The other equations are not touched.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from steadystate.arrays import Indices, Matrix, Vector

Jacobian: TypeAlias = Callable[[float, Vector], Vector]
"""At t and y, the entries in the order of the pattern."""
Laws: TypeAlias = Callable[[Vector], tuple[Any, Indices]]
"""At y, the conservation laws as a dense or sparse matrix, and the variable that leads each: best its largest."""

_ANCHORED_FROM = 1e10  # γ times the fastest rate. The identity then still has six digits.


class Factors(Protocol):
    def factorise(self, entries: Vector, weights: Vector | None) -> bool:
        """Whether the matrix with these entries could be factorised.

        `weights` are 1 over the error allowed in each variable. Without them, solutions must be exact.
        """

    def solve(self, right: Vector) -> Vector:
        """May write to `right`."""


class DenseFactors:
    def __init__(self, pattern: tuple[Indices, Indices], size: int) -> None:
        self._places, self._size = pattern[1] * size + pattern[0], size

    def factorise(self, entries: Vector, weights: Vector | None) -> bool:
        matrix = np.zeros(self._size**2)
        matrix[self._places] = entries
        return self.factorise_whole(matrix.reshape(self._size, self._size).T)

    def factorise_whole(self, matrix: Matrix) -> bool:
        self._lu, self._pivots, zero_pivot = dgetrf(matrix, True)
        return not zero_pivot

    def solve(self, right: Vector) -> Vector:
        return dgetrs(self._lu, self._pivots, right, 0, True)[0]


class NewtonMatrix:
    """I − γJ."""

    def __init__(self, jacobian: Jacobian, pattern: tuple[Indices, Indices], factors: Factors) -> None:
        self.laws: Laws | None = None
        self.stretch: Callable[[Vector], Vector] | None = None
        """Where the laws are about x and the steps are taken in another y: dx/dy at y, for each variable."""
        self.factorisations = 0
        self._jacobian, self._factors = jacobian, factors
        self._diagonal = np.flatnonzero(pattern[0] == pattern[1])
        self.size = len(self._diagonal)
        self._anchors: _Anchors | None = None

    def factorise(self, t: float, y: Vector, gamma: float, weights: Vector) -> bool:
        self.factorisations += 1
        entries = self._jacobian(t, y) * -gamma
        self._gamma, self._anchors = gamma, None
        if not np.isfinite(entries).all():
            return False
        entries[self._diagonal] += 1.0
        if self.laws is None or np.abs(entries[self._diagonal]).max() < _ANCHORED_FROM:
            return self._factors.factorise(entries, weights)
        laws, leaders = self.laws(y)
        sinks = np.abs(entries[self._diagonal[leaders]]) + 1.0
        entries[self._diagonal[leaders]] += sinks
        if not self._factors.factorise(entries, None):
            return False
        try:
            self._anchors = _Anchors(self._factors, laws, leaders, sinks, self._stretch_at(y))
        except np.linalg.LinAlgError:
            return False
        return True

    def newton_step(self, y: Vector, rates: Vector, change: Vector, gamma: float) -> Vector:
        """Towards change = γ·rates, with factors that may have been made for a somewhat different γ."""
        residual = gamma * rates - change
        if self._anchors is not None:
            return self._anchors.solve(residual * self._relaxation(gamma), -change * self._stretch_at(y))
        step = self._factors.solve(residual)
        return step if gamma == self._gamma else step * self._relaxation(gamma)

    def _relaxation(self, gamma: float) -> float:
        """Between 1, which is right for slow modes, and the ratio of the two γ, which is right for fast ones."""
        return 2.0 / (1.0 + gamma / self._gamma)

    def _stretch_at(self, y: Vector) -> Vector:
        return np.ones(self.size) if self.stretch is None else self.stretch(y)


class MassNewtonMatrix(NewtonMatrix):
    """M − γJ, for a dense M that may be singular."""

    def __init__(self, jacobian: Jacobian, pattern: tuple[Indices, Indices], mass: Matrix) -> None:
        self._dense = DenseFactors(pattern, len(mass))
        super().__init__(jacobian, pattern, self._dense)
        self._pattern, self._mass = pattern, mass

    def factorise(self, t: float, y: Vector, gamma: float, weights: Vector) -> bool:
        self.factorisations += 1
        matrix, self._gamma = self._mass.copy(), gamma
        matrix[self._pattern] -= gamma * self._jacobian(t, y)
        # A constraint's row is as small as γ, and would never be chosen for a pivot.
        self._rows = 1.0 / np.abs(matrix).max(axis=1)
        matrix *= self._rows[:, None]
        return bool(np.isfinite(matrix).all()) and self._dense.factorise_whole(matrix)

    def newton_step(self, y: Vector, rates: Vector, change: Vector, gamma: float) -> Vector:
        return self._dense.solve((gamma * rates - self._mass.dot(change)) * self._rows) * self._relaxation(gamma)


class _Anchors:
    def __init__(self, factors: Factors, laws: Any, leaders: Indices, sinks: Vector, stretch: Vector) -> None:
        self._factors, self._laws, self._leaders, self._stretch = factors, laws, leaders, stretch
        self._responses = np.zeros((len(leaders), len(stretch)))
        """To a source at each leader."""
        self._responses[np.arange(len(leaders)), leaders] = sinks / stretch[leaders]
        for response in self._responses:
            response[:] = factors.solve(response)
        self._sources = np.linalg.inv(laws @ (self._responses * stretch).T)

    def solve(self, residual: Vector, wanted: Vector) -> Vector:
        """The step that changes the totals as a change of x by `wanted` would."""
        residual[self._leaders] = 0.0
        step = self._factors.solve(residual)
        return step + self._sources.dot(self._laws @ (wanted - step * self._stretch)).dot(self._responses)
