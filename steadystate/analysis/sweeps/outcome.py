"""The outcome of a sweep as plain columns."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadystate.analysis.sweeps.design import Design
from steadystate.arrays import Vector
from steadystate.model.answer import FORMAT, strict_json
from steadystate.model.labels import Labels
from steadystate.version import __version__

FATES = {
    "settles": ("settles", "settle"),
    "settles, unstable": ("ends at an unstable state", "end at an unstable state"),
    "steady only": (
        "has a steady state that it was not seen to reach",
        "have a steady state that they were not seen to reach",
    ),
    "oscillates": ("oscillates", "oscillate"),
    "unbounded": ("grows without bound", "grow without bound"),
    "unknown": ("has no known end", "have no known end"),
}
"""What one row does, and what several do."""


def has_values(status: Any, behaviour: Any, stability: Any) -> Any:
    """For words or arrays of them. A large network is not followed in time, so a steady state counts unless the model
    is known to go elsewhere, or could not stay."""
    return (status == "steady") & ((behaviour == "settles") | ((behaviour == "unknown") & (stability != "unstable")))


@dataclass(repr=False)
class Outcome:
    """Each column has a row for each case and point, with the points changing fastest."""

    design: Design
    swept: dict[str, Any]
    verdicts: dict[str, Any]
    values: dict[str, Vector]
    """NaN unless the row `has_values`."""
    messages: dict[int, str]
    """By row, for those that are not plainly steady, settling and stable."""
    notes: list[str]
    conditions: dict[str, Any]
    labels: Labels
    chosen: bool
    """Whether the user selected the values."""
    stopped: bool = False

    @property
    def columns(self) -> list[tuple[str, Any]]:
        return [*self.swept.items(), *self.verdicts.items(), *self.values.items()]

    @property
    def units(self) -> dict[str, str]:
        return {title: unit for title, _ in self.columns if (unit := self.labels.unit(title))}

    @property
    def regions(self) -> Any:
        """Each row's behaviour, told apart further where it has values but is not plainly stable and settling."""
        behaviour, stability = self.verdicts["behaviour"], self.verdicts["stability"]
        regions = np.where((behaviour == "settles") & (stability == "unstable"), "settles, unstable", behaviour)
        return np.where(self.valued & (behaviour == "unknown"), "steady only", regions)

    @property
    def valued(self) -> Any:
        return has_values(**self.verdicts)

    @property
    def message(self) -> str:
        return " ".join([self.tally, *self.notes])

    @property
    def tally(self) -> str:
        counts = Counter(self.regions.tolist())
        rows = counts.total()
        fates = [f"{counts[fate]:,} {words[counts[fate] > 1]}" for fate, words in FATES.items() if counts[fate]]
        sentences = [
            f"Of {rows:,} condition{'s' * (rows > 1)}, {', '.join(fates[:-1])}{' and ' * (len(fates) > 1)}{fates[-1]}."
        ]
        if bare := rows - int(self.valued.sum()):
            sentences.append(f"So {bare:,} {'has' if bare == 1 else 'have'} no values.")
        if self.stopped:
            sentences.append("The sweep was stopped before its end.")
        return " ".join(sentences)

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        return strict_json(
            {
                "format": FORMAT,
                "version": __version__,
                "message": self.message,
                "conditions": self.conditions,
                "units": self.units,
                "swept": list(self.swept),
                "selected": list(self.values),
                "columns": {title: column.tolist() for title, column in self.columns},
                "messages": {str(row): text for row, text in sorted(self.messages.items())},
            }
        )
