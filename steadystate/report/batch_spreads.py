"""The sections of an ensemble's report that show how the state is spread over the rows.

A steady state that the model never reaches says nothing about the cell, so only the rows that settle count.
Where the dynamics were not followed, as in a large network, a steady row counts unless it is unstable.
"""

import contextlib
import math
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from steadystate.model.labels import Labels, with_unit
from steadystate.report.batch_distributions import HEADINGS, Columns, distribution
from steadystate.report.page import Markup, filter_box, joined, table, tag
from steadystate.wording import counted

_TITLES = {
    "Selected": "Selected values",
    "Species": "Concentrations",
    "Variable": "Other variables",
    "Observable": "Observables",
    "Flux": "Fluxes",
}


class Spreads:
    """Takes the steady rows one at a time. `scratch` is a folder for temporary files."""

    def __init__(self, scratch: Path, labels: Labels) -> None:
        self._labels = labels
        self._scratch = scratch
        self._spills = contextlib.ExitStack()
        self._columns: dict[str, Columns] = {}
        self._in_logarithms = False
        self._used: Counter[str] = Counter()
        self._left_out = 0

    def add(self, row: Mapping[str, Any]) -> None:
        behaviour = row["behaviour"]
        if not (behaviour == "settles" or (behaviour == "unknown" and row["stability"] != "unstable")):
            self._left_out += 1
            return
        if not self._used:
            self._in_logarithms = "log_concentrations" in row
        self._used[behaviour] += 1
        for heading, values in self._groups(row).items():
            if values:
                if heading not in self._columns:
                    spill = self._spills.enter_context(tempfile.TemporaryFile(dir=self._scratch))  # noqa: SIM115
                    self._columns[heading] = Columns(spill)
                self._columns[heading].add(values)

    def sections(self) -> Iterator[Markup]:
        if self._left_out and not self._used:
            yield tag("h2", "Distributions")
            yield tag("p", "There are none, since the model settles into none of the steady states that were found.")
        for heading, columns in self._columns.items():
            logarithms = self._in_logarithms and heading == "Species"
            rows = ((self._label(id_, heading), *distribution(values, logarithms)) for id_, values in columns)
            yield tag("h2", _TITLES[heading])
            yield tag("p", self._basis(), class_="note")
            yield filter_box(f"#{heading.lower()} tbody tr", "Find an id")
            yield tag("div", table((heading, *HEADINGS), rows, heading.lower()), class_="spread")

    def close(self) -> None:
        self._spills.close()

    def _groups(self, row: Mapping[str, Any]) -> dict[str, Mapping[str, float | None]]:
        if "selected" in row:
            return {"Selected": row["selected"]}
        return {
            "Species": _logarithms(row) if self._in_logarithms else row["concentrations"],
            "Variable": other_variables(row),
            "Observable": row.get("observables", {}),
            "Flux": row["fluxes"],
        }

    def _label(self, id_: str, heading: str) -> Markup:
        name, unit = self._labels.name(id_), self._labels.unit(f"[{id_}]" if heading == "Species" else id_)
        remark = with_unit("" if name == id_ else name, unit).strip()
        return joined([id_, *((" ", tag("span", remark, class_="note")) if remark else ())])

    def _basis(self) -> str:
        settling, unknown = self._used["settles"], self._used["unknown"]
        parts = [f"the {counted(settling, 'settling row')}"] * bool(settling)
        parts += [f"the {counted(unknown, 'steady row')} whose behaviour is unknown"] * bool(unknown)
        rest = f" Left out: {counted(self._left_out, 'steady state')} that the model does not settle into."
        return f"Over {' and '.join(parts)}.{rest * bool(self._left_out)}"


def other_variables(row: Mapping[str, Any]) -> dict[str, float | None]:
    """The values of a row that are not species."""
    values, species = row["values"], row["concentrations"]
    return {} if len(values) == len(species) else {id_: value for id_, value in values.items() if id_ not in species}


def _logarithms(row: Mapping[str, Any]) -> dict[str, float | None]:
    if "log_concentrations" in row:
        return row["log_concentrations"]
    return {id_: math.log(value) if (value or 0) > 0 else None for id_, value in row["concentrations"].items()}
