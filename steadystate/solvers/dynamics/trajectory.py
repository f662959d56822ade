"""A system's course from its initial state, by whichever integrator suits it, started again where that helps."""

from dataclasses import dataclass

import numpy as np

from steadystate.arrays import Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.dynamics.integrator import Integrator, Stretch
from steadystate.solvers.dynamics.small_integrator import LARGEST_SMALL, SmallIntegrator
from steadystate.solvers.kinetic.roots import Roots

_CHUNK = 500  # Steps between looks at the budget.
_ROUNDING = 1e-14

FOLLOWS_EVERY_TRACE = 1e-80
"""An absolute accuracy at which no species that might come back is lost."""


@dataclass(frozen=True)
class Accuracy:
    relative: float = 1e-6
    absolute: float = 1e-13
    """Times each variable's scale."""


def exacting(system: System) -> Accuracy:
    """For a run whose errors stay in the answer. RODAS ends about ten times closer than CVODE at one tolerance."""
    return Accuracy(1e-7 if system.size <= LARGEST_SMALL else 1e-8)


def most_steps(system: System) -> int:
    """A cap on work, not on time, so that the verdict does not depend on the machine."""
    return int(4e7 / (200 + len(system.equations.order) / 8 + len(system.pattern[0]) / 2))


class Trajectory:
    def __init__(self, roots: Roots, accuracy: Accuracy, x: Vector, longest_step: float = 0.0) -> None:
        self._roots, self._system = roots, roots.system
        self._relative, self._longest_step = accuracy.relative, longest_step
        self.noise = accuracy.absolute * self._system.scale
        """The absolute error allowed in each variable."""
        self.cautious = False
        self._follows_traces = accuracy.absolute <= FOLLOWS_EVERY_TRACE
        self._integrator = self._new(0.0, x)

    @property
    def most_steps(self) -> int:
        system = self._system
        if system.size > LARGEST_SMALL:
            return most_steps(system)
        return int(1e8 / (100 + len(system.equations.order) + system.size**2 / 3))

    def advance(self, until: float, steps: int) -> Stretch:
        """Until that time is reached or passed, or the steps or the budget are spent."""
        integrator, budget = self._integrator, self._roots.budget
        parts = [integrator.advance(until, min(steps, _CHUNK))]
        while not budget.spent(f"following the dynamics, t = {integrator.time:.3g}"):
            steps -= _CHUNK
            if steps <= 0 or parts[-1].failure or integrator.time >= until:
                break
            parts.append(integrator.advance(until, min(steps, _CHUNK)))
        return Stretch.joined(parts)

    def restart(self, time: float, x: Vector, cautious: bool = False) -> None:
        """Start again with the help that a long run needs, and ask for no digits that rounding has taken."""
        system, self.cautious = self._system, cautious
        x = np.where(self._roots.nonnegative, np.maximum(x, 0.0), x)
        memory = np.minimum(time, 1 / np.abs(system.jacobian_diagonal(x)))
        self.noise = np.fmax(self.noise, _ROUNDING * np.nan_to_num(system.turnover(x)[1] * memory, posinf=0.0))
        self._integrator = self._new(time, x)

    def _new(self, time: float, x: Vector) -> Integrator | SmallIntegrator:
        laws = self._roots.balance.laws
        arguments = (self._system, time, x, self._relative, self.noise, self._longest_step)
        if self._system.size <= LARGEST_SMALL:
            return SmallIntegrator(*arguments, laws=laws, guarded=self._roots.nonnegative)
        # CVODE's guard would also stop what the equations do take below zero, so it is kept for a second pass.
        guarded = self._roots.nonnegative if self._follows_traces else None
        return Integrator(*arguments, cautious=self.cautious, guarded=guarded)
