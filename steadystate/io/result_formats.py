"""A result as JSON, or as a table for a spreadsheet."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from steadystate.io.inert import inert_cell
from steadystate.model.answer import Answer

_COLUMNS = ("id", "kind", "name", "value", "concentration", "amount", "log_concentration", "status")


def as_json(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def as_delimited(result: Answer, names: Mapping[str, str], delimiter: str) -> str:
    """A row for each species, other variable and flux, in full precision. `--initial` reads it back."""
    of_species = (result.concentrations, result.amounts, result.log_concentrations or {})
    rows = [
        (id_, "species" if id_ in result.amounts else "variable", [value, *(kept.get(id_) for kept in of_species)])
        for id_, value in result.values.items()
    ]
    rows += [(id_, "flux", [flux, None, None, None]) for id_, flux in result.fluxes.items()]
    for kind, table in (("observable", result.observables), ("set_by_events", result.set_by_events or {})):
        rows += [(id_, kind, [value, None, None, None]) for id_, value in table.items()]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for id_, kind, numbers in rows:
        writer.writerow([inert_cell(id_), kind, inert_cell(names.get(id_, "")), *map(_in_full, numbers), result.status])
    return text.getvalue()


def beyond_floats(logarithm: float) -> bool:
    """Whether the positive number with this logarithm loses digits as a float, or becomes zero or infinite."""
    return 700 < abs(logarithm) < math.inf


def numeral(value: float, logarithm: float | None = None, digits: int = 6) -> str:
    """For people. Given its logarithm, also a number that no float holds."""
    if logarithm is None or not beyond_floats(logarithm):
        return f"{value + 0.0:.{digits}g}"
    exponent, fraction = divmod(logarithm / math.log(10), 1)
    return f"{10**fraction:.{digits}g}e{exponent:+.0f}"


def worth_listing(states: Sequence[Mapping[str, Any]] | None) -> bool:
    """One isolated state is already shown as the result's own."""
    return bool(states and (len(states) > 1 or states[0]["continuum"]))


def telling_variables(states: Sequence[Mapping[str, Any]]) -> list[str]:
    """The ids of a list of states, first those in which the states differ."""
    columns = {id_: [state["values"][id_] for state in states] for id_ in (states[0]["values"] if states else ())}
    return sorted(columns, key=lambda id_: math.isclose(min(columns[id_]), max(columns[id_]), rel_tol=1e-3))


def remark_on(state: Mapping[str, Any]) -> str:
    remarks = ["the model settles here"] * state["settles"]
    if state["continuum"]:
        remarks.append(f"one of a continuum in {', '.join(state['continuum'])}")
    return "; ".join(remarks)


def _in_full(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else repr(float(value))
