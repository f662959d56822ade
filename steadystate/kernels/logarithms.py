"""The dynamics with some variables in logarithms: y = ln(x/unit), so that dy/dt = (dx/dt)/x.

Such variables come in blocks that make each other. Once a block is far too faint to matter to anything else, its own
equations are linear, and dy/dt does not depend on how faint it is. So the rates see it no fainter than `FLOOR`, while
y goes on to any depth.
"""

import math

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel

FLOOR = 1e-200
_DEEPEST, _DEEPEST_IN_BLOCK = math.log(FLOOR), math.log(1e-280)
_PINNED = 1.001e-280  # The rates see such a variable at one value, however deep it is.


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
def to_slopes(
    blocks: Indices,
    units: Vector,
    y: Vector,
    x: Vector,
    rates: Vector,
    places: Indices,
    jacobian: Vector,
    lines: Matrix,
) -> None:
    """Turn the Jacobian of dx/dt into that of dy/dt, given dy/dt. Of three `lines`, the first is left holding dx/dy.

    Below the floor, the depth of a block changes nothing that the rates see, within it or outside.
    """
    stretch, below, within = lines[0], lines[1], lines[2]
    for i in range(len(x)):
        stretch[i], below[i], within[i] = 1.0, -2.0, 0.0
    for k in range(len(blocks)):
        i = blocks[k, 0]
        stretch[i], below[i] = x[i], blocks[k, 1] if y[i] < math.log(x[i] / units[i]) - 1e-6 else -1.0
    for k in range(len(places)):
        i, j = places[k, 0], places[k, 1]
        jacobian[k] = 0.0 if 0 <= below[j] != below[i] else jacobian[k] * stretch[j] / stretch[i]
        if i == j and below[i] == -1.0:
            jacobian[k] -= rates[i]
        elif i != j and 0 <= below[i] == below[j]:
            within[i] += jacobian[k]
    for k in range(len(places)):
        i, j = places[k, 0], places[k, 1]
        if below[j] >= 0 and x[j] / units[j] < _PINNED:
            jacobian[k] = 0.0
        elif i == j and below[i] >= 0:
            jacobian[k] = -within[i]
