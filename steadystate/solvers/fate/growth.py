"""Whether something grows without bound, for a reason in the equations.

To have grown for long is not enough, since whatever fills up does that. What will end such growth can be seen long
before it tells: a process that works against the growth, is still small beside it, and is gaining on it; or a stock
upstream that is being used up ever faster. Growth is `endless` only where there is neither.
"""

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.fate.trajectory import Trajectory

_BEYOND_MEANING = (
    1e100  # Times the largest initial size, or 1. The universe has 1e80 atoms, and cubes of this still fit.
)
_DECADES, _FAINT_GAIN = 3, 1e-7
_EXPLOSION = 1e6  # Growth by this factor within half of the time so far is faster than any power of time that matters.
_GAINING, _STILL_SMALL, _RUN_DOWN = 1.5, 0.3, 1e-6
_VISIBLE = 1e-9  # Of a term or a variable: a change below this may be rounding.


def largest_meant(system: System) -> float:
    return _BEYOND_MEANING * max(float(system.scale.max(initial=0.0)), 1.0)


def growing(trajectory: Trajectory, decades: float = _DECADES) -> Mask:
    """The variables that have grown through the last `decades` of time, no more slowly than its logarithm."""
    times, states = trajectory.over_decades(decades)
    if not (times[0] > 0 and (np.diff(times) > 0).all()):
        return np.zeros(len(trajectory.x), np.bool_)
    sizes = np.abs(states)
    gains = np.diff(sizes, axis=0) / np.diff(np.log(times))[:, None]
    # What is fed as 1/t gains alike in each decade, which no rounding does, however little that is beside its size.
    alike = (gains[0] > _FAINT_GAIN * sizes[0]) & (gains[1:] <= 1.1 * gains[:-1]).all(axis=0)
    return (
        ((gains[0] > 1e-3 * sizes[0]) | alike)
        & (gains[1:] >= 0.9 * gains[:-1]).all(axis=0)
        & (_at_peak(trajectory) | (decades > 4 * _DECADES))
    )


def exploding(trajectory: Trajectory, scale: Vector) -> Mask:
    times, states = trajectory.course()
    earlier = np.abs(states[: max(1, int(np.searchsorted(times, trajectory.time / 2, side="right")))]).max(axis=0)
    return (np.abs(trajectory.x) > _EXPLOSION * np.maximum(earlier, scale)) & _at_peak(trajectory)


def endless(system: System, trajectory: Trajectory, clock_runs: bool) -> Mask:
    """The variables that are growing, and that nothing in sight will stop."""
    beyond = np.abs(trajectory.x) > largest_meant(system)
    # Over many decades too, since rounding may have spoilt the last few.
    candidates = growing(trajectory) | growing(trajectory, 5 * _DECADES) | exploding(trajectory, system.scale) | beyond
    if beyond.any() or not candidates.any():
        return candidates & (not (beyond.any() and _passing(system, trajectory, beyond)))
    times, states = trajectory.course()
    marks = last_decades(trajectory, candidates)
    if (np.diff(marks) <= 0).any():
        return beyond
    now, measures = system.time, []
    for mark in marks[1:]:
        system.time = times[mark] if clock_runs else now
        measures.append(system.terms_and_gross(states[mark]))
    system.time = now
    terms, gross = np.array(measures).transpose(1, 0, 2)
    changes, (rows, columns) = np.diff(states[marks], axis=0), system.entries.T
    speeds = np.abs(changes[1:]) / np.maximum(np.diff(times[marks])[1:, None], 1e-300)
    against = -np.sign(trajectory.x)[rows] * system.coefficients * np.diff(terms, axis=0)[:, columns]
    shares = against / speeds[:, rows]
    visible = against[1] > _VISIBLE * np.abs(system.coefficients) * gross[2, columns]
    gaining = visible & (shares[0] > 0) & (shares[0] < _STILL_SMALL) & (shares[1] > _GAINING * shares[0])
    braked = candidates & (system.row_sums(gaining.astype(float)) > 0)
    draining = (changes[1:] / changes[:-1] > 2 * _GAINING).all(axis=0) & (changes[2] * trajectory.x < 0)
    draining &= np.abs(changes[2]) > _VISIBLE * np.abs(trajectory.x)
    return candidates & ~system.downstream(braked | (draining & system.felt))


def _passing(system: System, trajectory: Trajectory, huge: Mask) -> bool:
    """Whether they would shrink without something that is running down by itself."""
    (times, states), x = trajectory.course(), trajectory.x
    later = np.abs(states[np.searchsorted(times, trajectory.time / 2) :])
    running_down = (np.diff(later, axis=0) <= 0).all(axis=0) & (later[0] - later[-1] > _RUN_DOWN * trajectory.peak)
    running_down &= system.upstream(huge) & ~system.downstream(huge)
    return bool(running_down.any() and ((system.derivative(np.where(running_down, 0.0, x)) / x)[huge] <= 0).any())


def last_decades(trajectory: Trajectory, growing: Mask) -> Indices:
    """Four places in the course. From one to the next, time or the fastest of the growing variables grows tenfold."""
    times, states = trajectory.course()
    progress = np.log(np.column_stack([times, np.abs(states[:, growing])]) + 1e-300)
    marks = [len(times) - 1]
    for _ in range(3):
        earlier = (progress[: marks[0]] <= progress[marks[0]] - np.log(10.0)).any(axis=1)
        marks.insert(0, int(np.flatnonzero(earlier).max(initial=0)))
    return np.array(marks)


def fading(trajectory: Trajectory) -> Mask:
    """The variables that are small, and have fallen as a power of time, or faster, through three decades of it."""
    sizes = np.abs(trajectory.over_decades(_DECADES)[1])
    return (sizes[1:] <= 0.8 * sizes[:-1]).all(axis=0) & (sizes[-1] < 1e-3 * trajectory.scale)


def _at_peak(trajectory: Trajectory) -> Mask:
    return np.abs(trajectory.x) > 0.5 * trajectory.peak
