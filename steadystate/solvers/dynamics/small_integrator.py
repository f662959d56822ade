"""Steps in time for a small model, inside one kernel.

A library calls back into Python several times a step, which for a small model costs several times the step itself.
"""

import math

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.kernels.rosenbrock import take_steps
from steadystate.model.kinetic.system import LARGEST_DENSE, System
from steadystate.model.tableau import Tableau
from steadystate.solvers.dynamics.integrator import Stretch

LARGEST_SMALL = LARGEST_DENSE
_ANCHORED_FROM = 1e8  # Times the fastest time scale.


class SmallIntegrator:
    """As `Integrator`, for a system of at most `LARGEST_SMALL` variables."""

    def __init__(
        self,
        system: System,
        time: float,
        x: Vector,
        relative: float,
        absolute: Vector,
        longest_step: float = 0.0,
        *,
        laws: Tableau | None = None,
        guarded: Mask | None = None,
    ) -> None:
        self.time, self.x = time, x
        self._system, self._laws = system, laws
        self._arguments = (*system.derivative_arguments, *system.jacobian_arguments)
        self._accuracy = (np.zeros(system.size, np.bool_) if guarded is None else guarded, relative, absolute)
        self._longest = longest_step or math.inf
        self._fastest = system.fastest_time(x)
        self._step = 1e-3 * self._fastest

    def advance(self, until: float, most_steps: int) -> Stretch:
        system = self._system
        times, states = np.empty(most_steps + 1), np.empty((most_steps + 1, system.size))
        times[0], states[0] = self.time, self.x
        anchors, leaders = np.empty((0, system.size)), np.empty(0, np.int64)
        if self._laws is not None and until > _ANCHORED_FROM * self._fastest:
            self._laws.order_by(np.abs(self.x))
            anchors, leaders = self._laws.matrix().toarray(), self._laws.leaders
        filled, self._step = take_steps(
            *self._arguments,
            anchors,
            leaders,
            *self._accuracy,
            self._step,
            self._longest,
            until,
            times,
            states,
        )
        failure = None
        if self._step == 0:
            failure = "No step meets the tolerance."
        elif filled > most_steps and times[-1] == times[0]:
            failure = "The steps have become too short to move time on."
        self.time, self.x = float(times[filled - 1]), states[filled - 1].copy()
        return Stretch(times[:filled], states[:filled], failure)
