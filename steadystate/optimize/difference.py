"""Algorithm 1 for any φ = g − h."""

from functools import cached_property
from typing import final

import numpy as np
from numpy.typing import ArrayLike

from steadystate.arrays import Vector
from steadystate.optimize.checks import (
    check_callable,
    check_kind,
    check_range,
    check_start,
    finite_vector,
    real_number,
    real_vector,
)
from steadystate.optimize.driver import rcsn
from steadystate.optimize.functions import Quadratic, QuadraticPart, Smooth, SmoothPart, Subtracted, smooth_part
from steadystate.optimize.regularisation import FLOOR, DecreasingRegularisation, Regularisation
from steadystate.optimize.run import Run, Stop
from steadystate.optimize.search import LineSearch
from steadystate.optimize.stopping import DEFAULT_STOP
from steadystate.optimize.symmetric import Symmetric

_REGULARISATION = DecreasingRegularisation()
_SEARCH = LineSearch()


def minimise_difference(
    g: Smooth | Quadratic,
    h: Subtracted | None,
    x0: ArrayLike,
    *,
    regularisation: Regularisation = _REGULARISATION,
    search: LineSearch = _SEARCH,
    stop: Stop = DEFAULT_STOP,
    descent: float = FLOOR,
) -> Run:
    """Find a stationary point of g − h from `x0`, or of g alone if `h` is None. Neither need be convex.

    `descent` is the paper's ζ ≥ 0: ρ is raised until ⟨w, d⟩ ≤ −ζ‖d‖².
    """
    smooth = smooth_part("g", g)
    check_kind("h", h, (Subtracted, type(None)), "a Subtracted or None")
    check_kind("search", search, LineSearch, "a LineSearch")
    check_callable(regularisation=regularisation, stop=stop)
    check_range("descent", descent, closed=True)
    objective = _Difference(smooth, h or Subtracted(lambda x: 0.0, np.zeros_like))
    return rcsn(objective, finite_vector("x0", x0, smooth.size), regularisation, search, stop, descent=descent)


class _Difference:
    def __init__(self, g: SmoothPart | QuadraticPart, h: Subtracted) -> None:
        self.g, self.h = g, h

    def value(self, x: Vector) -> float:
        return self.g.value(x) - real_number("h's value", self.h.value(x))

    def at(self, x: Vector) -> "_DifferencePoint":
        start = _DifferencePoint(self, x, self.value(x))
        check_start(start.value, start.gradient)
        return start


@final
class _DifferencePoint:
    def __init__(self, objective: _Difference, x: Vector, value: float) -> None:
        self._objective, self.x, self.value = objective, x, value
        negated = real_vector("The subgradient of −h", objective.h.negated_subgradient(x), x.size)
        self.gradient = objective.g.gradient(x) + negated

    @cached_property
    def _hessian(self) -> Symmetric:
        return self._objective.g.hessian(self.x)

    def direction(self, regularisation: float) -> Vector | None:
        return self._hessian.solve(regularisation, -self.gradient)

    def value_at(self, x: Vector) -> float:
        self._trial_value = self._objective.value(x)
        return self._trial_value

    def moved_to(self, x: Vector) -> "_DifferencePoint":
        return _DifferencePoint(self._objective, x, self._trial_value)
