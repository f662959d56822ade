"""Rules for ρ, the multiple of the identity that is added to the Hessian (section 6.1 of the paper)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from steadystate.arrays import Vector
from steadystate.optimize.checks import check_count, check_range
from steadystate.optimize.run import Run

Regularisation: TypeAlias = Callable[[Run], float]
"""The ρ to try first at `run.point`. The driver raises it if it gives no direction of descent."""

FLOOR = 1e-8
"""ζ, as in the paper's experiments."""


def norm(vector: Vector) -> float:
    """The Euclidean norm, also where its square overflows or underflows."""
    square = float(vector @ vector)
    return math.sqrt(square) if 1e-290 < square < math.inf else float(np.hypot.reduce(vector, initial=0.0))


@dataclass(frozen=True)
class ConstantRegularisation:
    """ρ = `value` ≥ 0."""

    value: float = 0.0

    def __post_init__(self) -> None:
        check_range("The regularisation", self.value, closed=True)

    def __call__(self, run: Run) -> float:
        return self.value


@dataclass(frozen=True)
class DecreasingRegularisation:
    """ρ = `scale`·‖w₀‖, divided by `factor` > 1 after each `every` iterations, plus `floor` (ζ ≥ 0)."""

    scale: float = 1.0
    factor: float = 10.0
    every: int = 50
    floor: float = FLOOR

    def __post_init__(self) -> None:
        check_range("scale", self.scale)
        check_range("factor", self.factor, 1.0)
        check_count("every", self.every, 1)
        check_range("floor", self.floor, closed=True)

    def __call__(self, run: Run) -> float:
        return self.scale * norm(run.start.gradient) * self.factor ** -(run.iterations // self.every) + self.floor


@dataclass(frozen=True)
class AdaptiveRegularisation:
    """ρ = `scale`·‖w‖ + `floor`: the paper's c > 0 and ζ ≥ 0."""

    scale: float = 5.0
    floor: float = FLOOR

    def __post_init__(self) -> None:
        check_range("scale", self.scale)
        check_range("floor", self.floor, closed=True)

    def __call__(self, run: Run) -> float:
        return self.scale * norm(run.point.gradient) + self.floor
