"""Powers, exponentials and logarithms in terms of what a vector register can do, to about 13 digits.

They serve to follow the dynamics. The check and the outputs use the system's own functions, lane by lane.
"""

import math
from collections.abc import Sequence
from functools import partial

from steadystate.kernels import operations as op
from steadystate.kernels.lanes.routines import FROM_EXPONENT, TO_EXPONENT
from steadystate.solvers.prepared.program import Node, Program, Rule

_WHOLE = 2.0**52 + 1023  # Added to a number, this rounds it to a whole one that lies in the last bits as an exponent.
_LARGEST_EXPONENT = 708.0
_SMALLEST = 1e-300
_LARGEST_MULTIPLIED = 32


def with_products(p: Program, outputs: Sequence[Node]) -> list[Node]:
    """Whole powers as products, and the power of one half as a root."""
    return p.rewritten(outputs, {}, partial(_multiplied, p, p.apply))


def vectorised(p: Program, outputs: Sequence[Node]) -> list[Node]:
    """The outputs as they are worked out at every stage, where a step's error may take a species below zero."""

    def floored(operation: int, a: Node, b: Node, c: Node) -> Node:
        if operation == op.POWER and p.moves[a] and not p.numbers.get(b, 0.5).is_integer() and is_positive(p, a):
            a = p.select(p.less(a, p.zero), p.zero, a)
        return p.simplified(operation, a, b, c)

    def rule(operation: int, a: Node, b: Node, c: Node) -> Node:
        if not (p.moves[a] or p.moves[b]):
            return p.simplified(operation, a, b, c)
        if operation == op.DIVIDE and not p.moves[b]:
            return p.times(a, p.over(p.one, b))
        if operation == op.EXP:
            return _exponential(p, a)
        if operation == op.LN:
            return p.select(p.less(p.number(_SMALLEST), a), _logarithm(p, a), p.number(math.nan))
        if operation == op.LOG10:
            return p.times(rule(op.LN, a, b, c), p.number(1 / math.log(10)))
        if operation == op.TANH:
            return p.minus(p.one, p.over(p.number(2.0), p.plus(_exponential(p, p.plus(a, a)), p.one)))
        return _power(p, a, b) if operation == op.POWER else p.simplified(operation, a, b, c)

    return p.rewritten(p.rewritten(outputs, {}, floored), {}, rule)


def is_positive(p: Program, base: Node) -> bool:
    """Whether the state can make it negative only by being negative itself."""
    signed = (op.SUBTRACT, op.NEGATE, op.LN, op.LOG10)
    operations = (p.rows[node][0] for node in p.under([base]) if p.moves[node])
    return not any(operation in signed or op.SIN <= operation <= op.ARCTANH for operation in operations)


def _multiplied(p: Program, rule: Rule, operation: int, a: Node, b: Node, c: Node) -> Node:
    exponent = p.numbers.get(b, math.nan) if operation == op.POWER else math.nan
    if exponent == 0.5:
        return p.apply(op.SQRT, a)
    if not (exponent.is_integer() and abs(exponent) <= _LARGEST_MULTIPLIED):
        return rule(operation, a, b, c)
    product = p.one
    for digit in f"{abs(int(exponent)):b}":
        product = p.times(p.times(product, product), a if digit == "1" else p.one)
    return product if exponent >= 0 else p.over(p.one, product)


def _power(p: Program, a: Node, b: Node) -> Node:
    def by_logarithm(*_: int) -> Node:
        logarithm = _logarithm(p, a) if p.moves[a] else p.apply(op.LN, a)
        at_zero = p.number(math.nan) if p.moves[b] else p.apply(op.POWER, p.zero, b)
        otherwise = p.select(p.apply(op.AT_MOST, p.zero, a), at_zero, p.number(math.nan))
        return p.select(p.less(p.number(_SMALLEST), a), _exponential(p, p.times(b, logarithm)), otherwise)

    return _multiplied(p, by_logarithm, op.POWER, a, b, p.zero)


def _exponential(p: Program, a: Node) -> Node:
    """2ᵏ·exp(r), with |r| at most half of ln 2."""
    shifted = p.plus(p.times(a, p.number(1 / math.log(2))), p.number(_WHOLE))
    rest = p.minus(a, p.times(p.minus(shifted, p.number(_WHOLE)), p.number(math.log(2))))
    value = p.times(_polynomial(p, [1 / math.factorial(k) for k in range(12)], rest), p.apply(TO_EXPONENT, shifted))
    beyond = p.select(p.less(a, p.zero), p.zero, p.number(math.inf))
    return p.select(p.less(p.number(_LARGEST_EXPONENT), p.size(a)), beyond, value)


def _logarithm(p: Program, a: Node) -> Node:
    """k·ln 2 + 2·artanh((m − 1)/(m + 1)), for a positive a = 2ᵏ·m with m between √½ and √2."""
    k = p.minus(p.apply(FROM_EXPONENT, p.times(a, p.number(math.sqrt(2)))), p.number(_WHOLE))
    m = p.times(a, p.apply(TO_EXPONENT, p.minus(p.number(_WHOLE), k)))
    s = p.over(p.minus(m, p.one), p.plus(m, p.one))
    series = _polynomial(p, [2 / (2 * j + 1) for j in range(8)], p.times(s, s))
    return p.plus(p.times(s, series), p.times(k, p.number(math.log(2))))


def _polynomial(p: Program, coefficients: list[float], a: Node) -> Node:
    """Neighbours are paired off in turn (Estrin's scheme), so that few products wait for each other."""
    terms = [p.number(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        terms.append(p.zero)
        terms = [p.plus(low, p.times(high, a)) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        a = p.times(a, a)
    return terms[0]
