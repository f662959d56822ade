"""The numbers in a study's graph at one parameter set, and their derivatives to the parameters.

Experiments that change the same ids are the rows of one prepared solver. Derivatives are carried forward through each
solver in turn, so they also pass through a pre-equilibration.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from steadystate.analysis.many.prepared import Prepared
from steadystate.analysis.many.rows import Rows
from steadystate.arrays import Indices, Matrix, Vector
from steadystate.fitting.study import Experiment, Study
from steadystate.kernels import operations as op
from steadystate.kernels import tape as kernels
from steadystate.model.kinetic.graph import Graph, Node
from steadystate.model.kinetic.tape import Gradients, Tape, indices
from steadystate.solvers.budget import Progress
from steadystate.solvers.options import Options

_NO_SLOTS, _NO_STATE = indices(()), np.empty(0)
_STEP = 1e-4  # For a difference: about the root of the error with which the dynamics are followed.


class NoSteadyStateError(Exception):
    """The parameter set is of no use, and the message says why. It never reaches the user as an exception."""


def tape_of(graph: Graph, source: str) -> tuple[Tape, Vector]:
    """The graph as it stands, and a memory in which all that depends on no leaf but numbers is worked out."""
    tape, memory = Tape(graph, np.array(graph.rows, np.int64), {}, source), np.full(len(graph.rows), np.nan)
    memory[indices(graph.numbers)] = list(graph.numbers.values())
    kernels.run(tape.rows, tape.order, memory)
    return tape, memory


class Outputs:
    """Some nodes, with their derivatives to the leaves."""

    def __init__(self, tape: Tape, nodes: Iterable[Node], leaves: Indices) -> None:
        self.nodes = indices(nodes)
        self._gradients = found = Gradients(tape, self.nodes, leaves, tape.order_for(self.nodes, leaves))
        self.varies = np.bincount(found.output, minlength=len(self.nodes)) > 0
        starts = np.searchsorted(found.output, np.arange(len(self.nodes) + 1))
        self._matrix = sp.csr_array((np.zeros(len(found.leaf)), found.leaf, starts), (len(self.nodes), len(leaves)))

    def __call__(self, memory: Vector, tangents: Matrix) -> tuple[Vector, Matrix]:
        """Values, and derivatives to the parameters, given those of each leaf."""
        self._matrix.data = slopes = self._gradients(memory, _NO_SLOTS, _NO_STATE, _NO_STATE)
        if len(self.nodes) == 1:  # The objective itself, for which SciPy's dispatch would be most of the work.
            return memory[self.nodes], slopes[None] @ tangents[self._gradients.leaf]
        return memory[self.nodes], self._matrix @ tangents


class Evaluation:
    def __init__(self, study: Study, options: Options) -> None:
        """The study's graph must be complete."""
        groups: dict[tuple[bool, frozenset[str]], list[Experiment]] = defaultdict(list)
        for experiment in study.experiments:
            if experiment.readings:
                groups[experiment.after is not None, frozenset(experiment.changes)].append(experiment)
        ordered = [groups[key] for key in sorted(groups, key=lambda key: key[0])]
        readings = [leaf for group in ordered for experiment in group for leaf in experiment.readings.values()]
        self._leaves = indices([*study.leaves, *readings])
        self._x = self._leaves[: len(study.leaves)]
        self._tape, self.memory = tape_of(study.graph, study.source)
        self._tangents = np.eye(len(self._leaves), len(self._x))
        self._solved_at = b""
        self.progress: Progress | None = None
        """Handed to the solvers, so that a long solve can be stopped."""
        self._batches = [_Batch(self, study, group, options) for group in ordered]

    def outputs(self, nodes: Iterable[Node]) -> Outputs:
        return Outputs(self._tape, nodes, self._leaves)

    def move_to(self, x: Vector, *, solving: bool = True) -> None:
        """Without `solving`, the readings stay as they were."""
        self.memory[self._x] = x
        if not solving or (key := x.tobytes()) == self._solved_at:
            return
        first, self._solved_at = len(self._x), b""
        for batch in self._batches:
            values, tangents = batch.solved(self)
            span = slice(first, first := first + len(values))
            self.memory[self._leaves[span]], self._tangents[span] = values, tangents
        self._solved_at = key

    def __call__(self, outputs: Outputs) -> tuple[Vector, Matrix]:
        return outputs(self.memory, self._tangents)


class _Batch:
    def __init__(self, evaluation: Evaluation, study: Study, rows: Sequence[Experiment], options: Options) -> None:
        graph, self._labels = study.graph, [row.label for row in rows]
        same = {
            id_: graph.numbers[node]
            for id_, node in rows[0].changes.items()
            if node in graph.numbers and all(row.changes[id_] == node for row in rows)
        }
        ids = [id_ for id_ in rows[0].changes if id_ not in same]
        selected = {text: k for k, text in enumerate(dict.fromkeys(text for row in rows for text in row.readings))}
        conditions = replace(study.conditions, set=study.conditions.set | same)
        self._solver = Prepared(study.model, conditions, ids, list(selected), options)
        self._shape = (len(rows), len(ids))
        self._inputs = evaluation.outputs(row.changes[id_] for row in rows for id_ in ids)
        self._wanted = indices(
            k * len(selected) + selected[text] for k, row in enumerate(rows) for text in row.readings
        )

    def solved(self, evaluation: Evaluation) -> tuple[Vector, Matrix]:
        table, tangents = evaluation(self._inputs)
        count = tangents.shape[1]
        table, tangents = table.reshape(self._shape), tangents.reshape(*self._shape, count)
        found = self._solver.solve(table, derivatives=True, progress=evaluation.progress)
        assert found.derivatives is not None
        values = found.values.ravel()[self._wanted]
        chained = (found.derivatives @ tangents).reshape(-1, count)[self._wanted]
        if not math.isfinite(values.sum() + chained.sum()):
            self._require(values, found, "value")
            # There need be no derivative to a dose of zero, say, which no parameter moves.
            derivatives = np.where(np.any(tangents, axis=2, keepdims=True).swapaxes(1, 2), found.derivatives, 0.0)
            self._fill_in(derivatives, table, found.values, evaluation.progress)
            chained = (derivatives @ tangents).reshape(-1, count)[self._wanted]
            self._require(chained.sum(axis=1), found, "derivative")
        return values, chained

    def _fill_in(self, derivatives: Matrix, table: Matrix, values: Matrix, progress: Progress | None) -> None:
        """By differences. Where in a continuum of steady states a model ends is not in the equations at that state."""
        wanted = np.isin(np.arange(values.size), self._wanted).reshape(*values.shape, 1)
        rows, columns = np.nonzero((wanted & ~np.isfinite(derivatives)).any(axis=1))
        steps = _STEP * np.where(table[rows, columns] == 0, 1.0, table[rows, columns])
        moved = table[rows] + steps[:, None] * np.eye(table.shape[1])[columns]
        if len(moved):
            after = self._solver.solve(moved, progress=progress).values
            derivatives[rows, :, columns] = (after - values[rows]) / steps[:, None]

    def _require(self, numbers: Vector, found: Rows, what: str) -> None:
        for k in np.flatnonzero(~np.isfinite(numbers))[:1]:
            row, column = divmod(int(self._wanted[k]), len(found.selected))
            settles = found.status[row] == "steady" and found.behaviour[row] == "settles"
            reason = f"{found.selected[column]} has no {what}." if settles else found.messages.get(row, "Not solved.")
            raise NoSteadyStateError(f"{self._labels[row]}: {reason}")


def total(graph: Graph, nodes: Iterable[Node]) -> Node:
    return graph.fold(op.ADD, nodes, 0.0)
