"""`solve`: from what the user has and asks for to a result."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from steadystate.errors import InputError
from steadystate.io.loading import Model, load
from steadystate.model.network import Network
from steadystate.model.result import Result
from steadystate.solvers import routing
from steadystate.solvers.budget import Budget, Progress
from steadystate.solvers.options import DEFAULT_TOLERANCE, Options


def solve(
    model: Any,
    *,
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | Iterable[str] | None = None,
    rates: Any = None,
    initial: Any = None,
    seed: int = 0,
    totals: str = "keep",
    method: str = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    target_objective: float | None = None,
    all: bool = False,
    sensitivities: bool | Mapping[str, Iterable[str]] = False,
    progress: Progress | None = None,
) -> Result:
    """Find one steady state and check it, or say why there is none.

    Args:
        model: What `load` returns, or anything that it reads. It is never changed.
        set: New values of parameters and initial values, by id or name. Totals and initial assignments follow.
        fix: The species to hold constant: ids, or a mapping from id to the value to hold it at (None for its own).
        rates: Mass-action constants, in columns `reaction`, `kf` and `kr`: a path, a DataFrame or a mapping.
        initial: The initial state, in columns `species` and `concentration`: likewise.
        seed: For whatever is drawn at random.
        totals: "keep" the conserved totals of the initial state, or leave them "free".
        method: "auto", "rcsn", or one of the paper's own: "rcsn-dc", "bdca" and "dca".
        tolerance: The largest imbalance that counts as steady. It has no unit.
        time_limit: In seconds. The solve then ends with the best point so far, as it does at `max_iterations`.
        target_objective: End once ‖p − c‖² is this low.
        all: Also list, in `states`, every steady state with the same totals that can be found.
        sensitivities: Also give control coefficients, sensitivities and elasticities. A mapping with the keys "rows"
            (species and fluxes) and "columns" (reactions, parameters and totals) asks for only those.
        progress: Called often with a line about the work in hand. Returning True ends the solve.

    Returns:
        The result, also when no steady state was found: read its `status` and `message`.

    Raises:
        Error: The model, a table or an option is wrong or not supported.
    """
    options = Options(method, totals, tolerance, time_limit, max_iterations, target_objective, seed)
    started = time.perf_counter()
    model = load(model)
    loaded = time.perf_counter()
    budget = Budget(time_limit, max_iterations, progress)
    model, changes, drawn = with_changes(model, set=set, fix=fix, rates=rates, initial=initial, seed=seed)
    choice = None
    if sensitivities not in (False, None):
        from steadystate.analysis.choice import choice_of

        choice = choice_of(sensitivities, model)
    result = solved(model, changes, drawn, options, budget)
    result.seconds = {"load": loaded - started, "solve": time.perf_counter() - loaded}
    if all or choice is not None:
        from steadystate.analysis.questions import answer

        answer(result, bool(all), choice, options, budget)
        result.seconds["analysis"] = time.perf_counter() - loaded - result.seconds["solve"]
    return result


def solved(model: Model, changes: dict[str, float], drawn: dict[str, int], options: Options, budget: Budget) -> Result:
    """The result for what `with_changes` returns."""
    if isinstance(model, Network):
        result = routing.solve_mass_action(model, drawn, options, budget)
    else:
        result = routing.solve_rate_laws(model, changes, options, budget)
    result.model = model
    result.iterations = budget.iterations
    return result


def _for_notebook(result: Result) -> str:
    from steadystate.report.result_page import result_summary

    return result_summary(result)


Result._as_html = _for_notebook


def _held(fix: Mapping[str, float | None] | Iterable[str] | None) -> dict[str, float | None]:
    if fix is None or isinstance(fix, Mapping):
        return dict(fix or {})
    if not isinstance(fix, Iterable):
        raise InputError(f"fix must be ids, or map ids to values, not {fix!r}.")
    return dict.fromkeys([fix] if isinstance(fix, str) else fix)


def with_changes(
    model: Model, *, seed: int, set: Any = None, fix: Any = None, rates: Any = None, initial: Any = None
) -> tuple[Model, dict[str, float], dict[str, int]]:
    """The model as the user wants it, the values still to be given to a kinetic model's ids, and what was drawn."""
    if set is not None and not hasattr(set, "items"):
        raise InputError(f"set must map ids to values, as in set={{'k1': 2.0}}, not {set!r}.")
    values, held = {} if set is None else dict(set), _held(fix)
    if rates is not None or initial is not None:
        from steadystate.io import tables
    concentrations = None if initial is None else tables.read_initial(initial, model)
    if not isinstance(model, Network):
        from steadystate.model.kinetic.changes import changed as changed_model

        model, changes = changed_model(model, set=values, fix=held, initial=concentrations)
        if rates is None:
            return model, changes, {}
        model, values, held, concentrations = routing.network_of(model, changes, "--rates"), {}, {}, None

    from steadystate.model.network_changes import changed

    constants = None if rates is None else tables.read_rates(rates, model)
    network, drawn = changed(model, set=values, fix=held, rates=constants, initial=concentrations, seed=seed)
    return network, {}, drawn
