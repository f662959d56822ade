"""Formulas in far more digits than a float has, and with no overflow or underflow. It is slow, and rarely needed."""

import math
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import mpmath
import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.kernels import operations as op
from steadystate.model.kinetic.tape import Tape

_BITS = 400  # A difference can lose a hundred digits, and still fill a float.
_FAINTEST = 1e-300
_WIDEST_ARGUMENT = 1e15  # Beyond this, an exponential or a sine takes long, and a float says enough.


def in_more_digits(tape: Tape, memory: Vector, outputs: Indices) -> Vector:
    """From the leaves in `memory`. What has no value is NaN. Those too small for a float keep signs and ratios."""
    context, functions = _arithmetic()
    values: dict[int, Any] = {-1: None}
    nodes = tape.under(outputs)
    for node, (operation, a, b, c) in zip(nodes.tolist(), tape.rows[nodes].tolist(), strict=True):
        if operation == op.LEAF:
            values[node] = context.mpf(float(memory[node]))
        elif operation == op.SELECT:
            values[node] = values[b] if values[a] != 0 else values[c]
        elif operation == op.EXP and values[a] <= -_WIDEST_ARGUMENT:
            values[node] = context.exp(-_WIDEST_ARGUMENT)
        elif operation not in functions or _is_too_wide(operation, values[a], values[b]):
            values[node] = context.mpf(op.apply(operation, float(values[a]), 0.0 if b < 0 else float(values[b])))
        else:
            try:
                value = functions[operation](*(values[operand] for operand in (a, b) if operand >= 0))
                values[node] = context.nan if isinstance(value, context.mpc) else context.mpf(value)
            except (ZeroDivisionError, ValueError, OverflowError):
                values[node] = context.nan if operation != op.DIVIDE else values[a] * context.inf
    found = [values[node] for node in outputs.tolist()]
    faint = max((abs(value) for value in found if abs(value) < _FAINTEST), default=0)
    return np.array([_as_float(value, faint) for value in found])


def _is_too_wide(operation: int, a: Any, b: Any) -> bool:
    if operation == op.POWER:
        return not abs(b) < _WIDEST_ARGUMENT
    return (operation == op.EXP or op.SIN <= operation <= op.TANH) and not abs(a) < _WIDEST_ARGUMENT


def _as_float(value: Any, faint: Any) -> float:
    if not 0 < abs(value) < _FAINTEST:
        return float(value)
    return math.copysign(_FAINTEST * max(float(abs(value) / faint), 1e-20), -1 if value < 0 else 1)


@cache
def _arithmetic() -> tuple[Any, dict[int, Callable[..., Any]]]:
    """A context of our own, so that the precision of a user's mpmath is left alone."""
    context = mpmath.MPContext()
    context.prec = _BITS
    named = {op.EXP: "exp", op.LN: "ln", op.LOG10: "log10", op.SQRT: "sqrt", op.POWER: "power"}
    waves = [form.format(name) for form in ("{}", "{}h", "a{}", "a{}h") for name in ("sin", "cos", "tan")]
    named |= dict(enumerate(waves, op.SIN))
    functions: dict[int, Callable[..., Any]] = {
        op.COPY: operator.pos,
        op.DELAY: lambda a, *_: a,
        op.ADD: operator.add,
        op.SUBTRACT: operator.sub,
        op.MULTIPLY: operator.mul,
        op.DIVIDE: operator.truediv,
        op.NEGATE: operator.neg,
        op.ABS: abs,
        op.MIN: min,
        op.MAX: max,
    }
    return context, functions | {code: getattr(context, name) for code, name in named.items()}
