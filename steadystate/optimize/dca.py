"""The DC algorithm and its boosted form, for φ = g − h with both parts convex.

DCA moves to y, the minimiser of g minus the linearisation of h at x. Where g is smooth and h strongly convex,
d = y − x is still a direction of descent at y, and BDCA goes on along it while φ(y + λd) ≤ φ(y) − αλ²‖d‖².
"""

import math
from typing import Protocol, Self, TypeVar

import numpy as np

from steadystate.arrays import Vector
from steadystate.optimize.objective import Iterate
from steadystate.optimize.run import Ending, Run, Stop
from steadystate.optimize.search import LineSearch

_SHORTEST_BOOST = 1e-10


class SplitPoint(Iterate, Protocol):
    """A difference of convex functions as it is seen from one place."""

    def convex_minimum(self) -> Self | None:
        """The point at y. None if the convex subproblem could not be solved."""

    def value_at(self, x: Vector, /) -> float: ...

    def moved_to(self, x: Vector, /) -> Self: ...


AnySplitPoint = TypeVar("AnySplitPoint", bound=SplitPoint)


def dca(start: AnySplitPoint, stop: Stop, boost: LineSearch | None = None) -> Run[AnySplitPoint]:
    """Minimise by DCA, or with a `boost` by BDCA, whose α is its `sufficient_decrease`. The run's steps are the λ."""
    run = Run(start)
    with np.errstate(all="ignore"):
        while not (ending := stop(run) if math.isfinite(run.value) else Ending.NOT_FINITE):
            point = run.point.convex_minimum()
            if point is None:
                return run.ended(Ending.NO_DIRECTION)
            direction = point.x - run.x
            if not direction.any():
                return run.ended(Ending.CRITICAL)
            trial = step = 0.0
            if boost is not None:
                trial = boost.trial(run)
                step, point = _boosted(point, direction, trial, boost)
            run.advance(point, trial, step)
    return run.ended(ending)


def _boosted(point: AnySplitPoint, direction: Vector, step: float, search: LineSearch) -> tuple[float, AnySplitPoint]:
    fall = search.sufficient_decrease * float(direction @ direction)
    while step > _SHORTEST_BOOST:
        x = point.x + step * direction
        if -math.inf < point.value_at(x) <= point.value - fall * step * step:
            return step, point.moved_to(x)
        step *= search.shrink
    return 0.0, point
