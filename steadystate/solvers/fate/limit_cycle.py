"""From swings that nearly repeat to the cycle that lasts, however many periods away that is.

With P the return map, the point on the section moves by g = P(y) − y in each period. To skip N periods is an implicit
Euler step, (I/N − (P′ − I))·δ = g, which becomes Newton's as N grows. N is as large as a modest δ allows, and never so
large that a growing mode is damped, so the steps go where the trajectory goes and never to an unstable cycle. P′ − I is
known only through laps from nudged points, on the Krylov space of g, which holds just the few slow modes.
"""

import math
from collections.abc import Callable

import numpy as np

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.model.answer import Table
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.solvers.dynamics.stretch import Stretch
from steadystate.solvers.fate.drift import Leap, leap_along_drift
from steadystate.solvers.fate.fate import LimitCycle
from steadystate.solvers.fate.growth import largest_meant
from steadystate.solvers.fate.laps import Laps, Samples
from steadystate.solvers.fate.swings import interpolated, over
from steadystate.solvers.kinetic.stability import LARGEST_SPECTRUM

CONVERGED = 2e-7
"""Of each variable's size: the distance to the cycle that is left, so that what is reported is good to 1e-6."""
_CONVERGED_IF_LARGE, _CLOSE_IF_LARGE = 1e-3, 1e-7  # Where a lap takes seconds, six digits would take many minutes.

_CLOSE, _FINEST = (
    1e-8,
    1e-12,
)  # Relative tolerances of a step: for an ordinary cycle, and the least that rounding allows.
_NOISE = 3.0  # The error of a lap, in units of that of a step.
_NUDGE = 1e-4
_MOST_DIRECTIONS, _MOST_ROUNDS = 12, 120
_CONTRACTING = 0.2  # A lap that brings the point this much nearer is worth more than one from a nudged point.
_RADIUS, _WIDEST_LEAP = 0.3, 9.0  # Of each variable's size.
_STEADILY = 0.01
_SLOW, _SLOWEST = 300.0, 1e5  # Laps: a drift that is not worth following lap by lap, and one that nudges cannot show.
_FAINT_SWING, _SHRUNK = 1e-5, 1e-2
_EXTINCT = math.log(1e-30)
_HEAPED_UP = 1e9  # Times its size at the first leap. Whatever saturates has done so by then.


class Approach:
    """`spirals_in` is asked about each two laps of swings that shrink, and ends the work by returning True."""

    def __init__(
        self, laps: Laps, note: Callable[[Stretch], None], spirals_in: Callable[[Stretch, Stretch], bool] | None = None
    ) -> None:
        self._laps, self._dynamics, self._system = laps, laps.dynamics, laps.dynamics.system
        self._note, self._spirals_in = note, spirals_in
        self._floor = self._dynamics.noise / self._dynamics.relative
        self._heaping = np.zeros(self._system.size, np.bool_)
        self._radius, self._leap_radius = _RADIUS, _RADIUS
        is_large = self._system.size > LARGEST_SPECTRUM
        self._converged, self._close = (_CONVERGED_IF_LARGE, _CLOSE_IF_LARGE) if is_large else (CONVERGED, _CLOSE)
        self._last_step: Vector | None = None
        self._growth, self._usual = 0.0, self._dynamics.relative
        self._leaps: list[tuple[Vector, Leap]] = []
        self.neutral = False
        """Whether the cycle is one of a family, among which the errors on the way have chosen."""
        self.shrunk = False
        """Whether the swings are far smaller than they were."""

    def run(self) -> LimitCycle | None:
        """None if the swings end, or stop repeating. The dynamics are then where that happens."""
        try:
            return self._converge()
        finally:
            self._laps.set_accuracy(self._usual)

    def _converge(self) -> LimitCycle | None:
        laps, lap = self._laps, self._laps.first()
        first, before = lap, None
        for _ in range(_MOST_ROUNDS):
            if lap is None or first is None:
                return None
            self._note(lap)
            depth, size, free = self._measure(lap)
            self.shrunk = laps.is_free and self._swing(lap) < _SHRUNK * self._swing(first)
            if np.abs(lap.states).max(initial=0.0) > largest_meant(self._system):
                return None
            if depth < _FAINT_SWING or (before and self._spirals_in and self._spirals_in(before, lap)):
                return None
            unit, end = depth * size, lap.points[-1]
            gap = np.abs((end - lap.points[0]) / unit)[free].max(initial=0.0)
            wanted = max(self._close * depth, _FINEST)
            shrinking = before is not None and gap < _CONTRACTING * self._gap(before, unit, free)
            if before is None or (shrinking and gap > _NOISE * self._dynamics.relative / depth):
                if before is not None and gap < 1e-4:
                    self._tighten(wanted)
                before, lap = lap, laps.lap_from(end)
            elif leap := self._leap((before, lap), size, free, _SLOW, 1e-3):
                laps.set_accuracy(max(self._dynamics.relative, self._usual * depth))
                before, lap = None, self._after(lap, leap, size)
            elif self._tighten(wanted):
                before, lap = lap, laps.lap_from(end)
            elif (step := self._newton(lap, unit, free, depth)) is None:
                return None
            elif step[1] > 0:
                before, lap = None, laps.next_after(lap, self._allowed(lap.points[0] + step[0], lap), step[1])
            elif leap := self._leap((before, lap), size, free, _SLOWEST, self._converged):
                before, lap = None, self._after(lap, leap, size)
            else:
                return self._cycle(first, lap)
        return None

    def _measure(self, lap: Stretch) -> tuple[float, Vector, Mask]:
        """The depth of the deepest swing, the size of each variable, and those that must repeat."""
        points, logged = lap.points, self._dynamics.coordinates.logged
        largest = np.abs(points).max(axis=0, initial=0.0)
        size = np.where(logged, 1 + 0.03 * largest, largest + self._floor)
        # What is positive and small at this phase is measured there, or a nudge would take it below zero.
        size = np.where(~logged & (points.min(axis=0) > 0), np.minimum(size, 1e2 * points[0] + self._floor), size)
        dying = logged & (points.max(axis=0) < _EXTINCT) & (points[-1] < points[0])
        free = self._system.felt & ~self._heaping & ~dying
        depth = min(float((np.ptp(points, axis=0) / size)[free].max(initial=0.0)), 1.0) if self._laps.is_free else 1.0
        return depth, size, free

    def _swing(self, lap: Stretch) -> float:
        return float(np.ptp(lap.points[:, self._laps.section.lead]))

    @staticmethod
    def _gap(lap: Stretch, unit: Vector, free: Mask) -> float:
        return float(np.abs((lap.points[-1] - lap.points[0]) / unit)[free].max(initial=0.0))

    def _tighten(self, relative: float) -> bool:
        if tighter := (relative := max(relative, _FINEST)) < 0.3 * self._dynamics.relative:
            self._laps.set_accuracy(relative)
        return tighter

    def _allowed(self, y: Vector, lap: Stretch) -> Vector:
        """What stays above zero all through a lap is not taken below it by a step of ours."""
        positive = (lap.points.min(axis=0) >= 0) & ~self._dynamics.coordinates.logged
        return np.where(positive, np.maximum(y, 1e-3 * np.minimum(lap.points[0], lap.points[-1])), y)

    def _leap(self, laps: tuple[Stretch, Stretch], size: Vector, free: Mask, slow: float, least: float) -> Leap | None:
        if not free.any():
            return None
        arguments = self._system, self._dynamics.coordinates, laps, size, free, slow, least, self._leap_radius
        return leap_along_drift(*arguments, clock_runs=not self._laps.is_free)

    def _after(self, lap: Stretch, leap: Leap, size: Vector) -> Stretch | None:
        """Take the leap, and let the swings adjust to it."""
        y = lap.points[-1]
        if self._leaps:
            (first, _), (_, last) = self._leaps[0], self._leaps[-1]
            onward = (last.change / size) @ (leap.change / size) > 0
            self._leap_radius = min(1.5 * self._leap_radius, _WIDEST_LEAP) if onward else self._leap_radius / 4
            # What is removed in proportion to itself takes up ever more of the gain, and will level off.
            unbraked = leap.losses * leap.duration <= np.maximum(last.losses * last.duration, 1e-12)
            heaped = np.abs(y) > _HEAPED_UP * np.maximum(np.abs(first), self._floor)
            self._heaping |= heaped & unbraked & (leap.change * y > 0.1 * y**2) & ~self._dynamics.coordinates.logged
        self._leaps.append((y, leap))
        after = self._laps.next_after(lap, self._allowed(y + leap.change, lap), leap.duration)
        return None if after is None else self._laps.lap_from(after.points[-1])

    def _newton(self, lap: Stretch, unit: Vector, free: Mask, depth: float) -> tuple[Vector, float] | None:
        """The step from the start of the lap, and the time that it stands for, which is zero once it has converged."""
        start, period = lap.points[0], float(lap.times[-1] - lap.times[0])
        gap, noise = (lap.points[-1] - start) / unit, _NOISE * self._dynamics.relative / depth
        if not (length := float(np.linalg.norm(gap[free]))):
            return gap, 0.0
        if (space := self._krylov(lap, unit, free, gap / length, noise / length)) is None:
            return None
        basis, hessenberg = space
        rates = np.linalg.eigvals(hessenberg[:-1])
        slowest, count = float(np.abs(rates).min()), hessenberg.shape[1]
        growth = float(rates.real.max())
        skipped, radius = 0.5 / growth if growth > noise / _NUDGE else 100 * _SLOWEST, self._radius
        if growth > noise / _NUDGE and abs(growth - self._growth) < _STEADILY * growth:  # No brake is in sight yet.
            skipped, radius = 0.9 / growth, _WIDEST_LEAP
        self._growth = growth
        while True:
            matrix = np.eye(count + 1, count) / skipped - hessenberg
            step = np.linalg.lstsq(matrix, np.eye(count + 1)[0] * length)[0] @ basis[:count]
            if (reach := np.abs(step[free]).max()) <= radius or skipped < 1:
                break
            skipped /= 2
        # The error of a lap is in the step too, as many times over as the slowest mode takes laps.
        allowed = max(2 * self._converged, 0.03 * reach) * max(slowest, 1 / skipped)
        if noise > allowed and self._tighten(0.3 * allowed * depth / _NOISE):
            return gap * unit, period
        # Among a family of cycles nothing takes the errors of a lap away again, so they add up to more.
        self.neutral = slowest < 10 * noise / _NUDGE
        if reach < self._converged or np.abs(gap[free]).max() < noise * (10 if self.neutral else 0.3):
            return step, 0.0
        if self._last_step is not None and reach > 0.4 * self._radius and self._last_step[free] @ step[free] < 0:
            self._radius /= 2
        self._last_step = step
        # Growth that has kept its rate over so many decades is taken through many more at once.
        if (
            far := (step * np.sign(start) > _WIDEST_LEAP / 3) & (np.abs(start) > _HEAPED_UP * self._system.scale)
        ).any():
            step = np.where(far & ~self._dynamics.coordinates.logged, _HEAPED_UP * start / unit, step)
        # The step that N periods would take is about this one, but Newton's stands for a few times the slowest mode.
        return step * unit, period * max(min(skipped, reach / np.abs(gap[free]).max()), 1.0)

    def _krylov(
        self, lap: Stretch, unit: Vector, free: Mask, first: Vector, noise: float
    ) -> tuple[Matrix, Matrix] | None:
        """Arnoldi's basis and matrix for P′ − I. Only the `free` variables are measured, and the others follow."""
        start, end, dynamics = lap.points[0], lap.points[-1], self._dynamics
        basis, hessenberg, now = [first], np.zeros((_MOST_DIRECTIONS + 1, _MOST_DIRECTIONS)), dynamics.time
        for k in range(min(_MOST_DIRECTIONS, int(free.sum()))):
            nudged = self._allowed(start + _NUDGE * basis[k] * unit * free, lap)
            if (other := self._laps.lap_from(nudged)) is None:
                return None
            change = ((other.points[-1] - end) - (nudged - start)) / (_NUDGE * unit)
            for j, known in [*enumerate(basis)] * 2:
                part = float(known[free] @ change[free])
                hessenberg[j, k], change = hessenberg[j, k] + part, change - part * known
            hessenberg[k + 1, k] = left = float(np.linalg.norm(change[free]))
            basis.append(change / (left or 1.0))
            matrix, target = hessenberg[: k + 2, : k + 1], np.eye(k + 2)[0]
            unexplained = np.linalg.norm(matrix @ np.linalg.lstsq(matrix, target)[0] - target)
            if unexplained < max(1e-3, min(0.1 * noise, 0.3)) or left < dynamics.relative / _NUDGE:
                break
        if self._laps.is_free:
            dynamics.time = now
        return np.array(basis), matrix

    def _cycle(self, first: Stretch, lap: Stretch) -> LimitCycle | None:
        system, points = self._system, lap.points
        ids = _reported(system)
        samples = self._laps.samples(lap, indices(system.equations.graph.symbols[id_] for id_ in ids))
        if samples is None:
            return None
        gain, swing, size = np.abs(points[-1] - points[0]), np.ptp(points, axis=0), self._measure(lap)[1]
        # What no rate feels goes on gaining, unless that which fed it has run dry.
        fed = (swing > 1e-6 * np.ptp(first.points, axis=0)) & (gain > 1e-4 * swing) & (gain > 1e-13 * size)
        heaping = self._heaping | (~system.felt & fed & (swing > 1e3 * self._dynamics.noise))
        turns = np.abs(np.diff(points, axis=0)).sum(axis=0) - gain
        swinging = (turns > 1e-3 * swing) & (swing > 1e2 * self._dynamics.relative * size) & ~heaping
        swinging &= np.abs(lap.states).max(axis=0) > math.exp(_EXTINCT) * system.scale
        found = over(lap.times, lap.states, swinging, self._laps.section)
        heaps = system.equations.tape.depending_on(system.slots[heaping])
        symbols, table = system.equations.graph.symbols, _table(ids, samples)
        left_out = {id_ for id_ in table if heaps[symbols[id_]] and id_ in system.variables}
        return LimitCycle(found, {id_: row for id_, row in table.items() if id_ not in left_out}, heaping)


def _reported(system: System) -> list[str]:
    equations = system.equations
    kinds = ("species", "parameter", "compartment")
    ruled = [id_ for id_ in equations.declared.assignment_rules if equations.declared.quantities[id_].kind in kinds]
    return list(dict.fromkeys([*equations.quantities.amounts, *equations.variables, *ruled]))


def _table(ids: list[str], samples: Samples) -> Table:
    """The extremes and the mean of each column, from cubics between the breaks. What does not repeat is left out."""
    values, area = samples.values, np.zeros(len(ids))
    low, high = values.min(axis=0), values.max(axis=0)
    for times, piece in zip(np.split(samples.times, samples.breaks), np.split(values, samples.breaks), strict=True):
        apart = np.append(True, np.diff(times) > 1e-10 * samples.times[-1])[: len(times)]
        times, piece = times[apart], piece[apart]
        if len(times) > 1:
            steps = np.diff(times)
            for gauss in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
                area += steps @ interpolated(times, piece, times[:-1] + gauss * steps) / 2
            low, high = np.minimum(low, -_crests(times, -piece)), np.maximum(high, _crests(times, piece))
    low = np.where(values.min(axis=0) >= 0, np.maximum(low, 0.5 * values.min(axis=0)), low)
    mean = np.clip(area / samples.times[-1], low, high)
    largest = np.maximum(high, -low)
    repeats = np.abs(values[-1] - values[0]) <= 1e-3 * (high - low) + 1e-6 * largest
    rows = zip(ids, repeats, low.tolist(), high.tolist(), mean.tolist(), strict=True)
    return {id_: {"min": least, "max": most, "mean": middle} for id_, kept, least, most, middle in rows if kept}


def _crests(times: Vector, values: Matrix) -> Vector:
    """The highest value of each column, between the steps too. A plateau has no crest above it."""
    crests = values.max(axis=0)
    for column, top in enumerate(values.argmax(axis=0).tolist()):
        left, right = max(top - 1, 0), min(top + 1, len(times) - 1)
        if right == top or values[right, column] < crests[column]:
            moments = np.linspace(times[left], times[right], 129)
            crests[column] = max(crests[column], interpolated(times, values[:, column, None], moments).max())
    return crests
