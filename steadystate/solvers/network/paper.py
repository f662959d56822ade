"""The methods `rcsn-dc`, `bdca` and `dca`: minimise φ = ‖p − c‖² with the settings of the paper's section 6.1.

A small φ proves nothing, since it also falls as concentrations shrink. Whether a point is steady is the caller's check.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from steadystate.arrays import Vector
from steadystate.model.network import Network
from steadystate.optimize.dca import bdca, dca
from steadystate.optimize.driver import rcsn
from steadystate.optimize.regularisation import FLOOR, DecreasingRegularisation
from steadystate.optimize.run import Ending, Run, Stop
from steadystate.optimize.search import LineSearch, SelfAdaptiveStep
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.paper_objective import PaperObjective, PaperPoint
from steadystate.solvers.network.system import System
from steadystate.solvers.options import Options
from steadystate.wording import listed

RCSN_SEARCH = LineSearch(SelfAdaptiveStep(first=50.0, growth=2.0, least=1e-8), sufficient_decrease=0.2, shrink=0.2)
BDCA_SEARCH = LineSearch(SelfAdaptiveStep(first=50.0, growth=2.0, least=1e-8), sufficient_decrease=0.4, shrink=0.5)
METHODS: dict[str, Callable[[PaperObjective, Vector, Stop], Run[PaperPoint]]] = {
    "rcsn-dc": lambda objective, x, stop: rcsn(
        objective, x, DecreasingRegularisation(), RCSN_SEARCH, stop, descent=FLOOR
    ),
    "bdca": lambda objective, x, stop: bdca(objective.at(x), BDCA_SEARCH, stop),
    "dca": lambda objective, x, stop: dca(objective.at(x), stop),
}

LUMPED_ORDER = 20
"""A reaction with more molecules than this on one side stands for a whole pathway."""
_DEFAULT_ITERATIONS = 20_000
_LARGEST_G = 1e290  # Leaves room for the squared orders in ∇²g.


@dataclass(frozen=True)
class PaperRun:
    """Where a method ended, and why."""

    x: Vector
    """The log concentration of every species, fixed ones included."""
    objective: float
    """φ over the species that are not fixed, without any reaction that `note` says was left out."""
    reason: str
    """Why the run ended, as a clause."""
    note: str = ""
    """A sentence for the user if reactions had to be left out."""
    history: dict[str, list[float]] = field(default_factory=dict)


def finite_objective(system: System) -> tuple[PaperObjective | None, list[str]]:
    """The objective, and the ids of the lumped reactions if it overflows at the start unless they are left out.

    None if it overflows even so.
    """
    lumped = system.A.sum(axis=0).reshape(2, -1).max(axis=0) > LUMPED_ORDER
    for left_out in (np.zeros_like(lumped), lumped):
        used = np.tile(~left_out, 2)
        objective = PaperObjective(system.A[:, used], system.w[used])
        if objective.at(system.start).g < _LARGEST_G:
            return objective, [system.network.reactions[j] for j in system.reactions[left_out]]
    return None, []


def minimise_paper_objective(
    network: Network, options: Options, budget: Budget, is_steady: Callable[[Vector], bool]
) -> PaperRun:
    """Run `options.method` until `is_steady` accepts the log concentrations, or a limit is reached."""
    system = System(network, keeps_totals=False)
    if system.m == 0 or system.n == 0:
        return PaperRun(system.all_logs(system.start), 0.0, "nothing moves")
    objective, lumped = finite_objective(system)
    if objective is None:
        reason = "‖p − c‖² overflows at the initial state; change the units, or use --method auto"
        return PaperRun(system.all_logs(system.start), math.inf, reason)
    stop = _stopping_test(options, budget, lambda x: is_steady(system.all_logs(x)))
    run = METHODS[options.method](objective, system.start, stop)
    history = {"objective": run.values, "step": run.steps}
    if options.method == "rcsn-dc":
        history["regularisation"] = run.regularisations
    return PaperRun(system.all_logs(run.x), run.value, _reason(run, budget), _note(lumped), history)


def _stopping_test(options: Options, budget: Budget, is_steady: Callable[[Vector], bool]) -> Stop:
    spent_before = budget.iterations
    unlimited = options.max_iterations is None and options.time_limit is None
    nearly = 10 * options.tolerance

    def stop(run: Run[PaperPoint]) -> Ending | None:
        budget.iterations = spent_before + run.iterations
        point = run.point
        if options.target_objective is not None and point.value <= options.target_objective:
            return Ending.TARGET
        # The check costs many iterations' time, so it waits until each species on its own is about balanced.
        balanced = (
            point.value <= 2 * nearly**2 * point.g and (abs(point.p - point.c) <= nearly * (point.p + point.c)).all()
        )
        if balanced and is_steady(point.x):
            return Ending.CONVERGED
        if budget.spent(f"{options.method}: iteration {run.iterations}, objective {point.value:.3g}"):
            return Ending.INTERRUPTED
        return Ending.ITERATIONS if unlimited and run.iterations >= _DEFAULT_ITERATIONS else None

    return stop


def _reason(run: Run, budget: Budget) -> str:
    if run.ending is Ending.CONVERGED:
        return run.message
    if run.ending is Ending.TARGET:
        return "the target objective was reached"
    if run.ending is Ending.ITERATIONS:
        return f"the default limit of {_DEFAULT_ITERATIONS} iterations was reached"
    return budget.ended or f"‖p − c‖² could not be lowered below {run.value:.3g}"


def _note(ids: list[str]) -> str:
    if not ids:
        return ""
    return (
        f"‖p − c‖² overflows at the initial state, so the objective leaves out the lumped reactions, "
        f"of order above {LUMPED_ORDER}: {listed(ids)}."
    )
