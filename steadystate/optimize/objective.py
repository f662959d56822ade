"""What the driver asks of a function φ = g − h."""

from typing import Protocol, Self, TypeVar

from steadystate.arrays import Vector


class Iterate(Protocol):
    """A place and the value of φ there."""

    @property
    def x(self) -> Vector: ...

    @property
    def value(self) -> float: ...


class Point(Iterate, Protocol):
    """φ as it is seen from one place. A point may carry its own basis or scaling, which holds for one line search."""

    @property
    def gradient(self) -> Vector:
        """w, an element of ∇g + ∂(−h)."""

    def direction(self, regularisation: float, /) -> Vector | None:
        """The d with (H + ρI)d = −w, where H is ∇²g or a stand-in for it. None if that system is singular."""

    def value_at(self, x: Vector, /) -> float:
        """φ at a trial place, in this point's basis and scaling. A value that is not finite rejects the trial."""

    def moved_to(self, x: Vector, /) -> Self:
        """The point at an accepted place: the very array last given to `value_at`. It may choose a new basis."""


AnyPoint = TypeVar("AnyPoint", bound=Point, covariant=True)


class Objective(Protocol[AnyPoint]):
    def at(self, x: Vector, /) -> AnyPoint:
        """The point at which a run starts."""
