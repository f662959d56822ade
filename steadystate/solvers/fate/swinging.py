"""Whether a trajectory that swings will go on doing so, spiral into a root, or heap something up."""

import math

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.solvers.dynamics.integrator import Stretch
from steadystate.solvers.fate.cycles import Swings, swings
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.track import Track
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.kinetic.stability import Spectrum, spectrum

_MANY_CYCLES = 30


class Swinging:
    def __init__(self, roots: Roots, track: Track) -> None:
        self.last: Swings | None = None
        """In the latest stretch."""
        self._roots, self._track = roots, track
        self._before: Swings | None = None
        self._centre: tuple[Vector, Spectrum | None] | None = None

    def measure(self, stretch: Stretch, relative: float, absolute: Vector) -> None:
        """`relative` and `absolute` are the errors that the integrator was allowed."""
        noise = relative * np.abs(stretch.states).max(axis=0) + absolute + 1e-10 * self._track.scale
        self._before, self.last = self.last, swings(stretch, noise)

    def fate(self, stretch: Stretch) -> Fate | None:
        """Of the stretch that was last measured, if it is clear yet."""
        track, found = self._track, self.last
        if found is None:
            return None
        if found.repeats and found.drifting.any():
            # Growth that no rate feels can never end the cycle that drives it.
            heaping = found.drifting & (found.drift > 0.99) & ~self._roots.system.felt
            return Fate("unbounded", track, swings=found, growing=heaping) if heaping.any() else None
        sustained = found.cycles >= _MANY_CYCLES and abs(found.decay - 1) < 0.1 and _alike(self._before, found)
        if not (found.repeats or sustained or found.decay < 1):
            return None
        root, eigen = self._centre_of(found)
        if root is not None and eigen is not None and eigen.stability == "stable":
            if _spirals_into(root, eigen, found, stretch, track):
                return Fate("settles", track, root, eigen)
            # Beside a stable root, what looks like a cycle may be a slow spiral, and must hold for longer.
            holds = found.repeats and _has_lasted(found) and not _is_linear(eigen, found)
        elif eigen is None:
            holds = (found.repeats and _has_lasted(found)) or (sustained and found.cycles > 3 * _MANY_CYCLES)
        else:
            holds = found.repeats or sustained
        return Fate("oscillates", track, root, eigen, found) if holds else None

    def last_word(self, never_removed: Mask) -> Fate | None:
        """When the trajectory can be followed no further."""
        track, found = self._track, self.last
        if found is None or found.cycles < 10 or found.decay <= 0.8:
            return None
        if (heaping := found.drifting & (found.drift > 0.999) & never_removed).any():
            return Fate("unbounded", track, swings=found, growing=heaping)
        root, eigen = self._centre_of(found)
        unchanging = not found.drifting.any() if found.repeats else _alike(self._before, found)
        if eigen is None or eigen.stability != "stable" or (found.decay > 0.99 and unchanging):
            return Fate("oscillates", track, root, eigen, found)
        return None

    def _centre_of(self, found: Swings) -> tuple[Vector | None, Spectrum | None]:
        track = self._track
        if self._centre is None or not surrounds(found, self._centre[0]):
            # The mean of a symmetric attractor can lie where the equations are singular.
            others = [] if found.repeats else [(found.mean + track.x) / 2]
            root = self._roots.search([found.mean, *others], track.scale)
            if root is None:
                return None, None
            self._centre = root, spectrum(self._roots.balance, root, track.scale)
        return self._centre


def _has_lasted(found: Swings) -> bool:
    return found.cycles >= _MANY_CYCLES and abs(found.decay - 1) < 1e-3


def surrounds(cycle: Swings, root: Vector) -> bool:
    """Whether the root is within the cycle's range in most of the variables that swing."""
    return bool(((cycle.low <= root) & (root <= cycle.high))[cycle.swinging].mean() >= 0.5)


def _alike(before: Swings | None, now: Swings) -> bool:
    """Whether two stretches in a row, neither of which repeats, cover the same range in every variable that moves."""
    if before is None or before.repeats or now.repeats:
        return False
    shift = np.abs(now.low - before.low) + np.abs(now.high - before.high)
    return bool((shift <= 0.25 * (now.high - now.low) + 1e-5 * np.abs(now.high) + 1e-200).all())


def _is_linear(eigen: Spectrum, found: Swings) -> bool:
    """Whether the swings have the very period of the root's slowest mode."""
    return abs(found.period * eigen.eigenvalues[0].imag / (2 * math.pi) - 1) < 2e-3


def _spirals_into(root: Vector, eigen: Spectrum, found: Swings, stretch: Stretch, track: Track) -> bool:
    """Whether the trajectory is in reach of the root's slowest linear mode, and nears it as fast as that would."""
    middle = np.searchsorted(stretch.times, (stretch.times[0] + stretch.times[-1]) / 2)
    first, second = (
        track.relative(np.abs(half - root).max(axis=0), root) for half in np.split(stretch.states, [middle])
    )
    expected = eigen.eigenvalues[0].real * (stretch.times[-1] - stretch.times[0]) / 2
    return (second < 0.3 or _is_linear(eigen, found)) and 0.8 < np.log(second / first) / expected < 1.5
