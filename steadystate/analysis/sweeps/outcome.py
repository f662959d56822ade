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
    "oscillates": ("oscillates", "oscillate"),
    "unbounded": ("grows without bound", "grow without bound"),
    "unknown": ("has no known end", "have no known end"),
}
"""What one row does, and what several do."""


@dataclass(repr=False)
class Outcome:
    """Each column has a row for each case and point, with the points changing fastest."""

    design: Design
    swept: dict[str, Any]
    verdicts: dict[str, Any]
    values: dict[str, Vector]
    """NaN unless the row is steady and settles."""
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
        """Each row's behaviour, with an unstable end told apart."""
        behaviour = self.verdicts["behaviour"]
        return np.where(
            (behaviour == "settles") & (self.verdicts["stability"] == "unstable"), "settles, unstable", behaviour
        )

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
        if counts["settles"] + counts["settles, unstable"] < rows:
            sentences.append("Only those that settle have values.")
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
