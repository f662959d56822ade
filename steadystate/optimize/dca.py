"""The DC algorithm and its boosted form, for φ = g − h with both parts convex.

DCA moves to y, the minimiser of g minus the linearisation of h at x. Where g is smooth and h strongly convex,
d = y − x is still a direction of descent at y, and BDCA goes on along it while φ(y + λd) ≤ φ(y) − αλ²‖d‖².
"""

import math
from collections.abc import Callable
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


class SmoothSplitPoint(SplitPoint, Protocol):
    """The same where g is smooth, with the trials of a `Point`."""

    @property
    def unit(self) -> float:
        """The unit of φ in which α is meant: 1, unless φ is known to be on a much smaller scale here."""

    def value_at(self, x: Vector, /) -> float: ...

    def moved_to(self, x: Vector, /) -> Self: ...


Split = TypeVar("Split", bound=SplitPoint)
SmoothSplit = TypeVar("SmoothSplit", bound=SmoothSplitPoint)


def dca(start: Split, stop: Stop) -> Run[Split]:
    """Minimise by DCA. The run's steps are zero, as those of a BDCA that never boosts."""
    return _iterate(start, stop, lambda run, minimum: run.advance(minimum, 0.0, 0.0))


def bdca(start: SmoothSplit, search: LineSearch, stop: Stop) -> Run[SmoothSplit]:
    """Minimise by BDCA, whose α is the search's `sufficient_decrease`. The run's steps are the λ."""

    def boost(run: Run[SmoothSplit], minimum: SmoothSplit) -> None:
        direction = minimum.x - run.x
        fall = search.sufficient_decrease * minimum.unit * float(direction @ direction)
        step = trial = search.trial(run)
        while step > _SHORTEST_BOOST:
            x = minimum.x + step * direction
            if -math.inf < minimum.value_at(x) <= minimum.value - fall * step * step:
                return run.advance(minimum.moved_to(x), trial, step)
            step *= search.shrink
        return run.advance(minimum, trial, 0.0)

    return _iterate(start, stop, boost)


def _iterate(start: Split, stop: Stop, advance: Callable[[Run[Split], Split], None]) -> Run[Split]:
    run = Run(start)
    with np.errstate(all="ignore"):
        while not (ending := stop(run) if math.isfinite(run.value) else Ending.NOT_FINITE):
            minimum = run.point.convex_minimum()
            if minimum is None:
                return run.ended(Ending.NO_DIRECTION)
            if minimum.value >= run.value and np.array_equal(minimum.x, run.x):
                return run.ended(Ending.CRITICAL)
            advance(run, minimum)
    return run.ended(ending)
