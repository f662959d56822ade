"""A result as JSON, or as a table for a spreadsheet."""

import csv
import io
import json
import math
from collections.abc import Mapping
from typing import Any

from steadystate.io.writing import inert_cell
from steadystate.model.result import Result

_COLUMNS = ("id", "kind", "name", "value", "concentration", "amount", "log_concentration", "status")


def as_json(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def as_delimited(result: Result, names: Mapping[str, str], delimiter: str) -> str:
    """A row for each species, other variable and flux, in full precision. `--initial` reads it back."""
    of_species = (result.concentrations, result.amounts, result.log_concentrations or {})
    rows = [
        (id_, "species" if id_ in result.amounts else "variable", [value, *(kept.get(id_) for kept in of_species)])
        for id_, value in result.values.items()
    ]
    rows += [(id_, "flux", [flux, None, None, None]) for id_, flux in result.fluxes.items()]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for id_, kind, numbers in rows:
        writer.writerow([inert_cell(id_), kind, inert_cell(names.get(id_, "")), *map(_numeral, numbers), result.status])
    return text.getvalue()


def beyond_floats(logarithm: float) -> bool:
    """Whether the positive number with this logarithm loses digits as a float, or becomes zero or infinite."""
    return 700 < abs(logarithm) < math.inf


def _numeral(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else repr(float(value))
