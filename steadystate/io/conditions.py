"""From the keywords that a user passes, and the tables that they name, to `Conditions`."""

from collections.abc import Iterable, Mapping
from typing import Any

from steadystate.errors import InputError
from steadystate.io.loading import Model
from steadystate.io.tables import read_initial, read_rates
from steadystate.model.conditions import Conditions


def read_conditions(
    model: Model, *, set: Any = None, fix: Any = None, rates: Any = None, initial: Any = None, seed: int = 0
) -> Conditions:
    """The keywords are those of `solve`."""
    if set is not None and not hasattr(set, "items"):
        raise InputError(f"set must map ids to values, as in set={{'k1': 2.0}}, not {set!r}.")
    return Conditions(
        set={} if set is None else dict(set),
        fix=_held(fix),
        initial=None if initial is None else read_initial(initial, model),
        rates=None if rates is None else read_rates(rates, model),
        seed=seed,
    )


def _held(fix: Any) -> dict[str, float | None]:
    if fix is None or isinstance(fix, Mapping):
        return dict(fix or {})
    if not isinstance(fix, Iterable):
        raise InputError(f"fix must be ids, or map ids to values, not {fix!r}.")
    return dict.fromkeys([fix] if isinstance(fix, str) else fix)
