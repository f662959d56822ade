"""`solve`: from what the user has and asks for to a result."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from steadystate.api.result import Result
from steadystate.io.conditions import read_conditions
from steadystate.io.loading import load_for
from steadystate.model.conditions import posed
from steadystate.model.labels import units_of
from steadystate.model.lookup import ids_of
from steadystate.model.selection import selection, values_in
from steadystate.solvers.budget import Budget, Progress
from steadystate.solvers.options import DEFAULT_TOLERANCE, Options
from steadystate.solvers.routing import solved
from steadystate.wording import listed


def solve(
    model: Any,
    *,
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | Iterable[str] | None = None,
    knock_out: Iterable[str] | None = None,
    start: Any = None,
    select: Iterable[str] | None = None,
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
        set: New values of parameters and initial values, by id or name; totals and initial assignments follow. Or
            of a conserved total itself, as in {"total(E)": 5}.
        fix: The species to hold constant: ids, or a mapping from id to the value to hold it at (None for its own).
        knock_out: The reactions whose rate is zero, whatever their law.
        start: An earlier result to begin at, or a file that was saved from one. Every variable carries over, except
            one that `set` names or whose initial assignment it changes.
        select: What to show and to give in `selected`: ids, "[A]", "amount(A)" or "total(E)".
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
    knock_out = ids_of(knock_out, "--knock-out")
    model = load_for(model, knock_out)
    loaded = time.perf_counter()
    budget = Budget(time_limit, max_iterations, progress)
    conditions = read_conditions(
        model, set=set, fix=fix, knock_out=knock_out, start=start, rates=rates, initial=initial, seed=seed
    )
    problem = posed(model, conditions)
    selected = None if select is None else selection(problem, select)
    choice = None
    if sensitivities not in (False, None):
        from steadystate.analysis.choice import choice_of

        choice = choice_of(sensitivities, problem)
    result = Result(**vars(solved(problem, options, budget)))
    result.seconds = {"load": loaded - started, "solve": time.perf_counter() - loaded}
    if all or choice is not None:
        from steadystate.analysis.questions import answer

        answer(result, bool(all), choice, options, budget)
        result.seconds["analysis"] = time.perf_counter() - loaded - result.seconds["solve"]
    result.message = " ".join([result.message, *problem.notes])
    if problem.totals and not options.keeps_totals:
        result.message += f" The totals are left free, so {listed(list(problem.totals))} only moved the first guess."
    result.units = dict(units_of(problem.model))
    result.conditions = problem.stored() | options.stored()
    result.selected = values_in(result, selected) if selected else None
    return result
