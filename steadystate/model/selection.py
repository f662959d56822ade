"""What `--select` means, in every command.

`[A]` is a concentration, `amount(A)` an amount, `flux(r)` a rate and `total(E)` a conserved total. A bare id is a
reaction's rate, or the value of anything else. For a species, each command says which value that is.
"""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from steadystate.arrays import Matrix
from steadystate.errors import InputError
from steadystate.model.answer import Answer
from steadystate.model.conditions import Problem
from steadystate.model.lookup import Lookup, ids_of
from steadystate.model.network import Network

if TYPE_CHECKING:
    from steadystate.model.kinetic.graph import Node
    from steadystate.model.kinetic.model import KineticModel

Kind = Literal["value", "concentration", "amount", "flux", "total", "time"]
"""A "value" is what the id means in the model's formulas. For a network's species that is the concentration."""

_FORMS: dict[Kind, tuple[str, str]] = {
    "concentration": ("[", "]"),
    "amount": ("amount(", ")"),
    "flux": ("flux(", ")"),
    "total": ("total(", ")"),
}


class Part(NamedTuple):
    kind: Kind
    id: str
    weight: float = 1.0


class Selected(NamedTuple):
    """One column. It is the weighted sum of its parts, of which only a total has more than one."""

    text: str
    """As the user spelled it."""
    kind: Kind
    id: str
    """As the model spells it. For a total, its name."""
    parts: tuple[Part, ...]

    def value_in(self, answer: Answer) -> float:
        """At the state of a result, whatever its verdict."""
        return math.fsum(part.weight * _value_in(answer, part) for part in self.parts)

    def nodes(self, model: "KineticModel") -> "list[tuple[Node, float]]":
        """Each part's node and weight. For a network, pass `as_kinetic` of it."""
        return [(_node(model, part), part.weight) for part in self.parts]


def selection(problem: Problem, select: Any, *, bare: Kind = "value", place: str = "--select") -> list[Selected]:
    """One for each text, in their order. `bare` is what the id of a species stands for."""
    texts = ids_of(select, place)
    reader = _Reader(problem.model, bare, place)
    parts = [reader.part(text) for text in texts]
    names = [part.id for part in parts if part.kind == "total"]
    laws = problem.totals_named(names, place).table() if names else {}
    return [
        Selected(text, kind, id_, _members(problem.model, laws[id_]) if kind == "total" else (Part(kind, id_),))
        for text, (kind, id_, _) in zip(texts, parts, strict=True)
    ]


def everything(model: "Network | KineticModel", *, fluxes: bool = False) -> list[str]:
    """Texts for the species and other variables, then the observables, and then the fluxes if they are wanted."""
    others = () if isinstance(model, Network) else (*model.equations.variables, *model.observables)
    ids = dict.fromkeys([*model.species, *others])
    return [*ids, *(f"flux({id_})" if id_ in ids else id_ for id_ in (model.reactions if fluxes else ()))]


def values_in(answer: Answer, selected: Iterable[Selected]) -> dict[str, float]:
    return {column.text: column.value_in(answer) for column in selected}


def summed(table: Matrix, selected: Sequence[Selected]) -> Matrix:
    """From a column for each part to a column for each of the selected."""
    weights = [part.weight for column in selected for part in column.parts]
    if len(weights) == len(selected):
        return table
    return np.add.reduceat(table * weights, np.cumsum([0, *(len(column.parts) for column in selected[:-1])]), axis=1)


class _Reader:
    def __init__(self, model: "Network | KineticModel", bare: Kind, place: str) -> None:
        self._model, self._bare, self._place = model, bare, place
        quantities: Sequence[str]
        if isinstance(model, Network):
            quantities = [*model.species, *(f"{id_}.{side}" for id_ in model.reactions for side in ("kf", "kr"))]
        else:
            quantities = list(model.declared.quantities)
        self._quantities, self._species = set(quantities), set(model.species)
        self._ids = self._quantities.union(model.reactions)
        self._any = Lookup([*quantities, *model.reactions], model.names, "id", model.source)
        self._reactions = Lookup(model.reactions, model.names, "reaction", model.source)

    def part(self, text: str) -> Part:
        if text not in self._ids:
            if text == "time" and self._bare == "amount":  # Only a time course has it.
                return Part("time", text)
            for kind, (opening, closing) in _FORMS.items():
                if text.startswith(opening) and text.endswith(closing) and text not in self._model.names.values():
                    inner = text[len(opening) : -len(closing)]
                    return self._of_kind(kind, inner if inner in self._ids else inner.strip())
        id_ = self._any(text, self._place)
        return Part(self._bare if id_ in self._species else "value" if id_ in self._quantities else "flux", id_)

    def _of_kind(self, kind: Kind, typed: str) -> Part:
        if kind == "flux":
            return Part(kind, self._reactions(typed, self._place))
        id_ = self._any(typed, self._place)
        if kind == "total":
            return Part(kind, f"total({id_})")
        if id_ not in self._species:
            raise InputError(f"{self._place}: {id_} is not a species, so it has no {kind}. Leave out the brackets.")
        return Part(kind, id_)


def _members(model: "Network | KineticModel", law: dict[str, float]) -> tuple[Part, ...]:
    """A law adds up amounts, or what the id means where a rate rule is about that."""
    ruled = () if isinstance(model, Network) else model.declared.rate_rules
    return tuple(Part("value" if id_ in ruled else "amount", id_, weight) for id_, weight in law.items())


def _node(model: "KineticModel", part: Part) -> "Node":
    quantities, graph = model.equations.quantities, model.equations.graph
    match part.kind:
        case "time":
            return graph.time
        case "flux":
            return model.declared.reactions[part.id].rate
        case "amount":
            return quantities.amounts[part.id]
        case "concentration":
            return quantities.concentrations[part.id]
    return graph.symbols[part.id]


def _value_in(answer: Answer, part: Part) -> float:
    tables = {"concentration": answer.concentrations, "amount": answer.amounts, "flux": answer.fluxes}
    for table in (tables[part.kind],) if part.kind in tables else (answer.values, answer.observables):
        if part.id in table:
            return table[part.id]
    model = answer.model
    if isinstance(model, Network):
        reaction, _, side = part.id.rpartition(".")
        return math.exp(model.log_rate_constants.reshape(2, -1)[int(side == "kr"), model.reactions.index(reaction)])
    from steadystate.model.kinetic.tape import indices

    state = answer.solution.kinetic
    return float(state.system.values_of(indices([_node(state.model, part)]), state.reported)[0])
