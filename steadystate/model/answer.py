"""The answer to one solve, and its JSON form."""

import math
import numbers
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from steadystate.version import __version__

FORMAT = 1

Status = Literal["steady", "not_found"]
Behaviour = Literal["settles", "oscillates", "unbounded", "unknown"]
Stability = Literal["stable", "unstable", "marginal", "unknown"]
Table = dict[str, dict[str, float]]

_WHERE_COMPUTED = {"omit_if_none": True}
_NOT_STORED = {"stored": False}


@dataclass(repr=False, eq=False)
class Answer:
    """A verdict and the state it is about. Each field is the key of the same name in docs/formats.md."""

    status: Status
    message: str
    method: str
    behaviour: Behaviour = "unknown"
    stability: Stability = "unknown"
    values: dict[str, float] = field(default_factory=dict)
    amounts: dict[str, float] = field(default_factory=dict)
    concentrations: dict[str, float] = field(default_factory=dict)
    log_concentrations: dict[str, float] | None = field(default=None, metadata=_WHERE_COMPUTED)
    fluxes: dict[str, float] = field(default_factory=dict)
    imbalance: float | None = None
    objective: float | None = None
    eigenvalues: list[tuple[float, float]] | None = None
    period: float | None = field(default=None, metadata=_WHERE_COMPUTED)
    states: list[dict[str, Any]] | None = field(default=None, metadata=_WHERE_COMPUTED)
    states_complete: bool | None = field(default=None, metadata=_WHERE_COMPUTED)
    flux_control: Table | None = field(default=None, metadata=_WHERE_COMPUTED)
    concentration_control: Table | None = field(default=None, metadata=_WHERE_COMPUTED)
    sensitivities: Table | None = field(default=None, metadata=_WHERE_COMPUTED)
    elasticities: Table | None = field(default=None, metadata=_WHERE_COMPUTED)
    unscaled: dict[str, Table] | None = field(default=None, metadata=_WHERE_COMPUTED)
    totals: Table | None = field(default=None, metadata=_WHERE_COMPUTED)
    set_by_events: dict[str, float] | None = field(default=None, metadata=_WHERE_COMPUTED)
    """The final value of each parameter or compartment that an event assigns."""
    drawn: dict[str, int] = field(default_factory=dict)
    """How many "rate_constants" and "initial_values" were drawn at random. Empty when nothing was."""
    iterations: int = 0
    seed: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    history: dict[str, Any] = field(default_factory=dict, metadata=_NOT_STORED)
    """The way to the answer, for plots: one sequence each for "objective", "regularisation" and "step" of the
    iterations, and where the dynamics were followed "time" with "course", a sequence for each variable."""
    observables: dict[str, float] = field(default_factory=dict)
    """The value of each parameter or compartment that an assignment rule sets."""
    settled: list[str] | None = field(default=None, metadata=_WHERE_COMPUTED)
    """Where the model as a whole does not settle: the ids whose values are final all the same, and checked."""
    settling_time: float | None = field(default=None, metadata=_WHERE_COMPUTED)
    cycle: Table | None = field(default=None, metadata=_WHERE_COMPUTED)
    """The "min", "max" and "mean" of each variable and observable over one period of the final cycle."""
    units: dict[str, str] = field(default_factory=dict)
    conditions: dict[str, Any] = field(default_factory=dict)
    """The model's source and all that the user changed."""
    selected: dict[str, float] | None = field(default=None, metadata=_WHERE_COMPUTED)
    """The value of each text that `select` gave."""
    problem: Any = field(default=None, metadata=_NOT_STORED)
    """The `Problem` that was solved. It is not public."""
    solution: Any = field(default=None, metadata=_NOT_STORED)
    """The `Solution` that the solver handed on, for writers and analyses. It is not public."""

    @property
    def model(self) -> Any:
        """The model as it was solved, with tables, draws and held species in it. It is not public."""
        return None if self.problem is None else self.problem.model

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON: a number that is not finite becomes None."""
        stored: dict[str, Any] = {"format": FORMAT, "version": __version__}
        for entry in fields(self):
            value = getattr(self, entry.name)
            if entry.metadata.get("stored", True) and not (value is None and entry.metadata.get("omit_if_none")):
                stored[entry.name] = strict_json(value)
        return stored

    def __eq__(self, other: object) -> bool:
        """Whether the stored forms are the same, but for the time that each took."""
        if not isinstance(other, Answer):
            return NotImplemented
        return self.to_dict() | {"seconds": None} == other.to_dict() | {"seconds": None}


def strict_json(value: Any) -> Any:
    """A copy made of plain lists, dictionaries and finite numbers."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, numbers.Real) and not isinstance(value, int):  # One of NumPy's.
        return int(value) if isinstance(value, numbers.Integral) else strict_json(float(value))
    return value
