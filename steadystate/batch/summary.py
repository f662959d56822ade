"""Rows as a flat table: summary.csv, and the DataFrame that Python users get."""

import csv
import io
import math
import os
from array import array
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import orjson

from steadystate.batch import folder
from steadystate.io.writing import inert_cell
from steadystate.report.batch import other_variables, seconds_spent

if TYPE_CHECKING:
    import pandas as pd

_VERDICT = ("status", "cause", "behaviour", "stability", "imbalance", "iterations", "seconds", "message")
_LEADING = {"batch": ("file", *_VERDICT), "ensemble": ("draw", "seed", *_VERDICT)}
_NESTED = ("values", "amounts", "concentrations", "log_concentrations", "fluxes")


def _verdict_cells(row: Mapping[str, Any], kind: str) -> dict[str, Any]:
    return {column: row[column] for column in _LEADING[kind]} | {"seconds": seconds_spent(row)}


def number_cells(row: Mapping[str, Any]) -> dict[str, float | None]:
    """An ensemble row's parameters, and its state if that is steady: a last point must not slip into an average."""
    groups = {"parameter": row.get("parameters", {})}
    if row["status"] == "steady":
        groups["concentration"] = row["concentrations"]
        groups["log_concentration"] = row.get("log_concentrations", {})
        groups["variable"] = other_variables(row)
        groups["flux"] = row["fluxes"]
    return {f"{group}:{id_}": value for group, values in groups.items() for id_, value in values.items()}


class SummaryWriter:
    """Writes summary.csv a row at a time. `number_columns` are those of `number_cells` in any row."""

    def __init__(self, stream: BinaryIO, kind: str, number_columns: Iterable[str]) -> None:
        self._stream = stream
        self._kind = kind
        self._number_columns = list(number_columns)
        self._stream.write(_line([*_LEADING[kind], *self._number_columns]) + b"\r\n")

    def add(self, row: Mapping[str, Any]) -> None:
        line = _line(_verdict_cells(row, self._kind).values())
        if self._number_columns:
            numbers = list(map(number_cells(row).get, self._number_columns))
            line += b"," + orjson.dumps(numbers)[1:-1].replace(b"null", b"")
        self._stream.write(line + b"\r\n")


def _line(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(inert_cell(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue().removesuffix("\r\n").encode(errors="backslashreplace")


def read_results(output: str | os.PathLike[str]) -> "pd.DataFrame":
    """The rows that a batch or an ensemble has written to a folder so far. The run may be unfinished, or running.

    Returns:
        The columns of summary.csv, in order of file or of draw. A batch has also the columns values, amounts,
        concentrations, log_concentrations and fluxes, with a dictionary in each cell.

    Raises:
        InputError: It is not a results folder.
        UnsupportedError: It is in a later format than this release reads.
    """
    path = Path(output).expanduser()
    kind = folder.read_description(path)["kind"]
    return _frame((row for _, row in folder.lines(path / folder.RESULTS) if row), kind)


def _frame(rows: Iterable[Mapping[str, Any]], kind: str) -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    nested = _NESTED if kind == "batch" else ()
    verdicts = []
    numbers: dict[str, array[float]] = {}
    for position, row in enumerate(rows):
        verdicts.append(_verdict_cells(row, kind) | {key: row.get(key, {}) for key in nested})
        if kind == "ensemble":
            _append(numbers, number_cells(row), position)
    frame = pd.DataFrame(verdicts, columns=[*_LEADING[kind], *nested]).astype({"imbalance": float, "seconds": float})
    frame = frame.join(pd.DataFrame({name: np.array(numbers[name]) for name in _in_groups(numbers)}))
    return frame.sort_values(_LEADING[kind][0], ignore_index=True)


def _in_groups(columns: Iterable[str]) -> list[str]:
    """Parameters first, whichever row a column first showed in."""
    return sorted(columns, key=lambda column: not column.startswith("parameter:"))


def _append(columns: "dict[str, array[float]]", cells: Mapping[str, float | None], position: int) -> None:
    for name in cells:
        if name not in columns:
            columns[name] = array("d", [math.nan]) * position
    for name, column in columns.items():
        value = cells.get(name)
        column.append(math.nan if value is None else value)
