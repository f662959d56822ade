"""A model with rate laws, as `load` returns it."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

from steadystate.arrays import Indices
from steadystate.model.kinetic.declarations import Declarations
from steadystate.model.kinetic.equations import Equations
from steadystate.model.kinetic.start import Start
from steadystate.model.kinetic.tape import indices


class _WatchedCopy(dict[str, float]):
    """Notes what is written to it, since a user may take that for a change to the model."""

    def __init__(self, values: Any = (), edited: dict[str, None] | None = None) -> None:
        super().__init__(values)
        self._edited = {} if edited is None else edited

    def __setitem__(self, id_: str, value: float) -> None:
        self._edited[id_] = None
        super().__setitem__(id_, value)

    def update(self, *others: Any, **values: float) -> None:
        for id_, value in dict(*others, **values).items():
            self[id_] = value

    def __ior__(self, other: Any) -> Self:  # type: ignore[override, misc]
        self.update(other)
        return self

    def __reduce__(self) -> tuple[type, tuple[dict[str, float]]]:
        return dict, (dict(self),)


class KineticModel:
    """Species, reactions with any rate law, rules and events. Solving never changes it."""

    def __init__(self, declared: Declarations) -> None:
        self.declared = declared
        self.equations = Equations(declared)
        self.start = Start(self.equations)
        self.edited: dict[str, None] = {}
        """The ids that were written to in a copy of `parameters` since the last solve. It is not public."""

    @property
    def source(self) -> str:
        """What messages call the model, such as a file name."""
        return self.declared.source

    @property
    def title(self) -> str:
        return self.declared.title

    @property
    def names(self) -> Mapping[str, str]:
        return MappingProxyType(self.declared.names)

    @cached_property
    def species(self) -> tuple[str, ...]:
        return tuple(self.equations.quantities.amounts)

    @cached_property
    def reactions(self) -> tuple[str, ...]:
        return tuple(self.declared.reactions)

    @cached_property
    def reported(self) -> tuple[list[tuple[str, ...]], Indices]:
        """The ids of a result's values, amounts, concentrations, fluxes and observables, and then all their nodes."""
        quantities, symbols = self.equations.quantities, self.equations.graph.symbols
        tables = (
            {id_: symbols[id_] for id_ in (*self.species, *self.equations.variables)},
            quantities.amounts,
            quantities.concentrations,
            {id_: reaction.rate for id_, reaction in self.declared.reactions.items()},
            {id_: symbols[id_] for id_ in self.observables},
        )
        return [tuple(table) for table in tables], indices(node for table in tables for node in table.values())

    @cached_property
    def observables(self) -> tuple[str, ...]:
        """The parameters and compartments that an assignment rule sets."""
        quantities = self.declared.quantities
        return tuple(
            id_ for id_ in self.declared.assignment_rules if quantities[id_].kind in ("parameter", "compartment")
        )

    @cached_property
    def is_timed(self) -> bool:
        """Whether a rate, a rule for a species or a compartment, or a trigger uses the time."""
        equations = self.equations
        timed = equations.tape.depending_on(indices([equations.graph.time]))
        triggers = any(timed[event.trigger] for event in self.declared.events)
        return equations.uses_time or bool(equations.timed_outputs) or triggers

    @property
    def parameters(self) -> dict[str, float]:
        """The initial value of each parameter that no rule sets. A local one has the id `reaction.parameter`.

        It is a copy: a change to it acts when it is passed as `set`.
        """
        memory = self.start.memory({})
        values = {
            id_: float(memory[slot])
            for id_, slot in self.equations.quantities.stored.items()
            if self.declared.quantities[id_].kind == "parameter" and id_ not in self.equations.variables
        }
        return _WatchedCopy(values, self.edited)

    def __repr__(self) -> str:
        return f"<KineticModel {self.source}: {len(self.species)} species, {len(self.reactions)} reactions>"
