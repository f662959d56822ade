"""A state that slides along a switch in a rate law, as in piecewise(2, A > 0, 0) with a supply of 1.

Each side drives the state back to the switch, so it stays there, and the rate takes the value in between that keeps it
there (Filippov, 1960). That is the limit of a law in which the step is a steep ramp. The model is given such ramps, of
a width that is one number in its memory, so that it is followed with wide ones and finished with narrow ones.
"""

from dataclasses import replace

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.kernels import operations as op
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.system import System

_AT_ZERO = 1e-3  # The ramp of a switch at zero, beside that of one at the typical size of its sides.


class SlidingError(Exception):
    """The model must be given ramps before it can be followed."""

    def __init__(self, system: System, scale: Vector) -> None:
        sides = system.equations.tape.rows[comparisons(system), 1:3]
        sizes = np.abs(system.values_of(sides.ravel(), scale)).reshape(-1, 2).sum(axis=1)
        self.sizes = dict(zip(comparisons(system).tolist(), np.nan_to_num(sizes).tolist(), strict=True))
        """For each comparison, the typical size of its sides."""


def comparisons(system: System) -> Indices:
    """Those by which the state switches a rate. A model that has been given ramps has none."""
    equations = system.equations
    kinds = equations.tape.rows[equations.order, 0]
    chosen = ((kinds == op.LESS) | (kinds == op.AT_MOST)) & equations.follows_state[equations.order]
    return equations.order[chosen & (equations.declared.ramp_width is None)]


def switches_beside(system: System, x: Vector, reach: Vector) -> bool:
    """Whether the state is this near to a switch, and is driven back to it from beyond."""
    if not len(nodes := comparisons(system)):
        return False
    sides = [system.values_of(nodes, x)]
    for length in (1.0, 4.0):
        rates = system.derivative(x)
        x = x + length * rates / np.abs(rates / reach).max()
        sides.append(system.values_of(nodes, x))
    return bool(((sides[0] != sides[1]) & (sides[1] != sides[2])).any()) or _jumps_along_axes(system, nodes, x, reach)


def _jumps_along_axes(system: System, nodes: Indices, x: Vector, reach: Vector) -> bool:
    """The same by one variable at a time, for a switch that the fastest variable has nothing to do with."""
    under = np.isin(system.slots, system.equations.tape.under(nodes))
    for variable in np.flatnonzero(under):
        push = np.where(np.arange(len(x)) == variable, 8 * reach, 0.0)
        apart = (system.values_of(nodes, x - push) != system.values_of(nodes, x + push)).any()
        if apart and system.derivative(x - push)[variable] > 0 > system.derivative(x + push)[variable]:
            return True
    return False


def with_ramps(model: KineticModel, sizes: dict[Node, float], width: float) -> KineticModel:
    """Each ramp lies to one side of its switch, so that a state exactly on the switch keeps its rate."""
    declared, graph = model.declared, model.declared.graph.copy()
    zero, one, relative = graph.zero, graph.number(1), graph.leaf()
    graph.numbers[relative] = width
    new: dict[Node, Node] = {}
    shares: set[Node] = set()
    """The nodes that are now anything from 0 to 1, in place of true or false."""

    def ramp(node: Node, operation: int, a: Node, b: Node) -> Node:
        sides = graph.apply(op.ADD, graph.apply(op.ABS, a), graph.apply(op.ABS, b))
        span = graph.apply(op.ADD, sides, graph.number(_AT_ZERO * (sizes[node] or 1.0)))
        share = graph.apply(op.DIVIDE, graph.apply(op.SUBTRACT, b, a), graph.apply(op.MULTIPLY, relative, span))
        share = share if operation == op.LESS else graph.apply(op.ADD, one, share)
        return graph.apply(op.MIN, graph.apply(op.MAX, share, zero), one)

    def blend(share: Node, first: Node, second: Node) -> Node:
        """A branch that has no share may have no value."""
        rest = graph.apply(op.SUBTRACT, one, share)
        parts = (
            graph.apply(op.SELECT, w, graph.apply(op.MULTIPLY, w, v), zero) for w, v in ((share, first), (rest, second))
        )
        return graph.apply(op.ADD, *parts)

    ruled = {graph.symbol(id_): formula for id_, formula in declared.assignment_rules.items()}
    for node in model.equations.tape.order.tolist():
        if node >= len(declared.graph.rows):
            continue
        operation, *old = declared.graph.rows[node]
        if new.get(ruled.get(node, -1)) in shares:
            shares.add(node)
        a, b, c = operands = [new.get(operand, operand) for operand in old]
        if node in sizes:
            shares.add(new.setdefault(node, ramp(node, operation, a, b)))
        elif operation == op.SELECT and a in shares:
            new[node] = blend(a, b, c)
        elif operation in (op.AND, op.OR) and (a in shares or b in shares):
            shares.add(new.setdefault(node, graph.apply(op.MIN if operation == op.AND else op.MAX, a, b)))
        elif operation == op.NOT and a in shares:
            shares.add(new.setdefault(node, graph.apply(op.SUBTRACT, one, a)))
        elif operands != old:
            new[node] = graph.apply(operation, a, b, c)
    ramped = replace(
        declared,
        graph=graph,
        reactions={
            id_: entry._replace(rate=new.get(entry.rate, entry.rate)) for id_, entry in declared.reactions.items()
        },
        assignment_rules={id_: new.get(node, node) for id_, node in declared.assignment_rules.items()},
        rate_rules={id_: new.get(node, node) for id_, node in declared.rate_rules.items()},
        ramp_width=relative,
    )
    return KineticModel(ramped)
