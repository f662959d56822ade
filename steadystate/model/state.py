"""An earlier result, as far as another run can begin at it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class State:
    """Every table is by id, as in a result."""

    source: str
    """What messages call it."""
    values: dict[str, float]
    """Of the variables that are not species, and of what events have assigned."""
    amounts: dict[str, float]
    concentrations: dict[str, float]
    log_concentrations: dict[str, float] = field(default_factory=dict)
    steady: bool = True
    behaviour: str = "unknown"
    conditions: dict[str, Any] = field(default_factory=dict)
    """Those of the earlier run, where they are known."""
    solution: Any = field(default=None, compare=False, repr=False)
    """The `Solution`, if the result is still in memory."""

    def stored(self) -> dict[str, Any]:
        """In a form that `start` takes again."""
        stored: dict[str, Any] = {"source": self.source, "status": "steady" if self.steady else "not_found"}
        stored["behaviour"] = self.behaviour
        tables = ("values", "amounts", "concentrations", "log_concentrations")
        stored |= {name: dict(table) for name in tables if (table := getattr(self, name))}
        # Without its own start, so that a chain of runs does not grow.
        earlier = {key: value for key, value in self.conditions.items() if key not in ("start", "rates", "initial")}
        return stored | ({"conditions": earlier} if earlier else {})

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"solution": None}
