"""Whether a trajectory without events or time has come to its end beside a root.

When little moves, RCSN looks for a root close by. That root is the end if it attracts, in the species that have died
out too, or if the trajectory has an exact reason to stay there.
"""

import math
from dataclasses import replace

import numpy as np

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.kernels.rosenbrock import SMALL
from steadystate.solvers.dynamics.flow import Flow
from steadystate.solvers.dynamics.signs import driven_below_zero
from steadystate.solvers.dynamics.stretch import Care, Stretch
from steadystate.solvers.fate import growth
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.repelling import growing_modes, twins_of
from steadystate.solvers.fate.traces import Traces
from steadystate.solvers.fate.trajectory import Trajectory
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.plain_root import plain_root
from steadystate.solvers.kinetic.roots import TRACE, Roots
from steadystate.solvers.kinetic.stability import LARGEST_SPECTRUM, Spectrum, spectrum

EXACTING = 1e-7
"""The relative tolerance of a run whose errors stay in the answer, as they do on a continuum."""

_HAIRLINE = 1e-11  # The same, for a run that passes so close to a saddle that its errors could choose the side.
_HORIZON, _FURTHER, _FARTHEST = 1e40, 1e10, 1e70  # Times the fastest time scale at the start.
_CALM = 3e-4  # A trajectory that moves less than this in an e-fold of time is worth a look.
_CALMER, _LATER = 0.03, 50.0  # After a look in vain: by how much the motion must fall, or time grow, for the next.
_STILL = 1e-9  # Below this, only time can bring news.
_NEAR = 1e-3  # A root this close is the one that Newton's method and the trajectory both go to.
_ARRIVED, _SAME_ROOT = 1e-6, 1e-5
_FAR_BELOW = 1e-6  # Of its peak: a variable that ends below this is not resolved by measuring it against the peak.
_SLOWLY = 8  # Iterations. At a simple root, Newton's method needs half as many.
_NO_SHARE, _LONG_GONE = 1e-16, 1e-100
_PUSH, _LEFT, _MOST_PUSHES = 1e-3, 3e-2, 4
_BOUNDARY = (
    "The start lies exactly on the boundary between different fates, as a symmetric switch does: "
    "the least difference sends the model elsewhere."
)


class Rest:
    def __init__(
        self, flow: Flow, roots: Roots, care: Care, trajectory: Trajectory, traces: Traces, earlier: Matrix | None
    ) -> None:
        """`earlier` are the states that led to this system's start, if it takes over from one with events."""
        self._flow, self._roots, self._system, self._care = flow, roots, roots.system, care
        self._trajectory, self._traces, self._earlier = trajectory, traces, earlier
        self.horizon = _HORIZON * flow.unit
        self._calm, self._until = _CALM, self.horizon
        self._pushes, self._plain_only = 0, False
        self._pushed_from: Vector | None = None
        self._last_spectrum: tuple[Vector, Spectrum | None] | None = None

    def advance(self, steps: int) -> Stretch:
        return self._flow.advance(self._until, steps, self._calm)

    def look(self, *, plain_only: bool = False) -> Fate | Care | None:
        """With `plain_only`, an unstable state is left to a pass with more care."""
        flow, trajectory = self._flow, self._trajectory
        if self._pushed_from is not None and trajectory.relative(flow.x - self._pushed_from, flow.x) > _LEFT:
            flow.longest_step, self._pushed_from = math.inf, None
        if flow.time >= self._until:
            self.expect()
        if not flow.motion < self._calm:
            return None
        self._calm, self._until = _CALMER * flow.motion * (flow.motion > _STILL), min(_LATER * flow.time, self.horizon)
        scale, vanishing = self._sizes()
        if flow.is_small and (outcome := self._at_plain_root(scale, vanishing)):
            return outcome
        root = self._roots.polish(flow.x, scale, vanishing, reach=3 * _NEAR)
        self._plain_only = plain_only
        # Late in a stiff run, rounding hides in the rates which way a variable goes. Its course still shows that.
        if root is None and (fading := growth.fading(trajectory) & ~vanishing).any():
            scale = np.where(fading & flow.coordinates.logged, trajectory.scale, scale)
            root = self._roots.polish(flow.x, scale, vanishing | fading, reach=3 * _NEAR)
        if root is None and (faint := flow.nonnegative & (flow.x < 10 * flow.noise) & ~flow.coordinates.logged).any():
            # A loss that goes on at zero may be too slight for a step to show, and its root lies below.
            flow.nonnegative &= ~driven_below_zero(self._system, flow.nonnegative, faint, flow.x)
        if root is None and vanishing.any() and (members := self._traces.in_ratios(flow.x, vanishing)).any():
            return self._traces.care_for_ratios(members) or self._along_ray(members, scale, vanishing)
        if root is None or not (distance := _distance(flow.x, rounded := self._roots.in_floats, scale)) <= _NEAR:
            return None
        return self._beside(
            root, scale, max(_distance(flow.x, np.where(root == 0, flow.x, rounded), scale), 1e-3 * distance)
        )

    def _at_plain_root(self, scale: Vector, vanishing: Mask) -> Fate | Care | None:
        flow, roots = self._flow, self._roots
        plain = plain_root(roots, flow.field, flow.room, roots.emptied(flow.x, vanishing), scale)
        if plain is None:
            return None
        if _distance(flow.x, plain.x, scale) > _NEAR:
            return None
        doubt = self._doubt(plain.x, scale)
        return (
            (doubt if isinstance(doubt, Care) else None)
            if doubt
            else Fate("settles", plain.x, plain.spectrum, plain=plain)
        )

    def _doubt(self, root: Vector, scale: Vector) -> Care | bool:
        """Whether the trajectory may end elsewhere though it is beside this root, and the care that would tell."""
        flow, care, gone = self._flow, self._care, root == 0
        if (returning := self._traces.growing(flow.x, gone, flow.noise)).any():
            return self._traces.care_for(returning, gone) or True
        within = 0.0 if self._earlier is None else _ARRIVED  # A difference from before may have sunk into the errors.
        if flow.met_growth and care.twins is None and (twins := twins_of(self._system, within)) is not None:
            alike = (np.bincount(twins, root) / np.bincount(twins))[twins]
            if _distance(alike, root, scale) > _NEAR:  # Only rounding can have told the twins apart.
                return replace(care, twins=twins)
        return self._finer_for(root, scale) or False

    def expect(self) -> None:
        """Look again at the next calm."""
        self._calm, self._until = _CALM, self.horizon

    def look_further(self) -> None:
        """At the horizon, if what still moves is not growth: it may be a very slow process coming to its end."""
        self.horizon = min(_FURTHER * self.horizon, _FARTHEST * self._flow.unit)
        self.expect()

    def last_look(self) -> Fate | Care | None:
        """When the trajectory can be followed no further. What fades as a power of time is taken to zero."""
        trajectory, (scale, vanishing) = self._trajectory, self._sizes()
        fading, x = growth.fading(trajectory), trajectory.x
        root = self._roots.polish(x, scale, fading | vanishing | (np.abs(x) < 1e-3 * SMALL * scale))
        if root is None:
            return None
        moved = np.maximum(np.abs(x - trajectory.over_decades(1.5)[1][2]), np.abs(root - x)) * ~(fading & (root == 0))
        if _distance(root + moved, root, scale) > _NEAR:
            return None
        if (returning := self._traces.growing(x, root == 0, self._flow.noise)).any():
            return self._traces.care_for(returning, root == 0)
        found = spectrum(self._roots.balance, root, scale)
        return None if found is not None and found.stability == "unstable" else Fate("settles", root, found)

    def _along_ray(self, members: Mask, scale: Vector, vanishing: Mask) -> Fate | None:
        """The end of variables that vanish in fixed proportions, which a rate depends on. Traces keep them."""
        flow, system, x = self._flow, self._system, self._flow.x
        rates, depths = (system.derivative(x) / x)[members], flow.y[members] - flow.y[members].max()
        counts = depths > math.log(_NO_SHARE)
        if not (
            rates.max() < 0 and np.ptp(rates[counts]) <= 1e-10 * -rates.max() and rates.max() == rates[counts].max()
        ):
            return None
        root = np.where(members, x * (TRACE / np.abs(x[members]).max()), x)
        root[np.flatnonzero(members)[~counts]] = 0.0
        if members.all():
            return Fate("settles", root)
        others = Roots(Balance(system.part(~members, root)), self._roots.tolerance, self._roots.budget)
        others.nonnegative = flow.nonnegative[~members]
        if (found := others.polish(x[~members], scale[~members], vanishing[~members], reach=3 * _NEAR)) is None:
            return None
        root[~members], modes = found, spectrum(others.balance, found, scale[~members])
        return Fate("settles", root) if modes is not None and not len(modes.unstable) else None

    def _sizes(self) -> tuple[Vector, Mask]:
        """A typical size for each variable, and those that seem to be on their way to zero."""
        flow, scale = self._flow, self._trajectory.scale
        size = np.abs(flow.x)
        small = size < 1e-3 * scale
        if not small.any():
            return scale, small
        falling = self._system.derivative(flow.x) * np.sign(flow.x) * flow.time < -0.1 * size
        vanishing = (size < _NEAR * SMALL * scale) & falling | (
            size < np.minimum(10 * flow.noise, _NEAR * SMALL * scale)
        ) & ~(size > 0.5 * self._trajectory.peak)
        if not flow.coordinates.plain:
            vanishing = np.where(flow.coordinates.logged, small & falling, vanishing)
            scale = np.where(flow.coordinates.logged & ~vanishing, size, scale)
        return np.minimum(scale, np.maximum(1e13 * flow.noise, size)) if self._is_refined else scale, vanishing

    @property
    def _is_refined(self) -> bool:
        return not isinstance(self._care.absolute, float)

    def _beside(self, root: Vector, scale: Vector, distance: float) -> Fate | Care | None:
        """The trajectory is at a root. Decide whether it will stay."""
        flow, care = self._flow, self._care
        if doubt := self._doubt(root, scale):
            return doubt if isinstance(doubt, Care) else None
        found = self._spectrum(root, scale)
        # Where a rate is 0/0, the slopes depend on the way there, and the species that vanish have been tested already.
        if found is not None and len(found.unstable) and self._system.is_defined_at(root):
            return replace(care) if self._plain_only else self._at_unstable(root, scale, found)
        if found is not None and len(found.unstable):
            # Their proportions may yet turn in their favour, which shows only if they are followed a long way down.
            if deeper := self._traces.care_for(root == 0, root == 0):
                return deeper
            if (flow.coordinates.logged & (root == 0) & (np.abs(flow.x) > _LONG_GONE * self._system.scale)).any():
                return None
        found = self._if_multiple(root, scale, found)
        if found is None or found.stability != "stable":
            if care.relative > EXACTING and _distance(self._system.initial, root, scale) > 0.1 * _ARRIVED:
                return replace(care, relative=EXACTING)
            if max(distance, flow.motion) > _ARRIVED:
                self._calm = min(_ARRIVED / 3, max(self._calm, _ARRIVED / 1e3))
                return None
        return Fate("settles", root, found)

    def _if_multiple(self, root: Vector, scale: Vector, found: Spectrum | None) -> Spectrum | None:
        """A double root is found only to the square root of rounding, where its slope is small but not yet zero."""
        run = self._roots.last_run
        if (
            found is None
            or found.stability != "stable"
            or run is None
            or run.iterations < _SLOWLY
            or not len(found.eigenvalues)
        ):
            return found
        slowest, beside = int(np.abs(found.eigenvalues).argmin()), spectrum(self._roots.balance, self._flow.x, scale)
        if beside is None or not abs(found.eigenvalues[slowest]) < 1e-2 * np.abs(beside.eigenvalues).min():
            return found
        return Spectrum(np.append(0.0, np.delete(found.eigenvalues, slowest)), singular=True)

    def _spectrum(self, root: Vector, scale: Vector) -> Spectrum | None:
        """A large model's takes seconds, and is kept while the root only creeps along a continuum."""
        last = self._last_spectrum
        if last is None or len(root) <= LARGEST_SPECTRUM or not np.allclose(root, last[0], _SAME_ROOT, 0.0):
            last = self._last_spectrum = root, spectrum(self._roots.balance, root, scale)
        return last[1]

    def _finer_for(self, root: Vector, scale: Vector) -> Care | None:
        """More care, if a variable ends below the tolerance in a range where its equation could hold several roots."""
        flow, system = self._flow, self._system
        size = np.abs(root)
        if (size / scale).min() >= _FAR_BELOW:
            return None
        deep = (size > 0) & (size < _FAR_BELOW * scale) & (size < 1e6 * flow.noise) & ~flow.coordinates.logged
        if not deep.any():
            return None
        above = np.where(deep, np.copysign(np.maximum(np.abs(flow.x), 1e6 * flow.noise), root), root)
        here, there = system.jacobian_diagonal(root), system.jacobian_diagonal(above)
        # A loss that only quickens as there is more can balance one supply at one value alone.
        bent = deep & (system.initial != 0) & (np.abs(here - there) > 0.1 * np.abs(here))
        if not bent.any():
            return None
        absolute = np.where(bent, np.maximum(1e-9 * size / system.scale, 1e-100), self._care.absolute)
        return replace(self._care, absolute=absolute) if (absolute < 0.1 * self._care.absolute).any() else None

    def _at_unstable(self, root: Vector, scale: Vector, found: Spectrum) -> Fate | Care | None:
        flow, states = self._flow, self._trajectory.course()[1]
        states = states if self._earlier is None else np.vstack([self._earlier, states])
        size = np.abs(root) + SMALL * scale
        modes = growing_modes(self._system, root, size, found.unstable)
        excited = [mode for mode in modes if not mode.is_absent_from(states, root)]
        at_rest = self._earlier is None and self._roots.balance.imbalance(states[0]) < 1e-15
        divides = not (at_rest and found.unstable.imag.all())
        if at_rest or (modes and not excited):
            return Fate(
                "settles",
                root,
                found,
                remark="It starts at rest." * at_rest + " " * (at_rest and divides) + _BOUNDARY * divides,
            )
        if self._pushes == _MOST_PUSHES or not excited:
            return Fate("unknown", remark="it keeps coming back to a steady state that is unstable")
        mode = excited[0]
        if not mode.rate.imag and self._care.relative > _HAIRLINE and self._earlier is None:
            return replace(self._care, relative=_HAIRLINE)
        way = mode.direction(states, root)
        x = root + _PUSH * way
        flow.jump(flow.coordinates.point(np.where(flow.nonnegative, np.maximum(x, 0.0), x)))
        flow.longest_step, flow.twins, self._pushed_from = 0.5 / abs(mode.rate), None, root
        self._pushes += 1
        self.expect()
        self._calm, self._until = 0.0, flow.time + 5 / mode.rate.real
        return None


def _distance(x: Vector, root: Vector, scale: Vector) -> float:
    return float((np.abs(x - root) / (np.abs(root) + SMALL * scale)).max(initial=0.0))
