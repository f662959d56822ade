"""A sweep as a table, a picture or a page."""

import csv
import io
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from steadystate.analysis.sweeps.design import Design
from steadystate.analysis.sweeps.outcome import Outcome
from steadystate.errors import InputError
from steadystate.io.inert import inert_cell
from steadystate.io.result_formats import as_json
from steadystate.model.labels import with_unit
from steadystate.report.conditions import conditions_line, warning
from steadystate.report.figures import as_bytes, check_kind, figure_of
from steadystate.report.page import filter_box, page, table, tag
from steadystate.report.panels import svg_of
from steadystate.report.sweep_picture import can_be_drawn, sweep_panels
from steadystate.wording import listed

_MOST_ROWS, _MOST_COLUMNS, _ROWS_WITHOUT_FILTER = 1_000, 40, 15


def check_output(path: Path, design: Design) -> None:
    check_kind(path, _WRITERS)
    if path.suffix.lower() in (".svg", ".png", ".pdf") and not can_be_drawn(len(design.axes), design.table is not None):
        raise InputError(f"{path}: a picture has room for two swept ids, or for one and a table. Write .csv instead.")


def sweep_file(outcome: Outcome, path: Path) -> bytes | str:
    """What a file of this name holds."""
    return _WRITERS[path.suffix.lower()](outcome)


def rows_of(outcome: Outcome) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for _, column in outcome.columns), strict=True)


def delimited(outcome: Outcome, delimiter: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(inert_cell(title) for title, _ in outcome.columns)
    writer.writerows(zip(*(_cells(column) for _, column in outcome.columns), strict=True))
    return text.getvalue()


def _cells(column: Any) -> list[Any]:
    if column.dtype.kind == "f":
        return [value if value == value else "" for value in column.tolist()]
    return list(map(inert_cell, column)) if column.dtype.kind == "O" else column.tolist()


def _page(outcome: Outcome) -> str:
    panels, design = sweep_panels(outcome), outcome.design
    picture = (
        svg_of(panels) if panels else tag("p", "More than two things change, so there is no picture.", class_="note")
    )
    titles = [with_unit(title, outcome.labels.unit(title)) for title, _ in outcome.columns]
    rows = [list(row[:_MOST_COLUMNS]) for row in islice(rows_of(outcome), _MOST_ROWS)]
    count, cut = len(outcome.regions), None
    if count > _MOST_ROWS or len(titles) > _MOST_COLUMNS:
        shown = f"{len(rows):,} of {count:,} rows, and {len(rows[0])} of {len(titles):,} columns"
        cut = tag("p", f"These are {shown}. A .csv file holds them all.", class_="note")
    search = filter_box("#rows tbody tr", f"Filter {len(rows):,} rows") if len(rows) > _ROWS_WITHOUT_FILTER else None
    cases = [] if design.table is None else ["conditions" if design.table.ids or design.table.named else "knock-outs"]
    body = [conditions_line(outcome.conditions), tag("p", outcome.tally), *map(warning, outcome.notes), picture]
    body += [tag("h2", "Steady states"), cut, search, table(titles[:_MOST_COLUMNS], rows, "rows")]
    if reasons := [
        [*rows[row][: len(outcome.swept)], text] for row, text in sorted(outcome.messages.items()) if row < len(rows)
    ]:
        body += [tag("h2", "Remarks"), table([*titles[: len(outcome.swept)], "remark"], reasons)]
    return page(f"{outcome.labels.title}: a sweep over {listed([*cases, *design.axes])}", *body)


def _figure(outcome: Outcome, kind: str) -> bytes:
    return as_bytes(figure_of(sweep_panels(outcome), outcome.labels.title), kind)


_WRITERS: dict[str, Callable[[Outcome], bytes | str]] = {
    ".csv": lambda outcome: delimited(outcome, ","),
    ".tsv": lambda outcome: delimited(outcome, "\t"),
    ".json": lambda outcome: as_json(outcome.to_dict()),
    ".svg": lambda outcome: svg_of(sweep_panels(outcome)),
    ".html": _page,
    ".png": lambda outcome: _figure(outcome, "png"),
    ".pdf": lambda outcome: _figure(outcome, "pdf"),
}
