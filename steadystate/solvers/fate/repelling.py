"""A trajectory that has come to rest at an unstable state: whether it has an exact reason to stay, and the way on.

Long implicit steps damp what ought to grow, and an offset can shrink below rounding before it starts to grow. So to be
there proves nothing. The state is the end only if the growing modes have no part in the trajectory at all.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.model.kinetic.system import System

_EXACT_AT_START, _EXACT_LATER = 1e-12, 1e-7  # Of the distance from the state. Later points have errors of their own.
_ROUNDING = 4e-15
_FAR = 1e-2  # A point this far from the state is from before rounding errors could grow.
_EQUAL = 1e-12
_MOST_MODES = 6


class Mode(NamedTuple):
    """In units of `size`."""

    rate: complex
    right: Any
    left: Any
    size: Vector

    def offsets(self, states: Matrix, root: Vector) -> tuple[Any, Vector]:
        """How much of the mode each state has, and how much it could have, given its distance from the root."""
        away = (states - root) / self.size
        return away @ self.left, np.abs(away) @ np.abs(self.left)

    def is_absent_from(self, states: Matrix, root: Vector) -> bool:
        parts, room = self.offsets(states, root)
        rounding = _ROUNDING * (np.abs(root / self.size) @ np.abs(self.left))
        distance = np.abs((states - root) / self.size).max(axis=1) * np.abs(self.left).max()
        far = distance > _FAR * np.abs(self.left).max()
        return bool(
            abs(parts[0]) <= _EXACT_AT_START * (room[0] + distance[0]) + rounding
            and (np.abs(parts) <= _EXACT_LATER * distance)[far].all()
        )

    def direction(self, states: Matrix, root: Vector) -> Vector:
        """The way out, on the side on which the trajectory was last seen to lie. Its largest entry is ±size."""
        parts, room = self.offsets(states, root)
        seen = np.flatnonzero(np.abs(parts) > 1e-9 * np.abs(self.left).max() + 1e-6 * room)
        way = (self.right * (parts[seen[-1]] if len(seen) else parts[0] or 1.0)).real
        return way / np.abs(way).max() * self.size


def growing_modes(system: System, root: Vector, size: Vector, rates: Any) -> list[Mode]:
    """For eigenvalues that are known, by inverse iteration."""
    rows, columns = system.pattern
    entries = system.jacobian_entries(root) * size[columns] / size[rows]
    modes, start = [], 1.0 + 0.5 * np.sin(np.arange(system.size) + 1.0) + 0j
    for rate in rates[rates.imag >= 0][:_MOST_MODES]:
        shifted = sp.csc_array((entries - rate * (1 + 1e-9) * (rows == columns), (rows, columns)))
        from scipy.sparse.linalg import splu

        try:
            factors = splu(shifted, "MMD_AT_PLUS_A", 1e-4, options={"SymmetricMode": True})
        except RuntimeError:
            continue
        right, left = start, start
        for _ in range(3):
            right, left = factors.solve(right), factors.solve(left, "T")
            right, left = right / np.abs(right).max(), left / np.abs(left).max()
        if np.isfinite(overlap := left @ right) and overlap:
            modes.append(Mode(complex(rate), right, left / overlap, size))
    return modes


def twins_of(system: System, within: float = 0.0) -> Indices | None:
    """A number for each variable, shared by those that start equal, `within` a share, and that are kept so.

    Classes are split until equal values give equal rates at a state that has nothing else special about it.
    """
    values, twins = np.unique(system.initial, return_inverse=True)
    twins = np.append(0, (np.diff(values) > within * np.abs(values[1:])).cumsum())[twins]
    while (count := int(twins.max()) + 1) < system.size:
        sizes = np.bincount(twins, system.scale) / np.bincount(twins)
        net, gross = system.turnover((sizes * (1.5 + np.sin(np.arange(count) + 1.0)))[twins])
        order = np.lexsort((net, twins))
        apart = (np.diff(twins[order]) != 0) | ~(np.diff(net[order]) <= _EQUAL * gross[order][1:])
        if np.count_nonzero(apart) + 1 == count:
            return twins
        twins[order] = np.append(0, apart.cumsum())
    return None
