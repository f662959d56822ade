"""The two ways to a kinetic model's steady state: along its dynamics, or straight to a root."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from steadystate.arrays import Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.budget import Budget
from steadystate.solvers.fate.cycles import oscillation
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.settling import follow
from steadystate.solvers.fate.swinging import surrounds
from steadystate.solvers.fate.track import Track
from steadystate.solvers.kinetic import diagnosis
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.checking import Finding
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.options import Options

_ROOT_ONLY = "A steady state was found directly, without following the dynamics"


def along_dynamics(system: System, options: Options, budget: Budget) -> Finding:
    """The state that the system settles into. Failing that, what it does, and any steady state that it has."""
    active = system.pruned(absent=True)
    if not active.size:
        return Finding(system, system.initial, system.scale, True, "The model starts at rest.", "", "settles")
    roots = Roots(Balance(active), options.tolerance, budget)
    fate = follow(roots)
    return from_fate(system, roots, fate, options)


def from_fate(system: System, roots: Roots, fate: Fate, options: Options) -> Finding:
    active, track, root = roots.system, fate.track, fate.root
    if root is None and _may_balance(roots):
        scale = active.scale if fate.behaviour == "unbounded" else track.scale
        root = roots.search(_starts(roots, fate, scale, options.seed), scale)
    x = system.embedded(active, track.x if root is None else root)
    scale = system.scale.copy()
    if fate.behaviour != "unbounded":
        scale[active.kept[system.kept]] = track.scale
    finding = Finding(system, x, scale, root is not None, *_story(active, fate, root), fate.behaviour)
    finding.period = fate.swings.period if fate.swings and fate.swings.repeats else None
    finding.spectrum = fate.spectrum if active is system and root is fate.root else None
    finding.history = _iterations(roots) | course_history(active, track)
    return finding


def directly(system: System, options: Options, budget: Budget, why: str = "") -> Finding:
    """Any root, stable or not. `why` completes the message, for a model whose dynamics cannot be followed."""
    roots = Roots(Balance(system), options.tolerance, budget)
    start, scale = system.initial, system.scale
    roots.nonnegative &= system.equations.is_species[system.kept] | kept_above_zero(system)
    # Steps are relative to a variable's size, so one that starts at zero would take many to get anywhere.
    starts = chain([roots.seeded(start)], roots.scattered(start, scale, _attempts(system), options.seed))
    root = roots.search(starts, scale)
    if root is None and not system.equations.is_algebraic.any() and not budget.ended:
        fallback = along_dynamics(system, options, budget)
        if fallback.is_root:
            fallback.behaviour, fallback.period = "unknown", None
            fallback.if_steady = f"A steady state was found, from a start on the model's trajectory{why}."
            return fallback
    last = start if roots.last_run is None else roots.last_run.x
    cause = budget.ended or "no start led to a root; there may be none"
    messages = f"{_ROOT_ONLY}{why}.", f"No steady state was found: {cause}."
    finding = Finding(system, last if root is None else root, scale, root is not None, *messages)
    finding.history = _iterations(roots)
    return finding


def _attempts(system: System) -> int:
    return int(np.clip(1500 / system.size, 3, 30))


def kept_above_zero(system: System) -> Any:
    """The variables whose rate of change is not negative when they are zero."""
    kept = np.ones(system.size, np.bool_)
    for variable in np.flatnonzero(~system.equations.is_species[system.kept]):
        x = np.where(system.initial == 0, system.scale, system.initial)
        x[variable] = 0.0
        kept[variable] = not system.derivative(x)[variable] < 0
    return kept


def _may_balance(roots: Roots) -> bool:
    """False if some variable changes at a constant rate."""
    system = roots.system
    depends = np.bincount(system.gradients.output, minlength=len(system.outputs))
    constant = system.row_sums(depends[system.entries[:, 1]].astype(float)) == 0
    net, gross = system.turnover(system.initial)
    return not (constant & (np.abs(net) > roots.tolerance * gross)).any()


def _starts(roots: Roots, fate: Fate, scale: Vector, seed: int) -> Iterator[Vector]:
    system, track = roots.system, fate.track
    centre = system.initial if fate.behaviour == "unbounded" else track.x
    if fate.swings is not None:
        yield (centre := fate.swings.mean)
    yield from (track.x, system.initial) if fate.behaviour != "unbounded" else (system.initial,)
    _, course = track.course()
    yield from course[np.linspace(0, len(course) - 1, min(8, _attempts(system))).astype(int)[1:-1]]
    yield from roots.scattered(centre, scale, _attempts(system) // (4 if fate.behaviour == "unbounded" else 1), seed)


def _story(system: System, fate: Fate, root: Vector | None) -> tuple[str, str]:
    """The message if the state is steady, and if it is not."""
    x = fate.track.x
    if fate.behaviour == "settles":
        return "The model settles into this steady state.", "No steady state: the model slows, but fails the check."
    if fate.behaviour == "unbounded":
        growth = diagnosis.growth(system, x, fate.growing)
        if fate.swings is not None:
            growth += f", while {oscillation(system, fate.swings)}"
        return (
            f"This is a steady state, but the model does not go there from its initial state: {growth}.",
            f"No steady state: {growth}. {diagnosis.remedy(system, x, fate.growing)}",
        )
    if fate.swings is not None:
        cycle = f"The model does not settle: {oscillation(system, fate.swings)}"
        inside = root is not None and surrounds(fate.swings, root)
        steady = f"{cycle}, around this steady state." if inside else f"{cycle}. This steady state lies off the cycle."
        return steady, f"{cycle}. No steady state was found inside the cycle."
    trouble = _failing_rate(system, fate) or fate.trouble
    return (
        f"This is a steady state, but whether the model goes there is not known: {trouble}.",
        f"No steady state was found: {trouble}.",
    )


def _failing_rate(system: System, fate: Fate) -> str | None:
    """A rate that stops being finite just beyond the last point."""
    track = fate.track
    rates = system.derivative(track.x)
    for fraction in (0.0, 1e-12, 1e-9, 1e-6, 1e-3):
        if cause := diagnosis.not_finite(system, track.x + fraction * track.time * np.nan_to_num(rates)):
            return f"at t = {track.time:.6g}, {cause}"
    return None


def _iterations(roots: Roots) -> dict[str, Any]:
    run = roots.last_run
    return {} if run is None else {"objective": run.values, "regularisation": run.regularisations, "step": run.steps}


def course_history(system: System, track: Track) -> dict[str, Any]:
    """In the units of `values`, where a compartment's size is what it is at the end."""
    times, states = track.course()
    units = system.values_of(system.symbols(), track.scale) / track.scale
    return {"time": times, "course": dict(zip(system.variables, (states * units).T, strict=True))}
