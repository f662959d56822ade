"""The trial step (Algorithm 3 of the paper) and the backtracking search (steps 5 to 7 of Algorithm 1)."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.optimize.checks import check_range
from steadystate.optimize.objective import Point
from steadystate.optimize.run import Run

TrialStep: TypeAlias = Callable[[Run], float]
"""The step that the search tries first."""

_SHORTEST_STEP = 1e-40


@dataclass(frozen=True)
class ConstantStep:
    """Always try `size` > 0 first."""

    size: float = 1.0

    def __post_init__(self) -> None:
        check_range("size", self.size)

    def __call__(self, run: Run) -> float:
        return self.size


@dataclass(frozen=True)
class SelfAdaptiveStep:
    """Try the last step again, or `growth` (γ > 1) times it when two trials in a row were accepted as they stood.

    `first` is the paper's τ̄₀ and `least` its t_min. No trial is longer than `cap`.
    """

    first: float = 1.0
    growth: float = 2.0
    least: float = 1e-8
    cap: float | None = None

    def __post_init__(self) -> None:
        check_range("first", self.first)
        check_range("growth", self.growth, 1.0)
        check_range("least", self.least)
        if self.cap is not None:
            check_range("cap", self.cap, self.least, closed=True)

    def __call__(self, run: Run) -> float:
        steps = run.steps
        if not steps:
            trial = self.first
        elif len(steps) >= 2 and steps[-2:] == run.trials[-2:]:
            trial = self.growth * steps[-1]
        else:
            trial = max(steps[-1], self.least)
        return min(trial, self.cap or sys.float_info.max)


@dataclass(frozen=True)
class LineSearch:
    """From the `trial` step, multiply by `shrink` (β) until φ falls by enough (`sufficient_decrease`, σ).

    Both β and σ lie in (0, 1).
    """

    trial: TrialStep = SelfAdaptiveStep()
    sufficient_decrease: float = 0.2
    shrink: float = 0.2

    def __post_init__(self) -> None:
        if not callable(self.trial):
            raise InputError(f"trial must be a rule such as ConstantStep(1.0), not {self.trial!r}.")
        check_range("sufficient_decrease", self.sufficient_decrease, 0.0, 1.0)
        check_range("shrink", self.shrink, 0.0, 1.0)

    def backtrack(self, point: Point, direction: Vector, slope: float, step: float) -> tuple[float, Vector] | None:
        """The first step that passes Armijo's test, and where it leads. None once a gain would be lost in rounding."""
        value = point.value
        shortest = max(_SHORTEST_STEP, sys.float_info.epsilon * abs(value) / -slope)
        while step > shortest:
            x = point.x + step * direction
            reached = point.value_at(x)
            # The fall must be real: for a tiny step, Armijo's bound rounds to the present value.
            if -math.inf < reached < value and reached <= value + self.sufficient_decrease * step * slope:
                return step, x
            if reached == value and (x == point.x).all():
                break
            step *= self.shrink
        return None
