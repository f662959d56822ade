"""SBML's MathML as functions of mpmath numbers. What is undefined is NaN, and nothing overflows or underflows."""

import itertools
import operator
from functools import reduce

import libsbml
from mpmath import mp, mpf

TIME = "<time>"
ZERO, ONE = mpf(0), mpf(1)

# Exponents have no bound here, so a limit is taken by evaluating very far along it.
VANISHING = mpf(2) ** -(10**11)
NEGLIGIBLE = mpf(2) ** -(10**7)
"""Below this lies only what vanishes in such a limit."""
_ENDLESS = mpf(10) ** 30
"""An argument that stands for infinity, and whose exponential or sine could not be worked out."""


class NotReadError(Exception):
    """The file uses something that the evaluator does not know."""


def number(value):
    """The decimal that a double was written as, so that 0.1 + 0.2 is 0.3."""
    return value if isinstance(value, mpf) else mpf(repr(float(value)))


def _bounded(function):
    return lambda x: function(x if not abs(x) > _ENDLESS else mp.sign(x) * _ENDLESS)


def _divide(a, b):
    return a / b if b else a * mp.inf


def _power(base, exponent):
    if not base:
        return ZERO if exponent > 0 else ONE if exponent == 0 else mp.inf
    return base ** (exponent if not abs(exponent) > _ENDLESS else mp.sign(exponent) * _ENDLESS)


def _quotient(a, b):
    return mp.sign(ratio := _divide(a, b)) * mp.floor(abs(ratio))


def _chain(relation):
    return lambda *values: mpf(all(relation(a, b) for a, b in itertools.pairwise(values)))


_CIRCULAR = [name + h for name in ("sin", "cos", "tan", "sec", "csc", "cot") for h in ("", "h")]
_OPERATIONS = {
    "PLUS": lambda *values: reduce(operator.add, values) if values else ZERO,
    "MINUS": lambda a, b=None: -a if b is None else a - b,
    "TIMES": lambda *values: reduce(operator.mul, values) if values else ONE,
    "DIVIDE": _divide,
    "POWER": _power,
    "FUNCTION_POWER": _power,
    "FUNCTION_ROOT": lambda *values: _power(values[-1], _divide(ONE, values[0] if len(values) == 2 else 2)),
    "FUNCTION_EXP": _bounded(mp.exp),
    "FUNCTION_LN": mp.ln,
    "FUNCTION_LOG": lambda *values: _divide(mp.ln(values[-1]), mp.ln(values[0] if len(values) == 2 else 10)),
    "FUNCTION_ABS": abs,
    "FUNCTION_FLOOR": mp.floor,
    "FUNCTION_CEILING": mp.ceil,
    "FUNCTION_FACTORIAL": _bounded(mp.factorial),
    "FUNCTION_MIN": lambda *values: min(values),
    "FUNCTION_MAX": lambda *values: max(values),
    "FUNCTION_QUOTIENT": _quotient,
    "FUNCTION_REM": lambda a, b: a - b * _quotient(a, b),
    "FUNCTION_DELAY": lambda value, _: value,  # At rest, the past is the present.
    "FUNCTION_RATE_OF": lambda _: ZERO,
    "LOGICAL_AND": lambda *values: mpf(all(values)),
    "LOGICAL_OR": lambda *values: mpf(any(values)),
    "LOGICAL_XOR": lambda *values: mpf(sum(map(bool, values)) % 2),
    "LOGICAL_NOT": lambda value: mpf(not value),
    "LOGICAL_IMPLIES": lambda a, b: mpf(not a or bool(b)),
    "CONSTANT_E": lambda: +mp.e,
    "CONSTANT_PI": lambda: +mp.pi,
    "CONSTANT_TRUE": lambda: ONE,
    "CONSTANT_FALSE": lambda: ZERO,
    "NAME_AVOGADRO": lambda: number(6.02214179e23),
    **{f"RELATIONAL_{name}": _chain(getattr(operator, name.lower())) for name in ("EQ", "LT", "GT")},
    **{f"RELATIONAL_{name}EQ": _chain(getattr(operator, f"{name.lower()}e")) for name in "LGN"},
    **{f"FUNCTION_{name.upper()}": _bounded(getattr(mp, name)) for name in _CIRCULAR},
    **{f"FUNCTION_ARC{name.upper()}": getattr(mp, f"a{name}") for name in _CIRCULAR},
}
_BY_TYPE = {getattr(libsbml, f"AST_{name}"): operation for name, operation in _OPERATIONS.items()}
_SUMS = (libsbml.AST_PLUS, libsbml.AST_MINUS)


class Scope(dict):
    """Values by id. One that a formula defines is worked out when it is first asked for."""

    summands = None
    """If a list, it collects the operands of every sum."""

    def __init__(self, values, definitions):
        super().__init__(values)
        self.definitions = definitions

    def __missing__(self, id_):
        if id_ not in self.definitions:
            raise NotReadError(f"{id_} has no value")
        self[id_] = value = self.definitions[id_](self)
        return value


def reference(id_):
    return lambda scope: scope[id_]


def constant(value):
    return lambda _: value


def compiled(node, model, bound=None):
    """A function of a Scope. `bound` has the functions that local parameters and arguments stand for."""
    kind, bound = node.getType(), bound or {}
    if kind == libsbml.AST_NAME:
        return bound.get(node.getName()) or reference(node.getName())
    if kind == libsbml.AST_NAME_TIME:
        return reference(TIME)
    if node.isNumber():
        return _literal(node)
    parts = [compiled(node.getChild(k), model, bound) for k in range(node.getNumChildren())]
    if kind == libsbml.AST_FUNCTION_PIECEWISE:
        return _piecewise(parts)
    if kind == libsbml.AST_FUNCTION and (definition := model.getFunctionDefinition(node.getName())):
        if "wiki/Derivative" in definition.getAnnotationString():  # How Level 2 spells rateOf.
            return constant(ZERO)
        names = [definition.getArgument(k).getName() for k in range(definition.getNumArguments())]
        return compiled(definition.getBody(), model, dict(zip(names, parts, strict=True)))
    if kind not in _BY_TYPE:
        raise NotReadError(f"{libsbml.formulaToL3String(node)} is not known")
    return _applied(_BY_TYPE[kind], parts, kind in _SUMS)


def _literal(node):
    if node.isRational():
        return constant(mpf(node.getNumerator()) / node.getDenominator())
    if node.getType() == libsbml.AST_REAL_E:
        return constant(number(node.getMantissa()) * mpf(10) ** node.getExponent())
    return constant(number(node.getValue()))


def _piecewise(parts):
    def value(scope):
        for piece, condition in zip(parts[::2], parts[1::2], strict=False):
            if condition(scope):
                return piece(scope)
        return parts[-1](scope) if len(parts) % 2 else mp.nan

    return value


def _applied(operation, parts, is_sum):
    def value(scope):
        operands = [part(scope) for part in parts]
        if is_sum and scope.summands is not None:
            scope.summands.extend(operands)
        try:
            result = operation(*operands)
        except (ZeroDivisionError, ValueError):
            return mp.nan
        return result if type(result) is mpf else mp.nan  # It is complex.

    return value
