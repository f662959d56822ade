"""The two ways to a kinetic model's steady state: along its dynamics, or straight to a root."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.solvers.budget import Budget
from steadystate.solvers.dynamics.stretch import Stretch
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.settled import add_settled, growth_story
from steadystate.solvers.fate.settling_time import long_rest, settling_time
from steadystate.solvers.fate.swings import Swings
from steadystate.solvers.fate.timeless import Timeless, follow_timeless
from steadystate.solvers.fate.trajectory import Trajectory
from steadystate.solvers.kinetic import diagnosis
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.checking import Finding
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.options import Options

_ROOT_ONLY = "A steady state was found directly, without following the dynamics"


def along_dynamics(
    system: System, options: Options, budget: Budget, earlier: Matrix | None = None, origin: float = 0.0
) -> Finding:
    """The state that the system settles into. Failing that, what it does, and any steady state that it has.

    If it takes over from a model with events, `earlier` are the states that led to its start, at the time `origin`.
    """
    active = system.pruned(absent=True)
    if not active.size:
        message = "The model starts at rest." if earlier is None else "The model settles into this steady state."
        return Finding(system, system.initial, system.scale, True, message, "", "settles", settling_time=0.0)
    inside, roots = active.kept[system.kept], Roots(Balance(active), options.tolerance, budget)
    earlier = None if earlier is None else earlier[:, active.kept]
    fate, way = follow_timeless(roots, earlier, time_limited=options.time_limit is not None)
    trajectory, root = way.trajectory, fate.root
    if root is None and _may_balance(roots):
        scale = active.scale if fate.behaviour == "unbounded" else trajectory.scale
        root = _root_within(roots, fate.swings, scale) if fate.swings and fate.behaviour != "unbounded" else None
        root = roots.search(_starts(roots, fate, trajectory, scale, options.seed), scale) if root is None else root
        root = root if root is not None and _is_a_state(active, root, trajectory.x) else None
    scale, nonnegative = system.scale.copy(), system.initial >= 0
    nonnegative[inside] = roots.nonnegative
    if fate.behaviour != "unbounded":
        scale[inside] = trajectory.scale
    x = system.embedded(active, trajectory.x if root is None else root)
    finding = Finding(system, x, scale, root is not None, "", "", fate.behaviour)
    finding.nonnegative, finding.history = nonnegative, _iterations(roots) | course_history(active, trajectory)
    finding.spectrum = fate.spectrum if active is system and root is fate.root else None
    if active is not system and root is fate.root and fate.spectrum is not None:
        finding.present = inside, fate.spectrum
    if fate.plain is not None:
        steps = fate.plain.steps
        objective = [length**2 for length in (*steps, fate.plain.imbalances.worst)]
        finding.history |= {"objective": objective, "regularisation": [0.0] * len(steps), "step": [1.0] * len(steps)}
        finding.checked = (roots.balance, fate.plain.imbalances) if active is system and options.keeps_totals else None
    if fate.behaviour in ("oscillates", "unbounded"):
        _add_what_lasts(finding, way, fate, origin, options, budget)
    finding.if_steady, finding.if_not = _story(finding, active, fate, trajectory, root)
    if fate.root is not None:
        _add_time(finding, way, fate.root, origin)
    return finding


def _add_time(finding: Finding, way: Timeless, root: Vector, origin: float) -> None:
    (times, states), flow = way.trajectory.course(), way.flow
    noise = flow.noise * ~flow.coordinates.logged
    finding.settling_time = time = settling_time(times, states, root, way.trajectory.scale, noise)
    if sentence := long_rest(way.system, times, states, root, time, flow.unit, origin):
        finding.if_steady += f" {sentence}"


def _add_what_lasts(
    finding: Finding, way: Timeless, fate: Fate, origin: float, options: Options, budget: Budget
) -> None:
    """The cycle, and the part that settles, of a model that as a whole does not."""
    system, active, trajectory = finding.system, way.system, way.trajectory
    if fate.cycle is not None:
        finding.period, finding.cycle = fate.cycle.swings.period, fate.cycle.table
    inside, (times, states) = active.kept[system.kept], trajectory.course()
    growing, moving = np.zeros((2, system.size), np.bool_)
    growing[inside] = fate.growing if len(fate.growing) else False
    moving[inside] = growing[inside] | (fate.swings.swinging if fate.swings else False)
    growth, finding.growing = None, growing if growing.any() else None
    if fate.swings is None:
        whole = np.tile(system.initial, (len(times), 1))
        whole[:, inside] = states
        growth = Trajectory(0.0, whole[0], system.scale), growing, origin
        growth[0].add(Stretch(times, whole, whole), system.scale)
        if not finding.is_root:  # A rule may make a volume a function of time, which the rates know nothing of.
            system.time = origin + trajectory.time if system.equations.timed_outputs else system.time
    last = system.embedded(active, trajectory.x) if finding.is_root else None
    add_settled(finding, moving, options, budget, growth, last)


def _is_a_state(system: System, root: Vector, reached: Vector) -> bool:
    """False for a root at which a compartment has vanished, or a value that the model had is no longer defined."""
    equations = system.equations
    kinds = {equations.graph.symbols[id_]: quantity.kind for id_, quantity in equations.declared.quantities.items()}
    nodes = indices(kinds)[equations.follows_state[indices(kinds)]]
    before, after = system.values_of(nodes, reached), system.values_of(nodes, root)
    sizes = np.array([kinds[node] == "compartment" for node in nodes.tolist()], np.bool_)
    return not ((sizes & (before > 0) & ~(after > 0)).any() or (np.isfinite(before) & np.isnan(after)).any())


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
            fallback.forget_the_way()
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


def _root_within(roots: Roots, swings: Swings, scale: Vector) -> Vector | None:
    """A cycle that lingers at a saddle has its mean near that, and a symmetric one where the equations are singular."""
    span = swings.high - swings.low
    for start in (swings.mean, *(swings.low + share * span for share in (0.3, 0.1, 0.6, 0.02))):
        root = roots.search([start], scale)
        if root is not None and swings.surround(root) and not (swings.swinging & (root == 0) & (swings.low > 0)).any():
            return root
    return None


def _starts(roots: Roots, fate: Fate, trajectory: Trajectory, scale: Vector, seed: int) -> Iterator[Vector]:
    system = roots.system
    centre = system.initial if fate.behaviour == "unbounded" else trajectory.x
    if fate.swings is not None:
        yield (centre := fate.swings.mean)
    yield from (trajectory.x, system.initial) if fate.behaviour != "unbounded" else (system.initial,)
    _, course = trajectory.course()
    course = course[(np.abs(course) < 1e20 * scale).all(axis=1)]
    yield from course[np.linspace(0, len(course) - 1, min(8, _attempts(system))).astype(int)[1:-1]]
    yield from roots.scattered(centre, scale, _attempts(system) // (4 if fate.behaviour == "unbounded" else 1), seed)


def _story(
    finding: Finding, system: System, fate: Fate, trajectory: Trajectory, root: Vector | None
) -> tuple[str, str]:
    """The message if the state is steady, and if it is not."""
    if fate.behaviour == "settles":
        steady = f"The model settles into this steady state. {fate.remark}".strip()
        return steady, "No steady state: the model slows, but fails the check."
    if finding.growing is not None:
        growth, remedy = growth_story(finding, finding.system.embedded(system, trajectory.x), finding.growing)
        if fate.swings is not None:
            growth += f", while {fate.swings.described(system)}"
        return (
            f"This is a steady state, but the model does not go there from its initial state: {growth}.",
            f"No steady state: {growth}. {remedy}".strip(),
        )
    if fate.behaviour == "oscillates" and fate.swings is not None:
        cycle = f"The model does not settle: {fate.swings.described(system)}"
        inside = root is not None and fate.swings.surround(root)
        steady = f"{cycle}, around this steady state." if inside else f"{cycle}. This steady state lies off the cycle."
        return steady, f"{cycle}. No steady state was found inside the cycle."
    trouble = fate.remark
    if "is not finite" not in trouble and (cause := diagnosis.edge(system, trajectory.x, trajectory.time)):
        trouble = f"at t = {trajectory.time:.6g}, {cause}"
    if fate.swings is not None:
        trouble += f", with swings about {fate.swings.period:.3g} apart that were not seen to last"
    return (
        f"This is a steady state, but whether the model goes there is not known: {trouble}.",
        f"No steady state was found: {trouble}.",
    )


def _iterations(roots: Roots) -> dict[str, Any]:
    run = roots.last_run
    return {} if run is None else {"objective": run.values, "regularisation": run.regularisations, "step": run.steps}


def course_history(system: System, track: Trajectory) -> dict[str, Any]:
    """In the units of `values`, where a compartment's size is what it is at the end."""
    times, states = track.course()
    units = system.values_of(system.symbols(), track.scale) / track.scale
    return {"time": times, "course": dict(zip(system.variables, (states * units).T, strict=True))}
