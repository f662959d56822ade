"""Whether a stretch of trajectory swings, and with what period, from where it crosses a Poincaré section."""

from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.dynamics.stretch import Stretch
from steadystate.solvers.kinetic.diagnosis import named
from steadystate.wording import listed

_SMOOTHLY = 3e-3  # Of each variable's own swing: by how much its change may differ from one period to the next.
_ABOVE_NOISE = 100.0
_MOST_CROSSINGS = 400
_MOST_LEADS = 2
_SPIKES = 10  # At least, in half the cycle of a burst.


class Section(NamedTuple):
    """Where the variable `lead` rises through `level`. A period has `lag` such crossings."""

    lead: int
    level: float
    lag: int


class Swings(NamedTuple):
    """A trajectory that goes up and down."""

    period: float
    """The time after which it repeats, or else the mean time between swings."""
    section: Section | None
    """Where it repeats, but for a smooth drift."""
    cycles: int
    swinging: Mask
    mean: Vector
    low: Vector
    high: Vector
    in_bursts: bool = False

    def surround(self, root: Vector) -> bool:
        """Whether the root is within their range in most of the variables that swing."""
        return bool(((self.low <= root) & (root <= self.high))[self.swinging].mean() >= 0.5)

    def are_like(self, other: "Swings") -> bool:
        """Whether they cover the same range in every variable that swings."""
        shift = np.abs(self.low - other.low) + np.abs(self.high - other.high)
        return bool((shift <= 0.25 * (self.high - self.low))[self.swinging].all())

    def described(self, system: System) -> str:
        names = named(system, self.swinging)
        subject = f"{listed(names)} {'oscillates' if len(names) == 1 else 'oscillate'}"
        if self.section:
            return f"{subject} with period {self.period:.5g}"
        how = "in bursts" if self.in_bursts else "with no fixed period"
        return f"{subject} {how} (about {self.period:.3g} between swings)"


def swings(stretch: Stretch, noise: Vector) -> Swings | None:
    """None if no variable crosses the middle of its range three times. `noise` is the error of its points."""
    times, points = stretch.times, stretch.points
    # The later part, so that the start of a run, which may lie far off, does not set the range.
    later = points[len(times) // 4 :]
    low, high = later.min(axis=0), later.max(axis=0)
    above = points > (low + high) / 2
    rising = above[2:-1] & ~above[1:-2]
    swinging = (high - low > _ABOVE_NOISE * noise) & (rising.sum(axis=0) >= 3)
    if not swinging.any():
        return None
    depth = (high - low) / np.maximum(np.maximum(high, -low), noise) * swinging
    # In a burst, the deepest swings are the spikes, and the slowest variable shows the cycle.
    slowest = np.where(swinging, rising.sum(axis=0), len(times)).argmin()
    best = (np.empty(0), 0, 0)
    for lead in map(int, dict.fromkeys([slowest, *np.argsort(-depth)[: min(_MOST_LEADS, swinging.sum())]])):
        steps = np.flatnonzero(rising[:, lead])[-_MOST_CROSSINGS:] + 1
        crossed = crossing_times(times, points[:, lead] - (low[lead] + high[lead]) / 2, steps)
        lag = lag_of(crossed, interpolated(times, points, crossed), high - low, noise)
        if lag or len(crossed) > len(best[0]):
            best = crossed, lead, lag
        if lag:
            break
    crossed, lead, lag = best
    begin = crossed[-1 - lag] if lag else crossed[0]
    section = Section(lead, float(low[lead] + high[lead]) / 2, lag) if lag else None
    period = float(crossed[-1] - begin) / (1 if lag else len(crossed) - 1)
    first, last = np.searchsorted(times, [begin, crossed[-1]])
    found = over(times[first - 1 : last + 1], stretch.states[first - 1 : last + 1], swinging, section)
    return found._replace(period=period, cycles=(len(crossed) - 1) // max(lag, 1))


def bursts(stretch: Stretch, noise: Vector, fast: Swings, felt: Mask) -> Swings | None:
    """The swings of the whole stretch, if a variable that is `felt` goes there and back far more slowly than `fast`."""
    times, points = stretch.times, stretch.points
    low, high = points.min(axis=0), points.max(axis=0)
    ends = np.diff(np.where(points > 0.75 * high + 0.25 * low, 1, 0) - (points < 0.25 * high + 0.75 * low), axis=0)
    turning = np.zeros(len(low), np.bool_)
    for variable in np.flatnonzero(felt & (high - low > _ABOVE_NOISE * noise)):
        sides = ends[:, variable].cumsum()
        visits = sides[(sides == sides.min()) | (sides == sides.max())]
        turning[variable] = 2 <= np.count_nonzero(np.diff(visits)) < np.ptp(times) / (_SPIKES * fast.period)
    if not turning.any():
        return None
    whole = over(times, stretch.states, fast.swinging | turning, None)
    return whole._replace(period=fast.period, cycles=fast.cycles, in_bursts=True)


def over(times: Vector, states: Matrix, swinging: Mask, section: Section | None) -> Swings:
    """Of one period."""
    mean = np.diff(times) @ (states[1:] + states[:-1]) / (2 * (times[-1] - times[0]))
    return Swings(float(times[-1] - times[0]), section, 1, swinging, mean, states.min(axis=0), states.max(axis=0))


def lag_of(times: Vector, points: Matrix, swing: Vector, noise: Vector, least: int = 1) -> int:
    """After how many of these crossings the points repeat, but for a drift that is smooth. Zero if they do not."""
    allowed = _SMOOTHLY * swing + 10 * noise
    for lag in range(least, (len(times) - 1) // 2 + 1):
        (early, middle, late), spans = points[-1 - 2 * lag :: lag], np.diff(times[-1 - 2 * lag :: lag])
        # The crossing before must agree too: three points of a chaotic run lie in line now and then.
        before = points[-2 - 2 * lag : -1 : lag] if len(times) > 2 * lag + 1 else (early, middle, late)
        bend = np.maximum(np.abs(late - 2 * middle + early), np.abs(before[2] - 2 * before[1] + before[0]))
        if (bend <= allowed).all() and abs(spans[1] - spans[0]) < 10 * _SMOOTHLY * spans[0]:
            return lag
    return 0


def crossing_times(times: Vector, values: Vector, steps: Indices) -> Vector:
    """When the values pass zero, in the steps that begin at these places."""
    start, end, at_start, at_end = times[steps], times[steps + 1], values[steps], values[steps + 1]
    for _ in range(6):
        found = start + (end - start) * np.nan_to_num(at_start / (at_start - at_end))
        reached = interpolated(times, values[:, None], found)[:, 0]
        below = reached <= 0
        start, at_start = np.where(below, found, start), np.where(below, reached, at_start)
        end, at_end = np.where(below, end, found), np.where(below, at_end, reached)
    return found


def interpolated(times: Vector, values: Matrix, moments: Vector) -> Matrix:
    """At each moment, the cubic through the four steps around it."""
    count = min(4, len(times))
    near = np.clip(np.searchsorted(times, moments) - 2, 0, len(times) - count)[:, None] + np.arange(count)
    knots = times[near]
    others = knots[:, (np.arange(count)[:, None] + np.arange(1, count)) % count]
    weights = ((moments[:, None, None] - others) / (knots[:, :, None] - others)).prod(axis=2)
    return np.einsum("ck,ckv->cv", weights, values[near])
