"""DCA on a quadratic over a convex set, without the envelope (equation 62 of the paper).

With g = ρ‖x‖²/2 + bᵀx plus the set's indicator, h = xᵀ(ρI − Q)x/2 and ρ ≥ ‖Q‖₂, the DCA point is the projection of
x − (Qx + b)/ρ. This g is not smooth, so the step cannot be boosted.
"""

from functools import cached_property
from typing import final

from steadystate.arrays import Vector
from steadystate.optimize.functions import QuadraticPart
from steadystate.optimize.sets import ClosedSet


@final
class ProjectedPoint:
    """A point of the set."""

    def __init__(self, f: QuadraticPart, region: ClosedSet, convexity: float, x: Vector) -> None:
        self._f, self._region, self._convexity, self.x = f, region, convexity, x
        self.value, self._slope = f.value_and_gradient(x)

    @cached_property
    def _next(self) -> Vector:
        return self._region.project(self.x - self._slope / self._convexity)

    @property
    def gradient(self) -> Vector:
        """The projected gradient, which is zero exactly at a critical point."""
        return self._convexity * (self.x - self._next)

    def convex_minimum(self) -> "ProjectedPoint":
        return ProjectedPoint(self._f, self._region, self._convexity, self._next)
