"""Where to start looking for the other steady states of a kinetic model."""

from collections.abc import Iterator

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.model.kinetic.system import System
from steadystate.model.totals import named_totals
from steadystate.solvers.kinetic.roots import Roots


class Starts:
    def __init__(self, roots: Roots, scale: Vector, generator: np.random.Generator) -> None:
        self._roots, self._scale, self._generator = roots, scale, generator
        self._reference = roots.balance.reference
        self._moves = roots.system.moves

    def around(self, centre: Vector, spread: float) -> Vector:
        """`spread` is the standard deviation of the logarithms. Half of the time, all move up or down together too."""
        generator, scale = self._generator, self._scale
        size = np.where(np.abs(centre) > 1e-6 * scale, np.abs(centre), scale * min(spread, 1.0))
        moves = generator.normal(0.0, spread, len(size)) + generator.integers(2) * generator.normal(0.0, spread)
        start = np.where(self._roots.nonnegative, size * np.exp(moves), centre + 0.5 * scale * moves)
        return np.where(self._moves, start, self._reference)

    def between(self, first: Vector, second: Vector) -> Iterator[Vector]:
        """Half way on a straight line, and somewhere on the way in logarithms."""
        yield (first + second) / 2
        share, knee = self._generator.uniform(0.2, 0.8), 1e-6 * self._scale
        yield knee * np.sinh((1 - share) * np.arcsinh(first / knee) + share * np.arcsinh(second / knee))

    def faces(self, draws: int) -> Iterator[Mask]:
        """Different sets of variables that stay at zero once they are all there, and that leave the totals a chance."""
        optional = self._moves & self._roots.nonnegative
        optional = self._staying_zero(optional)
        if not optional.any():
            return
        holders, seen, generator = self._holders(), set(), self._generator
        for draw in range(draws):
            empty = optional.copy()
            empty[[generator.choice(species) for species in holders]] = False
            spare = np.flatnonzero(empty)
            empty[generator.permutation(spare)[: int((len(spare) + 1) ** generator.uniform()) - (draw % 2 == 0)]] = (
                False
            )
            if empty.tobytes() not in seen:
                seen.add(empty.tobytes())
                face = self._staying_zero(empty)
                if face.any() and ((face == empty).all() or face.tobytes() not in seen):
                    seen.add(face.tobytes())
                    yield face

    def _holders(self) -> list[np.ndarray]:
        """For each total that is not zero, the variables of which one at least must be present."""
        laws, variables = self._roots.balance.laws, self._roots.system.variables
        if laws is None:
            return []
        matrix = named_totals(laws, self._reference, variables).laws
        holders = [
            matrix.indices[first:end][matrix.data[first:end] * total > 0]
            for first, end, total in zip(matrix.indptr[:-1], matrix.indptr[1:], matrix @ self._reference, strict=True)
        ]
        return [species for species in holders if len(species)]

    def _staying_zero(self, empty: Mask) -> Mask:
        """The largest part of these variables that nothing makes while they are zero."""
        system = self._roots.system
        memory = system.memory.copy()
        memory[system.slots] = np.where(empty, 0.0, np.where(self._moves, self._scale, self._reference))
        return empty & ~System(system.equations, memory, system.kept, system.live).pruned(absent=True).kept[system.kept]
