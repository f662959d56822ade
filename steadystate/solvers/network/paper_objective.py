"""φ = ‖p − c‖² as RCSN sees it (equation 60 of the paper), and as DCA and BDCA see it (equation 59)."""

from functools import cached_property
from typing import Self, final

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Vector
from steadystate.kernels import paper_objective as kernels
from steadystate.optimize.driver import rcsn
from steadystate.optimize.regularisation import ConstantRegularisation, norm
from steadystate.optimize.run import Ending, Run
from steadystate.optimize.search import ConstantStep, LineSearch
from steadystate.solvers.network.paper_hessian import HessianSolver

STRONG_CONVEXITY = 100.0
"""The ρ of ρ‖x‖²/2, which DCA and BDCA add to both parts. It is the COBRA Toolbox's default, as is the tolerance."""
_SUBPROBLEM_TOLERANCE = 1e-8
_SUBPROBLEM_ITERATIONS = 100
_TRUSTED_MOVE = 2.0
_NEWTON = ConstantRegularisation(0.0), LineSearch(ConstantStep(1.0), sufficient_decrease=1e-4, shrink=0.5)


class PaperObjective:
    """The objective of a network with the one-way stoichiometry A = [F, R] and the log rate constants w."""

    def __init__(self, A: sp.csc_array, w: Vector) -> None:
        self.sides = A.indptr.astype(np.int64), A.indices.astype(np.int64), A.data.astype(float)
        self.w = np.array(w, dtype=float)
        self.hessian = HessianSolver(self.sides, A.shape[0])

    def at(self, x: Vector) -> "PaperPoint":
        return PaperPoint(self, x)


class PaperPoint:
    """The rates at x, with what each of the three methods derives from them."""

    def __init__(self, objective: PaperObjective, x: Vector) -> None:
        self.objective, self.x = objective, x
        self.v, self.p, self.c, self.value, self.g = kernels.evaluate(objective.sides, objective.w, x)

    @property
    def unit(self) -> float:
        """The published ρ and α of DCA and BDCA would swamp a small g and stop all movement, so they shrink with it."""
        return min(1.0, self.g / STRONG_CONVEXITY)

    def pull_back(self, a: Vector, b: Vector) -> Vector:
        """2(Jpᵀa + Jcᵀb)."""
        return kernels.pull_back(self.objective.sides, self.v, a, b)

    @cached_property
    def gradient(self) -> Vector:
        net = self.p - self.c
        return self.pull_back(net, -net)

    def solve(self, regularisation: float | Vector, right: Vector) -> Vector:
        """The d with (∇²g + ρI)d = `right`."""
        curvature = kernels.rate_weights(self.objective.sides, self.v, self.p, self.c)
        return self.objective.hessian.solve(self.v, curvature, regularisation, right)

    def direction(self, regularisation: float) -> Vector | None:
        return self.solve(regularisation, -self.gradient) if regularisation > 0 else None

    def value_at(self, x: Vector) -> float:
        self._trial = type(self)(self.objective, x)
        return self._trial.value

    def moved_to(self, x: Vector) -> Self:
        # Letting go of the trial keeps a run's first point from holding on to all the later ones.
        return vars(self).pop("_trial")

    def convex_minimum(self) -> "PaperPoint | None":
        """The DCA point, by Newton's method on the convex subproblem."""
        run = rcsn(_Subproblem(self), self.x, *_NEWTON, _subproblem_solved)
        if run.ending is Ending.PRECISION:
            # The subproblem's value is about 2g, and near a steady state too coarse to show what the last step gains.
            return self.objective.at(run.x + run.point.last_direction)
        return run.point.rates if run.iterations or run.succeeded else None


class _Subproblem:
    """Minimise 2g(y) − ⟨∇‖p + c‖²(x), y − x⟩ + ρ‖y − x‖²/2 over y."""

    def __init__(self, centre: PaperPoint) -> None:
        self.centre = centre
        self.convexity = STRONG_CONVEXITY * centre.unit
        total = centre.p + centre.c
        self.slope = centre.pull_back(total, total)

    def at(self, x: Vector) -> "_SubproblemPoint":
        return _SubproblemPoint(self, self.centre)


@final
class _SubproblemPoint:
    def __init__(self, problem: _Subproblem, rates: PaperPoint) -> None:
        self._problem, self.rates, self.x = problem, rates, rates.x
        self._moved = rates.x - problem.centre.x
        self.value = 2 * rates.g + float(self._moved @ (0.5 * problem.convexity * self._moved - problem.slope))

    @cached_property
    def gradient(self) -> Vector:
        rates = self.rates
        if rates is self._problem.centre:
            return rates.gradient
        return 2 * rates.pull_back(rates.p, rates.c) - self._problem.slope + self._problem.convexity * self._moved

    def direction(self, regularisation: float) -> Vector:
        # A species that feeds a huge imbalance has a steep slope and hardly any curvature, and Newton's step for it
        # can be 1e20. This damping acts as a trust region for each species, and vanishes at the minimum.
        damping = self._problem.convexity + regularisation + np.abs(self.gradient) / _TRUSTED_MOVE
        self.last_direction = self.rates.solve(0.5 * damping, -0.5 * self.gradient)
        return self.last_direction

    def value_at(self, x: Vector) -> float:
        self._trial = _SubproblemPoint(self._problem, self.rates.objective.at(x))
        return self._trial.value

    def moved_to(self, x: Vector) -> "_SubproblemPoint":
        return self._trial


def _subproblem_solved(run: Run) -> Ending | None:
    """The tests on the change of the value and of the place that the paper's subproblem solver makes."""
    if run.previous is None:
        return None
    if run.previous.value - run.value <= _SUBPROBLEM_TOLERANCE * (run.start.rates.unit + abs(run.previous.value)):
        return Ending.CONVERGED
    if norm(run.x - run.previous.x) <= _SUBPROBLEM_TOLERANCE:
        return Ending.CONVERGED
    return Ending.ITERATIONS if run.iterations >= _SUBPROBLEM_ITERATIONS else None
