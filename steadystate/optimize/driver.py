"""The regularised coderivative-based damped semi-Newton method, RCSN: Algorithm 1 of the paper.

To minimise φ = g − h, take w in ∇g(x) + ∂(−h)(x), solve (∇²g(x) + ρI)d = −w, and search along d until
φ(x + τd) ≤ φ(x) + στ⟨w, d⟩. Nothing of second order is asked of h.
"""

import math
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Vector
from steadystate.optimize.objective import AnyPoint, Objective, Point
from steadystate.optimize.regularisation import Regularisation, norm
from steadystate.optimize.run import Ending, Run, Stop
from steadystate.optimize.search import LineSearch

_RAISE = 10.0
_MOST_RAISES = 40
_LEAST_RAISED = 1e-12  # Times ‖w‖: where raising starts from ρ = 0.
_ROUNDING = 1e-11  # Of φ, which is a sum and a difference of many rounded terms.


class Direction(NamedTuple):
    vector: Vector
    slope: float
    regularisation: float


def rcsn(
    objective: Objective[AnyPoint],
    x: Vector,
    regularisation: Regularisation,
    search: LineSearch,
    stop: Stop,
    *,
    descent: float = 0.0,
) -> Run[AnyPoint]:
    """Minimise from `x`. A direction counts as one of descent when ⟨w, d⟩ ≤ −ζ‖d‖², where ζ ≥ 0 is `descent`."""
    with np.errstate(all="ignore"):  # A trial that overflows is rejected like any other.
        run = Run(objective.at(x))
        while not (ending := _undefined(run.point) or stop(run)):
            direction = descent_direction(run.point, regularisation(run), descent)
            ending = direction if isinstance(direction, Ending) else _step(run, direction, search)
            if ending:
                break
    return run.ended(ending)


def descent_direction(point: Point, regularisation: float, descent: float) -> Direction | Ending:
    """Solve for d, and raise ρ until it is a direction of descent (Remark 3.4), or say why there is none."""
    gradient = point.gradient
    size = norm(gradient)
    if not 0 < size < math.inf:
        return Ending.STATIONARY if size == 0 else Ending.NOT_FINITE
    for _ in range(_MOST_RAISES):
        vector = point.direction(regularisation)
        if vector is not None:
            slope = float(gradient @ vector)
            if -math.inf < slope < 0 and (descent == 0 or slope <= -descent * float(vector @ vector)):
                return Direction(vector, slope, regularisation)
        regularisation = max(_RAISE * regularisation, descent, _LEAST_RAISED * size)
    return Ending.NO_DIRECTION


def _undefined(point: Point) -> Ending | None:
    return None if math.isfinite(point.value) else Ending.NOT_FINITE


def _step(run: Run, direction: Direction, search: LineSearch) -> Ending | None:
    """Advance along the direction, or say why φ does not fall there."""
    trial = search.trial(run)
    found = search.backtrack(run.point, direction.vector, direction.slope, trial)
    if found is None and trial < 1:
        # A trial inherited from a hard stretch can be too short to show any gain.
        trial = 1.0
        found = search.backtrack(run.point, direction.vector, direction.slope, trial)
    if found is None:
        scale = max(abs(run.value), min(1.0, abs(run.values[0])))
        return Ending.PRECISION if -direction.slope <= _ROUNDING * scale else Ending.ASCENT
    step, x = found
    run.advance(run.point.moved_to(x), trial, step, direction.regularisation)
    return None
