"""A wired graph as arrays, and the parts of it that given outputs and their derivatives need."""

from collections.abc import Iterable, Mapping

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.errors import InputError
from steadystate.kernels import dependence
from steadystate.kernels import operations as op
from steadystate.kernels import tape as kernels
from steadystate.model.kinetic.graph import Graph, Node


def indices(nodes: Iterable[int]) -> Indices:
    return np.fromiter(nodes, np.int64)


class Tape:
    """The graph with each symbol wired to a node. `order` computes every node."""

    def __init__(self, graph: Graph, table: Indices, wiring: Mapping[Node, Node], source: str) -> None:
        """`table` is the graph's rows as an array, which several wirings share."""
        self.rows = table.copy()
        self.rows[indices(wiring), 1] = indices(wiring.values())
        self._computed = self.rows[:, 0] != op.LEAF
        starts, nodes, circular = dependence.walk(self.rows, np.arange(len(table)), self._computed, False)
        if circular >= 0:
            raise InputError(f"{source}: circular definition: {self._circle(graph, circular)}. Break the circle.")
        self.order = nodes[: starts[-1]]

    def depending_on(self, leaves: Indices) -> Mask:
        """For each node, whether it is one of the leaves or depends on one."""
        marked = np.zeros(len(self.rows), np.bool_)
        marked[leaves] = True
        dependence.spread(self.rows, self.order, marked)
        return marked

    def under(self, outputs: Indices, wanted: Mask | None = None) -> Indices:
        """The outputs and every node that they need, operands first, as far as they are `wanted`."""
        wanted = np.ones(len(self.rows), np.bool_) if wanted is None else wanted
        starts, nodes, _ = dependence.walk(self.rows, outputs, wanted, False)
        return nodes[: starts[-1]]

    def order_for(self, outputs: Indices, varying: Indices) -> Indices:
        """The nodes to compute again for the outputs when only the `varying` leaves have changed."""
        return self.under(outputs, self.depending_on(varying) & self._computed)

    def _circle(self, graph: Graph, start: Node) -> str:
        """The ids on a shortest way from a node back to itself."""
        came_from: dict[Node, Node] = {}
        queue = [start]
        for node in queue:
            for operand in self.rows[node, 1:].tolist():
                if operand >= 0 and operand not in came_from:
                    came_from[operand] = node
                    queue.append(operand)
        way = [start]
        while came_from[way[-1]] != start:
            way.append(came_from[way[-1]])
        labels = graph.spellings()
        ids = [labels[node] for node in reversed(way) if node in labels]
        return " depends on ".join([*ids, ids[0]] if len(ids) > 1 else [ids[0], "itself"])


class Gradients:
    """Exact derivatives of outputs to chosen leaves, as the entries (`output`, `leaf`) of a sparse matrix."""

    def __init__(self, tape: Tape, outputs: Indices, leaves: Indices, order: Indices) -> None:
        """`order` is what must be computed again at each new state."""
        self._rows, self._order = tape.rows, order
        self.starts, nodes, _ = dependence.walk(tape.rows, outputs, tape.depending_on(leaves), True)
        self.nodes = nodes[: self.starts[-1]]
        is_leaf = tape.rows[self.nodes, 0] == op.LEAF
        position = np.empty(len(tape.rows), np.int64)
        position[leaves] = np.arange(len(leaves))
        self.output: Indices = np.repeat(np.arange(len(outputs)), np.diff(self.starts))[is_leaf]
        self.leaf: Indices = position[self.nodes[is_leaf]]

    def __call__(self, memory: Vector, slots: Indices, x: Vector, scale: Vector) -> Vector:
        """The value of each entry, with the state x stored in its `slots`."""
        slopes = np.empty(len(self.leaf))
        kernels.differentiate(self._rows, self._order, memory, slots, x, scale, self.starts, self.nodes, slopes)
        return slopes
