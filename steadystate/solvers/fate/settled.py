"""The part of a model that settles while the whole does not.

Variables that nothing unsettled can affect are a model of their own, which is followed and checked like any other. A
value that does depend on what grows can be final too, as a concentration is under dilution, or the output of a
saturated step. It must have stopped changing while the growth went on, and its own rates must balance.
"""

from typing import TypeAlias

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import Gradients, indices
from steadystate.solvers.budget import Budget
from steadystate.solvers.fate.growth import last_decades
from steadystate.solvers.fate.timeless import follow_timeless
from steadystate.solvers.fate.trajectory import Trajectory
from steadystate.solvers.kinetic import diagnosis
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.checking import Finding
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.options import Options
from steadystate.wording import MOST_NAMED, listed

Growth: TypeAlias = tuple[Trajectory, Mask, float]
"""The trajectory in the variables of the finding's system, those that grow, and the time at which it began."""

_SAME = 1e-6
_MOST_RESTING = 200  # For Newton's method by differences. More must balance as the integrator left them.
_GONE = 1e-12  # Of its peak: a value that is falling, and is below this, is zero to more digits than are checked.


def add_settled(
    finding: Finding,
    moving: Mask,
    options: Options,
    budget: Budget,
    growth: Growth | None = None,
    last: Vector | None = None,
) -> None:
    """`last` is where the trajectory ended, if the finding's state is a root that it does not reach."""
    system, equations = finding.system, finding.system.equations
    end = finding.x if last is None else last
    x, final = _independent_part(system, end, moving, options, budget)
    ids = list(dict.fromkeys([*equations.quantities.amounts, *equations.variables]))
    nodes = indices(equations.graph.symbols[id_] for id_ in ids)
    unsettled = equations.tape.depending_on(np.append(system.slots[~final], equations.graph.time))[nodes]
    chosen, gone = equations.follows_state[nodes] & ~unsettled, np.zeros(len(ids), np.bool_)
    if growth is not None and np.allclose(x, end, _SAME, _GONE * finding.scale):
        still, gone = (unsettled & each for each in _stopped(system, nodes, growth))
        x, attracts = _at_balance(system, x, np.isin(system.symbols(), nodes[still]))
        net, gross = _changes(system, nodes, x)
        chosen |= gone | (still & (np.abs(net) <= options.tolerance * gross) & attracts)
    elif finding.cycle is not None:
        flat = [id_ for id_, row in finding.cycle.items() if row["max"] - row["min"] <= 0.1 * _SAME * abs(row["max"])]
        highest = np.array([max(map(abs, finding.cycle.get(id_, {"max": np.inf}).values())) for id_ in ids])
        gone = highest <= _GONE * np.abs(system.values_of(nodes, finding.scale))
        chosen |= (gone | np.isin(ids, flat)) & equations.follows_state[nodes]
    if equations.declared.ramp_width is not None and last is None:
        finding.on_switch = np.isin(system.symbols(), nodes[chosen]) & (np.abs(x) < _SAME * finding.scale)
        gone |= np.isin(nodes, system.symbols()[finding.on_switch])
    values = system.values_of(nodes, x) * ~gone
    if last is None:
        finding.x = x
    else:
        chosen &= np.isclose(system.values_of(nodes, finding.x), values, _SAME, 0.0)
    finding.settled = [id_ for id_, is_final in zip(ids, chosen, strict=True) if is_final] or None
    moved = equations.tape.depending_on(system.slots[system.moves & ((x != 0) | (system.initial != 0))])[nodes]
    if told := [(id_, value) for id_, value, tell in zip(ids, values, chosen & moved, strict=True) if tell]:
        names = [f"{id_} at {value:.6g}" if len(told) <= MOST_NAMED else id_ for id_, value in told]
        finding.lead = f"Part of the model settles: {listed(names)}."


def _independent_part(system: System, x: Vector, moving: Mask, options: Options, budget: Budget) -> tuple[Vector, Mask]:
    """The state with that part at its end, and the variables in it."""
    for _ in range(3):
        final = ~system.downstream(moving)
        part = system.part(final, np.where(final, system.initial, x)).pruned(absent=True) if final.any() else None
        if part is None or not part.size:
            return np.where(final, system.initial, x), final
        inside = part.kept[system.kept]
        roots = Roots(Balance(part), options.tolerance, budget)
        fate, _ = follow_timeless(roots)
        if (
            fate.root is not None
            and fate.behaviour == "settles"
            and roots.balance.imbalance(fate.root) <= options.tolerance
        ):
            x = np.where(final, system.initial, x)
            x[inside] = fate.root
            return x, final
        blamed = (
            fate.growing
            if fate.growing.any()
            else fate.swings.swinging
            if fate.swings
            else np.ones(part.size, np.bool_)
        )
        moving = moving.copy()
        moving[inside] |= blamed
    return x, np.zeros(system.size, np.bool_)


def _stopped(system: System, nodes: Indices, growth: Growth) -> tuple[Mask, Mask]:
    """The values that stood still over the last decades of the growth, and those that have fallen to nothing."""
    trajectory, growing, origin = growth
    (times, states), now = trajectory.course(), system.time
    marks, rows = last_decades(trajectory, growing), []
    if (np.diff(marks) <= 0).any():
        return np.zeros(len(nodes), np.bool_), np.zeros(len(nodes), np.bool_)
    for mark in (*np.linspace(0, marks[0], 30).astype(int), *marks[1:]):
        system.time = origin + times[mark]
        rows.append(system.values_of(nodes, states[mark]))
    system.time = now
    sizes, (first, second) = np.abs(rows), np.abs(np.diff(rows[-3:], axis=0))
    still = (second <= _SAME * sizes[-1]) & (second <= first + 0.1 * _SAME * sizes[-1])
    peak = np.fmax.reduce(sizes, axis=0)
    return still, ~still & (sizes[-1] <= _GONE * peak) & (sizes[-1] <= sizes[-3] + _GONE**2 * peak)


def _at_balance(system: System, x: Vector, resting: Mask) -> tuple[Vector, bool]:
    """With the errors of integration taken out of the values that rest, by Newton's method on their own rates of
    change. Also says whether they stay there after a push, which the long steps of the integrator do not show."""
    nodes, size = system.symbols()[resting], np.abs(x[resting])
    if not 0 < len(nodes) <= _MOST_RESTING or not size.all():
        return x, True
    values, net = system.values_of(nodes, x), _changes(system, nodes, x)[0]
    slopes = np.empty((len(nodes), len(nodes)))
    for column, variable in enumerate(np.flatnonzero(resting)):
        nudged = np.where(np.arange(len(x)) == variable, x * (1 + _SAME), x)
        slopes[:, column] = (_changes(system, nodes, nudged)[0] - net) / (_SAME * values)
    if not np.isfinite(slopes).all():
        return x, True
    rates, better = np.linalg.eigvals(slopes), x.copy()
    weights = 1 / np.maximum(np.abs(slopes).max(axis=1), 1e-300)
    for _ in range(2):
        net = _changes(system, nodes, better)[0] / values
        better[resting] *= 1 - np.linalg.lstsq(slopes * weights[:, None], net * weights, rcond=100 * _SAME)[0]
    attracts = bool((rates.real <= 100 * _SAME * np.abs(rates).max()).all())
    return (better if np.allclose(better, x, 10 * _SAME, 0.0) else x), attracts


def _changes(system: System, nodes: Indices, x: Vector) -> tuple[Vector, Vector]:
    """The rate of change of each value, and all that goes into it."""
    net, gross = system.turnover(x)
    tape, leaves = system.equations.tape, np.append(system.slots, system.equations.graph.time)
    gradients = Gradients(tape, nodes, leaves, tape.order)
    slopes = gradients(system.memory, system.slots, x, system.scale)
    change = np.bincount(gradients.output, slopes * np.append(net, 1.0)[gradients.leaf], len(nodes))
    turnover = np.bincount(gradients.output, np.abs(slopes) * np.append(gross, 1.0)[gradients.leaf], len(nodes))
    return change.astype(float), turnover.astype(float)


def growth_story(finding: Finding, x: Vector, growing: Mask) -> tuple[str, str]:
    """What grows and why, and what to do about it. A species whose concentration has settled grows only in amount."""
    system = finding.system
    diluted = growing & np.isin(system.variables, finding.settled or [])
    if (growing & ~diluted).any():
        return diagnosis.growth(system, x, growing & ~diluted), diagnosis.remedy(system, x, growing & ~diluted)
    return f"the volume grows without bound, and with it the amount of {listed(diagnosis.named(system, growing))}", ""
