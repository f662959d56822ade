"""What the stages of one solve share: when to end, and the history."""

from steadystate.arrays import Vector
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.system import System


class Effort:
    def __init__(self, system: System, budget: Budget, target_objective: float | None = None) -> None:
        self.budget = budget
        self.history: dict[str, list[float]] = {"objective": [], "regularisation": [], "step": []}
        self._system, self._target, self._on_target = system, target_objective, False

    def record(self, objective: float, regularisation: float, step: float) -> None:
        """One step of RCSN, or along a path, where ρ is NaN. The objective is ‖r‖² with the real rate constants."""
        for series, value in zip(self.history.values(), (objective, regularisation, step), strict=True):
            series.append(float(value))

    def ends_at(self, x: Vector, doing: str) -> bool:
        """Whether the whole solve must end at this point."""
        if self._target is not None and self._system.paper_objective(x) <= self._target:
            self._on_target = True
        return self._on_target or self.budget.spent(doing)

    @property
    def ended(self) -> str | None:
        """Once the solve must end, the reason as a clause."""
        return "the target objective was reached" if self._on_target else self.budget.ended
