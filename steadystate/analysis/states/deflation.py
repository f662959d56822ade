"""Deflation (Farrell, Birkisson and Funke, 2015): a descent that cannot end at a root that is already known.

The residual is multiplied by m = Π(1 + 1/dᵢ²), where dᵢ is the distance to known root i. Newton's step for the product
is the old step times a number, so it costs nothing more.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.optimize.driver import rcsn
from steadystate.optimize.run import Ending, Run
from steadystate.optimize.search import ConstantStep, LineSearch
from steadystate.solvers.kinetic.residual import Residual, ResidualPoint, short_of_zero
from steadystate.solvers.kinetic.roots import Roots

_SEARCH = LineSearch(ConstantStep(1.0), sufficient_decrease=1e-4, shrink=0.25)
_MOST_ITERATIONS, _PATIENCE = 40, 8
_CLOSE = 1e-12


def away_from(known: list[Vector], roots: Roots, start: Vector, scale: Vector) -> Vector | None:
    """A root from the start, with the known ones deflated."""

    def stop(run: Run[_DeflatedPoint]) -> Ending | None:
        if run.value < _CLOSE:
            return Ending.CONVERGED
        slow = run.iterations > _PATIENCE and run.value > 0.9 * min(run.values[:-_PATIENCE])
        if slow or run.iterations >= _MOST_ITERATIONS or roots.budget.spent("looking for other states"):
            return Ending.STALLED
        roots.budget.iterations += 1
        return None

    residual = Residual(
        roots.balance, np.where(roots.nonnegative, 1e-6, 1e-2) * scale, roots.nonnegative, short_of_zero
    )
    knee = np.where(roots.nonnegative, 1e-4, 0.1) * scale
    objective = _Deflated(residual, knee, np.arcsinh(np.reshape(known, (len(known), len(knee))) / knee))
    run = rcsn(objective, start, lambda run: 1e-3 * run.point.plain.value + 1e-26, _SEARCH, stop)
    return roots.descend(run.x, scale) if run.point.plain.value < 1e-4 else None


@dataclass(frozen=True)
class _Deflated:
    """Distances are in asinh(x / knee): in ratios, except near zero."""

    residual: Residual
    knee: Vector
    known: Matrix

    def at(self, x: Vector, /) -> "_DeflatedPoint":
        return _DeflatedPoint(self, self.residual.at(x))

    def factor(self, x: Vector) -> tuple[float, Vector]:
        """m, and the gradient of its logarithm."""
        offsets = np.arcsinh(x / self.knee) - self.known
        squares = (offsets**2).sum(axis=1)
        return float(np.prod(1 + 1 / squares)), -2 / (squares * (1 + squares)) @ offsets / np.hypot(x, self.knee)


class _DeflatedPoint:
    def __init__(self, objective: _Deflated, plain: ResidualPoint) -> None:
        self._objective, self.plain, self.x = objective, plain, plain.x
        self._factor, self._slope = objective.factor(plain.x)
        self.value = plain.value * self._factor * self._factor

    @property
    def gradient(self) -> Vector:
        return self._factor * self._factor * self.plain.gradient + 2 * self.value * self._slope

    def direction(self, regularisation: float, /) -> Vector | None:
        step, gradient = self.plain.direction(regularisation), self.gradient
        if step is not None and gradient @ (step := step / (1 - self._slope @ step)) < 0:
            return step
        steepest = gradient * self.plain.size**2
        return -self.value * steepest / (gradient @ steepest)

    def value_at(self, x: Vector, /) -> float:
        factor, _ = self._objective.factor(self.plain.bounded(x))
        return self.plain.value_at(x) * factor * factor

    def moved_to(self, x: Vector, /) -> Self:
        return type(self)(self._objective, self.plain.moved_to(x))
