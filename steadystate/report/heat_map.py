"""A table as a heat map in inline SVG, red for a rise and blue for a fall."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.model.answer import Table
from steadystate.report.chart import label, picture
from steadystate.report.page import Markup, joined, tag

_MOST_ROWS, _MOST_COLUMNS = 25, 36
_MOST_WITH_NUMERALS = 16
_RISES, _FALLS = np.array([196, 58, 38]), np.array([40, 100, 175])
_LETTER = 8
_KEY = 130


@dataclass
class Cells:
    rows: list[str]
    columns: list[str]
    shares: Matrix
    """Of the full colour, from −1 to 1, or NaN for a cell with no value."""
    numerals: list[list[str]]
    tips: list[list[str]]
    key: tuple[str, str, str]
    """What the full red, no colour and the full blue stand for."""
    caption: str = ""
    remarks: dict[int, str] = field(default_factory=dict)
    """What stands across a row that has no values."""


def heat_map(table: Table, rows_are: str, columns_are: str) -> Markup:
    """Of a large table, the columns with most control and the rows that they move most, in the model's order."""
    row_ids, column_ids = list(table), list(dict.fromkeys(id_ for row in table.values() for id_ in row))
    values = np.array([[row.get(id_, np.nan) for id_ in column_ids] for row in table.values()])
    # One huge coefficient, of a flux near zero, must not decide what is shown.
    weights = np.minimum(np.abs(np.nan_to_num(values)), 1.0)
    columns = heaviest(weights.sum(axis=0), _MOST_COLUMNS)
    rows = heaviest(weights[:, columns].sum(axis=1), _MOST_ROWS)
    note = None
    if (len(rows), len(columns)) != values.shape:
        shown = f"The {len(columns)} of {len(column_ids):,} {columns_are} with most control"
        note = tag(
            "p", f"{shown}, and the {len(rows)} of {len(row_ids):,} {rows_are} that they move most.", class_="note"
        )
    values = values[np.ix_(rows, columns)]
    full = max(1.0, float(f"{np.quantile(np.abs(np.nan_to_num(values)), 0.95):.1g}"))
    cells = Cells(
        [row_ids[i] for i in rows],
        [column_ids[j] for j in columns],
        values / full,
        [[_numeral(value) if np.isfinite(value) else "" for value in row] for row in values],
        [[f"{value:.4g}" if np.isfinite(value) else "none" for value in row] for row in values],
        (f"≥ {full:g}", "0", f"≤ −{full:g}"),
    )
    return joined([note, cells_svg(cells)])


def heaviest(weights: Vector, count: int) -> Indices:
    return np.sort(np.argsort(-weights, kind="stable")[:count])


def cells_svg(cells: Cells) -> Markup:
    rows, columns = cells.rows, cells.columns
    wide, high = (50, 26) if len(columns) <= _MOST_WITH_NUMERALS else (24, 20)
    longest_row, longest_column = max(len(label(id_, 32)) for id_ in rows), max(len(label(id_, 22)) for id_ in columns)
    left, top = 14 + _LETTER * longest_row, 20 + int(0.72 * _LETTER * longest_column)
    parts = [
        tag("text", label(id_, 32), x=left - 6, y=top + high * i + high // 2 + 4, text_anchor="end")
        for i, id_ in enumerate(rows)
    ]
    parts += [
        tag("text", label(id_, 22), transform=f"translate({left + wide * j + wide // 2} {top - 6}) rotate(-50)")
        for j, id_ in enumerate(columns)
    ]
    for (i, j), share in np.ndenumerate(cells.shares):
        x, y = left + wide * j, top + high * i
        tip = tag("title", f"{label(rows[i], 60)}, {label(columns[j], 60)}: {cells.tips[i][j]}")
        parts.append(tag("rect", tip, x=x, y=y, width=wide - 1, height=high - 1, fill=colour_of(share)))
        if cells.numerals[i][j] and len(columns) <= _MOST_WITH_NUMERALS:
            place = {"x": x + wide // 2, "y": y + 17, "text_anchor": "middle", "pointer_events": "none"}
            parts.append(tag("text", cells.numerals[i][j], fill="#fff" if abs(share) > 0.65 else None, **place))
    for i, remark in cells.remarks.items():
        parts.append(tag("text", remark, x=left + 6, y=top + high * i + high // 2 + 4, fill="#5d6875"))
    right = left + wide * len(columns)
    width, height = right + _KEY, top + max(high * len(rows), 94) + 6
    if cells.caption:
        parts.append(tag("text", cells.caption, x=8, y=height + 14))
        width, height = max(width, 16 + 7 * len(cells.caption)), height + 24
    return picture(*parts, *_key(right + 24, top, cells.key), width=width, height=height, description="heat map")


def _numeral(value: float) -> str:
    text = f"{round(value, 2) + 0.0:.2f}" if abs(value) < 10 else f"{value:.0f}" if abs(value) < 1e4 else f"{value:.0e}"
    return "0" if text == "0.00" else text.replace("-", "−")


def colour_of(share: float) -> str:
    if not np.isfinite(share):
        return "#fff"
    strength = min(abs(share), 1.0) ** 0.75
    red, green, blue = (244 * (1 - strength) + (_RISES if share > 0 else _FALLS) * strength).round().astype(int)
    return f"#{red:02x}{green:02x}{blue:02x}"


def _key(left: int, top: int, texts: tuple[str, str, str]) -> Iterator[Markup]:
    for step, share in enumerate(np.linspace(1, -1, 11)):
        yield tag("rect", x=left, y=top + 8 * step, width=14, height=8, fill=colour_of(share))
    for step, text in zip((0, 5, 10), texts, strict=True):
        yield tag("text", text, x=left + 20, y=top + 8 * step + 8)
