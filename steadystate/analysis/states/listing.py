"""`--all`: the list of steady states, each with its own check and stability."""

from collections import Counter
from collections.abc import Iterator
from itertools import compress
from typing import Any

from steadystate.analysis.states.kinetic import MOST_STATES, Search, roots_of
from steadystate.analysis.states.network import network_states
from steadystate.analysis.states.uniqueness import has_deficiency_zero, is_linear
from steadystate.analysis.subject import KineticSubject, NetworkSubject, Subject
from steadystate.model.answer import Answer
from steadystate.model.kinetic.mass_action import MassAction
from steadystate.solvers.budget import Budget
from steadystate.solvers.kinetic.checking import Finding, checked
from steadystate.solvers.kinetic.stability import spectrum
from steadystate.solvers.network.check import Check
from steadystate.solvers.network.solving import result_at
from steadystate.solvers.network.system import System as NetworkSystem
from steadystate.solvers.options import Options
from steadystate.wording import listed

_OF_A_STATE = (
    "stability",
    "values",
    "amounts",
    "concentrations",
    "log_concentrations",
    "fluxes",
    "observables",
    "imbalance",
    "eigenvalues",
)
_LINEAR, _DEFICIENCY_ZERO = "the equations are linear", "the network is reversible and has deficiency zero"

Listing = tuple[list[tuple[Answer, list[str]]], str | None]
"""The further states, each with the variables that change along its continuum, and the proof that there are none."""


def add_states(result: Answer, subject: Subject, options: Options, budget: Budget) -> Iterator[str]:
    """Lists the result's own state first. If it has none, and the search finds one, that becomes its state."""
    own = result if result.status == "steady" else None
    if isinstance(subject, KineticSubject):
        states, proof = _of_kinetic(own, subject, options, budget)
    else:
        states, proof = _of_network(own, subject, options, budget)
    result.states = [
        {"settles": state is own and result.behaviour == "settles", "continuum": varying or None}
        | {key: getattr(state, key) for key in _OF_A_STATE if key != "log_concentrations" or state.log_concentrations}
        for state, varying in states
    ]
    result.states_complete = proof is not None
    if own is None and states:
        _adopt(result, states[0][0])
    yield f"It is the only one with these totals, since {proof}." if proof else _tally(result.states, subject, budget)


def _of_kinetic(own: Answer | None, subject: KineticSubject, options: Options, budget: Budget) -> Listing:
    model, changes, system = subject.model, subject.changes, subject.whole.pruned(absent=False)
    roots = roots_of(system, subject.x if own else system.initial, options.tolerance, budget)
    search = Search(roots, subject.scale, options.seed)
    if own:
        search.found.add(subject.x)
        found = spectrum(roots.balance, subject.x, subject.scale)
        if found is not None and not found.singular and is_linear(system):
            return [(own, [])], _LINEAR
        laws = MassAction.of(model, changes) if options.keeps_totals else None
        if laws and has_deficiency_zero(NetworkSystem(laws.network, keeps_totals=True)):
            return [(own, [])], _DEFICIENCY_ZERO
    search.thoroughly()
    kept = Options(tolerance=options.tolerance, seed=options.seed)
    states = []
    for place, (x, varying) in enumerate(search.found.members):
        finding = Finding(system, x, subject.scale, True, "", "")
        state = own if own and not place else checked(model, changes, finding, kept, budget)
        if state.status == "steady":
            states.append((state, list(compress(system.variables, varying))))
    return states, None


def _of_network(own: Answer | None, subject: NetworkSubject, options: Options, budget: Budget) -> Listing:
    system = subject.system
    if own and has_deficiency_zero(system):
        return [(own, [])], _DEFICIENCY_ZERO
    found = network_states(system, [subject.x] if own else [], options, budget)
    states = [
        own if own and not place else result_at(system, Check(system, x), options, "") for place, x in enumerate(found)
    ]
    return [(state, []) for state in states if state.status == "steady"], None


def _adopt(result: Answer, state: Answer) -> None:
    for name in (*_OF_A_STATE, "status", "objective", "solution"):
        setattr(result, name, getattr(state, name))
    fates = {"oscillates": "the model oscillates", "unbounded": "the model grows without bound"}
    fate = fates.get(result.behaviour, "it is not known where the model goes")
    result.message = f"Only the search for all states found this one: from its initial state, {fate}."


def _tally(states: list[dict[str, Any]], subject: Subject, budget: Budget) -> str:
    kinds = Counter("continuum" if state["continuum"] else state["stability"] for state in states)
    words = {"continuum": ("continuum", "continua"), "unknown": ("of unknown stability",) * 2}
    counts = [f"{count} {words.get(kind, (kind, kind))[count > 1]}" for kind, count in kinds.items()]
    what = "steady state" if isinstance(subject, KineticSubject) else "positive steady state"
    found = f"{len(states)} {what}s ({listed(counts)})" if len(states) > 1 else f"no {'other ' * len(states)}{what}"
    if len(states) == 1 and states[0]["continuum"]:
        found = "one continuum of steady states, and nothing else"
    after = " in the equations as they stand at the end" * (isinstance(subject, KineticSubject) and subject.has_history)
    cut = budget.ended or (len(states) >= MOST_STATES and "the list is full")
    return (
        f"The search found {found}{after}{f' before {cut}' if cut else ''}; that does not prove that there are no more."
    )
