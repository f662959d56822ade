"""Closed sets, each with a nearest-point projection. Where several points are nearest, any one will do."""

import math
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.optimize.checks import check_count, check_kind, check_range, finite_vector, real_vector
from steadystate.optimize.regularisation import norm

A_SET = "a set with a method project(x), such as Ball(1.0)"


@runtime_checkable
class ClosedSet(Protocol):
    def project(self, x: Vector, /) -> Vector:
        """A point of the set that is nearest to x."""


class Ball:
    """The points within `radius` of `centre`, which may be one number for every coordinate."""

    def __init__(self, radius: float, centre: ArrayLike = 0.0) -> None:
        check_range("radius", radius, closed=True)
        self._radius, self._centre = radius, finite_vector("centre", centre)

    def project(self, x: Vector) -> Vector:
        return _into_ball(x, _fitted("The ball's centre", self._centre, x), self._radius)


class Sphere:
    """The points at exactly `radius` from `centre`."""

    def __init__(self, radius: float, centre: ArrayLike = 0.0) -> None:
        check_range("radius", radius, closed=True)
        self._radius, self._centre = radius, finite_vector("centre", centre)

    def project(self, x: Vector) -> Vector:
        offset = x - _fitted("The sphere's centre", self._centre, x)
        if not offset.any():
            offset[0] = 1.0
        return self._centre + offset / norm(offset) * self._radius


class Box:
    """The points with `lower` ≤ x ≤ `upper`. Each bound is a number or a vector, and may be infinite."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        lower, upper = real_vector("lower", lower).copy(), real_vector("upper", upper).copy()
        if lower.size != upper.size and 1 not in (lower.size, upper.size):
            raise InputError(f"lower has {lower.size} entries, but upper has {upper.size}.")
        holds = (lower <= upper) & (lower < math.inf) & (upper > -math.inf)
        if not holds.all():
            raise InputError(f"The box is empty: no number lies between the bounds of entry {int(holds.argmin())}.")
        self._lower, self._upper = lower, upper

    def project(self, x: Vector) -> Vector:
        return np.clip(
            x, _fitted("The box's lower bound", self._lower, x), _fitted("The box's upper bound", self._upper, x)
        )


class Union:
    """The points that lie in at least one of the `sets`."""

    def __init__(self, *sets: ClosedSet) -> None:
        if not sets:
            raise InputError("A union needs at least one set.")
        for member in sets:
            check_kind("Each member of a union", member, ClosedSet, A_SET)
        self._sets = sets

    def project(self, x: Vector) -> Vector:
        return min((member.project(x) for member in self._sets), key=lambda nearest: norm(nearest - x))


class BallLattice:
    """The balls of one `radius` around the integer points of [−`reach`, `reach`]ⁿ: 9ⁿ of them by default."""

    def __init__(self, radius: float, reach: int = 4) -> None:
        check_range("radius", radius, closed=True)
        check_count("reach", reach)
        self._radius, self._reach = radius, float(reach)

    def project(self, x: Vector) -> Vector:
        # The balls are alike, so the nearest one has the nearest centre, and that is found coordinate by coordinate.
        return _into_ball(x, np.minimum(np.maximum(np.rint(x), -self._reach), self._reach), self._radius)


def _into_ball(x: Vector, centre: Vector, radius: float) -> Vector:
    offset = x - centre
    distance = norm(offset)
    return x if distance <= radius else centre + (radius / distance) * offset


def _fitted(name: str, vector: Vector, x: Vector) -> Vector:
    if vector.size not in (1, x.size):
        raise InputError(f"{name} has {vector.size} entries, but x has {x.size}.")
    return vector
