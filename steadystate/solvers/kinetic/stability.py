"""The eigenvalues at a steady state with the conserved directions removed, and whether the state is isolated."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from steadystate.arrays import Matrix, Vector
from steadystate.model.answer import Stability
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.residual import Residual, least_squares, onto_zero
from steadystate.solvers.kinetic.roots import Roots

LARGEST_SPECTRUM = 350
"""With more variables, the dense eigenvalue problem would cost more than the solve."""

_SINGULAR = 1e11
_ON_AXIS = 1e-8  # Of an eigenvalue's modulus.
_LOST = 1e-11  # Of the largest modulus.


class Spectrum(NamedTuple):
    eigenvalues: NDArray[np.complex128]
    """By falling real part."""
    singular: bool

    @property
    def unstable(self) -> NDArray[np.complex128]:
        modulus = np.abs(self.eigenvalues)
        noise = _LOST * modulus.max(initial=0.0) if self.singular else 0.0
        return self.eigenvalues[self.eigenvalues.real > np.maximum(_ON_AXIS * modulus, noise)]

    @property
    def stability(self) -> Stability:
        if len(self.unstable):
            return "unstable"
        decays = self.eigenvalues.real < -_ON_AXIS * np.abs(self.eigenvalues)
        return "stable" if decays.all() and not self.singular else "marginal"


def spectrum(balance: Balance, x: Vector, scale: Vector) -> Spectrum | None:
    """None for a system that is too large, or whose Jacobian says nothing."""
    if balance.system.size > LARGEST_SPECTRUM or balance.system.equations.is_algebraic.any():
        return None
    size = np.where(x != 0, np.abs(x), 1e-12 * scale)
    at = balance.linearise(x, size)
    slopes, flows, laws = _dense(at.slopes), _dense(at.flows), _dense(at.laws)
    # x·(1 − y) at y = 1 has a slope of 1e-16 in x, which is zero.
    slopes = np.where((np.abs(slopes) < 1e-13 * at.gross[:, None]) & (x != 0), 0.0, slopes) / size
    free = np.ones(len(x), np.bool_)
    free[at.dependent] = False
    link = np.eye(len(x))[:, free]
    link[at.dependent] = -laws[:, free]
    # The Jacobian of the free variables is basis·balanced. Only the second factor keeps the slow rates apart.
    basis, balanced = _dense(balance.stoichiometry)[free][:, at.leading_terms], flows @ slopes @ link
    if basis.shape[0] != basis.shape[1] or not np.isfinite(balanced).all():
        return None
    eigenvalues = np.linalg.eigvals(basis @ balanced).astype(complex)
    eigenvalues = eigenvalues[np.abs(eigenvalues).argsort()]
    inverse = _inverse(balanced, np.abs(flows) @ np.abs(slopes) @ np.abs(link), size[free])
    if inverse is None:
        eigenvalues[0] = 0.0
    elif len(eigenvalues) and abs(eigenvalues[0]) < 1e-7 * abs(eigenvalues[-1]):
        eigenvalues = _with_slow_ones(eigenvalues, inverse @ np.linalg.inv(basis))
    return Spectrum(eigenvalues[np.lexsort((-eigenvalues.imag, -eigenvalues.real))], inverse is None)


def in_continuum(roots: Roots, x: Vector, scale: Vector) -> bool:
    """Whether a step along the Jacobian's null space leads to another steady state close by."""
    floor = np.where(x != 0, 0.0, 1e-3 * scale)
    point = Residual(roots.balance, floor, roots.nonnegative, onto_zero).at(x)
    generator = np.random.default_rng(0)
    for _ in range(2):
        push = generator.uniform(0.5, 1.0, len(x)) * np.where(x == 0, 1, generator.choice([-1, 1], len(x)))
        back = least_squares(point.jacobian, point.jacobian @ push, 1e-10)
        length = 0.0 if back is None else np.abs(push - back).max()
        if back is None or length < 1e-4:
            continue
        for sign in (1, -1):
            step = sign * 1e-2 * (push - back) / length
            step[np.abs(step) < 1e-8] = 0.0
            other = roots.polish(x + step * point.size, scale)
            if other is not None and 1e-3 < (np.abs(other - x) / point.size).max() < 1:
                return True
    return False


def _dense(matrix: Any) -> Matrix:
    return matrix.toarray() if sp.issparse(matrix) else matrix


def _inverse(matrix: Matrix, gross: Matrix, size: Vector) -> Matrix | None:
    """None if rounding errors in the parts of its entries could make the matrix singular, in any units.

    The measure is the spectral radius of |inverse|·gross, which no scaling of rows or columns changes (Bauer, 1963).
    """
    if not len(matrix):
        return matrix
    rows = gross @ size
    if not rows.all():
        return None
    try:
        inverse = np.linalg.inv(matrix * size / rows[:, None])
    except np.linalg.LinAlgError:
        return None
    amplified, vector, radius = np.abs(inverse) @ (gross * size / rows[:, None]), np.ones(len(rows)), 0.0
    for _ in range(min(len(rows), 30) + 2):
        vector = amplified @ vector
        radius = vector.max()
        if radius < _SINGULAR / 100:
            break
        vector /= radius
    return size[:, None] * inverse / rows if radius < _SINGULAR else None


def _with_slow_ones(eigenvalues: NDArray[np.complex128], inverse: Matrix) -> NDArray[np.complex128]:
    """The smallest eigenvalues are lost in the rounding of the largest, but they are the largest of the inverse."""
    if not np.isfinite(inverse).all():
        return eigenvalues
    reciprocals = np.linalg.eigvals(inverse).astype(complex)
    reciprocals = reciprocals[np.abs(reciprocals).argsort()[::-1]]
    slow = np.abs(reciprocals) ** 2 > abs(reciprocals[0]) / abs(eigenvalues[-1])
    return np.concatenate([1 / reciprocals[slow], eigenvalues[slow.sum() :]])
