"""The function that a fit minimises.

With r = (T(predicted) − T(measured)) / σ for a transformation T, a measurement adds r²/2, or |r| under Laplace's noise.
For a likelihood it also adds ln σ, the density's constant, and −ln T′(measured).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from steadystate.arrays import Matrix, Vector
from steadystate.errors import InputError
from steadystate.fitting.evaluation import Evaluation, NoSteadyStateError, total
from steadystate.fitting.parameters import SCALES
from steadystate.fitting.study import Observation, Study
from steadystate.kernels import operations as op
from steadystate.model.kinetic.graph import Node
from steadystate.solvers.options import Options

_NORMALISERS = {"normal": math.log(2 * math.pi) / 2, "laplace": math.log(2)}
_PRIOR_STEP = 1e-5  # In a parameter's unit: about the cube root of rounding, as suits a central difference.


class Objective:
    """`value, gradient = objective(x)`, where `x` has each parameter on the scale that it is fitted on.

    Where there is no steady state, the value is infinite and the gradient zero. One thread may call it at a time.

    Attributes:
        ids: The parameters, in the order of `x`.
        scales: For each, "lin", "log" or "log10".
        bounds: For each, the least and the greatest `x`.
        start: The `x` of the model's own values, or of a PEtab problem's nominal ones.
    """

    def __init__(self, study: Study, options: Options) -> None:
        self._study, graph, observations = study, study.graph, study.observations
        self.ids = tuple(entry.id for entry in study.parameters)
        self.scales = tuple(entry.scale for entry in study.parameters)
        self.bounds = [entry.bounds for entry in study.parameters]
        self.start: Vector = np.array([entry.first for entry in study.parameters])
        self.rejection = ""
        """Why the last set without a value had none."""

        means = [study.transformed(entry.predicted, entry.transformation) for entry in observations]
        residuals = [self._residual(entry, mean) for entry, mean in zip(observations, means, strict=True)]
        self._is_laplace = np.array([entry.distribution == "laplace" for entry in observations])
        squares = [
            graph.apply(op.MULTIPLY, r, r) for r, odd in zip(residuals, self._is_laplace, strict=True) if not odd
        ]
        rest = [graph.apply(op.ABS, r) for r, odd in zip(residuals, self._is_laplace, strict=True) if odd]
        if study.is_likelihood:
            rest += [graph.apply(op.LN, entry.noise) for entry in observations]
            rest.append(graph.number(math.fsum(map(_constant, observations))))
        prior = total(graph, study.priors)
        others = total(graph, [*rest, prior])
        whole = graph.apply(op.ADD, graph.apply(op.MULTIPLY, graph.number(0.5), total(graph, squares)), others)

        self.evaluation = evaluation = Evaluation(study, options)
        """It is not public."""
        self._whole, self._prior = evaluation.outputs([whole]), evaluation.outputs([prior])
        self._residuals, self._means = evaluation.outputs(residuals), evaluation.outputs(means)
        self._noises = evaluation.outputs(entry.noise for entry in observations)
        self.offset = None if evaluation.outputs([others]).varies[0] else float(evaluation.memory[others])
        """Where the value is half the sum of the squared `residuals` and a constant: that constant."""

    def __call__(self, x: ArrayLike) -> tuple[float, Vector]:
        if self._moved_to(x):
            values, gradients = self.evaluation(self._whole)
            if math.isfinite(value := float(values[0])):
                return value, gradients[0]
            self._blame()
        return math.inf, np.zeros(len(self.ids))

    def parameters(self, x: ArrayLike) -> dict[str, float]:
        """By id, on the linear scale."""
        pairs = zip(self._study.parameters, self._checked(x).tolist(), strict=True)
        return {entry.id: entry.value_at(number) for entry, number in pairs}

    def residuals(self, x: ArrayLike) -> tuple[Vector, Matrix]:
        """Each measurement's r, and their Jacobian. They are infinite where there is no steady state."""
        if self._moved_to(x):
            residuals, jacobian = self.evaluation(self._residuals)
            if math.isfinite(residuals @ residuals):
                return residuals, jacobian
            self._blame()
        return np.full(len(self._is_laplace), math.inf), np.zeros((len(self._is_laplace), len(self.ids)))

    def values_of(self, nodes: Sequence[Node]) -> Vector:
        """At the last set. It is not public."""
        return self.evaluation(self.evaluation.outputs(nodes))[0]

    def information(self, x: Vector) -> tuple[Matrix, float]:
        """A matrix A whose AᵀA is Fisher's information with the priors' curvature, and the size of the predictions
        in the same units. It is not public."""
        curvature = np.empty(len(x))
        for k, entry in enumerate(self._study.parameters):  # Each prior is about one parameter.
            step = _PRIOR_STEP * entry.unit * np.eye(len(x))[k]
            curvature[k] = (self._prior_slopes(x + step)[k] - self._prior_slopes(x - step)[k]) / (2 * step[k])
        self._moved_to(x)
        (means, of_means), (noises, of_noises) = self.evaluation(self._means), self.evaluation(self._noises)
        is_linear = np.array([entry.transformation == "lin" for entry in self._study.observations])
        of_noises *= (np.where(self._is_laplace, 1.0, math.sqrt(2)) / noises)[:, None]
        rows = [of_means / noises[:, None], of_noises, np.diag(np.sqrt(np.maximum(curvature, 0.0)))]
        return np.vstack(rows), float(np.linalg.norm(np.where(is_linear, means, 1.0) / noises))

    def _prior_slopes(self, x: Vector) -> Vector:
        self.evaluation.move_to(x, solving=False)
        return self.evaluation(self._prior)[1][0]

    def _residual(self, entry: Observation, mean: Node) -> Node:
        graph, base = self._study.graph, SCALES[entry.transformation]
        measured = graph.number(math.log(entry.measured) / base if base else entry.measured)
        return graph.apply(op.DIVIDE, graph.apply(op.SUBTRACT, mean, measured), entry.noise)

    def _checked(self, x: ArrayLike) -> Vector:
        numbers = np.asarray(x, float)
        if numbers.shape != self.start.shape:
            raise InputError(f"x must have the shape {self.start.shape}, a number for each of `ids`: {numbers.shape}.")
        return numbers

    def _moved_to(self, x: ArrayLike) -> bool:
        try:
            with np.errstate(all="ignore"):
                self.evaluation.move_to(self._checked(x))
        except NoSteadyStateError as error:
            self.rejection = str(error)
            return False
        return True

    def _blame(self) -> None:
        residuals, noises = self.evaluation(self._residuals)[0], self.evaluation(self._noises)[0]
        self.rejection = "The objective is not finite."
        for k in np.flatnonzero(~(np.isfinite(residuals) & (noises > 0)))[:1]:
            entry = self._study.observations[k]
            predicted = f"{self.evaluation.memory[entry.predicted]:g} on the scale {entry.transformation}"
            self.rejection = f"{entry.experiment.label}: {entry.name} is {predicted}, with a noise of {noises[k]:g}."

    def __repr__(self) -> str:
        return f"<Objective of {self._study.source}: {len(self.ids)} parameters>"


def _constant(entry: Observation) -> float:
    base = SCALES[entry.transformation]
    return _NORMALISERS[entry.distribution] + (math.log(entry.measured * base) if base else 0.0)
