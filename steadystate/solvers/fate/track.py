"""What is remembered of a trajectory, and what its long run says about growth."""

import numpy as np

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.solvers.dynamics.integrator import Stretch

SMALL = 1e-4
"""A variable below this fraction of its peak is measured against the peak, and no longer against itself."""

_RUNAWAY = 1e30
_POINTS_KEPT = 150  # Of each stretch, for plots.


class Track:
    def __init__(self, time: float, x: Vector, scale: Vector) -> None:
        self.times, self.states = [time], [x]
        """The end of each stretch."""
        self.peak, self.lowest = np.abs(x), x.copy()
        self.motion = np.inf
        """The widest range of any variable in the last stretch, relative to its size."""
        self.steps = 0
        self._scale = scale
        self._samples = [Stretch(np.array([time]), x[None, :])]

    @property
    def time(self) -> float:
        return self.times[-1]

    @property
    def x(self) -> Vector:
        return self.states[-1]

    @property
    def scale(self) -> Vector:
        """The largest size that each variable has had, but none so small that it is the integrator's noise."""
        return np.maximum(self.peak, np.where(self.peak > 0, SMALL, 1.0) * self._scale)

    def add(self, stretch: Stretch) -> None:
        states = stretch.states
        low, high = states.min(axis=0), states.max(axis=0)
        self.peak = np.maximum(self.peak, np.maximum(high, -low))
        self.lowest = np.minimum(self.lowest, low)
        self.times.append(float(stretch.times[-1]))
        self.states.append(states[-1])
        self.motion = self.relative(high - low, self.x)
        self.steps += len(states) - 1
        every = -(-len(states) // _POINTS_KEPT) if len(states) > 10 * _POINTS_KEPT else 1
        self._samples.append(Stretch(stretch.times[:0:-every][::-1].copy(), states[:0:-every][::-1].copy()))

    def relative(self, change: Vector, x: Vector) -> float:
        """The largest change of any variable, relative to its size in the state x."""
        return float((np.abs(change) / (np.abs(x) + SMALL * self.scale)).max(initial=0.0))

    def course(self) -> tuple[Vector, Matrix]:
        times, states, _ = zip(*self._samples, strict=True)
        return np.concatenate(times), np.concatenate(states)

    def up_to_runaway(self, stretch: Stretch) -> Stretch:
        """The stretch as far as its first runaway point, beyond which rates may overflow."""
        beyond = np.abs(stretch.states).max(axis=1) > _RUNAWAY * self._scale.max(initial=0.0)
        end = int(beyond.argmax()) + 1
        return Stretch(stretch.times[:end], stretch.states[:end]) if beyond.any() else stretch

    def fading(self) -> Mask:
        """The variables that are small, and have fallen as a power of time, or faster, through three decades of it."""
        marks = self._marks(3)
        sizes = np.abs(self.states)[marks]
        return (sizes[1:] <= 0.8 * sizes[:-1]).all(axis=0) & (sizes[-1] < 10 * SMALL * self.scale)

    def runaway(self) -> Mask:
        """The variables that are beyond any size that a model could mean."""
        return np.abs(self.x) > _RUNAWAY * self._scale.max(initial=0.0)

    def growing(self, decades: float) -> Mask:
        """The variables that have grown through the last `decades` of time, no more slowly than its logarithm."""
        times, sizes = np.array(self.times), np.abs(self.states)
        marks = self._marks(decades)
        if marks[0] < 1 or (np.diff(times[marks]) <= 0).any():
            return np.zeros(len(self.x), np.bool_)
        gains = np.diff(sizes[marks], axis=0) / np.diff(np.log(times[marks]))[:, None]
        return (gains[0] > 1e-3 * sizes[marks[0]]) & (gains[1:] >= 0.9 * gains[:-1]).all(axis=0) & self._at_peak()

    def exploding(self) -> Mask:
        """The variables that have grown a millionfold since half of the time so far."""
        earlier = np.abs(self.states[: max(1, int(np.searchsorted(self.times, self.time / 2, side="right")))])
        return (np.abs(self.x) > 1e6 * np.maximum(earlier.max(axis=0), self._scale)) & self._at_peak()

    def _marks(self, decades: float) -> Indices:
        """Four of the stretches' ends, evenly spread over the last `decades` of time."""
        return np.searchsorted(self.times, self.time * 10 ** -np.linspace(decades, 0, 4), side="right") - 1

    def _at_peak(self) -> Mask:
        return np.abs(self.x) > 0.5 * self.peak
