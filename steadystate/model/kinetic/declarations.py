"""What a kinetic model's file says, in SBML's terms, with each formula as a node of one graph."""

from collections.abc import KeysView
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from steadystate.model.kinetic.graph import Graph, Node


class Quantity(NamedTuple):
    """Anything that has an id and a value. A reaction's local parameter has the id `reaction.parameter`."""

    kind: Literal["species", "compartment", "parameter", "stoichiometry"]
    value: float | None
    constant: bool = False
    # The rest is for species. `compartment` is None where it has no dimensions, and so no size.
    compartment: str | None = None
    given_as_amount: bool = True
    means_amount: bool = True
    """Whether its id stands for its amount in formulas, and not for its concentration."""
    boundary: bool = False
    conversion_factor: str | None = None


class Participant(NamedTuple):
    species: str
    sign: int
    """−1 for a reactant, +1 for a product."""
    stoichiometry: Node


class Reaction(NamedTuple):
    rate: Node
    participants: tuple[Participant, ...]
    fast: bool = False


class Event(NamedTuple):
    id: str
    trigger: Node
    assignments: dict[str, Node]
    initially_true: bool = True
    persistent: bool = True
    uses_trigger_time_values: bool = True
    delay: Node | None = None
    priority: Node | None = None


@dataclass
class Declarations:
    source: str
    graph: Graph = field(default_factory=Graph)
    quantities: dict[str, Quantity] = field(default_factory=dict)
    reactions: dict[str, Reaction] = field(default_factory=dict)
    initial_assignments: dict[str, Node] = field(default_factory=dict)
    assignment_rules: dict[str, Node] = field(default_factory=dict)
    rate_rules: dict[str, Node] = field(default_factory=dict)
    algebraic_rules: list[Node] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    """Sentences for the user about what the file left open."""
    text: bytes | None = None
    """The SBML that was read, for writing it back."""
    knocked_out: tuple[str, ...] = ()
    """The reactions whose rate the user has made zero, whatever law `text` gives them."""
    ramp_width: Node | None = None
    """Where the switches in rate laws have been turned into ramps: the number that is their relative width."""
    title: str = ""
    """The model's own name."""
    units: dict[str, str] = field(default_factory=dict)
    """As short text: of what each id means in formulas, of each reaction's rate, and of "time". Where they are known,
    also of `[A]` and `amount(A)` for each species A."""

    @property
    def event_targets(self) -> KeysView[str]:
        """The ids that events assign, in the file's order."""
        return dict.fromkeys(id_ for event in self.events for id_ in event.assignments).keys()
