"""The usual stopping tests."""

import math
from dataclasses import dataclass

from steadystate.optimize.checks import check_count, check_range
from steadystate.optimize.regularisation import norm
from steadystate.optimize.run import Ending, Run


@dataclass(frozen=True)
class Stopping:
    """End a run as soon as one of these holds. None turns a test off.

    `gradient`: ‖w‖ is at most this. `move`: ‖xₖ₊₁ − xₖ‖ / max(1, ‖xₖ‖) is at most this. `target`: φ is at most this.
    """

    gradient: float | None = 1e-8
    move: float | None = None
    target: float | None = None
    max_iterations: int = 10_000

    def __post_init__(self) -> None:
        for name in ("gradient", "move"):
            if getattr(self, name) is not None:
                check_range(name, getattr(self, name), closed=True)
        if self.target is not None:
            check_range("target", self.target, -math.inf)
        check_count("max_iterations", self.max_iterations)

    def __call__(self, run: Run) -> Ending | None:
        if self.target is not None and run.value <= self.target:
            return Ending.TARGET
        if self.gradient is not None and norm(run.point.gradient) <= self.gradient:
            return Ending.CONVERGED
        last = run.previous
        if self.move is not None and last is not None and norm(run.x - last.x) <= self.move * max(1.0, norm(last.x)):
            return Ending.CONVERGED
        return Ending.ITERATIONS if run.iterations >= self.max_iterations else None


DEFAULT_STOP = Stopping()
