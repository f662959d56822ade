"""A table of named conditions: a row for each, with the values that it sets and the reactions that it knocks out."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from steadystate.errors import InputError
from steadystate.io.numerals import meanings
from steadystate.io.sheets import Row, Sheet, readings
from steadystate.io.tables import header_and_body, is_records, numbers_of

Resolver = Callable[[str, str], str]
"""From what was typed, and where, to the exact id."""

_LABEL = "the table of conditions"
_KNOCK_OUT = re.compile(r"knock(ed)?[ _-]?outs?|ko")
_NAME = re.compile(r"|(condition|experiment|strain|sample|set)?[ _]?(name|label|id)?s?")
_REMARK = re.compile(r"(note|comment|remark|description|source)s?")
_BETWEEN_REACTIONS = re.compile(r"\s*[,;+|]\s*")
_NONE = ("", "-", "none", "(none)")
_FENCE = "```"  # It ends a table that was pasted from Markdown.
_ROWS_ABOVE_HEADER = 100


class Case(NamedTuple):
    name: str
    set: dict[str, float]
    """By the title of the column. A blank cell changes nothing, and is left out."""
    knock_out: tuple[str, ...] = ()


class Cases(NamedTuple):
    cases: list[Case]
    ids: dict[str, str]
    """The exact id for the title of each column of numbers."""
    named: bool = False
    knock_outs: bool = False


def read_cases(table: Any, settable: Resolver, reaction: Resolver) -> Cases:
    sheet, header, body = _parts(table, settable)
    place, body = sheet.place(header), [row for row in body if row.cells != [_FENCE]]
    ids, columns, name_column, knock_out_column = dict[str, str](), {}, None, None
    for column, title in enumerate(map(str, header.cells)):
        cells = [row[column] for row in body if row[column] != ""]
        is_text = bool(cells) and not any(map(meanings, cells))
        if _KNOCK_OUT.fullmatch(title.lower()) and (is_text or not _resolves(settable, title)):
            if knock_out_column is not None:
                raise InputError(f"{place}: there are two columns of knock-outs. Put them in one, as in r1+r2.")
            knock_out_column = column
        elif not title and not is_text:
            if column and cells:  # An untitled first column is the row number that pandas and R write.
                raise InputError(f"{place}: column {column + 1} holds numbers, but has no title.")
        elif _resolves(settable, title) and not (is_text and _NAME.fullmatch(title.lower())):
            if (id_ := settable(title, place)) in ids.values():
                raise InputError(f"{place}: there are two columns for {id_}.")
            ids[title], columns[title] = id_, column
        elif _NAME.fullmatch(title.lower()) or (is_text and column == 0):
            name_column = column if name_column is None else name_column
        elif not _REMARK.fullmatch(title.lower()):
            settable(title, place)
    if not ids and knock_out_column is None:
        raise InputError(f"{place}: no column changes anything. Give ids as titles, or a column knock_out.")
    cases = [
        Case(
            f"row {count}" if name_column is None or row[name_column] == "" else _text(row[name_column]),
            {title: value for title, value in numbers.items() if not math.isnan(value)},
            () if knock_out_column is None else _reactions(str(row[knock_out_column]), reaction, sheet.place(row)),
        )
        for count, (row, numbers) in enumerate(numbers_of(sheet, header, body, columns), 1)
    ]
    return Cases(cases, ids, name_column is not None, knock_out_column is not None)


def _parts(table: Any, settable: Resolver) -> tuple[Sheet, Row, list[Row]]:
    """The header is the row with most titles that mean something. A row of conditions may well hold no number."""
    if hasattr(table, "itertuples") and table.index.dtype.kind in "iu" and table.isna().all(axis=1).any():
        # A row that changes nothing is a condition too, and without a name it would pass for an empty line.
        table = table.set_axis([f"row {count}" for count in range(1, len(table) + 1)])
    if not is_records(table):
        best, found = 0, list[tuple[Sheet, int]]()
        for sheet in readings(table, _LABEL):
            titles = [_known_titles(row, settable) for row in sheet.rows[:_ROWS_ABOVE_HEADER][: len(sheet.rows) - 1]]
            if titles and (most := max(titles)) >= max(best, 1):
                found = [*(found if most == best else ()), (sheet, titles.index(most))]
                best = most
        if len(found) > 1 and found[0][0].delimiter is None:
            raise InputError(f"Both {found[0][0].name} and {found[1][0].name} hold conditions. Keep one of them.")
        if found:
            sheet, start = found[0]
            return sheet, sheet.rows[start], sheet.rows[start + 1 :]
    return header_and_body(table, _LABEL, "a header of ids")


def _known_titles(row: Row, settable: Resolver) -> int:
    if any(map(meanings, row.cells)):
        return 0
    titles = [str(cell) for cell in row.cells if cell != ""]
    changing = sum(bool(_KNOCK_OUT.fullmatch(title.lower())) or _resolves(settable, title) for title in titles)
    return changing and changing + sum(bool(_NAME.fullmatch(title.lower())) for title in titles)


def _resolves(resolver: Resolver, typed: str) -> bool:
    try:
        resolver(typed, "")
    except InputError:
        return False
    return True


def _reactions(cell: str, reaction: Resolver, place: str) -> tuple[str, ...]:
    """A name may hold spaces, so they part ids only where the whole is no name."""
    if _resolves(reaction, cell):
        return (reaction(cell, place),)
    if cell.lower() in _NONE:
        return ()
    pieces = [piece for piece in _BETWEEN_REACTIONS.split(cell) if piece]
    typed = [word for piece in pieces for word in ([piece] if _resolves(reaction, piece) else piece.split())]
    return tuple(dict.fromkeys(reaction(word, place) for word in typed))


def _text(cell: str | float) -> str:
    return cell if isinstance(cell, str) else f"{cell:g}"
