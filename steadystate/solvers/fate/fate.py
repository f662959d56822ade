"""What following a model's dynamics has shown."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.model.answer import Behaviour, Table
from steadystate.solvers.fate.swings import Swings
from steadystate.solvers.kinetic.checking import Finding
from steadystate.solvers.kinetic.plain_root import PlainRoot
from steadystate.solvers.kinetic.stability import Spectrum


class LimitCycle(NamedTuple):
    swings: Swings
    """Over one period."""
    table: Table
    """As `cycle` in a result."""
    heaping: Mask
    """The variables that gain in every period, for ever."""


@dataclass
class Fate:
    behaviour: Behaviour
    root: Vector | None = None
    """The state that the model settles into."""
    spectrum: Spectrum | None = None
    swings: Swings | None = None
    cycle: LimitCycle | None = None
    growing: Mask = field(default_factory=lambda: np.zeros(0, np.bool_))
    remark: str = ""
    """For an unknown fate, a clause that says why. For another, a sentence that says more."""
    plain: PlainRoot | None = None
    """The root again, if it was found so."""
    finding: Finding | None = None
    """For a model with events or time, where the last of them has passed: what the model without time does then."""

    @classmethod
    def of_cycle(cls, cycle: LimitCycle) -> "Fate":
        behaviour: Behaviour = "unbounded" if cycle.heaping.any() else "oscillates"
        return cls(behaviour, swings=cycle.swings, cycle=cycle, growing=cycle.heaping)
