"""The dynamics with some variables in logarithms: y = ln(x/unit), so that dy/dt = (dx/dt)/x.

Such variables come in blocks that make each other. Once a block is far too faint to matter to anything else, its own
equations are linear, and dy/dt does not depend on how faint it is. So the rates see it no fainter than `FLOOR`, while
y goes on to any depth.
"""

import math

from steadystate.arrays import Indices, Vector
from steadystate.kernels.compiling import kernel

FLOOR = 1e-200
_DEEPEST, _DEEPEST_IN_BLOCK = math.log(FLOOR), math.log(1e-280)


@kernel
def to_state(blocks: Indices, units: Vector, y: Vector, x: Vector) -> None:
    """The x that the rates see. `blocks` has a row (variable, block) for each one in logarithms, block by block."""
    for i in range(len(y)):
        x[i] = y[i]
    first = 0
    while first < len(blocks):
        end, highest = first, -math.inf
        while end < len(blocks) and blocks[end, 1] == blocks[first, 1]:
            highest, end = max(highest, y[blocks[end, 0]]), end + 1
        for k in range(first, end):
            i = blocks[k, 0]
            x[i] = units[i] * math.exp(max(y[i] - highest + max(highest, _DEEPEST), _DEEPEST_IN_BLOCK))
        first = end


@kernel
def to_slopes(blocks: Indices, x: Vector, rates: Vector, places: Indices, jacobian: Vector, stretch: Vector) -> None:
    """Turn the Jacobian of dx/dt into that of dy/dt, given dy/dt. `stretch` is left holding dx/dy."""
    for i in range(len(x)):
        stretch[i] = 0.0
    for k in range(len(blocks)):
        stretch[blocks[k, 0]] = x[blocks[k, 0]]
    for k in range(len(places)):
        i, j = places[k, 0], places[k, 1]
        jacobian[k] *= (stretch[j] if stretch[j] else 1.0) / (stretch[i] if stretch[i] else 1.0)
        if i == j and stretch[i]:
            jacobian[k] -= rates[i]
    for i in range(len(x)):
        stretch[i] = stretch[i] if stretch[i] else 1.0
