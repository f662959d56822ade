"""Where a solve of a kinetic model ended."""

from typing import NamedTuple

from steadystate.arrays import Vector
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.system import System


class State(NamedTuple):
    """What a result keeps for the writer, and for the analyses that start from it."""

    model: KineticModel
    changes: dict[str, float]
    system: System
    """It holds the time and the parameters as they were at the end, after any event."""
    x: Vector
    scale: Vector
    """A typical size for each variable: the largest that it had, where the dynamics were followed."""
    reported: Vector
    """x as the result gives it. Where a rate is 0/0 at x, it has a trace in place of each zero."""
