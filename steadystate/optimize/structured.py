"""Sums f + ψ, and f over a closed set: sections 5 and 6.2 of the paper."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.optimize.checks import (
    check_callable,
    check_kind,
    check_range,
    check_start,
    finite_vector,
    real_number,
)
from steadystate.optimize.dca import bdca, dca
from steadystate.optimize.driver import rcsn
from steadystate.optimize.envelope import Envelope
from steadystate.optimize.functions import Quadratic, QuadraticPart, Smooth, SmoothPart, smooth_part
from steadystate.optimize.projected_dca import ProjectedPoint
from steadystate.optimize.proximal import Indicator, Proximable
from steadystate.optimize.regularisation import ConstantRegularisation
from steadystate.optimize.run import Run, Stop
from steadystate.optimize.search import LineSearch, SelfAdaptiveStep
from steadystate.optimize.sets import ClosedSet
from steadystate.optimize.stopping import DEFAULT_STOP

_SEARCH = LineSearch(SelfAdaptiveStep(first=1.0, growth=4.0, least=1e-6), sufficient_decrease=0.2, shrink=0.2)
"""The settings of the paper's Experiments 2 and 3."""
_SHARE = 0.8  # Of 1/‖Q‖₂, the bound on λ.
_STRONG_CONVEXITY = {"dca": 0.0, "bdca": 0.1}  # BDCA needs h strongly convex.


class Answer(NamedTuple):
    """The proximal point of the last iterate, which is exactly feasible or sparse, and f + ψ there."""

    x: Vector
    value: float


def minimise_sum(
    f: Smooth | Quadratic,
    psi: Proximable,
    x0: ArrayLike,
    *,
    parameter: float | None = None,
    method: str = "rcsn",
    search: LineSearch = _SEARCH,
    stop: Stop = DEFAULT_STOP,
) -> Run:
    """Find a stationary point of f + ψ from `x0`, by minimising its forward-backward envelope.

    `parameter` is the envelope's λ, below one over the Lipschitz constant of ∇f. For a `Quadratic` it is 0.8/‖Q‖₂ by
    default, and `method` may also be "dca" or "bdca". The run's `values`, and a target, are those of the envelope.
    """
    smooth = smooth_part("f", f)
    check_kind("psi", psi, Proximable, "a function with a method prox(x, parameter), such as L1Norm(1.0)")
    check_kind("search", search, LineSearch, "a LineSearch")
    check_callable(stop=stop)
    x = finite_vector("x0", x0, smooth.size)
    envelope = Envelope(smooth, psi, _parameter(smooth, parameter), _convexity(smooth, method))
    _check_prox(envelope, x)
    with np.errstate(all="ignore"):
        start = envelope.at(x)
        check_start(start.value, start.gradient)
        if method == "rcsn":
            run: Run = rcsn(envelope, x, ConstantRegularisation(0.0), search, stop)
        else:
            run = dca(start, stop) if method == "dca" else bdca(start, search, stop)
        run.point = Answer(run.point.proximal, smooth.value(run.point.proximal) + run.point.psi)
    return run


def minimise_over_set(
    f: Smooth | Quadratic,
    region: ClosedSet,
    x0: ArrayLike,
    *,
    parameter: float | None = None,
    method: str = "rcsn",
    search: LineSearch = _SEARCH,
    stop: Stop = DEFAULT_STOP,
) -> Run:
    """Find a stationary point of f on a closed `region`, by the projected-like Newton method (Algorithm 2).

    It is `minimise_sum` for the region's indicator. A `Quadratic` over a convex region may also take the `method`
    "projected-dca", DCA without the envelope, whose ρ is 1/`parameter`, by default ‖Q‖₂.
    """
    indicator = Indicator(region)
    if method != "projected-dca":
        return minimise_sum(f, indicator, x0, parameter=parameter, method=method, search=search, stop=stop)
    quadratic = _quadratic(smooth_part("f", f), method)
    check_callable(stop=stop)
    convexity = quadratic.lipschitz if parameter is None else 1 / _parameter(quadratic, parameter)
    x = finite_vector("The projection of x0", region.project(finite_vector("x0", x0, quadratic.size)), quadratic.size)
    return dca(ProjectedPoint(quadratic, region, convexity, x), stop)


def _parameter(f: SmoothPart | QuadraticPart, given: float | None) -> float:
    if given is not None:
        check_range("parameter", given, 0.0, f.largest_parameter)
        return given
    if isinstance(f, SmoothPart):
        raise InputError(
            "Give the envelope's parameter: a number below one over the Lipschitz constant of f's gradient."
        )
    return _SHARE / f.lipschitz


def _convexity(f: SmoothPart | QuadraticPart, method: str) -> float:
    """The ρ that makes both parts of the envelope convex, where the method needs that."""
    if method == "rcsn":
        return 0.0
    if method not in ("dca", "bdca"):
        raise InputError(f"method must be 'rcsn', 'dca', 'bdca' or, over a set, 'projected-dca', not {method!r}.")
    return _STRONG_CONVEXITY[method] + max(0.0, -2 * _quadratic(f, method).Q.spectrum[0])


def _quadratic(f: SmoothPart | QuadraticPart, method: str) -> QuadraticPart:
    if not isinstance(f, QuadraticPart):
        raise InputError(f"The method '{method}' needs f to be a Quadratic. Use 'rcsn' for any other function.")
    return f


def _check_prox(envelope: Envelope, x: Vector) -> None:
    """A caller's own map is checked once here, so that the iterations need not."""
    answer = envelope.psi.prox(x.copy(), envelope.parameter)
    if not (isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[0], np.ndarray)):
        raise InputError("prox must return an array z and the number ψ(z), and project must return an array.")
    finite_vector("The proximal point or projection of x0", answer[0], x.size)
    real_number("ψ at the proximal point of x0", answer[1])
