"""Typical sizes and times of a model, from its initial state."""

import math

from steadystate.arrays import Indices, Vector
from steadystate.kernels.compiling import kernel


@kernel
def fastest_rate(jacobian: Vector, diagonal: Indices, rates: Vector, x: Vector) -> float:
    """The highest rate at which something relaxes, or changes by its own size."""
    fastest = 0.0
    for i in range(len(x)):
        relaxing, changing = abs(jacobian[diagonal[i]]), abs(rates[i] / x[i])
        fastest = max(fastest, relaxing if relaxing < math.inf else 0.0, changing if changing < math.inf else 0.0)
    return fastest


@kernel
def first_scale(x: Vector, jacobian: Vector, diagonal: Indices, gross: Vector, scale: Vector) -> None:
    """A variable's initial size. One that starts at zero gets a small size, which errs on the safe side: the least
    that any has, or the most that the `gross` rates make of any in the fastest time."""
    least, fastest, reach = math.inf, 0.0, 0.0
    for i in range(len(x)):
        least = min(least, abs(x[i])) if 0 < abs(x[i]) < math.inf else least
        fastest = max(fastest, abs(jacobian[diagonal[i]]))
    for i in range(len(x)):
        if not 0 < abs(x[i]) < math.inf and gross[i] / fastest < math.inf:
            reach = max(reach, gross[i] / fastest)
    least = min(least, reach) if reach else least
    for i in range(len(x)):
        scale[i] = abs(x[i]) if 0 < abs(x[i]) < math.inf else least if least < math.inf else 1.0
