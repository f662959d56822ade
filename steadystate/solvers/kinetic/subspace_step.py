"""The RCSN step of a large model, sought in a few directions that the plain Jacobian provides.

The balanced equations are the plain ones in another basis: N = B·E, where B holds the columns of N that lead. So both
have the same Newton step, and the plain Jacobian has far sparser factors. What it loses in rounding, a slow rate beside
fast ones, GMRES on the balanced equations finds again. The damped problem is then solved within the directions that
GMRES took. If they do not reach Newton's step they include the gradient, so the step always descends.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Vector
from steadystate.solvers.kinetic.balance import Balance, Linearisation
from steadystate.solvers.kinetic.krylov import Subspace, minimal_residual
from steadystate.solvers.kinetic.pencil import Inverse, Pencil

_AIM, _REACHED = 1e-11, 1e-6  # Of the target. The aim is below what `onto_zero` takes for cancelled.
_WITH_OLD_FACTORS, _WITH_NEW_FACTORS = 12, 40  # Directions.
_LEAST_DAMPING = 1e-12  # Beside a continuum, rounding then moves a step along it by 1e-4 of its length.
_HELD_BACK = 0.3  # Of the target: damping that costs this much calls for other directions than Newton's.


class _Factors(NamedTuple):
    inverse: Inverse
    size: Vector
    dependent: Indices


class SubspaceStep:
    def __init__(
        self, balance: Balance, at: Linearisation, size: Vector, weights: Vector, jacobian: sp.csr_array
    ) -> None:
        """`jacobian` is that of the balanced equations, each times its weight, to the variables in their `size`."""
        self._balance, self._at, self._size, self._weights, self._jacobian = balance, at, size, weights, jacobian
        self._leading = balance.stoichiometry[:, at.leading_terms]

    def least_squares(self, target: Vector, damping: float) -> Vector | None:
        length, old = float(np.linalg.norm(target)), self._balance.factors
        if not (np.isfinite(length) and np.isfinite(self._jacobian.data).all() and 0 < damping < np.inf):
            return None

        def is_newtons(found: Subspace) -> bool:
            cheap = damping * np.linalg.norm(found.solution) <= _HELD_BACK * length
            return bool(cheap and found.residual <= _REACHED * length)

        if old is not None and np.array_equal(old.dependent, self._at.dependent):
            found = self._subspace(old, target, _WITH_OLD_FACTORS)
            if is_newtons(found):
                return _damped(found, damping)
        pencil = Pencil.of(self._balance.stoichiometry, self._at.slopes, self._at.laws, self._at.dependent, self._size)
        if not pencil.is_finite:
            return None
        for sink in sorted({_LEAST_DAMPING, max(damping, _LEAST_DAMPING)}):
            try:
                factors = _Factors(pencil.inverse(damping=sink), self._size, self._at.dependent)
            except RuntimeError:
                return None
            self._balance.factors = factors
            if is_newtons(found := self._subspace(factors, target, _WITH_NEW_FACTORS)):
                break
        return _damped(found, damping)

    def _subspace(self, factors: _Factors, target: Vector, most: int) -> Subspace:
        rank, jacobian = len(self._at.leading_terms), self._jacobian

        def inverse(residual: Vector) -> Vector:
            plain = residual / self._weights
            rates = self._leading @ plain[:rank]
            rates[factors.dependent] = plain[rank:]
            return factors.inverse(rates / factors.size) * (factors.size / self._size)

        enough = _AIM * float(np.linalg.norm(target))
        return minimal_residual(jacobian.dot, inverse, target, enough, most, jacobian.T @ target)


def _damped(found: Subspace, damping: float) -> Vector:
    """With orthonormal images, the problem is that of ‖y − shares‖² + damping²‖y·directions‖²."""
    if not len(found.shares):
        return found.solution
    left, lengths, right = np.linalg.svd(found.directions, full_matrices=False)
    return (found.shares @ left * lengths / (1 + (damping * lengths) ** 2)) @ right
