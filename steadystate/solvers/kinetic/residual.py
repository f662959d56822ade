"""The balanced equations of a kinetic model as an objective for the RCSN driver: φ = ‖r‖², with 2JᵀJ for ∇²g.

Each point measures the variables in their own sizes, and each row in its own gross rate, so r and J have no unit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Mask, Vector
from steadystate.solvers.kinetic.balance import Balance

Bound: TypeAlias = Callable[[Vector, Vector], Vector]
"""From a non-negative value and a trial value to the value taken."""

_CANCELLED = 1e-9
_LARGEST_EXACT = 500  # Variables. The factors of the balanced equations are nearly dense, so their cost is cubic.


def onto_zero(old: Vector, trial: Vector) -> Vector:
    """Near a root: what a step cancels, or takes below zero, is zero."""
    return np.where(trial < _CANCELLED * old, 0.0, trial)


def short_of_zero(old: Vector, trial: Vector) -> Vector:
    """Far from a root: a fall is taken in logarithms, so that one long step cannot wipe a species out."""
    change = np.maximum((trial - old) / np.where(old > 0, old, 1.0), -5.0)
    return np.where(trial < old, old * np.exp(np.minimum(change, 0.0)), trial)


@dataclass(frozen=True)
class Residual:
    balance: Balance
    floor: Vector
    """No variable is measured in a size below this."""
    nonnegative: Mask
    bound: Bound

    def at(self, x: Vector, /) -> "ResidualPoint":
        return ResidualPoint(self, x)


class ResidualPoint:
    def __init__(self, objective: Residual, x: Vector) -> None:
        self._objective, self.x = objective, x
        self.size = np.maximum(np.abs(x), objective.floor)
        self._at = at = objective.balance.linearise(x, self.size)
        flows = abs(at.flows) @ (at.gross + abs(at.slopes).sum(axis=1))
        weights = np.concatenate([flows, abs(at.laws) @ self.size + np.abs(at.totals)])
        self._weights = 1.0 / np.where(weights > 1e-300, weights, 1.0)
        self.residual = self._residual(x, at.terms)
        self.value = float(self.residual @ self.residual)

    @cached_property
    def jacobian(self) -> Any:
        """Of r, to the variables in units of `size`."""
        at = self._at
        stack: Any = sp.vstack if sp.issparse(at.flows) else np.concatenate
        return stack([at.flows @ at.slopes, at.laws * self.size]) * self._weights[:, None]

    @cached_property
    def gradient(self) -> Vector:
        return 2.0 * (self.jacobian.T @ self.residual) / self.size

    def direction(self, regularisation: float, /) -> Vector | None:
        step = self.least_squares(-self.residual, np.sqrt(regularisation / 2))
        return None if step is None else step * self.size

    def least_squares(self, target: Vector, damping: float) -> Vector | None:
        """The d that minimises ‖jacobian·d − target‖² + damping²‖d‖², or for a large model nearly so."""
        if len(self.x) <= _LARGEST_EXACT:
            return least_squares(self.jacobian, target, damping)
        from steadystate.solvers.kinetic.subspace_step import SubspaceStep

        step = SubspaceStep(self._objective.balance, self._at, self.size, self._weights, self.jacobian)
        return step.least_squares(target, damping)

    def value_at(self, x: Vector, /) -> float:
        x = self.bounded(x)
        residual = self._residual(x, self._objective.balance.system.terms(x))
        return float(residual @ residual)

    def moved_to(self, x: Vector, /) -> Self:
        return type(self)(self._objective, self.bounded(x))

    def bounded(self, trial: Vector) -> Vector:
        """Where a step from here to the trial really ends."""
        return np.where(self._objective.nonnegative, self._objective.bound(self.x, trial), trial)

    def _residual(self, x: Vector, terms: Vector) -> Vector:
        at = self._at
        return np.concatenate([at.flows @ terms, at.laws @ x - at.totals]) * self._weights


def least_squares(matrix: Any, target: Vector, damping: float) -> Vector | None:
    """The d that minimises ‖matrix·d − target‖² + damping²‖d‖², from a system that does not square the condition."""
    rows, columns = matrix.shape
    diagonal = np.full(rows + columns, damping)
    diagonal[rows:] *= -1
    right = np.concatenate([target, np.zeros(columns)])
    try:
        if sp.issparse(matrix):
            from scipy.sparse.linalg import splu

            # SuperLU can crash on a singular matrix, which this one is not as long as it is finite and damped.
            if not (np.isfinite(matrix.data).all() and 0 < damping < np.inf):
                return None
            augmented = sp.block_array([[None, matrix], [matrix.T, None]]) + sp.diags_array(diagonal)
            return splu(augmented.tocsc()).solve(right)[rows:]
        augmented = np.diag(diagonal)
        augmented[:rows, rows:], augmented[rows:, :rows] = matrix, matrix.T
        return np.linalg.solve(augmented, right)[rows:]
    except (RuntimeError, np.linalg.LinAlgError):
        return None
