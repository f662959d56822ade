"""The one loop that follows a model, with or without events, and the one judge of what it shows.

Every verdict rests on a fact about the equations, and where none is found the fate is unknown.

- `settles`: a root that attracts the trajectory, or that it stays in for an exact reason (`rest`, `repelling`).
- `oscillates`: a fixed point of the return map, with no slow drift left (`limit_cycle`, `drift`).
- `unbounded`: growth on which nothing is gaining (`growth`).

What differs between a model with events or time and one without is its `Way`. When a look shows that the trajectory
was not made with enough care, for instance because a species was lost (`traces`), it is made again from the start.
"""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from steadystate.arrays import Mask
from steadystate.model.kinetic.system import System
from steadystate.solvers.budget import Budget
from steadystate.solvers.dynamics.stretch import Care, Stretch
from steadystate.solvers.fate import growth
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.traces import Traces
from steadystate.solvers.fate.trajectory import Trajectory

MOST_STEPS = 200_000
"""Of a model of any size. It is a cap on work, not on time, so that a verdict does not depend on the machine."""

_WITH_A_TIME_LIMIT = 10  # Times as many steps: the user has said how long the solve may take.
_MOST_PASSES = 12


class Way(Protocol):
    """One pass from the initial state."""

    system: System
    trajectory: Trajectory
    traces: Traces
    clock_runs: bool
    nonnegative: Mask

    def advance(self) -> Stretch:
        """The next stretch, which is also added to the trajectory."""

    def look(self, stretch: Stretch) -> Fate | Care | None:
        """Whether it has come to rest, or to a cycle."""

    def obstacle(self, most_steps: int) -> str | None:
        """Why it can be followed no further, as a clause, if it cannot."""

    def may_grow_on(self) -> bool:
        """Whether it has ended for a reason that says nothing against a growth going on."""

    def last_look(self, obstacle: str) -> Fate | Care: ...


AnyWay = TypeVar("AnyWay", bound=Way)


def follow(start: Callable[[Care], AnyWay], care: Care, budget: Budget, *, time_limited: bool) -> tuple[Fate, AnyWay]:
    """The fate, and the pass that showed it."""
    most_steps = MOST_STEPS * (_WITH_A_TIME_LIMIT if time_limited else 1)
    for _ in range(_MOST_PASSES):
        way, outcome = start(care), None
        while outcome is None:
            outcome = _judge(way, way.advance(), budget, most_steps)
        if isinstance(outcome, Fate):
            return outcome, way
        care = outcome
    return Fate("unknown", remark="it could not be followed as closely as its fate requires"), way


def _judge(way: Way, stretch: Stretch, budget: Budget, most_steps: int) -> Fate | Care | None:
    if budget.ended:
        return Fate("unknown", remark=budget.ended)
    if care := way.traces.returned():
        return care
    runaway = np.abs(way.trajectory.x).max(initial=0.0) > growth.largest_meant(way.system)
    if not runaway and (outcome := way.look(stretch)):
        return way.traces.returned() or outcome
    if budget.ended:
        return Fate("unknown", remark=budget.ended)
    obstacle = "it has left the range of numbers" if runaway else way.obstacle(most_steps)
    if obstacle is None:
        return None
    endless = growth.endless(way.system, way.trajectory, way.clock_runs)
    if not runaway and not way.may_grow_on():
        endless &= growth.exploding(way.trajectory, way.system.scale)
    return Fate("unbounded", growing=endless) if endless.any() else way.last_look(obstacle)
