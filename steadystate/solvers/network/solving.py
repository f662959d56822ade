"""From a complete network to a checked result, by any method."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.model.answer import Answer
from steadystate.model.conditions import Problem
from steadystate.model.network import Network
from steadystate.model.solution import NetworkSolution
from steadystate.solvers.budget import Budget
from steadystate.solvers.network import explanations
from steadystate.solvers.network.check import Check, is_near_root
from steadystate.solvers.network.descent import descend, finish
from steadystate.solvers.network.effort import Effort
from steadystate.solvers.network.equations import MARGIN
from steadystate.solvers.network.path import path_ends, resumed_path_end
from steadystate.solvers.network.stability import must_settle, stability_at
from steadystate.solvers.network.system import Start, System
from steadystate.solvers.options import PAPER_METHODS, Options

_PERHAPS_NONE = "some reactions run one way only, so there may be none with every concentration above zero"


def solve_network(
    network: Network,
    options: Options,
    budget: Budget,
    drawn: Mapping[str, int] | None = None,
    start: Start | None = None,
) -> Answer:
    """Solve a network in which nothing is missing. `changed` returns one, and what was `drawn` for it."""
    if np.isnan(network.log_rate_constants).any() or np.isnan(network.initial).any():
        raise InputError(f"{network.source} lacks rate constants or initial values. steadystate.solve draws them.")
    with np.errstate(all="ignore"):
        system = System(network, options.keeps_totals, start)
        solver = _solve_as_published if options.method in PAPER_METHODS else _solve_balanced
        result = solver(system, options, budget)
    message = " ".join([result.message, *explanations.draws(drawn or {}, options.seed)])
    return replace(result, message=message, drawn=dict(drawn or {}), iterations=budget.iterations)


def start_of(problem: Problem) -> Start | None:
    """The earlier state at which a network's problem begins, if there is one."""
    if problem.log_start is None or problem.start is None:
        return None
    earlier = problem.start.solution
    return Start(problem.log_start, earlier.groundwork if isinstance(earlier, NetworkSolution) else None)


def _solve_balanced(system: System, options: Options, budget: Budget) -> Answer:
    effort = Effort(system, budget, options.target_objective)
    best, failure = _search(system, options, effort)
    return replace(result_at(system, best, options, failure), history=effort.history)


def _search(system: System, options: Options, effort: Effort) -> tuple[Check, str]:
    """The best point, and the message for the case that it is not steady."""
    checks = _candidates(system, options, effort)
    best = next(checks)
    if best.imbalance > options.tolerance and not effort.ended and (obstacle := explanations.obstacle(system)):
        return best, f"{obstacle} The values are the last point reached."
    while best.imbalance > options.tolerance:
        if best.is_at_rounding and not effort.ended:
            reason = "rounding keeps the imbalance above the tolerance, so raise --tolerance"
            return best, explanations.failure(system, best, reason)
        if effort.ended or (check := next(checks, None)) is None:
            lost = "RCSN stalled and every path was lost" if system.reversible else _PERHAPS_NONE
            return best, explanations.failure(system, best, effort.ended or lost)
        best = min(best, check, key=lambda check: check.imbalance)
    return best, ""


def _candidates(system: System, options: Options, effort: Effort) -> Iterator[Check]:
    """Where each attempt ends, the most promising first."""
    tolerance, by_path = options.tolerance, options.method == "auto" and system.keeps_totals
    if by_path and system.resumes:
        check = _finished(system, resumed_path_end(system, effort, tolerance), tolerance, effort)
        if system.reversible or is_near_root(system, check.x):
            yield check
    # With kept totals, descent nearly always stalls on a large network, and on a small one it can end at a saddle.
    path_first = by_path and system.reversible
    if not path_first:
        yield Check(system, descend(system, system.start, tolerance, effort))
    for attempt, x in enumerate(path_ends(system, effort, tolerance)):
        check = _finished(system, x, tolerance, effort)
        if system.reversible or is_near_root(system, check.x):
            yield check
        if effort.ended:
            return
        if path_first and attempt == 0:
            yield Check(system, descend(system, system.start, tolerance, effort))
        elif not system.reversible:
            # Every path may lead to a state with zeros, although there is a positive one elsewhere.
            scatter = np.random.default_rng(attempt).normal(0.0, 1 + attempt, system.m)
            yield Check(system, descend(system, system.start + scatter, tolerance, effort))


def _finished(system: System, x: Vector, tolerance: float, effort: Effort) -> Check:
    """The end of a path, after Newton's steps in all the species if it needs them."""
    check = Check(system, x)
    if check.imbalance <= MARGIN * tolerance or effort.ended:
        return check
    return Check(system, finish(system, x, tolerance, effort))


def _solve_as_published(system: System, options: Options, budget: Budget) -> Answer:
    from steadystate.solvers.network.paper import minimise_paper_objective

    def is_steady(logs: Vector) -> bool:
        return Check(system, logs[system.species]).imbalance <= options.tolerance

    run = minimise_paper_objective(system.network, options, budget, is_steady)
    check = Check(system, run.x[system.species])
    failure = ""
    if check.imbalance > options.tolerance:
        advice = "" if "--method" in run.reason else " Try --method auto."
        failure = explanations.failure(system, check, run.reason) + advice
    result = result_at(system, check, options, failure)
    return replace(result, message=f"{result.message} {run.note}".strip(), objective=run.objective, history=run.history)


def result_at(system: System, check: Check, options: Options, failure: str) -> Answer:
    network, steady = system.network, check.imbalance <= options.tolerance
    logs, fluxes = system.all_logs(check.x), np.zeros(len(network.reactions))
    concentrations = np.where(network.is_fixed, network.initial, np.exp(logs))
    fluxes[system.reactions] = check.steady_fluxes() if steady else system.net_rates(check.x)
    stability, eigenvalues = stability_at(system, check.x) if steady else ("unknown", None)
    values = _by_id(network.species, concentrations)
    return Answer(
        status="steady" if steady else "not_found",
        message=explanations.success(system, check) if steady else failure,
        method=options.method,
        behaviour="settles" if steady and must_settle(system) else "unknown",
        stability=stability,
        values=values,
        amounts=values.copy()
        if (network.volumes == 1).all()
        else _by_id(network.species, concentrations * network.volumes),
        concentrations=values.copy(),
        log_concentrations=_by_id(network.species, logs),
        fluxes=_by_id(network.reactions, fluxes),
        imbalance=check.imbalance,
        objective=system.paper_objective(check.x),
        eigenvalues=eigenvalues,
        seed=options.seed,
        solution=NetworkSolution(network, logs, groundwork=check.groundwork),
    )


def _by_id(ids: tuple[str, ...], numbers: Vector) -> dict[str, float]:
    return dict(zip(ids, numbers.tolist(), strict=True))
