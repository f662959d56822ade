"""What is fitted to what: parameters, experiments and measurements, joined by the formulas of one graph.

The graph has two kinds of leaf: each parameter on its own scale, and each number read off an experiment's steady state.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from steadystate.fitting.parameters import SCALES, Parameter
from steadystate.io.loading import Model
from steadystate.kernels import operations as op
from steadystate.model.conditions import Conditions
from steadystate.model.kinetic.graph import Graph, Node


@dataclass(eq=False)
class Experiment:
    """One steady state."""

    label: str
    changes: dict[str, Node]
    """What `set` would give to each id."""
    settings: dict[str, float] = field(default_factory=dict)
    """The plain numbers that tell it from the others, for plots."""
    after: "Experiment | None" = None
    """The one whose readings its changes use."""
    readings: dict[str, Node] = field(default_factory=dict)
    """The leaf for each selection."""


class Observation(NamedTuple):
    name: str
    experiment: Experiment
    measured: float
    predicted: Node
    noise: Node
    """The standard deviation, or Laplace's scale, after the transformation."""
    transformation: str = "lin"
    distribution: str = "normal"
    noise_is_given: bool = True
    """Otherwise it is only a weight."""


class Study:
    def __init__(self, source: str, model: Model, conditions: Conditions, parameters: Iterable[Parameter]) -> None:
        self.source, self.model, self.conditions = source, model, conditions
        self.parameters = tuple(parameters)
        self.graph = Graph()
        self.leaves = [self.graph.leaf() for _ in self.parameters]
        self.values = {
            entry.id: self._unscaled(leaf, entry.scale)
            for entry, leaf in zip(self.parameters, self.leaves, strict=True)
        }
        """Each fitted parameter on the linear scale."""
        self.experiments: list[Experiment] = []
        self.observations: list[Observation] = []
        self.priors: list[Node] = []
        """Each a negative logarithm of a density."""
        self.is_likelihood = False
        """Whether the objective is the whole negative log-likelihood, and not half a sum of squares."""
        self.shared: dict[str, Node] = {}
        """What the model's ids are given before any condition. The fitted SBML has these."""
        self.notes: list[str] = []
        """Sentences for the user on how the data were taken."""

    def reading(self, experiment: Experiment, selection: str) -> Node:
        if selection not in experiment.readings:
            experiment.readings[selection] = self.graph.leaf()
        return experiment.readings[selection]

    def transformed(self, node: Node, scale: str) -> Node:
        return node if scale == "lin" else self.graph.apply(op.LN if scale == "log" else op.LOG10, node)

    def _unscaled(self, x: Node, scale: str) -> Node:
        graph = self.graph
        return x if scale == "lin" else graph.apply(op.EXP, graph.apply(op.MULTIPLY, x, graph.number(SCALES[scale])))
