"""The columns of a time course: `A` is an amount, `[A]` a concentration, and any other id its value or rate."""

from collections.abc import Iterable

from steadystate.arrays import Indices
from steadystate.errors import InputError
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.tape import indices
from steadystate.model.lookup import Lookup


def default_columns(model: KineticModel) -> list[str]:
    """Each species as its id means it, then the other variables and what events assign. Failing those, all rules."""
    declared = model.declared
    columns = {id_: id_ if declared.quantities[id_].means_amount else f"[{id_}]" for id_ in model.species}
    for id_ in (*model.equations.variables, *model.equations.assigned):
        columns.setdefault(id_, id_)
    return list(columns.values() or declared.assignment_rules or declared.quantities)


def selected(model: KineticModel, columns: Iterable[str]) -> Indices:
    """The node for each column, as a user typed it."""
    declared = model.declared
    lookup = Lookup([*declared.quantities, *declared.reactions], declared.names, "id", model.source)
    return indices(_node(model, column, lookup) for column in columns)


def _node(model: KineticModel, column: str, lookup: Lookup) -> Node:
    declared, quantities, graph = model.declared, model.equations.quantities, model.equations.graph
    if column == "time" and column not in graph.symbols:
        return graph.time
    if column.startswith("[") and column.endswith("]") and column not in declared.quantities:
        id_ = lookup(column[1:-1].strip(), "--select")
        if id_ not in quantities.concentrations:
            raise InputError(f"--select: {id_} is not a species, so it has no concentration. Leave out the brackets.")
        return quantities.concentrations[id_]
    id_ = lookup(column, "--select")
    if id_ in declared.quantities:
        return quantities.amounts.get(id_, graph.symbols[id_])
    return declared.reactions[id_].rate
