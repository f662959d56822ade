"""Whether a trajectory without events or time that swings will go on doing so."""

import math
from dataclasses import replace

import numpy as np

from steadystate.arrays import Vector
from steadystate.solvers.dynamics.flow import Flow
from steadystate.solvers.dynamics.stretch import Care, Stretch
from steadystate.solvers.fate.drift import leap_along_drift
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.laps import FreeLaps
from steadystate.solvers.fate.limit_cycle import Approach
from steadystate.solvers.fate.swings import Swings, bursts, over, swings
from steadystate.solvers.fate.trajectory import Trajectory
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.kinetic.stability import Spectrum, spectrum

_MANY_CYCLES = 30  # In each of two stretches, before swings that never repeat count as lasting.
_AS_LINEAR = 0.1  # Swings that decay within this of a stable root's own rate have no cycle left between them and it.
_WHILE_SHRINKING = 0.4
_DIED_AWAY = (
    2e-5  # Of each variable's largest size: swings that have shrunk to this are at the limit of what laps show.
)
_FOR_A_FAMILY = 1e-10  # The relative tolerance of a run whose errors choose among cycles.


class Swinging:
    def __init__(self, flow: Flow, roots: Roots, care: Care, trajectory: Trajectory) -> None:
        self.last: Swings | None = None
        """In the latest stretch that was looked at."""
        self._flow, self._roots, self._care, self._trajectory = flow, roots, care, trajectory
        self._linear_from = 0.0
        self._centre: tuple[Vector, Spectrum | None] | None = None
        self._searches, self._in_vain, self._length, self._has_shrunk = 0, 0, 0, False

    def look(self, stretch: Stretch) -> Fate | Care | None:
        noise = self._noise_of(stretch)
        before, found = self.last, swings(stretch, noise)
        self.last = found
        if found is None:
            return None
        if self._in_vain > 1 and (slow := bursts(stretch, noise, found, self._flow.system.felt)):
            # The spikes repeat only for a while, and the bursts are too long for a stretch to show their period.
            self.last = slow
            return self._lasting(stretch, before, slow) if slow.cycles >= _MANY_CYCLES else None
        lengthens, self._length = len(stretch.times) > 1.5 * self._length, len(stretch.times)
        if self._in_vain > 2 and lengthens:  # The effort is better spent on a stretch that holds a slower cycle.
            return None
        if found.section is not None:
            self._in_vain += 1
            return self._converge(found)
        if found.cycles < 10 or self._leaps(stretch):
            return None
        return self._lasting(stretch, before, found) if found.cycles >= _MANY_CYCLES else None

    def _converge(self, found: Swings) -> Fate | Care | None:
        flow = self._flow
        approach = Approach(FreeLaps(flow, found, self._noise_of, self._roots.budget), self._note, self._spirals_in)
        cycle = approach.run()
        self._has_shrunk |= approach.shrunk
        if cycle is None or not cycle.swings.swinging.any():
            return None
        swing = (cycle.swings.high - cycle.swings.low) * cycle.swings.swinging
        if self._has_shrunk and self._trajectory.relative(swing, self._trajectory.scale) < _DIED_AWAY:
            flow.jump(flow.coordinates.point(np.where(cycle.swings.swinging, cycle.swings.mean, flow.x)))
            self.last = None
            return None
        if approach.shrunk and not cycle.heaping.any() and (centre := self._centre_of(cycle.swings)) is not None:
            root, modes = centre
            if modes is not None and modes.stability != "unstable":  # At a Hopf point, too slowly to be measured.
                return Fate("settles", root, modes)
        if approach.neutral and self._care.relative > _FOR_A_FAMILY:
            return replace(self._care, relative=_FOR_A_FAMILY)
        return Fate.of_cycle(cycle)

    def _note(self, lap: Stretch) -> None:
        times = np.maximum(lap.times - lap.times[-1] + self._flow.time, self._trajectory.time)
        self._trajectory.add(lap._replace(times=times), self._flow.noise)

    def _spirals_in(self, before: Stretch, lap: Stretch) -> bool:
        """If the swings are those of a stable root's own mode, take the flow to where they have died away."""
        flow, swing = self._flow, np.ptp(lap.states, axis=0)
        lead = int((swing / self._trajectory.scale).argmax())
        period, ratio = float(lap.times[-1]), swing[lead] / np.ptp(before.states[:, lead])
        if not 0 < ratio < 1 - 100 * flow.relative:
            return False
        found = over(
            lap.times,
            lap.states,
            swing > 1e-2 * swing[lead] / self._trajectory.scale[lead] * self._trajectory.scale,
            None,
        )
        root, modes = self._centre_of(found) or (None, None)
        if root is None or modes is None or modes.stability != "stable":
            return False
        rate = modes.eigenvalues[np.abs(modes.eigenvalues - 2j * math.pi / period).argmin()]
        alike = abs(math.log(ratio) / (period * rate.real) - 1), abs(period * rate.imag / (2 * math.pi) - 1)
        off = self._trajectory.relative(np.maximum(np.abs(root - found.mean) - swing, 0.0), root)
        if max(alike) > _AS_LINEAR or off > 1e-3:
            self._linear_from = 0.0
            return False
        # Swings that shrink onto a cycle pass through every rate, so it must hold while they shrink a good way.
        self._linear_from = max(self._linear_from, swing[lead])
        if swing[lead] > _WHILE_SHRINKING * self._linear_from:
            return False
        away = np.abs(lap.states - root).max(axis=0)
        folds = np.linspace(0.0, max(math.log(self._trajectory.relative(away, root) / 1e-6), 1.0), 60)
        states = root + np.exp(-folds)[:, None] * np.copysign(away, flow.x - root)
        self._trajectory.add(Stretch(flow.time - folds / rate.real, states, states), flow.noise)
        flow.jump(flow.coordinates.point(root), self._trajectory.time)
        return True

    def _leaps(self, stretch: Stretch) -> bool:
        """Along a drift under swings that do not repeat, if there is one."""
        flow, middle, system = self._flow, len(stretch.times) // 2, self._flow.system
        halves = stretch.up_to(middle + 1), Stretch(*(part[middle:] for part in stretch[:3]))  # type: ignore[arg-type]
        size = np.where(flow.coordinates.logged, 1.0, np.abs(stretch.points).max(axis=0) + flow.noise / flow.relative)
        leap = leap_along_drift(system, flow.coordinates, halves, size, system.felt, 3.0, 1e-2, 0.2)
        if leap is not None:
            flow.jump(flow.y + leap.change, flow.time + leap.duration)
            self.last = None
        return leap is not None

    def _lasting(self, stretch: Stretch, before: Swings | None, found: Swings) -> Fate | None:
        """Swings that never repeat last if they keep to the same range, and nothing that they feel moves on."""
        if before is None or before.cycles < _MANY_CYCLES / 2 or not found.are_like(before):
            return None
        states = stretch.states
        swing, felt = np.ptp(states, axis=0), self._flow.system.felt
        moving = (
            (np.abs(states[-1] - states[0]) > 0.8 * swing) & (swing > 10 * self._noise_of(stretch)) & ~found.swinging
        )
        if (moving & felt).any():
            return None
        return Fate("unbounded" if moving.any() else "oscillates", swings=found, growing=moving)

    def _noise_of(self, stretch: Stretch) -> Vector:
        flow = self._flow
        noise = flow.relative * np.abs(stretch.points).max(axis=0) + flow.noise + 1e-10 * self._trajectory.scale
        return np.where(flow.coordinates.logged, flow.relative * (10 + np.abs(flow.y)), noise)

    def _centre_of(self, found: Swings) -> tuple[Vector, Spectrum | None] | None:
        """The root that the swings surround."""
        if (self._centre is None or not found.surround(self._centre[0])) and self._searches < 8:
            scale, self._searches = self._trajectory.scale, self._searches + 1
            if (root := self._roots.search([found.mean], scale)) is not None:
                self._centre = root, spectrum(self._roots.balance, root, scale)
        return self._centre if self._centre is not None and found.surround(self._centre[0]) else None
