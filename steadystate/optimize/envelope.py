"""The forward-backward envelope of f + ψ (section 5.1 of the paper).

With z a proximal point of x − λ∇f(x), the envelope is φ_λ(x) = f(x) + ⟨∇f(x), z − x⟩ + ψ(z) + ‖z − x‖²/2λ. For λ below
one over the Lipschitz constant of ∇f, it is finite everywhere and has the minimisers of f + ψ. It is g − h with
g = f + ‖x‖²/2λ, and w = (I/λ − ∇²f)(x − z) is its subgradient.

For a quadratic f, adding ρ‖x‖²/2 to g and h makes both convex (equations 63 and 64). As g is then quadratic, the DCA
point is x + d, where (Q + (ρ + 1/λ)I)d = −w: Newton's direction for that ρ, taken whole.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, final

from steadystate.arrays import Vector
from steadystate.optimize.functions import QuadraticPart, SmoothPart
from steadystate.optimize.proximal import Proximable
from steadystate.optimize.symmetric import Symmetric

_MOST_UPDATES = 20  # Of a quadratic's gradient, before it is computed afresh so that rounding does not build up.


@dataclass(frozen=True)
class Envelope:
    f: SmoothPart | QuadraticPart
    psi: Proximable
    parameter: float
    """λ."""
    convexity: float = 0.0
    """The ρ of DCA and BDCA."""

    def at(self, x: Vector) -> "EnvelopePoint":
        return EnvelopePoint(self, x, *self.f.value_and_gradient(x))


class _Line(NamedTuple):
    """A direction d, and the Qd by which a quadratic's gradient changes along it."""

    direction: Vector
    square: float
    change: Vector


@final
class EnvelopePoint:
    """For a quadratic, a search along the last direction needs no product with Q, since the solve has shown Qd."""

    unit = 1.0

    def __init__(self, envelope: Envelope, x: Vector, value: float, slope: Vector, updates: int = 0) -> None:
        self._envelope, self.x, self._slope, self._updates = envelope, x, slope, updates
        self._line: _Line | None = None
        self.proximal, self.psi = envelope.psi.prox(x - envelope.parameter * slope, envelope.parameter)
        gap = self._gap = x - self.proximal
        self.value = value + self.psi + float(gap @ gap / (2 * envelope.parameter) - slope @ gap)

    @cached_property
    def _hessian(self) -> Symmetric:
        return self._envelope.f.hessian(self.x)

    @cached_property
    def gradient(self) -> Vector:
        return self._gap / self._envelope.parameter - self._hessian @ self._gap

    def direction(self, regularisation: float) -> Vector | None:
        shift, downhill = regularisation + 1 / self._envelope.parameter, -self.gradient
        direction = self._hessian.solve(shift, downhill)
        if direction is not None:
            self._line = _Line(direction, float(direction @ direction), downhill - shift * direction)
        return direction

    def value_at(self, x: Vector) -> float:
        self._trial = self._along(x)
        return self._trial.value

    def moved_to(self, x: Vector) -> "EnvelopePoint":
        return vars(self).pop("_trial")

    def convex_minimum(self) -> "EnvelopePoint | None":
        direction = self.direction(self._envelope.convexity)
        if direction is None:
            return None
        minimum = self._along(self.x + direction)
        minimum._line = self._line  # BDCA goes on along the same line.
        return minimum

    def _along(self, x: Vector) -> "EnvelopePoint":
        """The point at an x on the line of the last direction."""
        f, line = self._envelope.f, self._line
        if not (isinstance(f, QuadraticPart) and line and line.square > 0 and self._updates < _MOST_UPDATES):
            return self._envelope.at(x)
        slope = self._slope + (float((x - self.x) @ line.direction) / line.square) * line.change
        return EnvelopePoint(self._envelope, x, f.value_from(x, slope), slope, self._updates + 1)
