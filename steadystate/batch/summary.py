"""Rows as a flat table: summary.csv, and the DataFrame that Python users get."""

import math
import os
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import orjson

from steadystate.batch import folder
from steadystate.io.inert import inert_cell
from steadystate.report.batch import seconds_spent
from steadystate.report.batch_spreads import other_variables

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, list[str]]
"""The ids in each group of numbers, such as "flux"."""

_VERDICT = ("status", "cause", "behaviour", "stability", "imbalance", "iterations", "seconds", "message")
_LEADING = {"batch": ("file", *_VERDICT), "ensemble": ("draw", "seed", *_VERDICT)}
_NESTED = ("values", "amounts", "concentrations", "log_concentrations", "fluxes", "observables")
_TAKEN_NAMES = {*_LEADING["batch"], *_LEADING["ensemble"], *_NESTED}
_GROUPS = ("parameter", "concentration", "log_concentration", "variable", "flux", "observable", "selected")


def number_columns(
    kind: str, parameter_ids: Sequence[str], selected: Sequence[str], rows: Iterable[Mapping[str, Any]]
) -> Columns:
    """Every steady row of an ensemble has the same ids, so the first one tells those of the state."""
    columns = {"parameter": list(parameter_ids)}
    if kind == "ensemble" and not selected:
        steady = next((row for row in rows if row["status"] == "steady"), None)
        columns = {group: list(ids) for group, ids in (_numbers(steady, kind) if steady else {}).items()} | columns
    return {group: ids for group, ids in (columns | {"selected": list(selected)}).items() if ids}


def _numbers(row: Mapping[str, Any], kind: str) -> dict[str, Mapping[str, float | None]]:
    """A row's parameters, and its state if that is steady: a last point must not slip into an average."""
    groups = {"parameter": row.get("parameters", {})}
    if row["status"] == "steady" and "selected" in row:
        groups["selected"] = row["selected"]
    elif row["status"] == "steady" and kind == "ensemble":
        groups["concentration"] = row["concentrations"]
        groups["log_concentration"] = row.get("log_concentrations", {})
        groups["variable"] = other_variables(row)
        groups["flux"] = row["fluxes"]
        groups["observable"] = row.get("observables", {})
    return groups


def _heading(group: str, id_: str) -> str:
    """What the user selected is spelled as it was typed, unless another column has that name."""
    return id_ if group == "selected" and id_ not in _TAKEN_NAMES else f"{group}:{id_}"


def _verdict(row: Mapping[str, Any], kind: str) -> list[Any]:
    return [seconds_spent(row) if column == "seconds" else row[column] for column in _LEADING[kind]]


class SummaryWriter:
    """Writes summary.csv a row at a time."""

    def __init__(self, stream: BinaryIO, kind: str, columns: Columns) -> None:
        self._stream = stream
        self._kind = kind
        self._columns = columns
        headings = [_heading(group, id_) for group, ids in columns.items() for id_ in ids]
        self._stream.write(_line([*_LEADING[kind], *headings]) + b"\r\n")

    def add(self, row: Mapping[str, Any]) -> None:
        line = _line(_verdict(row, self._kind))
        if self._columns:
            groups = _numbers(row, self._kind)
            numbers: list[float | None] = []
            for group, ids in self._columns.items():
                numbers += map(groups.get(group, {}).get, ids)
            line += b"," + orjson.dumps(numbers)[1:-1].replace(b"null", b"")
        self._stream.write(line + b"\r\n")


def _line(cells: Iterable[Any]) -> bytes:
    texts = [_text_cell(cell) if isinstance(cell, str) else "" if cell is None else repr(cell) for cell in cells]
    return ",".join(texts).encode(errors="backslashreplace")


@lru_cache(maxsize=256)
def _text_cell(text: str) -> str:
    """Most rows of an ensemble say the same."""
    text = inert_cell(text)
    return '"{}"'.format(text.replace('"', '""')) if "," in text or '"' in text else text


def read_results(output: str | os.PathLike[str]) -> "pd.DataFrame":
    """The rows that a batch or an ensemble has written to a folder so far. The run may be unfinished, or running.

    Returns:
        The columns of summary.csv, in order of file or of draw. A batch has also the columns values, amounts,
        concentrations, log_concentrations, fluxes and observables, with a dictionary in each cell.
        `attrs["conditions"]` holds what the user changed for every row.

    Raises:
        InputError: It is not a results folder.
        UnsupportedError: It is in a later format than this release reads.
    """
    path = Path(output).expanduser()
    description = folder.read_description(path)
    rows = (row for _, row in folder.lines(path / folder.RESULTS) if row)
    frame = _frame(rows, description["kind"], description.get("options", {}).get("select", []))
    frame.attrs["conditions"] = description.get("conditions", {})
    return frame


class _Block:
    """The numbers of the rows that have the same ids in one group."""

    def __init__(self) -> None:
        self.positions = array("q")
        self.numbers = array("d")

    def add(self, position: int, numbers: list[Any]) -> None:
        self.positions.append(position)
        self.numbers.fromlist([math.nan if n is None else n for n in numbers] if None in numbers else numbers)


def _frame(rows: Iterable[Mapping[str, Any]], kind: str, selected: Sequence[str]) -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    nested = _NESTED if kind == "batch" else ()
    verdicts = []
    texts: dict[str, str] = {}
    blocks: defaultdict[tuple[str, ...], _Block] = defaultdict(_Block)
    for position, row in enumerate(rows):
        cells = [texts.setdefault(cell, cell) if isinstance(cell, str) else cell for cell in _verdict(row, kind)]
        verdicts.append((*cells, *(row.get(key, {}) for key in nested)))
        for group, numbers in _numbers(row, kind).items():
            if numbers:
                blocks[group, *numbers].add(position, list(numbers.values()))
    frame = pd.DataFrame(verdicts, columns=[*_LEADING[kind], *nested]).astype({"imbalance": float, "seconds": float})
    frame = frame.sort_values(_LEADING[kind][0])
    places = frame.index.to_numpy().argsort()

    # In the order of the groups, and of the first row by draw, whichever order the rows were finished in.
    layouts = sorted(blocks, key=lambda key: (_GROUPS.index(key[0]), places[blocks[key].positions].min()))
    names = [_heading(group, id_) for group, *ids in (*layouts, ("selected", *selected)) for id_ in ids]
    column_of = {name: column for column, name in enumerate(dict.fromkeys(names))}
    table = np.full((len(frame), len(column_of)), np.nan)
    for group, *ids in layouts:
        block = blocks.pop((group, *ids))
        at = np.ix_(places[block.positions], [column_of[_heading(group, id_)] for id_ in ids])
        table[at] = np.frombuffer(block.numbers).reshape(-1, len(ids))
    return pd.concat([frame.reset_index(drop=True), pd.DataFrame(table, columns=list(column_of), copy=False)], axis=1)
