"""PEtab's priors: a density as a formula for the objective, and its quantiles for the starts.

Version 1 takes each density as it is, and version 2 cuts it off at the bounds and scales it to one.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from steadystate.errors import InputError, UnsupportedError
from steadystate.fitting.parameters import Parameter
from steadystate.io.petab.formulas import Formula
from steadystate.io.petab.problem import Prior
from steadystate.kernels import operations as op
from steadystate.model.kinetic.graph import Graph, Node


class _Family(NamedTuple):
    size: int
    formula: str
    """The negative logarithm of the density of v, given the numbers a and b."""
    scipy: Callable[..., tuple[Any, ...]]
    """SciPy's name for it, and its arguments."""


_ROOT = f"{math.sqrt(2 * math.pi)!r}"
_FAMILIES = {
    "uniform": _Family(2, "ln(b - a)", lambda a, b: ("uniform", a, b - a)),
    "loguniform": _Family(2, "ln(v * ln(b / a))", lambda a, b: ("loguniform", a, b)),
    "normal": _Family(2, f"((v - a) / b)^2 / 2 + ln({_ROOT} * b)", lambda a, b: ("norm", a, b)),
    "lognormal": _Family(
        2, f"((ln(v) - a) / b)^2 / 2 + ln({_ROOT} * b * v)", lambda a, b: ("lognorm", b, 0, math.exp(a))
    ),
    "laplace": _Family(2, "abs(v - a) / b + ln(2 * b)", lambda a, b: ("laplace", a, b)),
    "loglaplace": _Family(2, "abs(ln(v) - a) / b + ln(2 * b * v)", lambda a, b: ("loglaplace", 1 / b, 0, math.exp(a))),
    "cauchy": _Family(2, f"ln({math.pi!r} * b * (1 + ((v - a) / b)^2))", lambda a, b: ("cauchy", a, b)),
    "exponential": _Family(1, "v / a + ln(a)", lambda a: ("expon", 0, a)),
    "rayleigh": _Family(1, "(v / a)^2 / 2 - ln(v / a^2)", lambda a: ("rayleigh", 0, a)),
    "gamma": _Family(2, "v / b - (a - 1) * ln(v) + a * ln(b) + lngamma", lambda a, b: ("gamma", a, 0, b)),
    "chisquare": _Family(1, "v / 2 - (a / 2 - 1) * ln(v) + a * ln(2) / 2 + lngamma", lambda a: ("gamma", a / 2, 0, 2)),
}


class Density:
    def __init__(self, prior: Prior, scale: str, place: str) -> None:
        from scipy import stats

        name = prior.kind.lower().replace("-", "")
        self._scale = Parameter("", 1.0, 0.0, 1.0, scale if name.startswith("parameterscale") else "lin", True)
        """That of the number whose density it is."""
        family = _FAMILIES.get(name.removeprefix("parameterscale"))
        if family is None:
            raise UnsupportedError(f"{place}: the prior '{prior.kind}' is not supported.")
        if len(prior.numbers) != family.size:
            raise InputError(f"{place}: the prior {prior.kind} takes {family.size} numbers, with ; between them.")
        try:
            scipy_name, *arguments = family.scipy(*prior.numbers)
            self._law = getattr(stats, scipy_name)(*arguments)
            valid = not math.isnan(self._law.support()[0])
        except ArithmeticError:
            valid = False
        if not valid:
            raise InputError(f"{place}: the prior {prior.kind} cannot have the numbers {prior.numbers}.")
        self._formula = Formula(family.formula)
        self._numbers = dict(zip("ab", prior.numbers, strict=False))
        if scipy_name == "gamma":
            self._numbers["lngamma"] = math.lgamma(arguments[0])

    def support(self) -> tuple[float, float]:
        """On the linear scale."""
        low, high = (self._scale.value_at(float(end)) for end in self._law.support())
        return low, high

    def node(self, graph: Graph, leaf: Node, value: Node, within: tuple[float, float] | None) -> Node:
        """The negative logarithm, given the parameter on its own scale and on the linear one."""
        meanings = {name: graph.number(number) for name, number in self._numbers.items()}
        node = self._formula.node(graph, (meanings | {"v": value if self._scale.scale == "lin" else leaf}).get)
        if within is None:
            return node
        low, high = self._shares(*within)
        return graph.apply(op.ADD, node, graph.number(math.log(high - low) if high > low else 0.0))

    def quantile(self, parameter: Parameter, fraction: float) -> float:
        """Within the parameter's bounds, and on its scale."""
        low, high = self._shares(parameter.lower, parameter.upper)
        value = self._scale.value_at(float(self._law.ppf(low + fraction * (high - low))))
        return parameter.x_of(min(max(value, parameter.lower), parameter.upper))

    def _shares(self, lower: float, upper: float) -> tuple[float, float]:
        return float(self._law.cdf(self._scale.x_of(lower))), float(self._law.cdf(self._scale.x_of(upper)))
