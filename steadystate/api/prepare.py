"""`prepare`: a solver for one model under many parameter sets."""

from collections.abc import Iterable, Mapping
from typing import Any

from steadystate.analysis.many.prepared import Prepared
from steadystate.io.cautions import caution
from steadystate.io.conditions import read_conditions
from steadystate.io.loading import load
from steadystate.model.lookup import ids_of
from steadystate.solvers.options import DEFAULT_TOLERANCE, Options


def prepare(
    model: Any,
    parameters: Iterable[str],
    *,
    select: Iterable[str] | None = None,
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | Iterable[str] | None = None,
    knock_out: Iterable[str] | None = None,
    start: Any = None,
    rates: Any = None,
    initial: Any = None,
    seed: int = 0,
    totals: str = "keep",
    method: str = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
) -> Prepared:
    """Do once all that does not depend on the values of `parameters`. Other keywords are those of `solve`.

    Args:
        model: What `load` returns, or anything that it reads. It is never changed.
        parameters: What each set gives a value to: anything that `set` takes, such as "k1", "A" or "total(E)".
        select: What to give for each set: ids, "[A]", "amount(A)" or "total(E)". By default, the keys of `values`.
        time_limit: In seconds, for each set that goes to the full solver.

    Returns:
        A solver, whose `solve` takes one set or a table of them.

    Raises:
        Error: The model, an id or an option is wrong or not supported.
    """
    options = Options(method, totals, tolerance, time_limit, seed=seed)
    model = load(model)
    conditions = read_conditions(
        model, set=set, fix=fix, knock_out=knock_out, start=start, rates=rates, initial=initial, seed=seed
    )
    chosen = None if select is None else ids_of(select, "select")
    solver = Prepared(model, conditions, ids_of(parameters, "parameters"), chosen, options)
    if solver.notes:
        caution(" ".join(solver.notes))
    return solver
