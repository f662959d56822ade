"""Which solver a model goes to, and which is tried when that one cannot finish."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from steadystate.arrays import Indices
from steadystate.kernels import operations as op
from steadystate.model.answer import Answer
from steadystate.model.conditions import Problem
from steadystate.model.network import Network
from steadystate.model.solution import KineticSolution
from steadystate.solvers.budget import Budget
from steadystate.solvers.options import PAPER_METHODS, Options

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel

_SMALL = 50
"""Up to this many species, following a network's dynamics takes no time that a user would notice."""
_WIDEST_LOGARITHM = 690  # Of a constant or a concentration with which the dynamics can be followed.
_MOST_KEPT = 16
_mass_action: "WeakKeyDictionary[KineticModel, tuple[Indices, dict[bytes, bool]]]" = WeakKeyDictionary()


def solved(problem: Problem, options: Options, budget: Budget) -> Answer:
    if isinstance(problem.model, Network):
        answer = _solve_mass_action(problem.model, problem, options, budget)
    else:
        answer = _solve_rate_laws(problem.model, problem.values, options, budget)
    answer.problem, answer.iterations = problem, budget.iterations
    return answer


def _solve_mass_action(network: Network, problem: Problem, options: Options, budget: Budget) -> Answer:
    """The network solver works in logarithms, and does not ask where the dynamics lead. So for a small network they are
    followed first, if the user gave every number or a species may end at zero, and for a large one as a last resort."""
    from steadystate.solvers.network import explanations, solve_network, start_of

    drawn, start, positive = problem.drawn, start_of(problem), _stays_positive(network)
    logs = np.append(network.log_rate_constants, () if problem.log_start is None else problem.log_start)
    logs = logs[np.isfinite(logs)]
    follows = options.method == "auto" and options.keeps_totals and not (np.abs(logs) > _WIDEST_LOGARITHM).any()
    other = None
    if not follows or (positive and drawn) or len(network.species) > _SMALL:
        other = solve_network(network, options, budget, drawn, start)
        if other.status == "steady" or positive or not follows or budget.ended:
            return other

    from steadystate.model.kinetic.mass_action import as_kinetic
    from steadystate.solvers.fate.solving import solve_kinetic

    result = solve_kinetic(as_kinetic(network), {}, options, budget)
    if _needs_logarithms(result, positive):
        if other is not None:
            return other
        if not budget.ended and (other := solve_network(network, options, budget, drawn, start)).status == "steady":
            return other
    message = " ".join([result.message, *explanations.draws(drawn, options.seed)])
    return replace(result, message=message, drawn=dict(drawn), log_concentrations=_logarithms(result))


def _solve_rate_laws(model: "KineticModel", changes: dict[str, float], options: Options, budget: Budget) -> Answer:
    from steadystate.model.kinetic.mass_action import MassAction, network_of
    from steadystate.solvers.fate.solving import solve_kinetic

    if options.method in PAPER_METHODS:
        network = network_of(model, changes, f"--method {options.method}")
        return _by_network(model, changes, network, options, budget)
    large = len(model.species) > _SMALL
    laws = MassAction.of(model, changes) if large or options.method == "rcsn" else None
    positive = laws is not None and _stays_positive(laws.network)
    if laws is not None and positive and options.method == "rcsn":
        return _by_network(model, changes, laws.network, options, budget)
    # Where a positive state is sure to exist, the network solver will find it if the dynamics take too long.
    with budget.keeping_back(0.5 if large and positive else 0.0):
        result = solve_kinetic(model, changes, options, budget)
    if laws is None and (large or not _is_mass_action(model, changes, result)):
        return result
    if result.status != "steady" or result.behaviour in ("unbounded", "unknown"):
        network = (laws or MassAction(model, changes)).network
        if _needs_logarithms(result, _stays_positive(network)) and not budget.spent("changing solver"):
            other = _by_network(model, changes, network, options, budget)
            if other.status == "steady":
                other.message += (
                    " The dynamics could not be followed there, in the range of floats or the time allowed."
                )
                return other
    result.log_concentrations = _logarithms(result)
    return result


def _is_mass_action(model: "KineticModel", changes: dict[str, float], result: Answer) -> bool:
    """Reading the laws takes as long as a solve. Only the signs of the constants, and the orders, can change this."""
    from steadystate.model.kinetic.mass_action import MassAction

    system, equations = result.solution.system, model.equations
    if equations.declared.events or system.equations is not equations:
        return False
    known = _mass_action.get(model)
    if known is None:
        rows = equations.tape.rows
        counts = [
            part.stoichiometry for reaction in model.declared.reactions.values() for part in reaction.participants
        ]
        known = _mass_action[model] = np.unique(np.append(rows[rows[:, 0] == op.POWER, 2], counts)).astype(int), {}
    constants = np.concatenate([system.memory[equations.constants], system.initial])
    key = np.sign(constants).tobytes() + np.isfinite(constants).tobytes() + system.memory[known[0]].tobytes()
    if (found := known[1].get(key)) is None:
        found = MassAction.of(model, changes) is not None
        if len(known[1]) < _MOST_KEPT:
            known[1][key] = found
    return found


def _logarithms(result: Answer) -> dict[str, float]:
    return {id_: math.log(value) if value > 0 else -math.inf for id_, value in result.concentrations.items()}


def _stays_positive(network: Network) -> bool:
    """With every reaction reversible and every species present, a positive steady state exists (Boros, 2019)."""
    forward, reverse = np.isfinite(network.log_rate_constants).reshape(2, -1)
    one_way = forward != reverse
    if one_way.any():
        one_way &= abs(network.R - network.F).T @ ~network.is_fixed != 0
    return bool(not one_way.any() and (network.initial > 0).all())


def _needs_logarithms(result: Answer, positive: bool) -> bool:
    """Whether the dynamics could not be followed to an answer, or have left the range of floating-point numbers."""
    if result.status != "steady" and result.behaviour != "unbounded":
        return True
    return positive and (result.behaviour in ("unbounded", "unknown") or 0.0 in result.concentrations.values())


def _by_network(
    model: "KineticModel", changes: dict[str, float], network: Network, options: Options, budget: Budget
) -> Answer:
    """The network solver's answer, in the terms of the model that the network was read from."""
    from steadystate.model.kinetic.system import System
    from steadystate.model.kinetic.tape import indices
    from steadystate.solvers.network import solve_network

    result = solve_network(network, options, budget)
    quantities, system = model.declared.quantities, System.of(model, changes)
    result.values = {
        id_: (result.amounts if quantities[id_].means_amount else result.values)[id_] for id_ in model.species
    }
    held = model.declared.rate_rules
    x = np.array(
        [
            start if id_ in held else result.amounts[id_]
            for id_, start in zip(system.variables, system.initial, strict=True)
        ]
    )
    observables = system.values_of(indices(model.equations.graph.symbols[id_] for id_ in model.observables), x)
    result.observables = dict(zip(model.observables, observables.tolist(), strict=True))
    result.solution = result.solution._replace(kinetic=KineticSolution(model, changes, system, x, system.scale, x))
    return result
