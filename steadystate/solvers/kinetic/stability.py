"""The eigenvalues at a steady state with the conserved directions removed, and whether the state is isolated."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.model.answer import Stability
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.dense_modes import SPREAD, regular_inverse, with_slow_ones
from steadystate.solvers.kinetic.residual import Residual, onto_zero
from steadystate.solvers.kinetic.roots import Roots

LARGEST_SPECTRUM = 350
"""With more variables, finding every eigenvalue would cost more than the solve, so only the rightmost are found."""

_ON_AXIS = 1e-8  # Of an eigenvalue's modulus.
_LOST = 1e-11  # Of the largest modulus.


class Spectrum(NamedTuple):
    eigenvalues: NDArray[np.complex128]
    """By falling real part. Of a large model, those that do not decay and the next few."""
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


_NONE = Spectrum(np.empty(0, np.complex128), False)


def spectrum(balance: Balance, x: Vector, scale: Vector, part: tuple[Mask, Spectrum] | None = None) -> Spectrum | None:
    """None for a system whose Jacobian says nothing.

    `part` spares a large one most of the work: the variables that are left without the absent species, and their
    spectrum at the same state.
    """
    if balance.system.equations.is_algebraic.any():
        return None
    size = np.where(x != 0, np.abs(x), 1e-12 * scale)
    if balance.system.size > LARGEST_SPECTRUM:
        from steadystate.solvers.kinetic.rightmost import rightmost

        wanted, known = (np.ones(len(x), np.bool_), _NONE) if part is None else (~part[0], part[1])
        found = rightmost(balance, x, size, wanted, *known)
        return None if found is None else Spectrum(*found)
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
    inverse = regular_inverse(balanced, np.abs(flows) @ np.abs(slopes) @ np.abs(link), size[free])
    if inverse is None:
        eigenvalues[0] = 0.0
    elif len(eigenvalues) and abs(eigenvalues[0]) < SPREAD * abs(eigenvalues[-1]):
        eigenvalues = with_slow_ones(eigenvalues, inverse @ np.linalg.inv(basis))
    return Spectrum(eigenvalues[np.lexsort((-eigenvalues.imag, -eigenvalues.real))], inverse is None)


def in_continuum(roots: Roots, x: Vector, scale: Vector) -> bool:
    """Whether a step along the Jacobian's null space leads to another steady state close by."""
    floor = np.where(x != 0, 0.0, 1e-3 * scale)
    point = Residual(roots.balance, floor, roots.nonnegative, onto_zero).at(x)
    generator = np.random.default_rng(0)
    for _ in range(2):
        push = generator.uniform(0.5, 1.0, len(x)) * np.where(x == 0, 1, generator.choice([-1, 1], len(x)))
        back = point.least_squares(point.jacobian @ push, 1e-10)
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
