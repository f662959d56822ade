"""Whether --all finds the valid isolated states, other than the solved one, that the peers' root finders return."""

import time

import numpy as np

import steadystate
from steadystate.analysis.states.kinetic import roots_of
from steadystate.analysis.subject import KineticSubject, subject_of
from steadystate.solvers.budget import Budget
from steadystate.solvers.kinetic.stability import in_continuum, spectrum
from steadystate.solvers.options import Options

SECONDS = 60


def solved(path, **keywords):
    try:
        return steadystate.solve(path, time_limit=SECONDS, **keywords)
    except steadystate.Error:
        return None


def as_peers_give_it(state):
    """Amounts of species, and values of the other variables."""
    return state["values"] | state["amounts"]


def matches(ours, theirs):
    """Within 1e-4 of each value, plus 1e-8 of the largest."""
    ours, theirs = np.array([[ours[id_], theirs[id_]] for id_ in ours if id_ in theirs]).reshape(-1, 2).T
    return bool((np.abs(ours - theirs) <= 1e-4 * np.abs(ours) + 1e-8 * np.abs(ours).max(initial=0.0)).all())


def compare_states(path, answers):
    """None unless a peer has such a state."""
    theirs = {f"{peer} ({way})": state for peer, answer in answers.items() for way, state in answer["states"].items()}
    if not theirs or (result := solved(path)) is None:
        return None
    own = as_peers_give_it(vars(result)) if result.status == "steady" else None
    others = {who: state for who, state in theirs.items() if own is None or not matches(own, state)}
    with np.errstate(all="ignore"):
        valid = {who: root for who, state in others.items() if (root := _valid_and_isolated(result, state))}
    valid = {who: root for who, root in valid.items() if own is None or not matches(own, root)}
    if not valid:
        return None
    started = time.process_time()
    listed = solved(path, all=True)
    seconds = time.process_time() - started
    missed = [who for who, root in valid.items() if not any(matches(as_peers_give_it(s), root) for s in listed.states)]
    kind = "settles elsewhere" if result.behaviour == "settles" else "does not settle"
    return {"found": not missed, "missed": missed, "kind": kind, "seconds": seconds, "message": listed.message}


def _valid_and_isolated(result, state):
    """The root within `matches` of a peer's state, if there is one with no negative species and the model's totals.

    A peer's last digits, and its −1e-20 for zero, would fail the check, so the state is refined first.
    """
    subject = subject_of(result, Options())
    if not isinstance(subject, KineticSubject):
        return None
    system, quantities = subject.whole.pruned(absent=False), subject.model.equations.quantities
    if not system.size or any(id_ not in state for id_ in system.variables):
        return None
    nodes = np.array([quantities.amounts.get(id_, quantities.stored[id_]) for id_ in system.variables])
    x = np.array([state[id_] for id_ in system.variables]) * subject.scale / system.values_of(nodes, subject.scale)
    roots = roots_of(system, system.initial, Options().tolerance, Budget(SECONDS))
    root = roots.polish(x, subject.scale, np.abs(x) < 1e-9 * subject.scale) if np.isfinite(x).all() else None
    if root is None:
        return None
    refined = dict(zip(system.variables, system.values_of(nodes, root).tolist(), strict=True))
    found = spectrum(roots.balance, root, subject.scale)
    isolated = (found is not None and not found.singular) or not in_continuum(roots, root, subject.scale)
    return refined if isolated and matches(refined, state) else None
