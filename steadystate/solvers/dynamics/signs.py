"""Whether it is the equations that take a variable below zero, or only an error of integration."""

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.model.kinetic.system import System

_CLEARLY, _ROUNDING = 1e-6, 1e-14  # Of what flows through the variable.


def driven_below_zero(system: System, nonnegative: Mask, suspects: Mask, *states: Vector, held: bool = False) -> Mask:
    """The suspects that are still being removed when none is left, beside one of these states.

    Where one is being `held` at zero against its rate, anything more than rounding tells.
    """
    driven = np.zeros(system.size, np.bool_)
    for x in states:
        net, gross = system.turnover(np.where(suspects, 0.0, np.where(nonnegative, np.maximum(x, 0.0), x)))
        driven |= suspects & (net < -(_ROUNDING if held else _CLEARLY) * gross)
    return driven
