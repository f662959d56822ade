"""The options of a solve, checked once."""

import math
import numbers
from dataclasses import dataclass

from steadystate.errors import InputError

METHODS = ("auto", "rcsn", "rcsn-dc", "bdca", "dca")
PAPER_METHODS = ("rcsn-dc", "bdca", "dca")
DEFAULT_TOLERANCE = 1e-9
STEP_TOLERANCE = 1e-9
"""The relative error that `simulate` allows in a step."""


@dataclass(frozen=True)
class Options:
    """How to solve and when to stop. What changes the model itself (--set, --fix, tables) is applied before."""

    method: str = "auto"
    totals: str = "keep"
    tolerance: float = DEFAULT_TOLERANCE
    time_limit: float | None = None
    max_iterations: int | None = None
    target_objective: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}.")
        if self.totals not in ("keep", "free"):
            raise InputError(f"totals must be 'keep' or 'free', not {self.totals!r}.")
        if not (isinstance(self.tolerance, numbers.Real) and 0 < self.tolerance < 1):
            raise InputError(f"tolerance must be a number between 0 and 1, not {self.tolerance!r}.")
        for name in ("time_limit", "target_objective"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, numbers.Real) and 0 <= float(value) <= math.inf):
                raise InputError(f"{name} must be a number, zero or more, not {value!r}.")
        for name in ("max_iterations", "seed"):
            value = getattr(self, name)
            if (value is not None or name == "seed") and not (isinstance(value, numbers.Integral) and int(value) >= 0):
                raise InputError(f"{name} must be a whole number, zero or more, not {value!r}.")

    @property
    def keeps_totals(self) -> bool:
        return self.totals == "keep" and self.method not in PAPER_METHODS

    def stored(self) -> dict[str, str | float]:
        """Those that decide the answer and differ from the defaults, as keywords of `solve`."""
        chosen = {name: getattr(self, name) for name in ("totals", "method", "tolerance")}
        return {name: value for name, value in chosen.items() if value != getattr(Options, name)}
