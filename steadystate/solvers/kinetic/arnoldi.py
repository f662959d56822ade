"""The outermost eigenvalues of a linear operator, and evidence that there are no others."""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.solvers.kinetic.krylov import Operator

Complex: TypeAlias = NDArray[np.complex128]

_FIRST_LOOK, _MOST_STEPS = 24, 1_200
_CONVERGED = 1e-12  # Of an eigenvalue's modulus.
_UNSEEN = 1e-9  # A mode has less than this share of its usual part in a random vector about this often.
_SAME_PLACE = 1e-8


class Ritz(NamedTuple):
    """What some steps of Arnoldi's method have found."""

    values: Complex
    """By falling modulus."""
    converged: Mask
    mixtures: Complex
    """A column for each value: its vector, in the basis."""
    basis: Matrix
    log_rest: float
    """Of the length of p(T)·start, where the polynomial p has `values` for roots."""

    def vectors(self, chosen: Mask) -> Complex:
        return self.basis.T @ self.mixtures[:, chosen]

    def has_all_beyond(self, radius: float) -> bool:
        """A mode with the eigenvalue z has a part of at most ‖p(T)·start‖ / |p(z)| in the start. Where that is next to
        nothing all round the circle, a mode outside it is one of `values`."""
        if not self.converged[np.abs(self.values) >= radius].all():
            return False
        circle = radius * np.exp(1j * np.append(np.angle(self.values), np.linspace(0, np.pi, 64)))
        least = np.log(np.maximum(np.abs(circle[:, None] - self.values), _SAME_PLACE)).sum(axis=1).min()
        return bool(self.log_rest - least < math.log(_UNSEEN / math.sqrt(self.basis.shape[1])))


def arnoldi(operator: Operator, size: int) -> Iterator[Ritz]:
    """Ever better findings from one random start, until the caller is content or the effort is spent.

    ARPACK would have to converge on a given number of eigenvalues, which among a thousand close ones takes minutes.
    """
    most = min(size, _MOST_STEPS)
    basis, projected = np.empty((most + 1, size)), np.zeros((most + 1, most))
    start: Vector = np.random.default_rng(0).normal(size=size)
    basis[0], log_rest, look = start / np.linalg.norm(start), 0.0, _FIRST_LOOK
    for steps in range(1, most + 1):
        vector = operator(basis[steps - 1])
        if not np.isfinite(whole := np.linalg.norm(vector)):
            return
        for _ in range(2):
            overlaps = basis[:steps] @ vector
            vector = vector - overlaps @ basis[:steps]
            projected[:steps, steps - 1] += overlaps
        rest = projected[steps, steps - 1] = float(np.linalg.norm(vector))
        closed = steps == size or rest <= np.finfo(float).eps * whole
        log_rest += -math.inf if closed else math.log(rest)
        if closed or steps in (look, most):
            values, mixtures = np.linalg.eig(projected[:steps, :steps])
            order = (-np.abs(values)).argsort(kind="stable")
            values, mixtures = values[order].astype(complex), mixtures[:, order].astype(complex)
            converged = closed | (rest * np.abs(mixtures[-1]) <= _CONVERGED * np.abs(values))
            yield Ritz(values, converged, mixtures, basis[:steps], log_rest)
            look += look // 3
        if closed:
            return
        basis[steps] = vector / rest
