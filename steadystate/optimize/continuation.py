"""Pseudo-arclength continuation: follow the curve r(x, s) = 0 through its folds.

A point is one vector, with the parameter s last. Each step predicts along the tangent, factors J = ∂r/∂x there, and
corrects by the shortest way back to the curve, with Broyden's updates for as long as they contract.

Which way is forward is read from the sign of det J, which changes exactly where s turns back. So a step that lands on
a neighbouring stretch of the curve still goes on in the right direction, and steps can be long.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from steadystate.arrays import Vector

Metric: TypeAlias = Callable[[Vector], Vector]
"""A linear map from a change of point to a vector whose Euclidean norm is its length."""

_NEWTON_CONTRACTION = 0.8
_BROYDEN_CONTRACTION = 0.9
_POLISHING_UPDATES = 15
_REVERSED = -0.95  # The cosine below which a tangent points back the way it came.


class Linearisation(Protocol):
    """The equations as they are written at one point, with J factored."""

    @property
    def residual(self) -> Vector: ...

    @property
    def slope(self) -> Vector:
        """∂r/∂s."""

    @property
    def sign(self) -> int:
        """Of det J, as if the equations were written in the same way at every point."""

    def solve(self, right: Vector, /) -> Vector:
        """J⁻¹ times a vector."""

    def residual_at(self, point: Vector, /) -> Vector:
        """r at a nearby point, written as it is here."""


class Curve(Protocol):
    def linearise(self, point: Vector, /) -> Linearisation | None:
        """None, where J is singular or r is not defined, rejects the step."""

    def metric(self, point: Vector, /) -> Metric:
        """How lengths are measured on a step from this point."""


@dataclass(frozen=True)
class Care:
    """How closely to follow. Lengths are in the curve's metric."""

    residual: float
    """A point is on the curve when max |r| is below this, and its last correction is shorter than `distance`."""
    distance: float
    shortest: float
    """The curve is lost when no longer step succeeds."""
    longest: float = math.inf
    least_cosine: float = 0.0
    """Of the angle by which the tangent may turn in one step. A step shorter than `corner` may turn by any angle."""
    corner: float = 0.0
    shrink: float = 3.0
    """What the length of a step that fails is divided by."""
    factorisations: int = 3
    updates: int = 6
    """Broyden's, after each factorisation. With none, a station's tangent and sign are as exact as its point."""
    crosses_branches: bool = False
    """Whether to go straight on where another branch crosses, and det J changes sign without a fold."""


class Station(NamedTuple):
    """A point on the curve, and all that it takes to go on from there."""

    point: Vector
    tangent: Vector
    """Points forward. Its last element is +1 where s is rising, and −1 where it is falling."""
    sign: int
    """Of det J. If it differs between two stations, a fold or a crossing of branches lies between them."""
    length: float
    """Of the next step to try."""


def first_station(curve: Curve, point: Vector, heading: int, length: float) -> Station | None:
    """Set out from a point on the curve, with s rising (`heading` +1) or falling (−1). None if J is singular there."""
    with np.errstate(all="ignore"):
        linear = curve.linearise(point)
        return None if linear is None else Station(point, heading * _along(linear), linear.sign, length)


def follow(curve: Curve, station: Station, bounds: tuple[float, float], care: Care) -> Iterator[Station]:
    """The stations after this one. The last has s exactly at one of the bounds, unless the curve was lost.

    A closed curve has no last station: the caller decides when to stop asking.
    """
    while station.length >= care.shortest:
        with np.errstate(all="ignore"):
            length, reached = _step(curve, station, bounds, care)
        if reached is None:
            station = station._replace(length=length / care.shrink)
            continue
        yield (station := reached)
        if not bounds[0] < station.point[-1] < bounds[1]:
            return


def polished(curve: Curve, point: Vector, residual: float, linear: Linearisation) -> Vector:
    """From a point on the curve, one at the same s with max |r| below `residual`, or as low as rounding allows.

    `linear` was made nearby, and as a rule no other is needed.
    """
    care, limit = Care(residual, math.inf, 0.0, updates=_POLISHING_UPDATES), math.inf
    with np.errstate(all="ignore"):
        metric = curve.metric(point)
        reached, converged = _Corrector(linear, metric, landing=True).settle(point, limit, care)
        for _ in range(care.factorisations):
            if converged or (again := curve.linearise(reached)) is None:
                break
            point = reached
            reached, converged = _Corrector(again, metric, landing=True).settle(point, limit, care)
            limit = _NEWTON_CONTRACTION * _length(metric(reached - point))
            converged |= limit == 0
    return reached


def leap(curve: Curve, station: Station, linear: Linearisation, s: float, residual: float) -> Vector | None:
    """The point at s with max |r| below `residual`, if the station's own linearisation is enough to find it."""
    care = Care(residual, math.inf, 0.0, updates=_POLISHING_UPDATES)
    with np.errstate(all="ignore"):
        metric, step = curve.metric(station.point), (s - station.point[-1]) / station.tangent[-1] * station.tangent
        predicted = np.append((station.point + step)[:-1], s)
        limit = _BROYDEN_CONTRACTION * _length(metric(step))
        point, converged = _Corrector(linear, metric, landing=True).settle(predicted, limit, care)
    return point if converged else None


def _step(curve: Curve, station: Station, bounds: tuple[float, float], care: Care) -> tuple[float, Station | None]:
    """The length tried, and the next station if that step is sound."""
    metric = curve.metric(station.point)
    heading, forward = int(station.tangent[-1]), metric(station.tangent)
    bound, speed = bounds[heading > 0], _length(forward)
    if not 0 < speed < math.inf:
        return 0.0, None
    to_bound = abs(bound - station.point[-1]) * speed
    length = min(station.length, care.longest, to_bound)
    predicted = station.point + (length / speed) * station.tangent
    landing = length == to_bound
    if landing:
        predicted[-1] = bound
    corrected = _correct(curve, predicted, metric, max(length, 3 * care.distance), landing, care)
    if corrected is None:
        return length, None

    point, linear, along, factorisations = corrected
    tangent, sign = heading * station.sign * linear.sign * along, linear.sign
    cosine = (forward @ (onward := metric(tangent))) / (speed * _length(onward))
    if care.crosses_branches and cosine < _REVERSED and length <= care.corner:
        tangent, cosine = -tangent, -cosine
    inside = tangent[-1] == heading if landing else bounds[0] < point[-1] < bounds[1]
    if not (inside and (cosine >= care.least_cosine or length <= care.corner)):
        return length, None
    thirds = 3 * factorisations / care.factorisations  # Of those allowed.
    growth = 2.0 if thirds <= 1 else 1.3 if thirds <= 2 else 1.0
    return length, Station(point, tangent, sign, growth * length)


def _correct(
    curve: Curve, point: Vector, metric: Metric, limit: float, landing: bool, care: Care
) -> tuple[Vector, Linearisation, Vector, int] | None:
    """Back to the curve by corrections that shrink from `limit` on, at a fixed s when `landing`.

    Returns the point, the last linearisation, its tangent, and how many were made.
    """
    for count in range(1, care.factorisations + 2 * landing + 1):
        linear = curve.linearise(point)
        if linear is None:
            return None
        corrector = _Corrector(linear, metric, landing)
        step, image = corrector.newton(linear.residual)
        if not _length(image) < limit:
            return None
        limit = _NEWTON_CONTRACTION * _length(image)
        point, converged = corrector.iterate(point, linear.residual, step, image, care)
        if converged:
            return point, linear, _along(linear) if landing else corrector.along, count
    return None


class _Corrector:
    """Newton's and Broyden's corrections from one factorisation. Each comes with its image under the metric."""

    def __init__(self, linear: Linearisation, metric: Metric, landing: bool) -> None:
        self._linear, self._metric, self._landing = linear, metric, landing
        if not landing:
            self.along = _along(linear)
            self._normal = metric(self.along)
            self._across = self._normal / (self._normal @ self._normal)

    def newton(self, residual: Vector) -> tuple[Vector, Vector]:
        step = np.zeros(len(residual) + 1)
        step[:-1] = self._linear.solve(-residual)
        image = self._metric(step)
        if self._landing:
            return step, image
        share = self._across @ image
        return step - share * self.along, image - share * self._normal

    def settle(self, point: Vector, limit: float, care: Care) -> tuple[Vector, bool]:
        """As `iterate`, from any point nearby. It stays there if the first step would be longer than `limit`."""
        residual = self._linear.residual_at(point)
        step, image = self.newton(residual)
        return self.iterate(point, residual, step, image, care) if _length(image) < limit else (point, False)

    def iterate(self, point: Vector, residual: Vector, step: Vector, image: Vector, care: Care) -> tuple[Vector, bool]:
        """Take Newton's step, then Broyden's while they contract. Says whether the point is then on the curve."""
        updates: list[tuple[Vector, Vector]] = []
        size, length = len(step), _length(image)
        while True:
            point = point + step
            if length < care.distance and abs(residual).max(initial=0.0) < care.residual:
                return point, True
            if len(updates) >= care.updates:
                return point, False
            residual, last = self._linear.residual_at(point), image / length / length
            both = np.concatenate(self.newton(residual))
            step, image = both[:size], both[size:]
            # Broyden's inverse, as a product of rank-one terms in the steps taken.
            for earlier, later in updates:
                both += (image @ earlier) * later
            if not _length(image) < _BROYDEN_CONTRACTION * length:
                return point, False
            both /= 1 - image @ last
            length = _length(image)
            updates.append((last, both))


def _along(linear: Linearisation) -> Vector:
    """(dx/ds, 1)."""
    along = np.ones(len(linear.slope) + 1)
    along[:-1] = linear.solve(-linear.slope)
    return along


def _length(image: Vector) -> float:
    return math.sqrt(image @ image)
