"""A fit as a table or a file."""

import csv
import io
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from steadystate.errors import InputError, UnsupportedError
from steadystate.fitting.estimate import Estimate
from steadystate.io.inert import inert_cell
from steadystate.io.result_formats import as_json
from steadystate.model.conditions import posed
from steadystate.model.network import Network
from steadystate.report.fit_page import fit_page

COLUMNS = ("parameter", "value", "standard_error", "lower_bound", "upper_bound", "scale", "remark")


def check_kind(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the extension must be one of {', '.join(_WRITERS)}.")


def fit_file(found: Estimate, path: Path) -> str | bytes:
    """The content of a file of this name."""
    check_kind(path)
    return _WRITERS[path.suffix.lower()](found)


def parameter_rows(found: Estimate) -> list[tuple[Any, ...]]:
    fitted = {entry.id: entry for entry in found.study.parameters}
    return [
        (
            id_,
            value,
            found.standard_errors[id_],
            fitted[id_].lower,
            fitted[id_].upper,
            fitted[id_].scale,
            found.remark_on(id_),
        )
        for id_, value in found.parameters.items()
    ]


def _delimited(found: Estimate, delimiter: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(COLUMNS)
    for id_, *numbers, scale, remark in parameter_rows(found):
        writer.writerow([inert_cell(id_), *("" if math.isnan(value) else value for value in numbers), scale, remark])
    return text.getvalue()


def _sbml(found: Estimate) -> bytes:
    """The model with the fitted values, under no experiment's conditions."""
    study = found.study
    if not found.parameters:
        raise InputError("There are no fitted values to write into the model.")
    found.function(found.x)
    values = dict(zip(study.shared, found.function.values_of(list(study.shared.values())).tolist(), strict=True))
    problem = posed(study.model, replace(study.conditions, set=study.conditions.set | values))
    if not isinstance(problem.model, Network):
        from steadystate.io.sbml.writer import sbml_with_values

        return sbml_with_values(problem.model, problem.values)
    from steadystate.io.sbml.network_writer import network_as_sbml
    from steadystate.solvers.budget import Budget
    from steadystate.solvers.options import Options
    from steadystate.solvers.routing import solved

    if (result := solved(problem, Options(), Budget())).status != "steady":
        raise UnsupportedError(f"A network is written at its steady state, and none was found. {result.message}")
    return network_as_sbml(problem.model, result)


_WRITERS: dict[str, Callable[[Estimate], str | bytes]] = {
    ".json": lambda found: as_json(found.to_dict()),
    ".csv": lambda found: _delimited(found, ","),
    ".tsv": lambda found: _delimited(found, "\t"),
    ".html": fit_page,
    ".xml": _sbml,
}
