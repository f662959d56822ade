"""The distinct steady states of a kinetic model that have been found, with each continuum counted once."""

from typing import NamedTuple

import numpy as np

from steadystate.analysis.curves.kinetic import differing
from steadystate.arrays import Mask, Vector
from steadystate.solvers.kinetic.residual import Residual, onto_zero
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.kinetic.stability import in_continuum, spectrum


class Member(NamedTuple):
    x: Vector
    varying: Mask
    """The variables that change along the continuum through x. None do at an isolated state."""


class Distinct:
    """Two points are of one continuum if they agree in every variable that does not change along it."""

    def __init__(self, roots: Roots, scale: Vector) -> None:
        self.members: list[Member] = []
        self._roots, self._scale = roots, scale

    @property
    def isolated(self) -> list[Vector]:
        return [member.x for member in self.members if not member.varying.any()]

    def add(self, x: Vector) -> bool:
        """Whether the root is a new one."""
        if any(self._is(member.x, x) for member in self.members):
            return False
        found = spectrum(self._roots.balance, x, self._scale)
        varying = np.zeros(len(x), np.bool_)
        if found is None or found.singular:
            varying = self._free_to_move(x)
            if self._joins_continuum(x, varying):
                return False
            varying &= varying.any() and in_continuum(self._roots, x, self._scale)
        self.members.append(Member(x, varying))
        return True

    def _is(self, known: Vector, x: Vector) -> bool:
        """A double root is only known to half of the digits, but then what lies between the two is steady too."""
        if not differing(known, x, self._scale).any():
            return True
        close = (np.abs(known - x) <= 1e-3 * np.abs(x) + 1e-9 * self._scale).all()
        return bool(close) and self._roots.balance.imbalance((known + x) / 2) <= self._roots.tolerance

    def _joins_continuum(self, x: Vector, varying: Mask) -> bool:
        for place, member in enumerate(self.members):
            apart = differing(member.x, x, self._scale)
            if (
                member.varying.any()
                and varying.any()
                and not ((apart & ~member.varying).any() and (apart & ~varying).any())
            ):
                self.members[place] = member._replace(varying=member.varying | apart)
                return True
        return False

    def _free_to_move(self, x: Vector) -> Mask:
        """The variables that have a part in the Jacobian's null space."""
        floor = np.where(x != 0, 0.0, 1e-3 * self._scale)
        point = Residual(self._roots.balance, floor, self._roots.nonnegative, onto_zero).at(x)
        push = np.random.default_rng(0).uniform(0.5, 1.0, len(x))
        for _ in range(2):  # The second pass removes what the damping left of the other directions.
            back = point.least_squares(point.jacobian @ push, 1e-10)
            push = push if back is None else push - back
        return np.abs(push) > max(1e-7, 1e-7 * np.abs(push).max())
