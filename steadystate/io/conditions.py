"""From the keywords that a user passes, and the tables that they name, to `Conditions`."""

import os
from collections.abc import Iterable
from typing import Any

from steadystate.errors import InputError
from steadystate.io.cautions import caution
from steadystate.io.files import read_file
from steadystate.io.loading import Model
from steadystate.io.states import read_state, state_in_table
from steadystate.io.tables import read_initial, read_rates
from steadystate.model.conditions import Conditions
from steadystate.model.lookup import Lookup, ids_of
from steadystate.model.network import Network
from steadystate.wording import listed

CHANGES = ("set", "fix", "knock_out", "start", "rates", "initial")
"""The keywords that change the model."""


def read_conditions(
    model: Model,
    *,
    set: Any = None,
    fix: Any = None,
    knock_out: Any = None,
    start: Any = None,
    rates: Any = None,
    initial: Any = None,
    seed: int = 0,
) -> Conditions:
    """The keywords are those of `solve`."""
    if set is not None and not hasattr(set, "items"):
        raise InputError(f"set must map ids to values, as in set={{'k1': 2.0}}, not {set!r}.")
    values = {} if set is None else _by_id(set.items(), "set")
    if not isinstance(model, Network) and model.edited:
        unused = [str(id_) for id_ in model.edited if id_ not in values]
        model.edited.clear()
        if unused:
            caution(
                f"model.parameters is a copy, so writing {listed(unused)} to it has not changed the model. "
                f"Pass the new values as set={{'{unused[0]}': ...}}."
            )
    return Conditions(
        set=values,
        fix=_held(fix),
        knock_out=tuple(dict.fromkeys(ids_of(knock_out, "--knock-out"))),
        start=None if start is None else read_state(start),
        initial=None if initial is None else _initial(initial, model),
        rates=None if rates is None else read_rates(rates, model),
        seed=int(seed),
    )


def _held(fix: Any) -> dict[str, float | None]:
    if fix is None:
        return {}
    if not isinstance(fix, Iterable):
        raise InputError(f"fix must be ids, or map ids to values, not {fix!r}.")
    # A Series may be either: values under ids, or a column of ids.
    if hasattr(fix, "items") and not (hasattr(fix, "dtype") and all(isinstance(cell, str) for cell in fix)):
        return _by_id(fix.items(), "fix")
    return dict.fromkeys(ids_of(fix, "--fix"))


def _by_id(pairs: Iterable[tuple[Any, Any]], keyword: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for id_, value in pairs:
        if not isinstance(id_, str):
            raise InputError(f"{keyword} must be keyed by ids, and {id_!r} is not one.")
        if id_ in values:
            raise InputError(f"{keyword}: {id_} is given twice.")
        values[id_] = value
    return values


def _initial(table: Any, model: Model) -> dict[str, float]:
    """A result's own table also has the variables that are not species, and species that rules set."""
    if isinstance(table, str | os.PathLike):
        table = read_file(table)
    is_mapping = hasattr(table, "items") and not hasattr(table, "columns")
    if isinstance(model, Network) or is_mapping or (state := state_in_table(table)) is None:
        return read_initial(table, model)
    declared = model.declared
    find = Lookup(declared.quantities, declared.names, "species or variable", model.source)
    values = {find(id_, state.source): value for id_, value in (state.concentrations | state.values).items()}
    return {id_: value for id_, value in values.items() if id_ not in declared.assignment_rules}
