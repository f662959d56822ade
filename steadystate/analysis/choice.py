"""Which rows and columns of the sensitivities the user wants."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from steadystate.errors import InputError
from steadystate.model.kinetic.changes import settable
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.lookup import Lookup, ids_of
from steadystate.model.network import Network
from steadystate.model.totals import resolved


class Choice(NamedTuple):
    """Ids as the model spells them. An empty list is no choice, and stands for all."""

    rows: list[str]
    columns: list[str]


def choice_of(asked: Any, model: Network | KineticModel) -> Choice:
    """From the `sensitivities` keyword. It is checked before the solve, so that a slip costs no work."""
    if not isinstance(asked, Mapping):
        if asked not in (True, 1):
            raise InputError(f"sensitivities must be True, or {{'rows': [...], 'columns': [...]}}, not {asked!r}.")
        return Choice([], [])
    if unknown := [key for key in asked if key not in Choice._fields]:
        raise InputError(f"sensitivities takes the keys 'rows' and 'columns', not {unknown[0]!r}.")
    lookup = Lookup([*_parameter_ids(model), *model.reactions], model.names, "parameter or reaction", model.source)
    columns = [resolved(typed, lookup, "--columns") for typed in ids_of(asked.get("columns"), "--columns")]
    return Choice(rows_of(asked.get("rows"), model, "--rows"), [_free(model, id_, "--columns") for id_ in columns])


def rows_of(typed: Any, model: Network | KineticModel, place: str) -> list[str]:
    """Ids of species, other variables and reactions."""
    variables = () if isinstance(model, Network) else model.equations.variables
    lookup = Lookup([*model.species, *variables, *model.reactions], model.names, "species or reaction", model.source)
    return list(dict.fromkeys(lookup(id_, place) for id_ in ids_of(typed, place)))


def parameter_of(typed: Any, model: Network | KineticModel) -> str:
    """The id, or the name of the total, that a scan is to move."""
    if not isinstance(typed, str):
        raise InputError(f"parameter must be an id, not {typed!r}.")
    kind = "species or rate constant (REACTION.kf)" if isinstance(model, Network) else "parameter or species"
    lookup = Lookup(_parameter_ids(model), model.names, kind, model.source)
    return _free(model, resolved(typed, lookup, "--parameter"), "--parameter")


def _parameter_ids(model: Network | KineticModel) -> list[str]:
    if isinstance(model, Network):
        return [*model.species, *(f"{id_}.{side}" for id_ in model.reactions for side in ("kf", "kr"))]
    return list(model.declared.quantities)


def _free(model: Network | KineticModel, id_: str, place: str) -> str:
    """Refuses what a rule sets."""
    return id_ if isinstance(model, Network) or id_ not in model.declared.quantities else settable(model, id_, place)
