"""A time course: chosen quantities at chosen times."""

from collections.abc import Mapping

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.errors import UnsupportedError
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.system import System
from steadystate.solvers.budget import Budget
from steadystate.solvers.dynamics.course import Course
from steadystate.solvers.dynamics.stretch import Care

_ABSOLUTE = 1e-4  # Times the relative tolerance and each variable's scale.
_CHUNK = 500  # Steps between looks at the budget.
_MOST_STUCK = 20  # Chunks in which no time passes.
_STEPS_TO_JUDGE, _LEAST_PROGRESS = 200_000, 1e-3


def sample(
    model: KineticModel,
    changes: Mapping[str, float],
    nodes: Indices,
    times: Vector,
    tolerance: float,
    seed: int,
    budget: Budget,
) -> Matrix:
    """A row of the nodes' values for each time, after any events of that time. Ends early if the budget does."""
    if model.equations.uses_delay:
        raise UnsupportedError(
            f"{model.source} uses the delay function, which simulate does not support. "
            "solve finds its steady state, where a delay drops out."
        )
    with np.errstate(all="ignore"):  # What is not finite is looked for, and reported in the model's own terms.
        system = System.of(model, changes)
        walk = _Walk(Course(system, Care(tolerance, _ABSOLUTE * tolerance), seed, fast=True), float(times[-1]), budget)
        values = np.empty((len(times), len(nodes)))
        for row, time in enumerate(times.tolist()):
            if not walk.reach(time):
                return values[:row]
            x = walk.course.state_at(time)
            system.time = time
            values[row] = system.values_of(nodes, x)
    return values


class _Walk:
    def __init__(self, course: Course, end: float, budget: Budget) -> None:
        self.course, self._end, self._budget = course, end, budget
        self._judged, self._stuck = (0, 0.0), 0

    def reach(self, time: float) -> bool:
        course = self.course
        while course.time < time or course.next_stop <= time or course.failure:
            if cause := course.failure or self._stall():
                source = course.system.equations.declared.source
                raise UnsupportedError(f"{source} cannot be simulated to t = {self._end:.6g}: {cause}.")
            if self._budget.spent(f"simulating, t = {course.time:.3g}"):
                return False
            stretch = course.advance(time, _CHUNK, self._end)
            self._stuck = self._stuck + 1 if len(stretch.times) > _CHUNK and stretch.times[0] == course.time else 0
            course.happenings.clear()
        return True

    def _stall(self) -> str | None:
        """Why the end is out of reach, if the last steps show that it is."""
        course, (steps, time) = self.course, self._judged
        if self._stuck > _MOST_STUCK:
            return f"at t = {course.time:.6g}, the steps have become too short to move time on. A variable may blow up"
        if course.steps - steps < _STEPS_TO_JUDGE:
            return None
        self._judged = (course.steps, course.time)
        if course.time - time > _LEAST_PROGRESS * (self._end - course.time):
            return None
        return (
            f"at t = {course.time:.6g}, the last {_STEPS_TO_JUDGE:,} steps have covered only {course.time - time:.3g}. "
            "A rate may be switching back and forth, or the end lies too many cycles away"
        )
