"""From the state that a search ended with to a checked result."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.model.answer import Answer, Behaviour, Table
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.model.solution import KineticSolution
from steadystate.solvers.budget import Budget
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.check import Imbalances, steady_terms
from steadystate.solvers.kinetic.diagnosis import named, worst_imbalance
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.kinetic.stability import Spectrum, in_continuum, spectrum
from steadystate.solvers.options import Options
from steadystate.wording import listed


@dataclass
class Finding:
    """Where a search ended, and what it has to say. `system` holds the parameters as they are at the end."""

    system: System
    x: Vector
    scale: Vector
    is_root: bool
    if_steady: str
    """The message if the state passes the check."""
    if_not: str
    behaviour: Behaviour = "unknown"
    period: float | None = None
    spectrum: Spectrum | None = None
    """Of `system` at x, if it is already known."""
    present: tuple[Mask, Spectrum] | None = None
    """Or else the variables that are left without the absent species, and their spectrum."""
    history: dict[str, Any] = field(default_factory=dict)
    cycle: Table | None = None
    settled: list[str] | None = None
    lead: str = ""
    """A sentence about those, which comes first."""
    growing: Mask | None = None
    checked: tuple[Balance, Imbalances] | None = None
    """The check of x, if it has been made already in a basis that no search had touched."""
    settling_time: float | None = None
    nonnegative: Mask | None = None
    """Where the dynamics were followed: the variables that their equations never took below zero."""
    on_switch: Mask | None = None
    """Where the state slides along a switch: the variables that only the width of its ramp keeps from zero."""
    under_events: bool = False
    """Whether events keep acting on any offset from the state, so that the rates alone do not decide its stability."""

    def forget_the_way(self) -> None:
        """The dynamics that were followed say nothing about the model's own fate."""
        self.behaviour, self.period, self.cycle, self.settled, self.settling_time = "unknown", None, None, None, None
        self.lead = ""


def checked(
    model: KineticModel, changes: dict[str, float], finding: Finding, options: Options, budget: Budget
) -> Answer:
    """The check is made here, in a basis made afresh, whatever the search believes."""
    system, x = finding.system, finding.x
    if not (is_finite := math.isfinite(system.coefficients.sum())):
        np.nan_to_num(system.coefficients, copy=False, posinf=0.0, neginf=0.0)
    balance = finding.checked[0] if finding.checked else Balance(system, None if options.keeps_totals else x)
    if finding.is_root and not system.is_defined_at(x):
        written = Roots(balance, options.tolerance, Budget()).as_written(x)
        x = x if written is None else written
    if finding.nonnegative is not None and not finding.is_root:
        x = np.where(finding.nonnegative, np.maximum(x, 0.0), x)
    imbalances = finding.checked[1] if finding.checked and x is finding.x else balance.imbalances(x)
    imbalance = imbalances.worst if is_finite else math.inf
    steady = finding.is_root and imbalance <= options.tolerance
    terms = steady_terms(balance.flows, imbalances) if steady else None
    result = Answer("steady" if steady else "not_found", "", options.method, finding.behaviour, seed=options.seed)
    if steady:
        sentences = [finding.if_steady, *_describe_state(result, finding, balance, options.tolerance)]
    else:
        result.behaviour = "unknown" if finding.behaviour == "settles" else finding.behaviour
        blame = result.behaviour == "unknown" and options.tolerance < imbalance < np.inf and len(system.outputs)
        last = f", where {worst_imbalance(balance, x)}" if blame else ""
        sentences = [
            finding.if_not,
            f"The {'other ' if finding.settled else ''}values are the last point reached{last}.",
        ]
    shown = x if finding.on_switch is None else np.where(finding.on_switch, 0.0, x)
    result.message = " ".join(
        [finding.lead, *sentences, *_below_zero(model, changes, system, shown), *model.declared.assumptions]
    ).strip()
    result.imbalance, result.period, result.history = imbalance, finding.period, finding.history
    result.iterations, result.cycle, result.settled = budget.iterations, finding.cycle, finding.settled
    result.settling_time = finding.settling_time if result.behaviour == "settles" else None
    rates = system.derivative(x)
    result.objective = objective if math.isfinite(objective := float(rates @ rates)) else None
    _fill_state(result, model, system, shown, terms)
    if x is not finding.x and finding.is_root:  # Traces have no proportions that mean anything.
        nodes = indices(model.equations.graph.symbols[id_] for id_ in model.observables)
        result.observables = dict(zip(model.observables, system.values_of(nodes, finding.x).tolist(), strict=True))
    result.solution = KineticSolution(model, changes, system, finding.x, finding.scale, reported=x)
    return result


def _describe_state(result: Answer, finding: Finding, balance: Balance, tolerance: float) -> list[str]:
    if finding.under_events:
        return []
    equations = finding.system.equations
    found = finding.spectrum or spectrum(balance, finding.x, finding.scale, finding.present)
    if found is not None and not (equations.uses_delay or equations.fast_reactions):
        result.stability = found.stability
        result.eigenvalues = list(zip(found.eigenvalues.real.tolist(), found.eigenvalues.imag.tolist(), strict=True))
    if finding.on_switch is not None:  # The steepness of a ramp is ours, not the model's.
        result.eigenvalues = None
    sentences = []
    if result.behaviour == "settles" and result.stability == "unstable":
        sentences.append("It is unstable: the model ends there only as long as nothing disturbs it.")
    if found is not None and not found.singular:
        return sentences
    roots = Roots(balance, tolerance, Budget())
    roots.nonnegative &= finding.x >= 0
    if in_continuum(roots, finding.x, finding.scale):
        sentences.append("It is one of a continuum of steady states, so a different start ends in a different one.")
    return sentences


def _below_zero(model: KineticModel, changes: dict[str, float], system: System, x: Vector) -> list[str]:
    if x.min(initial=0.0) >= 0:
        return []
    negative: Mask = (x < 0) & system.equations.is_species[system.kept]
    if negative.any():  # After events, the system's own start is not the model's.
        negative &= model.start.memory(changes)[system.slots] >= 0
    if not negative.any():
        return []
    return [f"The model's own equations take {listed(named(system, negative))} below zero."]


def _fill_state(result: Answer, model: KineticModel, system: System, x: Vector, terms: Vector | None) -> None:
    """`terms` replace the rates that they are."""
    tables, nodes = model.reported
    found = system.values_of(nodes, x)
    if terms is not None:
        end = len(nodes) - len(model.observables)
        memory, fluxes = system.memory.copy(), slice(end - len(model.reactions), end)
        memory[system.outputs] = terms
        found[fluxes] = memory[nodes[fluxes]]
    numbers = iter(found.tolist())
    result.values, result.amounts, result.concentrations, result.fluxes, result.observables = (
        dict(zip(table, numbers, strict=False)) for table in tables
    )
    stored = model.equations.quantities.stored
    assigned = [id_ for id_ in model.equations.assigned if id_ not in result.values]
    result.set_by_events = {id_: float(system.memory[stored[id_]]) for id_ in assigned} or None
