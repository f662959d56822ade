"""`prepare`: a solver for one model under many parameter sets."""

from collections.abc import Iterable
from typing import Any

from steadystate.analysis.many.prepared import Prepared
from steadystate.io.conditions import read_conditions
from steadystate.io.loading import load
from steadystate.solvers.options import DEFAULT_TOLERANCE, Options


def prepare(
    model: Any,
    parameters: Iterable[str],
    *,
    select: Iterable[str] | None = None,
    seed: int = 0,
    totals: str = "keep",
    method: str = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    **conditions: Any,
) -> Prepared:
    """Do once all that does not depend on the values of `parameters`."""
    options = Options(method, totals, tolerance, time_limit, seed=seed)
    model = load(model)
    chosen = None if select is None else list(select)
    return Prepared(model, read_conditions(model, seed=seed, **conditions), list(parameters), chosen, options)
