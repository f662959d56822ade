"""Which way a kinetic model is solved."""

import numpy as np

from steadystate.arrays import Matrix
from steadystate.model.answer import Answer
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.sliding import SlidingError, with_ramps
from steadystate.model.kinetic.system import System
from steadystate.solvers.budget import Budget
from steadystate.solvers.fate.search import along_dynamics, directly
from steadystate.solvers.kinetic import diagnosis
from steadystate.solvers.kinetic.checking import Finding, checked
from steadystate.solvers.kinetic.narrowing import WIDE_RAMP, narrow_ramps
from steadystate.solvers.options import Options


def solve_kinetic(model: KineticModel, changes: dict[str, float], options: Options, budget: Budget) -> Answer:
    """`changes` gives a new value to some ids."""
    with np.errstate(all="ignore"):  # What is not finite is looked for, and reported in the model's own terms.
        try:
            finding = _find(System.of(model, changes), options, budget)
        except SlidingError as sliding:
            model = with_ramps(model, sliding.sizes, WIDE_RAMP)
            finding = _find(System.of(model, changes), options, budget)
            narrow_ramps(finding, options.tolerance, budget)
        return checked(model, changes, finding, options, budget)


def _find(whole: System, options: Options, budget: Budget) -> Finding:
    def without_time(rest: System, earlier: Matrix | None, origin: float) -> Finding:
        return _find_without_time(rest, earlier, origin, options, budget)

    equations = whole.equations
    if not (equations.declared.events or equations.uses_time or equations.timed_outputs):
        return without_time(whole, None, 0.0)
    from steadystate.solvers.fate.timed import follow_timed

    return follow_timed(whole, options, budget, without_time)


def _find_without_time(
    whole: System, earlier: Matrix | None, origin: float, options: Options, budget: Budget
) -> Finding:
    equations = whole.equations
    if cause := diagnosis.not_finite(whole, whole.initial):
        message = f"No steady state was looked for: at the initial state, {cause}."
        return Finding(whole, whole.initial, whole.scale, False, "", message)
    if not whole.size:
        message = "There is nothing to solve: no reaction or rule changes any variable of this model."
        return Finding(whole, whole.initial, whole.scale, False, "", message)
    system = whole.pruned(absent=False)
    if equations.is_algebraic.any():
        return directly(system, options, budget, ", since the model has algebraic rules")
    if options.method == "rcsn":
        return directly(system, options, budget)
    finding = along_dynamics(system, options, budget, earlier, origin)
    if left_out := diagnosis.left_out(system):
        finding.forget_the_way()
        finding.if_steady = (
            f"This is a steady state. The model was followed with {left_out}, so its own fate is not known."
        )
        finding.if_not = f"With {left_out}: {finding.if_not}"
    return finding
