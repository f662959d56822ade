"""A search for all the steady states of a kinetic model that have the given totals.

Three means make up for each other. Paths in the rate laws' strength go round folds to states that no descent is drawn
to. Starts on the boundary find those where some species are extinct. Scattered starts, half of them with the known
states deflated, find those that are joined to no other.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from steadystate.analysis.curves.kinetic import KineticFamily
from steadystate.analysis.curves.tracing import other_states
from steadystate.analysis.states.deflation import away_from
from steadystate.analysis.states.distinct import Distinct
from steadystate.analysis.states.starts import Starts
from steadystate.arrays import Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.budget import Budget
from steadystate.solvers.fate.search import kept_above_zero
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.roots import Roots

MOST_STATES = 200
_BOOST = 2.5  # The standard deviation of the logarithm by which a path changes each term at its ends.
_FAR_OUT = (1e4, 1e-3, 1e2, 1e7, 1e-5)
_SPREADS_ON_A_FACE = (0.1, 2.0, 0.5, 1.0, 3.0, 0.3, 1.5, 0.7)
_DOING = "looking for other states"


def roots_of(system: System, x: Vector, tolerance: float, budget: Budget) -> Roots:
    """Species stay at zero or above, and so do other variables unless the equations, or x, take them below."""
    roots = Roots(Balance(system), tolerance, budget)
    roots.nonnegative &= (system.equations.is_species[system.kept] | kept_above_zero(system)) & (x >= 0)
    return roots


class Search:
    """Its effort is a count of starts and paths, so the list does not depend on the machine's speed."""

    def __init__(self, roots: Roots, scale: Vector, seed: int) -> None:
        self.found = Distinct(roots, scale)
        self._roots, self._scale, self._generator = roots, scale, np.random.default_rng(seed)
        self._starts = Starts(roots, scale, self._generator)
        self._effort = max(4, min(10 + 5 * roots.system.size, 2400 // (roots.system.size + 30)))

    def thoroughly(self) -> None:
        self.from_starts(1.0)
        followed = 0
        while followed < min(len(self.found.isolated), 8):
            self._take(self._along_paths(self.found.isolated[followed], max(1, self._effort // (8 + 8 * followed))))
            followed += 1

    def from_starts(self, share: float) -> None:
        """With a share of the usual effort."""
        effort = max(2, int(share * self._effort))
        self._take(self._on_faces(effort))
        self._take(self._far_out(_FAR_OUT[: max(2, round(share * len(_FAR_OUT)))]))
        idle = 0
        while idle < effort and not self._ended():
            idle = 0 if self._take(self._from_anywhere(idle / effort, deflated=idle % 2 == 1)) else idle + 1
        self._take(self._between_pairs(2 * effort))

    def beside(self, x: Vector) -> None:
        """For the states that part from x at a branch point close by."""
        for spread in (0.01, 0.03, 0.1, 0.3) * 2:
            start = self._starts.around(x, spread)
            self._take(iter([away_from(self.found.isolated, self._roots, start, self._scale)]))
        self._take(iter([self._roots.descend(np.where(np.abs(x) < 1e-7 * self._scale, 0.0, x), self._scale)]))

    def _ended(self) -> bool:
        return len(self.found.members) >= MOST_STATES or self._roots.budget.spent(
            f"{_DOING}, {len(self.found.members)} so far"
        )

    def _take(self, roots: Iterator[Vector | None]) -> bool:
        """Whether any was new."""
        count = len(self.found.members)
        for root in roots:
            if self._ended():
                break
            if root is not None:
                self.found.add(root)
        return len(self.found.members) > count

    def _centre(self) -> Vector:
        centres = [self._roots.balance.reference, self._scale, *(member.x for member in self.found.members)]
        return centres[self._generator.integers(len(centres))]

    def _on_faces(self, effort: int) -> Iterator[Vector | None]:
        yield self._roots.descend(self._roots.balance.reference, self._scale)
        faces = list(islice(self._starts.faces(4 * effort), effort))
        # Where there are few faces, each can have more starts: it may hold several states.
        for spread in _SPREADS_ON_A_FACE[: max(2, 2 * effort // max(len(faces), 1))]:
            for face in faces:
                start = np.where(face, 0.0, self._starts.around(self._centre(), spread))
                yield self._roots.descend(start, self._scale)

    def _far_out(self, factors: tuple[float, ...]) -> Iterator[Vector | None]:
        """An outermost state can lie many decades from anything that the model's own course has seen."""
        for factor in factors:
            yield self._roots.descend(self._starts.around(factor * self._scale, 0.3), self._scale)

    def _from_anywhere(self, progress: float, deflated: bool) -> Iterator[Vector | None]:
        known, start = self.found.isolated, self._starts.around(self._centre(), 0.5 + 4 * progress)
        yield away_from(known, self._roots, start, self._scale) if deflated else self._roots.descend(start, self._scale)

    def _between_pairs(self, most: int) -> Iterator[Vector | None]:
        """A saddle often separates two states, also on a face that they share. New states join the pairs."""
        members, roots = self.found.members, self._roots
        pairs = ((earlier, later) for count, later in enumerate(members) for earlier in members[:count])
        for first, second in islice(pairs, most):
            for start in self._starts.between(first.x, second.x):
                yield roots.descend(start, self._scale)

    def _along_paths(self, x: Vector, count: int) -> Iterator[Vector]:
        for _ in range(count):
            boost = self._generator.normal(0.0, _BOOST, len(self._roots.system.outputs))
            family = KineticFamily(self._roots, self._scale, boost=boost)
            yield from (sample.x for sample in other_states(family, x, 0.5, self._roots.budget))
