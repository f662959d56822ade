"""What following a model's dynamics has shown."""

from dataclasses import dataclass, field

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.model.answer import Behaviour
from steadystate.solvers.fate.cycles import Swings
from steadystate.solvers.fate.track import Track
from steadystate.solvers.kinetic.stability import Spectrum


@dataclass
class Fate:
    behaviour: Behaviour
    track: Track
    root: Vector | None = None
    """The state that the model settles into, or the one that its cycle surrounds."""
    spectrum: Spectrum | None = None
    swings: Swings | None = None
    growing: Mask = field(default_factory=lambda: np.zeros(0, np.bool_))
    trouble: str | None = None
    """For an unknown fate, a clause that says why."""
