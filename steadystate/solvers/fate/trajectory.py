"""What is remembered of the way that a model has come."""

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.kernels.extremes import HIGH, LOW, PEAK, note_extremes
from steadystate.kernels.rosenbrock import SMALL
from steadystate.solvers.dynamics.stretch import Stretch

_MOST_POINTS, _MOST_NUMBERS = 1500, 500_000  # Of one stretch. A longer one is thinned.


class Trajectory:
    def __init__(self, time: float, x: Vector, scale: Vector) -> None:
        self.time, self.x = time, x
        self.stages = np.zeros(len(x), np.int64)
        """As in `kernels.extremes`."""
        self._extremes = np.zeros((3, len(x)))
        self.peak, self.low, self.high = self._extremes[PEAK], self._extremes[LOW], self._extremes[HIGH]
        """The largest size of each variable so far, and its range in the last stretch."""
        self.peak[:] = np.abs(x)
        self.scale = scale
        """The largest size that each variable has had, but none so small that it is the integrator's noise."""
        self._first_scale = scale
        self._parts = [(np.array([time]), x[None, :])]

    def add(self, stretch: Stretch, noise: Vector) -> None:
        """`noise` is the absolute error that the integrator was allowed."""
        times, states = stretch.times, stretch.states
        note_extremes(times, states, noise, self._extremes, self.stages)
        self.time, self.x = float(times[-1]), states[-1]
        self.scale = np.maximum(self.peak, np.where(self.peak > 0, SMALL, 1.0) * self._first_scale)
        every = 1 + len(times) // min(_MOST_POINTS, max(_MOST_NUMBERS // (len(noise) + 1), 100))
        self._parts.append((times[:0:-every][::-1], states[:0:-every][::-1].copy()))

    @property
    def motion(self) -> float:
        """The widest range of any variable in the last stretch, relative to its size."""
        return self.relative(self.high - self.low, self.x)

    def relative(self, change: Vector, x: Vector) -> float:
        """The largest change of any variable, relative to its size in the state x."""
        return float((np.abs(change) / (np.abs(x) + SMALL * self.scale)).max(initial=0.0))

    def course(self) -> tuple[Vector, Matrix]:
        """The times and the states that are kept."""
        if len(self._parts) > 1:
            times, states = zip(*self._parts, strict=True)
            self._parts = [(np.concatenate(times), np.concatenate(states))]
        return self._parts[0]

    def over_decades(self, decades: float) -> tuple[Vector, Matrix]:
        """Four times and states, evenly spread over the last `decades` of time."""
        times, states = self.course()
        marks = np.searchsorted(times, self.time * 10 ** -np.linspace(decades, 0, 4), side="right") - 1
        return times[np.maximum(marks, 0)], states[np.maximum(marks, 0)]
