"""A piece of a trajectory, and the care with which it is made."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector


class Stretch(NamedTuple):
    """The point at which it began, and each step of it."""

    times: Vector
    states: Matrix
    points: Matrix
    """The same states as the integrator has them, which may be in logarithms."""
    failure: str | None = None
    """Why the integrator could not go on, as a clause, if it could not."""

    def up_to(self, end: int) -> "Stretch":
        return Stretch(self.times[:end], self.states[:end], self.points[:end])

    @staticmethod
    def joined(parts: list["Stretch"]) -> "Stretch":
        """Of parts that each begin where the one before ends."""
        if len(parts) == 1:
            return parts[0]
        times, states, points = (
            np.concatenate([parts[0][k][:1], *(part[k][1:] for part in parts)])  # type: ignore[index]
            for k in range(3)
        )
        return Stretch(times, states, points, parts[-1].failure)


@dataclass(frozen=True)
class Care:
    """The error allowed in a step, and how the variables are written."""

    relative: float
    absolute: float | Vector
    """Times each variable's scale."""
    blocks: Indices | None = None
    """For each variable that is followed in logarithms, the number of its block. For the others, −1."""
    twins: Indices | None = None
    """A number for each variable. Those with the same number stay equal by symmetry, and are kept so."""
