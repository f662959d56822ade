"""The way of a model without events or time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.model.kinetic.sliding import SlidingError, switches_beside
from steadystate.model.kinetic.system import LARGEST_DENSE
from steadystate.solvers.dynamics.flow import Flow
from steadystate.solvers.dynamics.stretch import Care, Stretch
from steadystate.solvers.fate import growth
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.follower import follow
from steadystate.solvers.fate.rest import EXACTING, Rest
from steadystate.solvers.fate.swinging import Swinging
from steadystate.solvers.fate.traces import Traces
from steadystate.solvers.fate.trajectory import Trajectory
from steadystate.solvers.kinetic.diagnosis import edge, pole
from steadystate.solvers.kinetic.roots import Roots

USUAL_CARE = Care(1e-6, 1e-13)
FIRST_CARE = Care(1e-3, 1e-9)
"""Enough for the usual trajectory, which slows down all the way into a stable root: its steps' errors die away."""

_CONFIRMING = Care(1e-4, 1e-10)
_SURGE = 4.0  # A trajectory that speeds up by more has left something that repels, and its errors may choose its end.
_SAME_SURGE = 1.5
_FIRST_LARGEST = 1e-80  # Of the largest meaningful size. A first pass says nothing about growth.
_FIRST_STEPS, _MOST_STEPS_AT_ONCE = 600, 40_000
_MOST_NUMBERS = 20_000_000  # In one stretch.
_RESOLVABLE = 1e17  # Times the fastest time scale now: a slower process is lost in the rounding of the fastest.
_STIFF, _STIFFEST = 1e3, 1e13
_MOST_FAILURES = 6
_STEPS_OF_A_FRONT = 20  # For each variable. A front that runs down a chain looks like growth until it is through.
_STANDING = 1.001  # Time that grows by less than this in hundreds of steps is held back by something.
_LONG = (
    1e6  # Times the fastest time scale at the start. A run that ends sooner has met something, and is not just long.
)


def follow_timeless(
    roots: Roots, earlier: Matrix | None = None, *, time_limited: bool = False
) -> tuple[Fate, "Timeless"]:
    """The fate of `roots.system` from its initial state."""

    passes: list[Timeless] = []

    def start(care: Care) -> Timeless:
        last = passes.pop() if passes else None
        if last is not None and last.is_loose and care is not _CONFIRMING:  # What it has lost, the usual may well keep.
            care = replace(USUAL_CARE, relative=min(care.relative, USUAL_CARE.relative), twins=care.twins)
        passes.append(Timeless(roots, care, earlier, last.doubted if last else None))
        return passes[0]

    # A second pass over a large model costs more than a first one that is close enough for any end.
    first = FIRST_CARE if roots.system.size <= LARGEST_DENSE else replace(USUAL_CARE, relative=EXACTING)
    return follow(start, first, roots.budget, time_limited=time_limited)


class _End(NamedTuple):
    root: Vector
    surge: float


class Timeless:
    clock_runs = False

    def __init__(self, roots: Roots, care: Care, earlier: Matrix | None, doubted: "_End | None") -> None:
        self.doubted, self.is_loose = doubted, care is FIRST_CARE or care is _CONFIRMING
        """The end of a first pass that sped up on the way, and whether this pass may only find a plain end."""
        self.system = system = roots.system
        self.nonnegative = roots.nonnegative = system.initial >= 0
        self.flow = flow = Flow(system, roots.balance.laws, self.nonnegative, care, roots.budget)
        self._roots = roots
        flow.largest = growth.largest_meant(system) * (_FIRST_LARGEST if self.is_loose else 1.0)
        self.trajectory = Trajectory(0.0, flow.x, system.scale)
        self.traces = Traces(system, care, self.trajectory, self.nonnegative)
        self._rest = Rest(flow, roots, care, self.trajectory, self.traces, earlier)
        self._swinging = Swinging(flow, roots, care, self.trajectory)
        self._steps, self._failures = _FIRST_STEPS, 0
        self._used_up = self._singular = False
        self._stuck: str | None = None

    def advance(self) -> Stretch:
        steps = self.flow.steps
        stretch = self._rest.advance(self._steps)
        self._used_up = self.flow.steps - steps >= self._steps
        self.trajectory.add(stretch, self.flow.noise)
        return stretch

    def look(self, stretch: Stretch) -> Fate | Care | None:
        flow = self.flow
        if self.is_loose:
            return self._first_look(stretch)
        if not (self._used_up or stretch.failure):
            return self._rest.look()
        lost = self.traces.lost(flow.x, flow.noise) & ~flow.coordinates.logged
        if care := self.traces.care_for(self.traces.growing(flow.x, lost, flow.noise), lost):
            return care
        if lost.any() and (care := self.traces.care_for_ratios(self.traces.in_ratios(flow.x, lost))):
            return care
        if stretch.failure:
            self._after_failure(stretch.failure, lost)
            return None
        self._steps = min(2 * self._steps, _MOST_STEPS_AT_ONCE, max(_MOST_NUMBERS // self.system.size, _FIRST_STEPS))
        if outcome := self._rest.look() or self._swinging.look(stretch):
            return outcome
        if self._swinging.last is None or flow.time < _STANDING * stretch.times[0]:
            self._crawling(stretch, lost)
        else:
            self._rest.expect()
        # Rounding keeps the steps short from here on, so what fades as a power of time will get no nearer to zero.
        if flow.time > _STIFFEST * self.system.fastest_time(flow.x) and growth.fading(self.trajectory).any():
            return self._rest.last_look()
        return None

    def _first_look(self, stretch: Stretch) -> Fate | Care | None:
        """Anything but a plain end is followed again with the usual care."""
        flow = self.flow
        if self._used_up or stretch.failure:
            return USUAL_CARE
        outcome = self._rest.look(plain_only=True)
        if isinstance(outcome, Fate) and outcome.plain and flow.surge > _SURGE and not flow.met_growth:
            return self._unless_doubted(outcome, _End(outcome.plain.x, flow.surge))
        if not isinstance(outcome, Care) and (flow.surge > _SURGE or flow.met_growth):
            return USUAL_CARE
        goes_on = flow.time < self._rest.horizon and np.abs(flow.x).max() < flow.largest
        return outcome or (None if goes_on else USUAL_CARE)

    def _unless_doubted(self, fate: Fate, end: _End) -> Fate | Care:
        """Had errors chosen the end, smaller ones would have let the trajectory linger for longer before it left."""
        first, self.doubted = self.doubted, end
        if first is None:
            return _CONFIRMING
        same_surge = max(end.surge / first.surge, first.surge / end.surge) < _SAME_SURGE
        return fate if same_surge and np.allclose(end.root, first.root, 1e-6, 0.0) else USUAL_CARE

    def obstacle(self, most_steps: int) -> str | None:
        if self.flow.time >= self._rest.horizon and not growth.growing(self.trajectory).any():
            self._rest.look_further()
        if self.flow.steps > most_steps or self.flow.time >= self._rest.horizon:
            return "it was still moving when the effort allowed for following it was spent"
        return self._stuck

    def may_grow_on(self) -> bool:
        return not self._singular and self.flow.time > _LONG * self.flow.unit

    def last_look(self, obstacle: str) -> Fate | Care:
        return (None if self._singular else self._rest.last_look()) or Fate(
            "unknown", swings=self._swinging.last, remark=obstacle
        )

    def _crawling(self, stretch: Stretch, lost: Mask) -> None:
        """Many steps and no swings: the integrator may be held back by something other than the dynamics."""
        flow, trajectory = self.flow, self.trajectory
        standing = flow.time < _STANDING * stretch.times[len(stretch.times) // 2]
        if standing and (self._at_a_singularity() or self._past_a_steep_end(lost)):
            return
        self._check_for_sliding()
        length = flow.time / self.system.fastest_time(flow.x)
        beyond_rounding = length > _RESOLVABLE
        # The end of the stretch, which may have begun with something else. A sudden turn takes next to no time.
        middle = len(stretch.times) // 2
        motion = trajectory.relative(np.ptp(stretch.states[middle:], axis=0), flow.x)
        long_run = motion < 1 and (flow.time > 1.02 * stretch.times[middle] or motion < 0.05)
        long_run &= beyond_rounding or (length > _STIFF and flow.steps > _STEPS_OF_A_FRONT * self.system.size)
        if flow.cautious and long_run and (beyond_rounding or growth.growing(trajectory, 8).any()):
            self._stuck = f"it is still moving at t = {flow.time:.3g}, too slowly to be followed further"
        cautious = beyond_rounding or motion < 1e-2 or (long_run and bool(growth.growing(trajectory).any()))
        if cautious != flow.cautious or flow.steps < 4 * _FIRST_STEPS:
            flow.ease(cautious)

    def _after_failure(self, failure: str, lost: Mask) -> None:
        """A fresh start often passes a kink. Each allows more absolute error, in case a scale is too low."""
        flow, trajectory = self.flow, self.trajectory
        self._check_for_sliding()
        self._failures += 1
        if self._at_a_singularity():
            return
        blown_up = growth.exploding(trajectory, self.system.scale) | growth.growing(trajectory, 6)
        if self._failures > _MOST_FAILURES or blown_up.any():
            self._stuck = f"the integrator failed at t = {flow.time:.6g} ({failure})"
        elif not self._past_a_steep_end(lost) and self._failures > 1:
            flow.noise = np.maximum(flow.noise, USUAL_CARE.absolute * 10.0**self._failures * trajectory.scale)
        flow.ease(False)

    def _past_a_steep_end(self, lost: Mask) -> bool:
        """A loss of an order below one gets ever steeper as its species runs out. If there is one, that species is
        taken to zero, or else resolved down to the trace at which its supply holds it."""
        flow, system = self.flow, self.system
        if (gone := self._roots.emptied(flow.x, lost) != flow.x).any():
            flow.jump(np.where(gone, 0.0, flow.y))
            return True
        slopes, above = (np.abs(system.jacobian_diagonal(np.where(lost, more * flow.x, flow.x))) for more in (1.0, 1e3))
        steep = lost & (slopes > 2 * above) & (np.abs(flow.x) < 1e2 * flow.noise) & (flow.noise > 1e-100 * system.scale)
        flow.noise = np.where(steep, 1e-20 * flow.noise, flow.noise)
        return bool(steep.any())

    def _at_a_singularity(self) -> bool:
        # Late in a long run, time stands still for want of digits, and a denominator may just have faded.
        system, x, time = self.system, self.flow.x, self.flow.time
        if time < _STIFFEST * self.flow.unit and (cause := pole(system, x) or edge(system, x, 1e-3 * time)):
            self._stuck, self._singular = f"at t = {time:.6g}, {cause}", True
        return self._singular

    def _check_for_sliding(self) -> None:
        flow = self.flow
        if switches_beside(self.system, flow.x, 100 * (flow.relative * np.abs(flow.x) + flow.noise)):
            raise SlidingError(self.system, self.trajectory.scale)
