"""Which way a kinetic model is solved."""

from itertools import compress

import numpy as np

from steadystate.arrays import Matrix
from steadystate.model.answer import Answer
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.sliding import SlidingError, with_ramps
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.solvers.budget import Budget
from steadystate.solvers.fate.search import along_dynamics, directly
from steadystate.solvers.kinetic import diagnosis
from steadystate.solvers.kinetic.checking import Finding, checked
from steadystate.solvers.kinetic.narrowing import WIDE_RAMP, narrow_ramps
from steadystate.solvers.options import Options
from steadystate.wording import listed

_MOMENT, _MOST_LINKS = 1e-20, 4  # Of a variable's scale; and how many reactions may lie before the empty pools.


def solve_kinetic(model: KineticModel, changes: dict[str, float], options: Options, budget: Budget) -> Answer:
    """`changes` gives a new value to some ids."""
    with np.errstate(all="ignore"):  # What is not finite is looked for, and reported in the model's own terms.
        system = System.of(model, changes)
        try:
            return _solve(model, changes, system, options, budget)
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            system, cause = System.of(model, changes), f"its numbers are beyond what can be computed with ({error})"
            finding = Finding(system, system.initial, system.scale, False, "", f"No steady state was found: {cause}.")
            return checked(model, changes, finding, options, budget)


def _solve(model: KineticModel, changes: dict[str, float], system: System, options: Options, budget: Budget) -> Answer:
    try:
        finding = _find(system, options, budget)
    except SlidingError as sliding:
        model = with_ramps(model, sliding.sizes, WIDE_RAMP)
        finding = _find(System.of(model, changes), options, budget)
        narrow_ramps(finding, options.tolerance, budget)
    _refuse_infinite_values(finding)
    if finding.is_root and not finding.checked and (names := diagnosis.lost_to_underflow(finding.system, finding.x)):
        finding.is_root = False
        finding.if_not = (
            f"No steady state was found: the rates of {listed(names)} have a constant too small to compute with."
        )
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
    if (cause := diagnosis.not_finite(whole, whole.initial)) and not _moves_off(whole):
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


def _moves_off(system: System) -> bool:
    """Whether a rate has no value only at the very start, as a share of pools that are still empty has none. The
    system is then given the state of a moment later."""
    x = system.initial
    for _ in range(_MOST_LINKS):
        terms = np.nan_to_num(system.terms(x), posinf=0.0, neginf=0.0)
        rates = system.row_sums(system.coefficients * terms[system.entries[:, 1]])
        if not (filling := (x == 0) & (rates > 0)).any():
            return False
        x = np.where(filling, rates * (_MOMENT / (rates / system.scale)[filling].max()), x)
        if diagnosis.not_finite(system, x) is None:
            system.initial = system.memory[system.slots] = x
            return True
    return False


def _refuse_infinite_values(finding: Finding) -> None:
    """Amounts can rest while a compartment shrinks to nothing, but the concentrations in it do not."""
    system, declared = finding.system, finding.system.equations.declared
    sizes = (
        declared.quantities[id_].kind == "compartment" for id_ in (*declared.rate_rules, *declared.assignment_rules)
    )
    if finding.is_root and any(sizes):
        ids, symbols = list(system.equations.quantities.amounts), system.equations.graph.symbols
        nodes = indices(symbols[id_] for id_ in ids)
        infinite = np.isinf(system.values_of(nodes, finding.x)) & np.isfinite(system.values_of(nodes, system.initial))
        if infinite.any():
            settles, names = finding.behaviour == "settles", listed(list(compress(ids, infinite)))
            finding.is_root, finding.behaviour = False, "unbounded" if settles else finding.behaviour
            finding.if_not = f"No steady state: a compartment vanishes, so the concentration of {names} is unbounded."
