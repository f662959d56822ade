"""Which rows and columns of the sensitivities the user wants."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from steadystate.errors import InputError
from steadystate.model.conditions import Problem
from steadystate.model.kinetic.changes import checked_value, settable
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.lookup import Lookup, ids_of
from steadystate.model.network import Network
from steadystate.model.selection import selection
from steadystate.model.totals import resolved, species_of_total


class Choice(NamedTuple):
    """Ids as the model spells them. An empty list is no choice, and stands for all."""

    rows: list[str]
    columns: list[str]


def choice_of(asked: Any, problem: Problem) -> Choice:
    """From the `sensitivities` keyword. It is checked before the solve, so that a slip costs no work."""
    if not isinstance(asked, Mapping):
        if asked not in (True, 1):
            raise InputError(f"sensitivities must be True, or {{'rows': [...], 'columns': [...]}}, not {asked!r}.")
        return Choice([], [])
    if unknown := [key for key in asked if key not in Choice._fields]:
        raise InputError(f"sensitivities takes the keys 'rows' and 'columns', not {unknown[0]!r}.")
    model = problem.model
    lookup = Lookup([*_parameter_ids(model), *model.reactions], model.names, "parameter or reaction", model.source)
    columns = [resolved(typed, lookup, "--columns") for typed in ids_of(asked.get("columns"), "--columns")]
    return Choice(_rows(asked.get("rows"), problem), [_free(model, id_, "--columns") for id_ in columns])


def _rows(typed: Any, problem: Problem) -> list[str]:
    """Ids of species, other variables, observables and reactions."""
    rows = selection(problem, typed, bare="concentration", place="--rows")
    if others := [row.text for row in rows if row.kind in ("amount", "total")]:
        raise InputError(f"--rows: sensitivities are of concentrations, so there is no row {others[0]}.")
    return list(dict.fromkeys(row.id for row in rows))


class Settable:
    """Finds the id, or the name of the total, that a scan or a sweep is to move."""

    def __init__(self, model: Network | KineticModel) -> None:
        kind = "species or rate constant (REACTION.kf)" if isinstance(model, Network) else "parameter or species"
        self._model, self._lookup = model, Lookup(_parameter_ids(model), model.names, kind, model.source)

    def __call__(self, typed: Any, place: str) -> str:
        if not isinstance(typed, str):
            raise InputError(f"{place} must be an id, not {typed!r}.")
        return _free(self._model, resolved(typed, self._lookup, place), place)

    def titled(self, typed: str, place: str) -> str:
        """For a table's header, where the case may differ if only one id then fits."""
        try:
            return self(typed, place)
        except InputError:
            total = species_of_total(typed.lower())
            alike = [id_ for id_ in _parameter_ids(self._model) if id_.lower() == (total or typed.lower())]
            if len(alike) != 1:
                raise
            return self(f"total({alike[0]})" if total else alike[0], place)

    def check(self, id_: str, value: float, place: str) -> None:
        """Refuses a value that the id cannot have."""
        if species_of_total(id_) is not None:
            return
        if not isinstance(self._model, Network):
            checked_value(self._model, id_, value, place)
        elif value < 0:
            raise InputError(f"{place}: {id_} cannot be negative ({value:g}).")


def _parameter_ids(model: Network | KineticModel) -> list[str]:
    if isinstance(model, Network):
        return [*model.species, *(f"{id_}.{side}" for id_ in model.reactions for side in ("kf", "kr"))]
    return list(model.declared.quantities)


def _free(model: Network | KineticModel, id_: str, place: str) -> str:
    """Refuses what a rule sets."""
    return id_ if isinstance(model, Network) or id_ not in model.declared.quantities else settable(model, id_, place)
