"""Whether it is the equations that take a variable below zero, or only an error of integration."""

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.model.kinetic.system import System

_CLEARLY = 1e-6  # Of what flows through the variable.


def driven_below_zero(system: System, nonnegative: Mask, suspects: Mask, *states: Vector) -> Mask:
    """The suspects that are still being removed when none is left, beside one of these states."""
    driven = np.zeros(system.size, np.bool_)
    for x in states:
        net, gross = system.turnover(np.where(suspects, 0.0, np.where(nonnegative, np.maximum(x, 0.0), x)))
        driven |= suspects & (net < -_CLEARLY * gross)
    return driven
