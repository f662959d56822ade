"""Numbers as people and spreadsheets spell them, with no silent guess between 1,234 and 1.234."""

import math
import re
from collections.abc import Iterable
from functools import cached_property

from steadystate.errors import InputError
from steadystate.io.sheets import Cell, Row, Sheet

_BLANKS = frozenset(["", "na", "n/a", "<na>", "nan", "null", "none"])
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PLAIN = {mark: re.compile(rf"[+-]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+(?:[{mark}]\d*)?") for mark, other in (".,", ",.")
}
_WITHOUT_GROUPING = {mark: str.maketrans(mark, ".", f"{other} '’") for mark, other in (".,", ",.")}
_TYPOGRAPHY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})


def meanings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    if isinstance(cell, float):
        return dict.fromkeys(".,", cell)
    text = cell.translate(_TYPOGRAPHY)
    return {
        mark: float(text.translate(_WITHOUT_GROUPING[mark]))
        for mark in ".,"
        if _PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text)
    }


def check_width(sheet: Sheet, header: Row, row: Row) -> None:
    """Refuse a row whose cells have slipped to the right. A note beside the table is no such thing."""
    # A decimal comma or a space in a number splits its cell. A spreadsheet gives its header as many cells as a row.
    split = sheet.delimiter in (",", " ") and len(row.cells) > len(header.cells) + header.padding
    if split or (len(row.cells) > len(header.cells) and meanings(row[len(header.cells)])):
        hint = " With commas between cells, write decimals with a point." if sheet.delimiter == "," else ""
        raise InputError(
            f"{sheet.place(row)} has {len(row.cells)} cells, but the header has {len(header.cells)}.{hint}"
        )


class Numerals:
    """Reads the numbers of one table. Those that only one decimal mark fits tell how the others are meant."""

    def __init__(self, cells: Iterable[Cell], delimiter: str | None) -> None:
        self._cells = cells
        self._delimiter = delimiter

    @cached_property
    def _marks_seen(self) -> set[str]:
        return {mark for cell in self._cells if len(found := meanings(cell)) == 1 for mark in found}

    def read(self, cell: Cell, place: str, what: str) -> float:
        """The cell's finite value, or NaN for a blank."""
        if isinstance(cell, str) and cell.lower() in _BLANKS:
            return math.nan
        found = meanings(cell)
        if not found:
            raise InputError(f"{place}: {what} is '{str(cell)[:60]}', which is not a number.")
        value = found[self._decimal_mark(str(cell), found, place, what)]
        if math.isinf(value):
            raise InputError(f"{place}: {what} is {cell}, which is not finite.")
        return value

    def _decimal_mark(self, text: str, found: dict[str, float], place: str, what: str) -> str:
        if len(set(found.values())) == 1:
            return next(iter(found))
        mark = "," if "," in text else "."
        usual = mark == "." or self._delimiter == ";"
        if self._marks_seen == {mark} or (usual and not self._marks_seen):
            return mark
        small, large = sorted(found.values(), key=abs)
        raise InputError(
            f"{place}: {what} is '{text}', which could mean {small:g} or {large:g}. "
            "Use one decimal mark throughout, and no thousands separators."
        )
