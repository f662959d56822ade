"""What a solver hands on: the state at which it ended, with the equations that it solved."""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from steadystate.arrays import Vector
from steadystate.model.network import Network

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel
    from steadystate.model.kinetic.system import System


class KineticSolution(NamedTuple):
    model: "KineticModel"
    changes: dict[str, float]
    system: "System"
    """It holds the time and the parameters as they were at the end, after any event."""
    x: Vector
    scale: Vector
    """A typical size for each variable: the largest that it had, where the dynamics were followed."""
    reported: Vector
    """x as the result gives it. Where a rate is 0/0 at x, it has a trace in place of each zero."""

    @property
    def kinetic(self) -> "KineticSolution":
        return self


class NetworkSolution(NamedTuple):
    network: Network
    logs: Vector
    """The log concentration of each species."""
    kinetic: KineticSolution | None = None
    """The same state in the model with rate laws that the network was read from, if there is one."""
    groundwork: Any = None
    """What the solver worked out about the stoichiometry, which a solve that starts here uses again."""


Solution: TypeAlias = KineticSolution | NetworkSolution
