"""A slow drift under fast swings, and a leap along it.

Averaged over whole periods, the variables move at the rate f̄ that the ends of a lap show. An implicit Euler step of
length H with the mean Jacobian, (I/H − J̄)·δ = f̄, moves what is slow by H·f̄, shares a slow pool out among its members,
and keeps every total. What it does to the fast variables hardly depends on H, so the difference between a long step and
a short one is the slow drift alone.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Mask, Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.dynamics.coordinates import Coordinates
from steadystate.solvers.dynamics.stretch import Stretch

_SAMPLES = 32
_ROUNDING = 1e-13  # Of a variable: a change below this in one lap shows only in its rates.
_FARTHEST, _FARTHEST_BY_RATES = 1e10, 1e30  # Laps. Rounding in a lap's ends, times the first, is still small.
_STIFFEST = 1e13  # A step times the fastest rate, beyond which I/H is lost in J̄.
_MOST_FALL = 0.5
_AGREEMENT = 0.3  # Between the leaps that two laps ask for. Noise and fast transients do not agree.
_RUNG = 2.0


class Leap(NamedTuple):
    change: Vector
    duration: float
    losses: Vector
    """The mean rate at which each variable is removed in proportion to itself."""


def leap_along_drift(
    system: System,
    coordinates: Coordinates,
    laps: tuple[Stretch, Stretch],
    size: Vector,
    watched: Mask,
    slow: float,
    least: float,
    radius: float,
    *,
    clock_runs: bool = False,
) -> Leap | None:
    """None unless a drift that takes over `slow` laps will move a `watched` variable by `least` of its `size`.

    No watched variable rises by more than `radius` times its size.
    """
    lap = laps[1]
    duration, entries, rates = float(lap.times[-1] - lap.times[0]), *_means(system, coordinates, lap, clock_runs)
    drifts = np.array([(each.points[-1] - each.points[0]) / (each.times[-1] - each.times[0]) for each in laps]).T
    hidden = (np.abs(drifts[:, 1]) * duration < _ROUNDING * size) & (np.ptp(lap.points, axis=0) < 10 * _ROUNDING * size)
    fastest = np.abs(entries[system.layout.diagonal]).max()
    tries = [(drifts * ~hidden[:, None], min(_FARTHEST * duration, _STIFFEST / fastest))]
    if (beneath := hidden & (np.abs(rates[0]) > 1e-6 * rates[1])).any() and not clock_runs:
        tries.append((np.column_stack([rates[0] * beneath] * 2), _FARTHEST_BY_RATES * duration))
    solve, outward = _stepping(system, entries, size), np.where(coordinates.logged, 0.0, np.sign(lap.points[-1]))
    for drift, farthest in tries:
        span = slow * duration
        near = solve(span, drift)
        if not (farthest > span and np.abs(solve(farthest, drift) - near)[watched, 1].max(initial=0.0) > least):
            continue
        best = None
        while span < farthest:
            span = min(_RUNG * span, farthest)
            change = solve(span, drift) - near
            rise, fall = np.abs(change[watched, 1]).max(), (-change[:, 1] * outward)[watched].max()
            if not (rise <= radius and fall <= _MOST_FALL):
                break
            if best is None or np.abs(change - best[0])[watched].max() > least / 10:
                best = change, span
        if best is not None:
            earlier, later = best[0][watched].T
            if (
                np.abs(later).max() > min(least, radius / 10)
                and np.abs(later - earlier).max() < _AGREEMENT * np.abs(later).max()
            ):
                return Leap(best[0][:, 1] * size, best[1], -entries[system.layout.diagonal])
    return None


def _means(system: System, coordinates: Coordinates, lap: Stretch, clock_runs: bool) -> tuple[Vector, Any]:
    """Over time: the Jacobian's entries, and then the net and the gross rate of each variable."""
    times, now = lap.times, system.time
    places = np.unique(np.linspace(0, len(times) - 1, _SAMPLES + 1).astype(int))
    entries, rates = np.zeros(len(system.pattern[0])), np.zeros((2, system.size))
    for middle, weight in zip((places[1:] + places[:-1]) // 2, np.diff(times[places]) / np.ptp(times), strict=True):
        x = lap.states[middle]
        system.time = times[middle] if clock_runs else now
        entries += weight * coordinates.jacobian_entries(lap.points[middle])
        rates += weight * np.array(system.turnover(x)) / np.abs(coordinates.stretch(x))
    system.time = now
    return entries, rates


def _stepping(system: System, entries: Vector, size: Vector) -> Callable[[float, Any], Any]:
    """A function from H and columns of f̄ to the steps, in units of `size`."""
    rows, columns = system.pattern
    scaled, diagonal = entries * size[columns] / size[rows], rows == columns

    def solve(span: float, drift: Any) -> Any:
        matrix = system.matrix(rows, columns, diagonal / span - scaled, (system.size, system.size))
        try:
            if not sp.issparse(matrix):
                return np.linalg.solve(matrix, drift / size[:, None])
            from scipy.sparse.linalg import splu

            return splu(matrix.tocsc()).solve(drift / size[:, None])
        except (np.linalg.LinAlgError, RuntimeError):
            return np.full(drift.shape, np.nan)

    return solve if np.isfinite(scaled).all() else lambda _, drift: np.full(drift.shape, np.nan)
