"""What was asked, in the form that results keep."""

from typing import Any

from steadystate.model.conditions import Problem
from steadystate.solvers.options import Options

_DEFAULTS = Options()
_DECISIVE = ("totals", "method", "tolerance")


def stored_conditions(problem: Problem, options: Options) -> dict[str, Any]:
    """The model's source and whatever differs from the defaults, as the keywords with which `solve` repeats the run."""
    chosen = {name: value for name in _DECISIVE if (value := getattr(options, name)) != getattr(_DEFAULTS, name)}
    return {"model": problem.model.source, **problem.conditions.stored(), **chosen}
