"""Follow one branch of steady states both ways, and locate what happens along it.

A family's parameter s runs from 0 to 1. At a fold, s turns back and det J changes sign. Where only one of the two
happens, another branch crosses. At a Hopf point neither does, and a complex pair of eigenvalues changes sides. Each is
located by halving the arclength between two stations that differ.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, pairwise
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from steadystate.arrays import Vector
from steadystate.model.answer import Stability
from steadystate.optimize.continuation import Care, Curve, Station, first_station, follow
from steadystate.solvers.budget import Budget

Kind: TypeAlias = Literal["fold", "branch_point", "hopf"]
End: TypeAlias = Literal["range", "boundary", "closed", "unbounded", "lost", "stopped"]

WEIGHT_OF_S = 10.0
"""The length of the whole range in a family's metric."""

_RANGE = (0.0, 1.0)
_CLOSELY = Care(
    residual=1e-3,
    distance=1e-4,
    shortest=1e-7,
    longest=0.1,
    least_cosine=0.98,
    corner=2e-3,
    factorisations=6,
    updates=0,
    crosses_branches=True,
)
_ROUGHLY = replace(_CLOSELY, residual=3e-2, distance=1e-2, shortest=1e-3, longest=0.8, least_cosine=0.8, corner=2e-2)
_MOST_STATIONS, _MOST_ROUGH_STATIONS = 3000, 120
_MOST_IN_ONE_STEP = 4
_KINK = 1e-6  # Only a step as short as this may turn by any angle.
_AT_THE_END = 1e-5


class Modes(NamedTuple):
    stability: Stability
    eigenvalues: Any
    """Complex, or None where they are not known."""
    growing: int = 0
    singular: bool = False


class Sample(NamedTuple):
    """A state that has passed the check."""

    s: float
    x: Vector
    modes: Modes
    imbalance: float
    values: Vector
    fluxes: Vector


def slope_along(residual_at: Callable[[Vector], Vector], residual: Vector, point: Vector, nudge: float) -> Vector:
    """The derivative of a family's residual to s, by a difference quotient."""
    nudged = point.copy()
    nudged[-1] += nudge
    return (residual_at(nudged) - residual) / (nudged[-1] - point[-1])


class Family(Curve, Protocol):
    """Steady states along s. A point is a state with s appended."""

    def checked(self, point: Vector, /) -> Sample | None:
        """The steady state at this s that lies beside the point."""

    def modes(self, point: Vector, /) -> Modes: ...

    def beyond(self, point: Vector, /) -> End | None:
        """Why the point is no longer one of a state worth following."""

    def same(self, first: Vector, second: Vector, /) -> bool:
        """Whether two states are one."""


class Bifurcation(NamedTuple):
    kind: Kind
    sample: Sample


@dataclass
class Branch:
    """In order along the curve. The samples include those of the bifurcations."""

    start: Sample
    samples: list[Sample] = field(default_factory=list)
    bifurcations: list[Bifurcation] = field(default_factory=list)
    ends: list[End] = field(default_factory=list)
    ways: list[list[Station]] = field(default_factory=list)
    """The stations as they were followed, outwards from the start."""


def trace(family: Family, start: Sample, budget: Budget) -> Branch | None:
    """None if the Jacobian is singular at the start."""
    up_first = first_station(family, np.append(start.x, start.s), +1, _CLOSELY.longest / 4)
    if up_first is None:
        return None
    halves = []
    for first in (up_first, up_first._replace(tangent=-up_first.tangent)):
        halves.append(half := Branch(start, ways=[[first]]))
        half.ends = [_extend(family, half, budget)]
        if half.ends == ["closed"]:
            return replace(half, samples=[start, *half.samples, start], ends=["closed", "closed"])
    up, down = halves
    samples = [*reversed(down.samples), start, *up.samples]
    return Branch(
        start, samples, [*reversed(down.bifurcations), *up.bifurcations], down.ends + up.ends, down.ways + up.ways
    )


def states_at(family: Family, way: list[Station], s: float) -> Iterator[Sample]:
    """Wherever the way passes this value of s."""
    for first, second in pairwise(way):
        if (first.point[-1] - s) * (second.point[-1] - s) <= 0 and first.point[-1] != s:
            yield from _crossing(family, first, second, s)


def other_states(family: Family, x: Vector, s: float, budget: Budget) -> Iterator[Sample]:
    """The states at the same s to which the curve through x comes back, round its folds."""
    for heading in (+1, -1):
        first = first_station(family, np.append(x, s), heading, _ROUGHLY.longest / 2)
        if first is None:
            return
        for station in islice(follow(family, first, _RANGE, _ROUGHLY), _MOST_ROUGH_STATIONS):
            for sample in states_at(family, [first, station], s):
                if family.same(sample.x, x):
                    return
                yield sample
            if budget.spent("following a path to other states") or family.beyond(station.point):
                break
            first = station


def _extend(family: Family, half: Branch, budget: Budget) -> End:
    """Go on from the half's one station for as long as there is a curve to follow."""
    way, start, modes = half.ways[0], half.start, half.start.modes
    if start.s == _RANGE[int(way[0].tangent[-1] > 0)]:
        return "range"
    for station in islice(_closely(family, way[0], lambda: _room(family, half.samples)), _MOST_STATIONS):
        end = family.beyond(station.point)
        if end == "boundary":
            station, _ = _narrowed(family, way[-1], station, lambda other: not family.beyond(other.point), 1e-7)
        elif any(family.same(found.x, start.x) for found in states_at(family, [way[-1], station], start.s)):
            end, (station, _) = "closed", _around(family, way[-1], station, start.s, 1e-7)
        sample = family.checked(station.point)
        reached = family.modes(station.point) if sample is None else sample.modes
        for bifurcation in _between(family, way, modes, station, reached):
            half.bifurcations.append(bifurcation)
            half.samples.append(bifurcation.sample)
        way.append(station)
        half.samples += [] if sample is None else [sample]
        modes = reached
        if end or budget.spent(f"following a branch, at {station.point[-1]:.0%} of the range"):
            return end or "stopped"
    if budget.ended:
        return "stopped"
    return "lost" if _AT_THE_END < way[-1].point[-1] < 1 - _AT_THE_END else "range"


def _closely(family: Family, station: Station, room: Callable[[], float]) -> Iterator[Station]:
    """The stations after this one, up to an end of the range or until the curve is lost."""
    length, growth = station.length, 1.5
    while length > _CLOSELY.shortest:
        reached = _stepped(family, station, length)
        if reached is None:
            length, growth = length / 3, 1.0
            continue
        yield (station := reached)
        if station.point[-1] in _RANGE:
            return
        length, growth = min(growth * length, _CLOSELY.longest, room()), 1.5


def _room(family: Family, samples: list[Sample]) -> float:
    """A step that stops short of where an eigenvalue is heading for zero.

    A longer one could go from the side of a pitchfork to its stem, which is as stable, and notice nothing.
    """
    if len(samples) < 2 or any(sample.modes.eigenvalues is None for sample in samples[-2:]):
        return math.inf
    before, now = (np.abs(sample.modes.eigenvalues).min(initial=math.inf) for sample in samples[-2:])
    if not now < before:
        return math.inf
    return max(0.7 * distance(family, *samples[-2:]) * now / (before - now), _CLOSELY.corner / 2)


def distance(family: Family, first: Sample, second: Sample) -> float:
    point = np.append(first.x, first.s)
    return float(np.linalg.norm(family.metric(point)(np.append(second.x, second.s) - point)))


def _stepped(family: Family, station: Station, length: float) -> Station | None:
    """One step. Short ones are near a singular point, where the sign of det J hangs on the square of the distance."""
    care = replace(_CLOSELY, distance=max(1e-2 * length**2, 1e-9), shortest=0.9 * length, longest=length)
    reached = next(follow(family, station._replace(length=length), _RANGE, care), None)
    if reached is None or length < _KINK:
        return reached
    # A step that turns sharply beside a branch point has changed to the other branch.
    before, after = map(family.metric(station.point), (station.tangent, reached.tangent))
    return reached if before @ after > 0.9 * np.linalg.norm(before) * np.linalg.norm(after) else None


def _between(family: Family, way: list[Station], modes: Modes, last: Station, reached: Modes) -> Iterator[Bifurcation]:
    """What lies between the end of the way and `last`. The stations on either side of each join the way."""

    def alike(first: Station, before: Modes, second: Station, after: Modes | None = None) -> bool:
        if _by_signs(first, second):
            return False
        after = after or family.modes(second.point)
        return before.eigenvalues is None or after.eigenvalues is None or abs(before.growing - after.growing) < 2

    for _ in range(_MOST_IN_ONE_STEP):
        first = way[-1]
        if alike(first, modes, last, reached):
            return
        left, right = _narrowed(family, first, last, partial(alike, first, modes), 1e-10)
        sample = family.checked(left.point) or family.checked(right.point)
        kind = _by_signs(left, right) or (None if sample is None else _by_eigenvalues(modes, sample.modes))
        if kind != "hopf" and _by_signs(first, last):
            # So close to a singular point, rounding decides the signs. Those at the ends of the step are sound.
            kind, right = _by_signs(first, last), last
        if kind and sample:
            yield Bifurcation(kind, sample)
        way += [left, right]
        modes = family.modes(right.point)


def _by_signs(left: Station, right: Station) -> Kind | None:
    changes = int(left.sign != right.sign) + int(left.tangent[-1] != right.tangent[-1])
    return None if not changes else "fold" if changes == 2 else "branch_point"


def _by_eigenvalues(before: Modes, at: Modes) -> Kind | None:
    """By symmetry, two real eigenvalues can cross together. At a kink in a rate law, they jump and never cross."""
    if frequency(at):
        return "hopf"
    if before.eigenvalues is None or at.eigenvalues is None:
        return None
    return "branch_point" if np.abs(at.eigenvalues).min() < 1e-2 * np.abs(before.eigenvalues).min() else None


def frequency(modes: Modes) -> float:
    """Of the pair of eigenvalues that is on the imaginary axis, or zero if there is none."""
    turning = [] if modes.eigenvalues is None else modes.eigenvalues[modes.eigenvalues.imag > 0]
    critical = min(turning, key=lambda value: abs(value.real / value.imag), default=0j)
    return float(critical.imag) if abs(critical.real) < 1e-3 * critical.imag else 0.0


def _crossing(family: Family, first: Station, second: Station, s: float) -> Iterator[Sample]:
    if second.point[-1] != s:
        first, second = _around(family, first, second, s, 3e-3)
    share = (s - first.point[-1]) / (second.point[-1] - first.point[-1])
    point = first.point + share * (second.point - first.point)
    point[-1] = s
    if sample := family.checked(point):
        yield sample


def _around(family: Family, first: Station, second: Station, s: float, precision: float) -> tuple[Station, Station]:
    side = first.point[-1] > s
    return _narrowed(family, first, second, lambda other: (other.point[-1] > s) == side, precision)


def _narrowed(
    family: Family, left: Station, right: Station, like_left: Callable[[Station], bool], precision: float
) -> tuple[Station, Station]:
    """Two stations as close as they can be had, of which only the first is like `left`."""
    before = math.inf
    while (
        precision < (gap := float(np.linalg.norm(family.metric(left.point)(right.point - left.point)))) < 0.99 * before
    ):
        middle = _stepped(family, left, gap / 2) or _stepped(family, left, gap / 5)
        if middle is None:
            break
        left, right = (middle, right) if like_left(middle) else (left, middle)
        before = gap
    return left, right
