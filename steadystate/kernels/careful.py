"""The value of a formula that floats cannot work out as it is written, though it has one. `tape` describes the arrays.

In Xⁿ/(Kⁿ + Xⁿ) only the powers overflow or underflow, so each node also carries the logarithm of its size. And
(V + 40)/(1 − exp(−(V + 40)/10)) is 0/0 at one point, so each node carries its slope in two directions, or at a
pole its residue: where l'Hôpital's rule gives the same limit in both, that is the value.
"""

import math

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.kernels import operations as op
from steadystate.kernels.compiling import kernel
from steadystate.kernels.dependence import walk
from steadystate.kernels.operations import apply, partials

_WIDEST_LOGARITHM = 700.0
_VALUE, _LOGARITHM, _ONE_WAY, _ANOTHER = range(4)


@kernel
def _in_logarithms(operation: int, a: float, b: float, log_a: float, log_b: float) -> tuple[float, float]:
    """The sign and the logarithm of the size. An infinity and a zero still have their sign."""
    sign_a, sign_b = math.copysign(1.0, a), math.copysign(1.0, -b if operation == op.SUBTRACT else b)
    if operation <= op.SUBTRACT:
        larger = max(log_a, log_b)
        total = sign_a * math.exp(log_a - larger) + sign_b * math.exp(log_b - larger)
        return math.copysign(1.0, total), larger + math.log(abs(total))
    if operation <= op.DIVIDE:
        return sign_a * sign_b, log_a + (log_b if operation == op.MULTIPLY else -log_b)
    if operation == op.POWER or operation == op.SQRT:
        power = b if operation == op.POWER else 0.5
        return sign_a**power, power * log_a
    if operation == op.EXP:
        return 1.0, a
    if operation == op.NEGATE or operation == op.ABS:
        return (-sign_a if operation == op.NEGATE else 1.0), log_a
    value = apply(operation, a, b)
    if op.LN <= operation <= op.LOG10 and sign_a > 0:
        value = log_a if operation == op.LN else log_a / math.log(10.0)
    return math.copysign(1.0, value), math.log(abs(value))


@kernel(rare=True)
def compute_with_care(rows: Indices, memory: Vector, output: int) -> float:
    """From the leaves. Each node under the output that gets a finite value has it stored."""
    starts, nodes, _ = walk(rows, np.full(1, output), np.ones(len(rows), np.bool_), False)
    found = np.zeros((len(rows) + 1, 4))  # The last line stands for an operand that is not there.
    for k in range(starts[1]):
        node = nodes[k]
        operation, a, b = rows[node, 0], rows[node, 1], rows[node, 2]
        if operation == op.LEAF:
            value = memory[node]
            pace = 0.0 if rows[node, 3] == op.LITERAL else (abs(value) if value else 1.0)
            one_way, another = pace * (2.0 + math.sin(node)), pace * (math.cos(3.0 * node) - 2.0)
            logarithm = math.log(abs(value))
        elif operation == op.COPY or operation == op.SELECT:
            taken = a if operation == op.COPY else (b if found[a, _VALUE] != 0 else rows[node, 3])
            value, logarithm = found[taken, _VALUE], found[taken, _LOGARITHM]
            one_way, another = found[taken, _ONE_WAY], found[taken, _ANOTHER]
        else:
            left, right, log_a, log_b = found[a, _VALUE], found[b, _VALUE], found[a, _LOGARITHM], found[b, _LOGARITHM]
            value = apply(operation, left, right)
            sign, logarithm = _in_logarithms(operation, left, right, log_a, log_b)
            if _WIDEST_LOGARITHM < abs(log_a) < math.inf or _WIDEST_LOGARITHM < abs(log_b) < math.inf:
                value = sign * math.exp(logarithm)
            elif op.MULTIPLY <= operation <= op.DIVIDE and value != value and left == left and right == right:
                value = apply(operation, found[a, _ONE_WAY], found[b, _ONE_WAY])
                other = apply(operation, found[a, _ANOTHER], found[b, _ANOTHER])
                value = value if abs(value - other) <= 1e-9 * abs(value) else math.nan
            if not abs(logarithm) > _WIDEST_LOGARITHM:
                logarithm = math.log(abs(value))
            to_a, to_b = partials(operation, left, right, value)
            one_way = to_a * found[a, _ONE_WAY] + (to_b * found[b, _ONE_WAY] if found[b, _ONE_WAY] else 0.0)
            another = to_a * found[a, _ANOTHER] + (to_b * found[b, _ANOTHER] if found[b, _ANOTHER] else 0.0)
            if operation == op.ABS and left == 0.0:
                one_way, another = abs(found[a, _ONE_WAY]), abs(found[a, _ANOTHER])
            elif operation <= op.SUBTRACT and math.isinf(left) != math.isinf(right):  # Only the pole has a residue.
                pole, factor = (a, to_a) if math.isinf(left) else (b, to_b)
                one_way, another = factor * found[pole, _ONE_WAY], factor * found[pole, _ANOTHER]
            elif operation == op.DIVIDE and log_b == math.inf and math.isfinite(left):
                one_way, another = left / found[b, _ONE_WAY], left / found[b, _ANOTHER]
            elif operation == op.POWER and log_a == math.inf and right >= -1.0:
                one_way = 1 / found[a, _ONE_WAY] if right == -1.0 else found[a, _ONE_WAY] if right == 1.0 else math.nan
                another = 1 / found[a, _ANOTHER] if right == -1.0 else found[a, _ANOTHER] if right == 1.0 else math.nan
            elif op.MULTIPLY <= operation <= op.DIVIDE and logarithm == math.inf:  # At a pole, its residue.
                singular_a, singular_b = math.isinf(left), math.isinf(right) or right == 0.0
                one_way = apply(
                    operation, found[a, _ONE_WAY] if singular_a else left, found[b, _ONE_WAY] if singular_b else right
                )
                another = apply(
                    operation, found[a, _ANOTHER] if singular_a else left, found[b, _ANOTHER] if singular_b else right
                )
                if singular_a and singular_b:
                    one_way = another = math.nan
        found[node, _VALUE], found[node, _LOGARITHM] = value, logarithm
        found[node, _ONE_WAY], found[node, _ANOTHER] = one_way, another
        if math.isfinite(value):
            memory[node] = value
    return found[output, _VALUE]
