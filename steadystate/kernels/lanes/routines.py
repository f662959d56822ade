"""Runs a model's routines: by their machine code where that has been made, and otherwise by interpreting them.

Both do the same operations in the same order, so a set's bits do not show which was used.
"""

import math

from steadystate.arrays import Indices
from steadystate.kernels import operations as op
from steadystate.kernels.compiling import kernel
from steadystate.kernels.lanes.layout import Table, part
from steadystate.kernels.lanes.packs import (
    LANES,
    call,
    flipped,
    from_exponent,
    fused,
    load,
    magnitude,
    negated,
    peek,
    poke,
    root,
    store,
    to_exponent,
    where,
)
from steadystate.kernels.operations import function, slopes_of

# Beside the operations of a model's formulas: a·b + c, c − a·b, a·b − c, and those of the same names in `packs`.
MULTIPLY_ADD, SUBTRACT_PRODUCT, MULTIPLY_SUBTRACT, FLIPPED, TO_EXPONENT, FROM_EXPONENT = range(64, 70)
SLOPE_TO_A, SLOPE_TO_B = 128, 192
"""Added to a function's code, for its derivative. The function's value is the third operand."""


@kernel
def run(index: Indices, table: Table, routine: int, bases: Indices) -> None:
    """On the workspace at each of the bases."""
    address = index[routine, 2]
    if address:
        for k in range(len(bases)):
            call(address, bases[k])
    else:
        _interpret(part(index, table, routine), bases)


@kernel
def _interpret(code: Table, bases: Indices) -> None:
    count = len(bases)
    for line in range(len(code)):
        operation, target, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
        if operation == op.MULTIPLY:
            for k in range(count):
                store(bases[k], target, load(bases[k], a) * load(bases[k], b))
        elif operation == MULTIPLY_ADD:
            for k in range(count):
                store(bases[k], target, fused(load(bases[k], a), load(bases[k], b), load(bases[k], c)))
        elif operation == SUBTRACT_PRODUCT:
            for k in range(count):
                store(bases[k], target, fused(negated(load(bases[k], a)), load(bases[k], b), load(bases[k], c)))
        elif operation == op.ADD:
            for k in range(count):
                store(bases[k], target, load(bases[k], a) + load(bases[k], b))
        elif operation == op.SUBTRACT:
            for k in range(count):
                store(bases[k], target, load(bases[k], a) - load(bases[k], b))
        elif operation == op.DIVIDE:
            for k in range(count):
                store(bases[k], target, load(bases[k], a) / load(bases[k], b))
        elif operation == op.ABS:
            for k in range(count):
                store(bases[k], target, magnitude(load(bases[k], a)))
        else:
            for k in range(count):
                _less_common(operation, bases[k], target, a, b, c)


@kernel
def _less_common(operation: int, base: int, target: int, first: int, second: int, third: int) -> None:
    a, b, c = load(base, first), load(base, second), load(base, third)
    if operation == op.COPY:
        found = a
    elif operation == op.NEGATE:
        found = negated(a)
    elif operation == MULTIPLY_SUBTRACT:
        found = fused(a, b, negated(c))
    elif operation == op.SELECT:
        found = where(a, b, c)
    elif operation == op.LESS:
        found = a < b
    elif operation == op.AT_MOST:
        found = a <= b
    elif operation == op.EQUAL:
        found = a == b
    elif operation == op.MIN:
        found = where(a == a, where(a <= b, a, b), a)
    elif operation == op.MAX:
        found = where(a == a, where(a >= b, a, b), a)
    elif operation == op.SQRT:
        found = root(a)
    elif operation == FLIPPED:
        found = flipped(a, b)
    elif operation == TO_EXPONENT:
        found = to_exponent(a)
    elif operation == FROM_EXPONENT:
        found = from_exponent(a)
    else:
        _lane_by_lane(operation, base, target, first, second, third)
        return
    store(base, target, found)


@kernel
def _lane_by_lane(operation: int, base: int, target: int, first: int, second: int, third: int) -> None:
    """The spare lanes of a pack repeat a set, so a result is used again while the operands are the same."""
    x = y = found = math.nan
    for lane in range(LANES):
        if peek(base, first, lane) != x or peek(base, second, lane) != y or x == 0:
            x, y = peek(base, first, lane), peek(base, second, lane)
            if operation < SLOPE_TO_A:
                found = function(operation, x, y)
            else:
                to_a, to_b = slopes_of(operation % (SLOPE_TO_B - SLOPE_TO_A), x, y, peek(base, third, lane))
                found = to_a if operation < SLOPE_TO_B else to_b
        poke(base, target, lane, found)
