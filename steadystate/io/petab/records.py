"""The rows of a problem's tables, each able to say where it stands."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.numerals import Numerals, meanings
from steadystate.io.petab.formulas import Formula
from steadystate.io.sheets import Row, Sheet, readings

_BLANKS = ("", "nan", "NaN", "NA", "n/a", "N/A", "#N/A", "<NA>", "null")
_INFINITE = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf, "infinity": math.inf, "-infinity": -math.inf}
_ROWS_ABOVE_HEADER = 20
_OPTIONAL = (
    *("conditionName", "experimentId", "preequilibrationConditionId", "modelEntityId"),
    *("observableTransformation", "observableParameters", "observablePlaceholders"),
    *("noiseDistribution", "noiseParameters", "noisePlaceholders"),
    *("parameterScale", "nominalValue", "lowerBound", "upperBound", "priorDistribution", "priorParameters"),
    *(f"{use}Prior{part}" for use in ("objective", "initialization") for part in ("Type", "Parameters")),
)


class Record(NamedTuple):
    place: str
    cells: dict[str, str]
    """By column, without the blank ones."""
    numerals: Numerals

    def text(self, column: str, default: str | None = None) -> str:
        found = self.cells.get(column, default)
        if found is None:
            raise InputError(f"{self.place}: the {column} is blank.")
        return found

    def choice(self, column: str, known: Collection[str], default: str | None = None) -> str:
        found = self.text(column, default)
        if found not in known and found != default:
            raise UnsupportedError(f"{self.place}: the {column} '{found}' is not one of {', '.join(known)}.")
        return found

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and column not in self.cells:
            return default
        return self._number(self.text(column), column)

    def numbers(self, column: str) -> tuple[float, ...]:
        return tuple(self._number(text, column) for text in self.texts(column))

    def texts(self, column: str) -> list[str]:
        """A list within one cell."""
        return [text.strip() for text in self.cells.get(column, "").split(";") if text.strip()]

    def formula(self, column: str, what: str | None = None) -> Formula:
        return self._formula(self.text(column), what or column)

    def formulas(self, column: str) -> tuple[Formula, ...]:
        return tuple(self._formula(text, column) for text in self.texts(column))

    def _number(self, text: str, column: str) -> float:
        value = _INFINITE.get(text.lower()) or self.numerals.read(text, self.place, f"the {column}")
        if math.isnan(value):
            raise InputError(f"{self.place}: the {column} is '{text}', which is not a number.")
        return value

    def _formula(self, text: str, what: str) -> Formula:
        plain = repr(self._number(text, what)) if meanings(text) else " ".join(text.replace("−", "-").split())
        return Formula(plain, f"{self.place}: the {what}")


def records(paths: Iterable[Path], required: Sequence[str]) -> Iterator[Record]:
    """The rows of the files, one after another."""
    for path in paths:
        sheet, header, body = _table(path, required)
        titles = _titles(header, required)
        for title in titles:
            if title and titles.count(title) > 1:
                raise InputError(f"{sheet.place(header)}: the column '{title}' is there twice.")
        numerals = Numerals([cell for row in body for cell in row.cells], sheet.delimiter)
        for row in body:
            if len(row.cells) > len(titles):
                raise InputError(f"{sheet.place(row)} has {len(row.cells)} cells, but the header has {len(titles)}.")
            pairs = zip(titles, map(str, row.cells), strict=False)
            cells = {title: cell for title, cell in pairs if title and cell not in _BLANKS}
            yield Record(sheet.place(row), cells, numerals)


def by_id(rows: Iterable[Record], column: str) -> dict[str, Record]:
    found: dict[str, Record] = {}
    for row in rows:
        if (first := found.setdefault(row.text(column), row)) is not row:
            raise InputError(f"{row.place}: {row.text(column)} is given twice, here and in {first.place}.")
    return found


def _titles(header: Row, required: Sequence[str]) -> list[str]:
    """In PEtab's spelling, so that no optional column is passed over for its case or a space."""
    known = {title.lower(): title for title in (*required, *_OPTIONAL)}
    return [known.get(re.sub(r"[\s_]", "", str(cell).lower()), str(cell)) for cell in header.cells]


def _table(path: Path, required: Sequence[str]) -> tuple[Sheet, Row, list[Row]]:
    lacking = list(required)
    for sheet in readings(path, str(path)):
        for start, row in enumerate(sheet.rows[:_ROWS_ABOVE_HEADER]):
            lacking = min(lacking, [title for title in required if title not in _titles(row, required)], key=len)
            if not lacking:
                return sheet, row, sheet.rows[start + 1 :]
    raise InputError(f"{path} has no column {' or '.join(lacking)}. Its header needs {', '.join(required)}.")
