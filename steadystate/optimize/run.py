"""The state of a minimisation, its history, and the reasons for which it ends."""

import math
from collections.abc import Callable
from enum import Enum
from typing import Generic, Self, TypeAlias, TypeVar

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.optimize.objective import Iterate

AnyIterate = TypeVar("AnyIterate", bound=Iterate)


class Ending(Enum):
    """Why a run ended. Each value is a clause that says so, and what to try."""

    STATIONARY = "the subgradient is zero, so the point is stationary"
    CRITICAL = "the convex subproblem gave back the same point, so it is critical"
    CONVERGED = "the tolerance was met"
    TARGET = "the target value was reached"
    PRECISION = "what is left to gain is below the rounding error of the objective"
    ITERATIONS = "the limit on iterations was reached; raise it, or start again from this point"
    INTERRUPTED = "the caller ended the run"
    STALLED = "progress became too slow to go on; try another start"
    NOT_FINITE = "the objective or its subgradient is not finite; check that it is bounded below, or rescale it"
    NO_DIRECTION = "no regularisation gave a direction of descent; check the Hessian"
    ASCENT = (
        "the objective does not fall along a direction in which its subgradient says that it does; "
        "check the derivatives, and that h is prox-regular here"
    )


class Run(Generic[AnyIterate]):
    """A minimisation: under way when a rule or a stopping test sees it, ended when it is returned.

    `values` holds φ at the start and after each iteration. `regularisations` (ρ), `trials` (the first step tried)
    and `steps` (the step taken) have one entry an iteration.
    """

    def __init__(self, point: AnyIterate) -> None:
        self.start = point
        self.point = point
        self.previous: AnyIterate | None = None
        self.values: list[float] = [point.value]
        self.regularisations: list[float] = []
        self.trials: list[float] = []
        self.steps: list[float] = []
        self.ending: Ending | None = None

    @property
    def x(self) -> Vector:
        return self.point.x

    @property
    def value(self) -> float:
        return self.point.value

    @property
    def iterations(self) -> int:
        return len(self.steps)

    @property
    def succeeded(self) -> bool:
        """Whether the run ended at a stationary point, as nearly as was asked or can be told, or at its target."""
        return self.ending in (Ending.STATIONARY, Ending.CRITICAL, Ending.CONVERGED, Ending.TARGET, Ending.PRECISION)

    @property
    def message(self) -> str:
        """Why the run ended, as a clause."""
        return "the run is under way" if self.ending is None else self.ending.value

    def advance(self, point: AnyIterate, trial: float, step: float, regularisation: float = math.nan) -> None:
        self.previous, self.point = self.point, point
        self.values.append(point.value)
        self.regularisations.append(regularisation)
        self.trials.append(trial)
        self.steps.append(step)

    def ended(self, ending: Ending) -> Self:
        if not isinstance(ending, Ending):
            raise InputError(f"stop must return an Ending or None, not {ending!r}.")
        self.ending = ending
        return self

    def __repr__(self) -> str:
        return f"<Run of {self.iterations} iterations, value {self.value:.6g}: {self.message}>"


Stop: TypeAlias = Callable[[Run], Ending | None]
"""Asked before each iteration, the first included. None lets the run go on."""
