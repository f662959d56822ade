"""The functions of which a problem is made, and their checked evaluation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.optimize.checks import check_callable, check_kind, finite_vector, real_number, real_vector
from steadystate.optimize.symmetric import Symmetric


@dataclass(frozen=True)
class Smooth:
    """A function with a locally Lipschitz gradient, as three functions of a vector x.

    `hessian` gives a symmetric matrix, dense or sparse. Where the gradient has a kink, give a limit of nearby Hessians.
    """

    value: Callable[[Vector], Any]
    gradient: Callable[[Vector], ArrayLike]
    hessian: Callable[[Vector], Any]

    def __post_init__(self) -> None:
        check_callable(value=self.value, gradient=self.gradient, hessian=self.hessian)


@dataclass(frozen=True)
class Subtracted:
    """The h of φ = g − h, locally Lipschitz and prox-regular, as two functions of a vector x.

    `negated_subgradient` gives an element of ∂(−h)(x). That is −∇h(x) where h is smooth. At a kink it is a limit of
    such values from one side, never an average: for h = |x| at 0, it is −1 or 1, and not 0.
    """

    value: Callable[[Vector], Any]
    negated_subgradient: Callable[[Vector], ArrayLike]

    def __post_init__(self) -> None:
        check_callable(value=self.value, negated_subgradient=self.negated_subgradient)


class Quadratic:
    """½xᵀQx + bᵀx, for a symmetric Q, dense or sparse. It serves as a `Smooth`, and is factorised once for a run.

    `spectrum` is a lower and an upper bound on Q's eigenvalues. Where a method needs it, it is otherwise computed.
    """

    def __init__(self, Q: Any, b: ArrayLike, spectrum: tuple[float, float] | None = None) -> None:
        self._b = finite_vector("b", b)
        self._Q = Symmetric("Q", Q, self._b.size)
        if spectrum is not None:
            least, greatest = finite_vector("spectrum", spectrum, 2).tolist()
            if least > greatest:
                raise InputError(f"spectrum must be (least, greatest), not {spectrum!r}.")
            self._Q.spectrum = least, greatest


class SmoothPart:
    """What the methods see of a `Smooth`: whatever its functions give back is checked."""

    size: int | None = None
    largest_parameter = math.inf

    def __init__(self, function: Smooth) -> None:
        self._function = function

    def value(self, x: Vector) -> float:
        return real_number("The smooth part's value", self._function.value(x))

    def gradient(self, x: Vector) -> Vector:
        return real_vector("The gradient", self._function.gradient(x), x.size).copy()

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        return self.value(x), self.gradient(x)

    def hessian(self, x: Vector) -> Symmetric:
        return Symmetric("The Hessian", self._function.hessian(x), x.size)


class QuadraticPart:
    """What the methods see of a `Quadratic`."""

    def __init__(self, function: Quadratic) -> None:
        self.Q, self.b, self.size = function._Q, function._b, function._b.size

    @property
    def lipschitz(self) -> float:
        """‖Q‖₂, or 1 for a linear function, for which any positive number is a bound."""
        return max(map(abs, self.Q.spectrum)) or 1.0

    @property
    def largest_parameter(self) -> float:
        """The bound on an envelope's λ, beyond which it may have other minimisers, or none."""
        return 1 / self.lipschitz if any(self.Q.spectrum) else math.inf

    def value(self, x: Vector) -> float:
        return self.value_and_gradient(x)[0]

    def gradient(self, x: Vector) -> Vector:
        return self.Q @ x + self.b

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        gradient = self.gradient(x)
        return self.value_from(x, gradient), gradient

    def value_from(self, x: Vector, gradient: Vector) -> float:
        return 0.5 * float(x @ gradient + x @ self.b)

    def hessian(self, x: Vector) -> Symmetric:
        return self.Q


def smooth_part(name: str, function: Smooth | Quadratic) -> SmoothPart | QuadraticPart:
    check_kind(name, function, (Smooth, Quadratic), "a Smooth or a Quadratic")
    return QuadraticPart(function) if isinstance(function, Quadratic) else SmoothPart(function)
