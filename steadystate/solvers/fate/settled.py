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
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.checking import Finding
from steadystate.solvers.kinetic.diagnosis import named
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.options import Options
from steadystate.wording import MOST_NAMED, listed

Growth: TypeAlias = tuple[Trajectory, Mask, float]
"""The trajectory in the variables of the finding's system, those that grow, and the time at which it began."""

_SAME = 1e-6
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
    chosen = equations.follows_state[nodes] & ~unsettled
    gone = np.zeros(len(ids), np.bool_)
    if growth is not None and np.allclose(x, end, _SAME, _GONE * finding.scale):
        still, gone = (unsettled & each for each in _stopped(system, nodes, growth))
        resting = np.isin(system.symbols(), nodes[still | gone]) & ~growth[1]
        x = _polished(system, x, resting, finding.scale, options, budget)
        chosen |= gone | (still & _balances(system, nodes, x, options.tolerance))
    values = system.values_of(nodes, x)
    if last is None:
        finding.x = x
    else:
        chosen &= np.isclose(system.values_of(nodes, finding.x), values, _SAME, 0.0)
    if not chosen.any():
        return
    finding.settled = [id_ for id_, is_final in zip(ids, chosen, strict=True) if is_final]
    moved = equations.tape.depending_on(system.slots[system.moves & ((x != 0) | (system.initial != 0))])[nodes]
    if told := [(id_, value) for id_, value, tell in zip(ids, values * ~gone, chosen & moved, strict=True) if tell]:
        names = [f"{id_} at {value:.6g}" if len(told) <= MOST_NAMED else id_ for id_, value in told]
        lead = f"Part of the model settles: {listed(names)}."
        if growth is not None and (diluted := [id_ for id_ in named(system, growth[1]) if id_ in finding.settled]):
            lead += f" For {listed(diluted)} that is the concentration, whereas the amount grows with the volume."
        finding.if_steady, finding.if_not = f"{lead} {finding.if_steady}", f"{lead} {finding.if_not}"


def _independent_part(system: System, x: Vector, moving: Mask, options: Options, budget: Budget) -> tuple[Vector, Mask]:
    """The state with that part at its end, and the variables in it."""
    for _ in range(3):
        final = ~system.downstream(moving)
        part = system.part(final, x).pruned(absent=True) if final.any() else None
        if part is None or not part.size:
            return x, final
        inside = part.kept[system.kept]
        roots = Roots(Balance(part), options.tolerance, budget)
        fate, _ = follow_timeless(roots)
        if (
            fate.root is not None
            and fate.behaviour == "settles"
            and roots.balance.imbalance(fate.root) <= options.tolerance
        ):
            x = x.copy()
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


def _polished(system: System, x: Vector, resting: Mask, scale: Vector, options: Options, budget: Budget) -> Vector:
    """With the errors of integration taken out of the resting variables, while the others are held."""
    if not resting.any():
        return x
    roots, size = Roots(Balance(system.part(resting, x)), options.tolerance, budget), np.abs(x[resting])
    root = roots.polish(x[resting], np.where(size > 0, size, scale[resting]))
    if root is not None and (np.abs(root - x[resting]) <= 10 * _SAME * size + _GONE * scale[resting]).all():
        x = x.copy()
        x[resting] = root
    return x


def _balances(system: System, nodes: Indices, x: Vector, tolerance: float) -> Mask:
    """Whether each value's rate of change is within the tolerance of all that goes into it."""
    net, gross = system.turnover(x)
    tape, leaves = system.equations.tape, np.append(system.slots, system.equations.graph.time)
    gradients = Gradients(tape, nodes, leaves, tape.order)
    slopes = gradients(system.memory, system.slots, x, system.scale)
    change = np.bincount(gradients.output, slopes * np.append(net, 1.0)[gradients.leaf], len(nodes))
    turnover = np.bincount(gradients.output, np.abs(slopes) * np.append(gross, 1.0)[gradients.leaf], len(nodes))
    return np.abs(change) <= tolerance * turnover
