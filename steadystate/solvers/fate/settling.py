"""Follow a model's dynamics until its fate is clear, and let RCSN finish as soon as that is safe.

Time is taken in stretches, each three times as long as all before it, or else of a set number of steps. A stretch in
which little moves is the cue to look for a root beside the trajectory. A stretch that runs out of steps is the cue to
look for a cycle.
"""

import math
from dataclasses import replace

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.model.conservation import unbounded_species
from steadystate.solvers.dynamics.integrator import Stretch
from steadystate.solvers.dynamics.trajectory import FOLLOWS_EVERY_TRACE, Accuracy, Trajectory, exacting
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.swinging import Swinging
from steadystate.solvers.fate.track import SMALL, Track
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.kinetic.stability import LARGEST_SPECTRUM, Spectrum, spectrum

_WIDEN = 4.0
_HORIZON = 1e40  # Times the fastest time scale at the start.
_FIRST_STEPS, _MOST_STEPS_AT_ONCE = 600, 40_000
_RESOLVABLE = 1e17  # Times the fastest time scale now.
_MOST_RESTARTS = 6
_NEAR, _AT_REST = 1e-4, 1e-7


def follow(roots: Roots) -> Fate:
    """The fate of `roots.system` from its initial state. It is followed again wherever more accuracy could matter."""
    outcome: Fate | Accuracy = exacting(roots.system) if roots.system.size > LARGEST_SPECTRUM else Accuracy()
    while isinstance(outcome, Accuracy):
        outcome = _Follower(roots, outcome).run()
    return outcome


class _Follower:
    """One pass from the initial state. Each look at it gives a fate, the accuracy for a new pass, or None to go on."""

    def __init__(self, roots: Roots, accuracy: Accuracy) -> None:
        self._roots, self._system, self._accuracy = roots, roots.system, accuracy
        system = self._system
        self._track = Track(0.0, system.initial, system.scale)
        self._fastest = system.fastest_time(system.initial)
        self._trajectory = Trajectory(roots, accuracy, system.initial)
        self._restarts = 0
        self._tried = (math.inf, 0.0)
        self._swinging = Swinging(roots, self._track)
        self._disturbed = 0

    def run(self) -> Fate | Accuracy:
        track, steps = self._track, _FIRST_STEPS
        while track.steps < self._trajectory.most_steps and track.time < _HORIZON * self._fastest:
            until = max(_WIDEN * track.time, 10 * self._fastest)
            stretch = track.up_to_runaway(self._trajectory.advance(until, steps))
            before = track.motion
            track.add(stretch)
            if self._roots.budget.ended:
                return Fate("unknown", track, trouble=self._roots.budget.ended)
            outcome = self._below_zero(stretch) or self._runaway() or self._at_rest(before)
            if not outcome and stretch.failure:
                outcome = self._after_failure(stretch.failure)
            elif not outcome and stretch.times[-1] < until:
                outcome, steps = self._in_cycle(stretch), min(2 * steps, _MOST_STEPS_AT_ONCE)
            elif len(stretch.times) < _FIRST_STEPS:
                self._swinging.last = None
            if outcome:
                return outcome
        return self._undecided("it was still moving when the effort allowed for following it was spent")

    def _crawling(self) -> Fate | None:
        """Many steps and no cycle: the integrator may be held back by something other than the dynamics."""
        track = self._track
        beyond_rounding = track.time > _RESOLVABLE * self._system.fastest_time(track.x)
        # A sudden turn also takes many steps, but in next to no time.
        long_run = track.motion < 1 and (track.time > 1.05 * track.times[-2] or track.motion < 0.05)
        if self._trajectory.cautious and long_run and (beyond_rounding or self._growing(8).any()):
            return self._undecided(f"it is still moving at t = {track.time:.3g}, too slowly to be followed further")
        cautious = beyond_rounding or track.motion < 1e-2 or bool(track.growing(3).any())
        if cautious != self._trajectory.cautious or track.steps < 4 * _FIRST_STEPS:
            self._trajectory.restart(track.time, track.x, cautious)
        return None

    def _below_zero(self, stretch: Stretch) -> Accuracy | None:
        """Tell a variable that the equations take below zero from one that an error of integration does."""
        nonnegative = self._roots.nonnegative
        below = nonnegative & (stretch.states < -1e3 * self._trajectory.noise)
        for variable in np.flatnonzero(below.any(axis=0)):
            x = stretch.states[below[:, variable].argmax()]
            net, gross = self._system.turnover(np.where(nonnegative, np.maximum(x, 0.0), x))
            if net[variable] < -1e-6 * gross[variable]:
                nonnegative[variable] = False
            elif stretch.states[:, variable].min() < -1e-8 * self._track.scale[variable]:
                if self._accuracy.absolute > FOLLOWS_EVERY_TRACE:
                    return replace(self._accuracy, absolute=FOLLOWS_EVERY_TRACE)
                nonnegative[variable] = False
        return None

    def _runaway(self) -> Fate | None:
        runaway = self._track.runaway()
        return self._unbounded(runaway) if runaway.any() else None

    def _unbounded(self, growing: Mask) -> Fate:
        track = self._track
        return Fate("unbounded", track, growing=growing | (track.growing(3) | track.exploding()) & self._uncapped())

    def _growing(self, decades: float) -> Mask:
        """Leaves out what is only filling up: its removal is of first order, and has not had time to tell."""
        system, track = self._system, self._track
        net, gross = system.turnover(track.x)
        relaxation = -system.jacobian_diagonal(track.x)
        unsaturated = relaxation * np.abs(track.x) > 0.45 * (gross - np.abs(net))
        return track.growing(decades) & ~(unsaturated & (relaxation > 0) & (relaxation * track.time < 0.3))

    def _uncapped(self) -> Mask:
        """The variables to which no conserved total sets a ceiling."""
        laws = self._roots.balance.laws
        if laws is None or not self._roots.nonnegative.all():
            return np.ones(self._system.size, np.bool_)
        return unbounded_species(laws)

    def _at_rest(self, motion_before: float) -> Fate | Accuracy | None:
        track = self._track
        slowing = track.motion < 0.7 * motion_before or track.motion < _AT_REST
        new = track.motion < 0.03 * self._tried[0] or track.time > 50 * self._tried[1]
        if not (track.motion < 0.03 and slowing and new and track.time > 0):
            return None
        self._tried = (track.motion, track.time)
        root = self._root_beside()
        if root is None or track.relative(root - track.x, root) > _NEAR:
            return None
        unrest = np.maximum(np.abs(root - track.x), np.abs(track.x - track.states[-2]))
        return self._beside(root, track.relative(unrest * (root != 0), root))

    def _root_beside(self) -> Vector | None:
        track = self._track
        size, before = np.abs(track.x), np.abs(track.states[-2])
        vanishing = (size < 1e-3 * SMALL * track.scale) & (size < 0.9 * before) | (size < 10 * self._trajectory.noise)
        return self._roots.polish(track.x, track.scale, vanishing, reach=30 * _NEAR)

    def _beside(self, root: Vector, unrest: float) -> Fate | Accuracy | None:
        """The trajectory is at a root. Decide whether it will stay."""
        track, accuracy = self._track, self._accuracy
        found = spectrum(self._roots.balance, root, track.scale)
        settled = Fate("settles", track, root, found)
        if found is not None and found.stability == "stable":
            return settled
        if found is not None and len(found.unstable):
            return self._at_unstable(settled, root, found) if unrest < _AT_REST else None
        needed = exacting(self._system).relative
        if accuracy.relative > needed and track.relative(root - self._system.initial, root) > _AT_REST:
            return replace(accuracy, relative=needed)
        return settled if unrest < 10 * _AT_REST else None

    def _at_unstable(self, settled: Fate, root: Vector, found: Spectrum) -> Fate | Accuracy | None:
        """Long implicit steps damp what ought to grow, and a trace below the absolute tolerance is lost."""
        track, rate = self._track, found.unstable[0]
        faded = (root == 0) & (track.peak > 0)
        if faded.any() and self._accuracy.absolute > FOLLOWS_EVERY_TRACE:
            return replace(self._accuracy, absolute=FOLLOWS_EVERY_TRACE)
        if self._disturbed > _MOST_RESTARTS:
            return None
        self._disturbed += 1
        # Twenty e-folds make any real offset plain, and leave one of rounding error too small to see.
        closely = Accuracy(1e-10, 1e-6 * self._accuracy.absolute)
        # What has only decayed is never quite gone, though its trace may be too faint for a float.
        x = np.where(faded & self._roots.nonnegative, np.maximum(track.x, 1e-12 * track.scale), track.x)
        stretch = Trajectory(self._roots, closely, x, 0.2 / abs(rate)).advance(20 / rate.real, 20_000)
        if track.relative(np.ptp(stretch.states, axis=0), root) < 1e-5:
            return settled
        track.add(stretch._replace(times=track.time + stretch.times))
        self._trajectory.restart(track.time, track.x)
        self._tried = (math.inf, 0.0)
        return None

    def _in_cycle(self, stretch: Stretch) -> Fate | None:
        self._swinging.measure(stretch, self._accuracy.relative, self._trajectory.noise)
        if self._swinging.last is None or (self._trajectory.cautious and self._track.motion > 1e-2):
            return self._crawling()
        return self._swinging.fate(stretch)

    def _after_failure(self, failure: str) -> Fate | Accuracy | None:
        track = self._track
        self._restarts += 1
        if self._restarts > _MOST_RESTARTS or track.exploding().any() or self._growing(6).any():
            return self._undecided(f"the integrator failed at t = {track.time:.6g} ({failure.rstrip('.').lower()})")
        if self._restarts > 1:
            self._trajectory.noise = np.maximum(
                self._trajectory.noise, Accuracy.absolute * 10.0**self._restarts * track.scale
            )
        self._trajectory.restart(track.time, track.x)
        return None

    def _undecided(self, trouble: str) -> Fate:
        """The last word, when the trajectory can be followed no further."""
        track = self._track
        net, gross = self._system.turnover(track.x)
        never_removed = net * np.sign(track.x) > 0.999 * gross
        # What is also removed may yet level off, so it must have grown for longer.
        growing = (self._growing(3) & never_removed | self._growing(6) | track.exploding()) & self._uncapped()
        if growing.any():
            return self._unbounded(growing)
        if fate := self._swinging.last_word(never_removed):
            return fate
        fading = track.fading()
        root = self._roots.polish(track.x, track.scale, fading | (np.abs(track.x) < 1e-3 * SMALL * track.scale))
        moved = np.maximum(np.abs(track.x - track.states[-2]), np.inf if root is None else np.abs(root - track.x))
        if root is not None and track.relative(moved * ~(fading & (root == 0)), root) < 10 * _NEAR:
            eigen = spectrum(self._roots.balance, root, track.scale)
            if eigen is None or eigen.stability != "unstable":
                return Fate("settles", track, root, eigen)
        return Fate("unknown", track, trouble=trouble)
