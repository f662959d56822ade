"""Functions ψ that are known by their proximal map, the minimiser of ψ(z) + ‖z − x‖²/2λ."""

import math
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from steadystate.arrays import Vector
from steadystate.optimize.checks import check_kind, check_range
from steadystate.optimize.sets import A_SET, ClosedSet


@runtime_checkable
class Proximable(Protocol):
    def prox(self, x: Vector, parameter: float, /) -> tuple[Vector, float]:
        """A proximal point z of x for λ = `parameter`, and ψ(z)."""


@dataclass(frozen=True)
class L1Norm:
    """`weight` times the sum of |xᵢ|."""

    weight: float = 1.0

    def __post_init__(self) -> None:
        check_range("weight", self.weight, closed=True)

    def prox(self, x: Vector, parameter: float) -> tuple[Vector, float]:
        sizes = np.maximum(np.abs(x) - parameter * self.weight, 0.0)
        return np.copysign(sizes, x) + 0.0, self.weight * float(sizes.sum())  # Adding 0.0 turns −0.0 into 0.0.


@dataclass(frozen=True)
class L0Norm:
    """`weight` times the number of entries that are not zero."""

    weight: float = 1.0

    def __post_init__(self) -> None:
        check_range("weight", self.weight, closed=True)

    def prox(self, x: Vector, parameter: float) -> tuple[Vector, float]:
        kept = np.abs(x) > math.sqrt(2 * parameter * self.weight)
        return np.where(kept, x, 0.0), self.weight * float(kept.sum())


@dataclass(frozen=True)
class Indicator:
    """Zero on the `region`, and infinite elsewhere."""

    region: ClosedSet

    def __post_init__(self) -> None:
        check_kind("region", self.region, ClosedSet, A_SET)

    def prox(self, x: Vector, parameter: float) -> tuple[Vector, float]:
        return self.region.project(x), 0.0
