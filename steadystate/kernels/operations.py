"""The operations of which a model's maths is made: their codes, values and derivatives."""

import math

import numpy as np

from steadystate.kernels.compiling import kernel

# A LEAF is a number that is set from outside. A COPY is a symbol, which stands for the node that it is wired to.
LEAF, COPY, ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, POWER, SELECT = range(9)
EXP, LN, LOG10, SQRT, ABS, MIN, MAX, REMAINDER, DELAY = range(9, 18)
SIN, COS, TAN, SINH, COSH, TANH, ARCSIN, ARCCOS, ARCTAN, ARCSINH, ARCCOSH, ARCTANH = range(18, 30)
FACTORIAL, FLOOR, CEILING, QUOTIENT, LESS, AT_MOST, EQUAL, UNEQUAL, AND, OR, XOR, NOT = range(30, 42)
LITERAL = -2
"""In the last place of a LEAF's row: it is a number written in a formula, and no quantity of the model."""


@kernel
def function(operation: int, a: float, b: float) -> float:
    """Any operation beyond arithmetic."""
    if operation == POWER:
        if b == 2.0:
            return a * a
        if b == 3.0 or b == 4.0:
            return a * a * (a if b == 3.0 else a * a)
        return a**b
    if operation == EXP:
        return math.exp(a)
    if operation == LN:
        return math.log(a)
    if operation == LOG10:
        return math.log10(a)
    if operation == SQRT:
        return math.sqrt(a)
    if operation == ABS:
        return abs(a)
    if operation == MIN:
        return a if a <= b or a != a else b
    if operation == MAX:
        return a if a >= b or a != a else b
    if operation == REMAINDER:
        # Not fmod, which can start again from zero a rounding error later than the quotient steps.
        return math.copysign(max(abs(a) - abs(b * np.trunc(a / b)), 0.0), a) if b != 0 else math.nan
    if operation == DELAY:
        return a
    if operation == SIN:
        return math.sin(a)
    if operation == COS:
        return math.cos(a)
    if operation == TAN:
        return math.tan(a)
    if operation == SINH:
        return math.sinh(a)
    if operation == COSH:
        return math.cosh(a)
    if operation == TANH:
        return math.tanh(a)
    if operation == ARCSIN:
        return math.asin(a)
    if operation == ARCCOS:
        return math.acos(a)
    if operation == ARCTAN:
        return math.atan(a)
    if operation == ARCSINH:
        return math.asinh(a)
    if operation == ARCCOSH:
        return math.acosh(a)
    if operation == ARCTANH:
        return math.atanh(a)
    if operation == FACTORIAL:
        return math.gamma(np.floor(a) + 1.0)
    if operation == FLOOR:
        return np.floor(a)
    if operation == CEILING:
        return np.ceil(a)
    if operation == QUOTIENT:
        return np.trunc(a / b)
    if operation == LESS:
        truth = a < b
    elif operation == AT_MOST:
        truth = a <= b
    elif operation == EQUAL:
        truth = a == b
    elif operation == UNEQUAL:
        truth = a != b
    elif operation == AND:
        truth = a != 0 and b != 0
    elif operation == OR:
        truth = a != 0 or b != 0
    elif operation == XOR:
        truth = (a != 0) != (b != 0)
    else:
        truth = a == 0
    return 1.0 if truth else 0.0


@kernel
def apply(operation: int, a: float, b: float) -> float:
    """Any operation of one or two numbers."""
    if operation > NEGATE:
        return function(operation, a, b)
    if operation <= SUBTRACT:
        return a + b if operation == ADD else a - b
    return a * b if operation == MULTIPLY else (a / b if operation == DIVIDE else -a)


@kernel
def slopes_of(operation: int, a: float, b: float, value: float) -> tuple[float, float]:
    """The derivatives of `function` to a and to b."""
    if operation == POWER:
        if a == 0.0:
            return (0.0 if b == 0.0 else b * a ** (b - 1.0)), 0.0
        return b * value / a, value * math.log(abs(a))
    if operation == MIN or operation == MAX:  # noqa: SIM109 (a tuple compiles more slowly)
        return (1.0, 0.0) if value == a else (0.0, 1.0)
    if operation == REMAINDER:
        return 1.0, -np.trunc(a / b)
    slope = 0.0
    if operation == EXP:
        slope = value
    elif operation == LN:
        slope = 1.0 / a
    elif operation == LOG10:
        slope = 1.0 / (a * math.log(10.0))
    elif operation == SQRT:
        slope = 0.5 / value
    elif operation == ABS:
        slope = -1.0 if a < 0 else 1.0
    elif operation == DELAY:
        slope = 1.0
    elif operation == SIN:
        slope = math.cos(a)
    elif operation == COS:
        slope = -math.sin(a)
    elif operation == TAN:
        slope = 1.0 + value * value
    elif operation == SINH:
        slope = math.cosh(a)
    elif operation == COSH:
        slope = math.sinh(a)
    elif operation == TANH:
        slope = 1.0 - value * value
    elif operation == ARCSIN:
        slope = 1.0 / math.sqrt(1.0 - a * a)
    elif operation == ARCCOS:
        slope = -1.0 / math.sqrt(1.0 - a * a)
    elif operation == ARCTAN:
        slope = 1.0 / (1.0 + a * a)
    elif operation == ARCSINH:
        slope = 1.0 / math.sqrt(a * a + 1.0)
    elif operation == ARCCOSH:
        slope = 1.0 / math.sqrt(a * a - 1.0)
    elif operation == ARCTANH:
        slope = 1.0 / (1.0 - a * a)
    return slope, 0.0


@kernel
def partials(operation: int, a: float, b: float, value: float) -> tuple[float, float]:
    """The derivatives of any operation but SELECT to a and to b."""
    if operation > NEGATE:
        return slopes_of(operation, a, b, value)
    if operation == MULTIPLY:
        return b, a
    if operation == DIVIDE:
        return 1.0 / b, -value / b
    return (-1.0 if operation == NEGATE else 1.0), (-1.0 if operation == SUBTRACT else 1.0)
