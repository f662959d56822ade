"""Roots of a kinetic model by the RCSN driver: from near by, or from anywhere."""

from collections.abc import Iterable, Iterator

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.optimize.driver import rcsn
from steadystate.optimize.run import Ending, Run
from steadystate.optimize.search import LineSearch, SelfAdaptiveStep
from steadystate.solvers.budget import Budget
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.check import Imbalances
from steadystate.solvers.kinetic.residual import Bound, Residual, ResidualPoint, onto_zero, short_of_zero

_SEARCH = LineSearch(SelfAdaptiveStep(first=1.0, least=1.0, cap=1.0), sufficient_decrease=1e-3, shrink=0.3)
_ROUNDING = 1e-29  # Of φ, for each row.
_NEGLIGIBLE = 1e-100
TRACE = 1e-300
"""Stands for zero where a rate would be 0/0."""
_FAR, _FLAT, _UNSEEN = 1e3, 1e-7, 2e-14


class Roots:
    """Finds states that pass the check."""

    def __init__(self, balance: Balance, tolerance: float, budget: Budget) -> None:
        self.balance, self.system = balance, balance.system
        self.tolerance, self.budget = tolerance, budget
        self.nonnegative: Mask = (self.system.initial >= 0) & ~self.system.equations.is_algebraic[self.system.kept]
        """The variables that may not go below zero."""
        self.last_run: Run[ResidualPoint] | None = None
        self._hidden_feed: tuple[Vector, float] | None = None
        self.in_floats = self.system.initial
        """The last root as rounded rates have it, which is where an integrator ends."""

    def polish(self, x: Vector, scale: Vector, vanishing: Mask | None = None, reach: float = np.inf) -> Vector | None:
        """The root beside x. It is given up if a variable moves by more than `reach` times its size.

        `scale` is a typical size for each variable. Those that seem to be `vanishing` are first tried at zero.
        """
        x = np.where(self.nonnegative, np.maximum(x, 0.0), x)
        if vanishing is not None:
            x = self.emptied(x, vanishing)
        # A root's small entries come out of the first pass as rounding error. Later ones resolve them.
        floor = 1e-6 * scale
        for attempt in range(5):
            start = x
            run = self._minimise(x, floor, onto_zero, 60, 0.0, reach if attempt == 0 else np.inf)
            if run.ending is Ending.INTERRUPTED or not run.value < 1e-16:
                return None
            x = self.emptied(run.x, np.abs(run.x) < 1e-9 * np.maximum(np.abs(start), floor))
            self.in_floats, found = x, self.balance.imbalances(x)
            if not self._passes(found) and (attempt or found.worst <= self.tolerance):
                x, found = self._refined(x, floor, scale, found)
            if self._passes(found):
                return None if self._only_in_the_limit(x) or self._drowns_a_feed(x) else self._sharpened(x)
            if found.worst <= self.tolerance and self._hidden_feed is None:
                self._hidden_feed = x, found.worst
            x, floor = self.seeded(x), _NEGLIGIBLE * scale
        return None

    def search(self, starts: Iterable[Vector], scale: Vector) -> Vector | None:
        """The first root that one of the starts leads to."""
        for start in starts:
            if self.budget.spent("searching for a root"):
                break
            if (root := self.descend(start, scale)) is not None:
                return root
        return None

    def descend(self, start: Vector, scale: Vector) -> Vector | None:
        """A root from a start that may be far from one."""
        start = np.where(self.nonnegative, np.maximum(start, 0.0), start)
        floor = np.where(self.nonnegative, 1e-6, 1e-2) * scale
        run = self._minimise(start, floor, short_of_zero, 80, 1e-14, np.inf)
        if not run.value < 1e-6:
            return None
        root = self.polish(run.x, scale, np.abs(run.x) < 1e-7 * scale)
        return None if root is None or self.as_written(root) is None or self._only_when_huge(root) else root

    def as_written(self, root: Vector) -> Vector | None:
        """The root in a form at which any program can evaluate the model: where a rate is 0/0, with a trace of each
        species that is gone, too faint for any rate to show. None if the rates have no such limit."""
        if self.system.is_defined_at(root):
            return root
        traces = np.where(root == 0, TRACE, root)
        return (
            traces if self.system.is_defined_at(traces) and self.balance.imbalance(traces) <= self.tolerance else None
        )

    def scattered(self, centre: Vector, scale: Vector, count: int, seed: int) -> Iterator[Vector]:
        """Random starts around a state, over more decades as they go."""
        generator = np.random.default_rng(seed)
        size = np.where(np.abs(centre) > 1e-6 * scale, np.abs(centre), scale)
        for attempt in range(count):
            spread = generator.normal(0.0, 0.5 + 4.0 * attempt / count, len(size))
            yield np.where(self.nonnegative, size * np.exp(spread), centre + scale * spread)

    def _minimise(
        self, x: Vector, floor: Vector, bound: Bound, most: int, enough: float, reach: float
    ) -> Run[ResidualPoint]:
        def stop(run: Run[ResidualPoint]) -> Ending | None:
            values = run.values
            if self.budget.spent("solving for the state"):
                return Ending.INTERRUPTED
            if run.iterations and (np.abs(run.x - x) > reach * (run.start.size + 100 * floor)).any():
                return Ending.INTERRUPTED
            if run.value <= max(enough, _ROUNDING * len(x)):
                return Ending.CONVERGED
            slow = len(values) > 8 and values[-1] > 0.98 * min(values[:-8])
            if run.iterations >= most or slow or (run.iterations and values[-2] / 2 < run.value < 1e-24):
                return Ending.STALLED
            self.budget.iterations += 1
            return None

        objective = Residual(self.balance, floor, self.nonnegative, bound)
        # ρ falls with φ: steps are Newton's at an isolated root, and the shortest ones beside a continuum.
        self.last_run = rcsn(objective, x, lambda run: 1e-3 * run.value + 1e-26, _SEARCH, stop)
        return self.last_run

    def _passes(self, found: Imbalances) -> bool:
        """Rate rules can spell one flux in two ways, and a slow feed can then hide between the two, within the
        tolerance. It shows in that no state is better, whereas a true root can be taken to rounding."""
        hides = found.above_rounding and bool(self.system.equations.declared.rate_rules)
        return found.worst <= self.tolerance and not (hides and found.worst > 1e-6 * self.tolerance)

    def _refined(self, x: Vector, floor: Vector, scale: Vector, at_x: Imbalances) -> tuple[Vector, Imbalances]:
        """A few full steps, where a rate cancels inside or needs more digits, and RCSN sees only rounding."""
        found, better = at_x, x
        try:
            for _ in range(5):
                self.system.swamped = found.swamped
                point = Residual(self.balance, floor, self.nonnegative, onto_zero).at(better := self.seeded(better))
                if (step := point.direction(1e-40)) is None or not (np.abs(step) <= point.size + 1e-6 * scale).all():
                    break
                if self._passes(found := self.balance.imbalances(better := point.bounded(better + step))):
                    return better, found
        finally:
            self.system.swamped = None
        return x, at_x

    def emptied(self, x: Vector, candidates: Mask) -> Vector:
        """x with the largest set of the candidates at zero that nothing then refills."""
        while (x[candidates] != 0).any():
            trial = np.where(candidates, 0.0, x)
            net, gross = self.system.turnover(trial)
            refilled = candidates & ~(np.abs(net) <= 1e-3 * gross)
            if not refilled.any():
                return trial
            candidates = candidates & ~refilled
        return x

    def seeded(self, x: Vector) -> Vector:
        """Give each variable that is zero, yet is being made, the value at which its own removal would balance that."""
        for _ in range(len(x)):
            net = self.system.derivative(x)
            decay = -self.system.jacobian_diagonal(x)
            made = (x == 0) & (net != 0) & (decay > 0) & ((net > 0) | ~self.nonnegative)
            if not made.any():
                break
            x = np.where(made, net / np.where(made, decay, 1.0), x)
        return x

    def _sharpened(self, root: Vector) -> Vector:
        """What a nearly closed switch such as 1 + tanh(z) feeds is tiny beside that rate's gross size, so neither RCSN
        nor the check resolves it. Its own equation does."""
        slopes = self.system.jacobian_diagonal(root)
        change = -self.system.derivative(root) / np.where(slopes != 0, slopes, np.inf)
        loose = (np.abs(change) > 1e-7 * np.abs(root)) & (np.abs(change) < np.abs(root))
        if not loose.any():
            return root
        sharper = np.where(loose, root + change, root)
        return sharper if self.balance.imbalance(sharper) <= self.tolerance else root

    def _drowns_a_feed(self, root: Vector) -> bool:
        """Whether a feed that was seen to hide between two fluxes would now be lost in their rounding."""
        if self._hidden_feed is None:
            return False
        before, imbalance = self._hidden_feed
        grown = float((np.abs(root) / (np.abs(before) + 1e-6 * self.system.scale)).max())
        return grown > 2 and imbalance / grown < _UNSEEN

    def _only_when_huge(self, root: Vector) -> bool:
        """Whether a root is one only because what flows between huge variables drowns a rate that nothing balances."""
        sizes = np.abs(root) / self.system.scale
        if not (far := sizes > _FAR).any() or self.balance.imbalance(np.where(far, 2 * root, root)) > _FLAT:
            return False
        return not self._passes(self.balance.imbalances(np.where(far, root / sizes.max(), root)))

    def _only_in_the_limit(self, root: Vector) -> bool:
        """Whether a variable balances only by being huge: V − V·x/(K + x) has no root, but rounds to zero at last."""
        system = self.system
        far = np.abs(root) > _FAR * system.scale
        if not far.any():
            return False
        response = np.abs(system.jacobian_diagonal(root) * root)
        _, gross = system.turnover(root)
        for variable in np.flatnonzero(far & (response < _FLAT * gross)):
            larger, smaller = root.copy(), root.copy()
            larger[variable] *= 2
            smaller[variable] = np.copysign(system.scale[variable], root[variable])
            if self.balance.imbalance(larger) <= _FLAT < self.balance.imbalance(smaller):
                return True
        return False
