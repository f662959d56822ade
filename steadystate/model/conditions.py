"""All that a user changes about a model, and the problem that is left to solve."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from steadystate.model import network_changes
from steadystate.model.network import Network

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel


@dataclass(frozen=True)
class Conditions:
    """`set` and `fix` are keyed by what the user typed, and the tables by exact ids."""

    set: dict[str, float] = field(default_factory=dict)
    fix: dict[str, float | None] = field(default_factory=dict)
    rates: dict[str, tuple[float, float]] | None = None
    initial: dict[str, float] | None = None
    seed: int = 0


@dataclass(frozen=True)
class Problem:
    """A model under some conditions."""

    model: "Network | KineticModel"
    """A network has every change in it. A kinetic model has those that alter its equations."""
    conditions: Conditions
    values: dict[str, float] = field(default_factory=dict)
    """What is still to be given to a kinetic model's ids."""
    drawn: dict[str, int] = field(default_factory=dict)
    """How many values of each kind were drawn at random."""


def posed(model: "Network | KineticModel", conditions: Conditions, *, draw: bool = True) -> Problem:
    """Without `draw`, the values that a network lacks stay NaN."""
    set_, fix, initial = conditions.set, conditions.fix, conditions.initial
    if not isinstance(model, Network):
        from steadystate.model.kinetic import changes, mass_action

        model, values = changes.changed(model, set=set_, fix=fix, initial=initial)
        if conditions.rates is None:
            return Problem(model, conditions, values)
        model, set_, fix, initial = mass_action.network_of(model, values, "--rates"), {}, {}, None
    seed = conditions.seed if draw else None
    network, drawn = network_changes.changed(
        model, set=set_, fix=fix, rates=conditions.rates, initial=initial, seed=seed
    )
    return Problem(network, conditions, drawn=drawn)
