"""A scan as a table or a file."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from steadystate.analysis.scans.diagram import Diagram
from steadystate.io.inert import inert_cell
from steadystate.io.result_formats import as_json
from steadystate.report import figures
from steadystate.report.scan_picture import TABLES, scan_figure, scan_page, scan_svg

_WRITERS = {
    ".csv": lambda diagram: delimited(diagram, ","),
    ".tsv": lambda diagram: delimited(diagram, "\t"),
    ".json": lambda diagram: as_json(diagram.to_dict()),
    ".svg": scan_svg,
    ".html": scan_page,
    ".png": lambda diagram: scan_figure(diagram, "png"),
    ".pdf": lambda diagram: scan_figure(diagram, "pdf"),
}


def check_kind(path: Path) -> None:
    figures.check_kind(path, _WRITERS)


def scan_file(diagram: Diagram, path: Path) -> Any:
    """The text or bytes that a file of this name holds."""
    check_kind(path)
    return _WRITERS[path.suffix.lower()](diagram)


def table_of(diagram: Diagram) -> Iterator[list[Any]]:
    """The header, then a row for each point."""
    first = diagram.branches[0] if diagram.branches else dict.fromkeys(TABLES, ())
    yield ["branch", diagram.parameter, "stability", "bifurcation", *(id_ for table in TABLES for id_ in first[table])]
    kinds = {(point["branch"], point["index"]): point["kind"] for point in diagram.bifurcations}
    for number, branch in enumerate(diagram.branches):
        columns = branch["parameter"], branch["stability"], *(c for table in TABLES for c in branch[table].values())
        for index, (value, stability, *rest) in enumerate(zip(*columns, strict=True)):
            yield [number, value, stability, kinds.get((number, index), ""), *rest]


def delimited(diagram: Diagram, delimiter: str) -> str:
    text, rows = io.StringIO(), table_of(diagram)
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(inert_cell, next(rows)))
    writer.writerows(rows)
    return text.getvalue()
