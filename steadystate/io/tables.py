"""The tables that a user brings: rate constants, initial concentrations and parameter sets."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from steadystate.errors import InputError
from steadystate.io.files import File
from steadystate.io.numerals import Numerals, check_width, meanings
from steadystate.io.sheets import Cell, Row, Sheet, readings, sheet_of
from steadystate.model.lookup import Lookup
from steadystate.model.network import Network

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel

_SPELLINGS = {
    "reaction": ("reactions", "reactionid", "rxn"),
    "species": ("speciesid", "metabolite", "metaboliteid"),
    "concentration": ("concentrations", "initialconcentration", "conc"),
}
_COLUMN_NAMED = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings}
_UNIT_OR_SPACE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[\s_-]")
_LABEL_COLUMN = re.compile(r"|(name|label|id|set|sample|condition|note|comment|remark|description|source)s?")
_RESULT_COLUMNS = ("id", "kind", "value", "concentration", "amount")


class ResultRow(NamedTuple):
    id: str
    kind: str
    numbers: dict[str, float]
    texts: dict[str, str]
    """Its status and conditions, where the table has them."""


def read_rates(table: Any, model: "Network | KineticModel") -> dict[str, tuple[float, float]]:
    """(kf, kr) by reaction id, with NaN for a blank. A row for a reaction that was left out is skipped."""
    left_out = model.left_out if isinstance(model, Network) else {}
    find = Lookup([*model.reactions, *left_out], model.names, "reaction", model.source)
    rows = _read_keyed(table, ("reaction", "kf", "kr"), find, "the rates table")
    return {id_: (kf, kr) for id_, (kf, kr) in rows.items() if id_ not in left_out}


def read_initial(table: Any, model: "Network | KineticModel") -> dict[str, float]:
    """Concentration by species id. A row that is blank, or for a species that was left out, is skipped."""
    left_out = frozenset(model.left_out_species if isinstance(model, Network) else ())
    find = Lookup([*model.species, *sorted(left_out)], model.names, "species", model.source)
    rows = _read_keyed(table, ("species", "concentration"), find, "the initial table")
    return {id_: value for id_, (value,) in rows.items() if id_ not in left_out}


def read_parameter_sets(table: Any) -> list[dict[str, float]]:
    """One mapping a row, keyed by the header's ids as typed. A blank leaves that parameter out of the row's set."""
    sheet, header, body = header_and_body(table, "the parameter table", "a header of parameter ids")
    columns = _parameter_columns(sheet, header, body)
    return [
        {id_: value for id_, value in values.items() if not math.isnan(value)}
        for _, values in numbers_of(sheet, header, body, columns)
    ]


def header_and_body(table: Any, label: str, needs: str) -> tuple[Sheet, Row, list[Row]]:
    """Of a table with any titles above its numbers. `needs` says what the header is, for a table that has none."""
    if is_records(table):
        sheets = [_records_sheet(table, label)]
        if len(sheets[0].rows) < 2:
            raise InputError(f"{label} has no rows.")
        return sheets[0], sheets[0].rows[0], sheets[0].rows[1:]
    sheets = list(readings(table, label))
    found = [(sheet, start) for sheet in sheets if (start := _header_above_numbers(sheet)) is not None]
    if not found:
        raise InputError(f"{_name_of(sheets, table)} needs {needs}, with rows of numbers below it.")
    sheet, start = _one_of(sorted(found, key=lambda choice: -_width(*choice)))
    return sheet, sheet.rows[start], sheet.rows[start + 1 :]


def is_records(table: Any) -> bool:
    return isinstance(table, Mapping) or (
        isinstance(table, list | tuple) and all(isinstance(r, Mapping) for r in table)
    )


def _records_sheet(table: Any, label: str) -> Sheet:
    """From {title: column}, from {name: {title: value}}, or from a list of such rows."""
    if isinstance(table, Mapping) and not all(isinstance(row, Mapping) for row in table.values()):
        columns = [
            list(cells) if hasattr(cells, "__len__") and not isinstance(cells, str) else [cells]
            for cells in table.values()
        ]
        if len(set(map(len, columns))) > 1:
            lengths = ", ".join(f"{title} has {len(cells)}" for title, cells in zip(table, columns, strict=True))
            raise InputError(f"{label}: the columns must have the same number of values, but {lengths}.")
        return sheet_of(label, [list(table), *zip(*columns, strict=True)], first=0)
    records = [{"condition": name, **row} for name, row in table.items()] if isinstance(table, Mapping) else table
    if not all("condition" in row for row in records):  # Or a row that changes nothing would be an empty one.
        records = [{"condition": f"row {number}", **row} for number, row in enumerate(records, 1)]
    titles = list(dict.fromkeys(title for row in records for title in row))
    return sheet_of(label, [titles, *([_joined(row.get(title)) for title in titles] for row in records)], first=0)


def _joined(cell: Any) -> Any:
    return "+".join(map(str, cell)) if isinstance(cell, list | tuple) else cell


def read_result_rows(table: Any) -> tuple[str, list[ResultRow]] | None:
    """The name and the rows of a table that was written from a result, or None for any other table."""
    sheets = list(readings(table, "the earlier result"))
    found = [(sheet, start) for sheet in sheets if (start := _header_with(sheet, _RESULT_COLUMNS)) is not None]
    if not found:
        return None
    sheet, start = _one_of(found)
    header, *body = sheet.rows[start:]
    titles = _titles(header, "id")
    columns = _positions(sheet, header, titles, _RESULT_COLUMNS)
    id_column, kind_column = columns.pop("id"), columns.pop("kind")
    if "logconcentration" in titles:
        columns["log_concentration"] = titles.index("logconcentration")
    texts = {title: titles.index(title) for title in ("status", "conditions") if title in titles}
    # The logarithm of zero is written -inf, and stands here as a blank.
    body = [Row(row.number, [_finite_or_blank(cell) for cell in row.cells]) for row in body]
    rows: dict[tuple[str, str], ResultRow] = {}
    for row, numbers in numbers_of(sheet, header, body, columns):
        id_, kind = str(row[id_column]), str(row[kind_column]).lower()
        if not (id_ and kind):
            raise InputError(f"{sheet.place(row)}: the {'kind' if id_ else 'id'} is blank.")
        if (id_, kind) in rows:
            raise InputError(f"{sheet.place(row)}: {id_} is given twice.")
        rows[id_, kind] = ResultRow(id_, kind, numbers, {title: str(row[column]) for title, column in texts.items()})
    return sheet.name, list(rows.values())


def _finite_or_blank(cell: Cell) -> Cell:
    return "" if str(cell).lower() in ("-inf", "−inf", "#name?") else cell


def _read_keyed(table: Any, wanted: Sequence[str], find: Lookup, label: str) -> dict[str, list[float]]:
    """The numbers of each row, under the id that the first of the wanted columns gives."""
    is_mapping = hasattr(table, "items") and not hasattr(table, "columns")
    sheets = [_mapping_sheet(table, wanted, label)] if is_mapping else list(readings(table, label))
    found = [(sheet, start) for sheet in sheets if (start := _header_with(sheet, wanted)) is not None]
    if not found:
        raise InputError(_missing_columns(sheets, wanted, _name_of(sheets, table)))
    sheet, start = _one_of(found)
    header, *body = sheet.rows[start:]
    if not body:
        raise InputError(f"{sheet.name} has a header but no rows.")
    columns = _positions(sheet, header, _titles(header, wanted[0]), wanted)
    key_column = columns.pop(wanted[0])
    values: dict[str, list[float]] = {}
    first_row: dict[str, int] = {}
    for row, numbers in numbers_of(sheet, header, body, columns):
        place = sheet.place(row)
        if all(map(math.isnan, numbers.values())):
            continue
        if row[key_column] == "":
            raise InputError(f"{place}: the {wanted[0]} is blank.")
        id_ = _id_of(str(row[key_column]), find, place)
        if first_row.setdefault(id_, row.number) != row.number:
            raise InputError(f"{place}: {id_} is given twice, here and in row {first_row[id_]}.")
        for title, number in numbers.items():
            if number < 0:
                raise InputError(f"{place}: {title} of {id_} is {number:g}. It cannot be negative.")
        values[id_] = list(numbers.values())
    return values


def _id_of(typed: str, find: Lookup, place: str) -> str:
    try:
        return find(typed, place)
    except InputError as error:
        if typed.isascii():
            raise
        raise InputError(f"{error} If the name looks garbled, save the table as UTF-8.") from None


def numbers_of(
    sheet: Sheet, header: Row, body: list[Row], columns: dict[str, int]
) -> Iterator[tuple[Row, dict[str, float]]]:
    numerals = Numerals((row[column] for row in body for column in columns.values()), sheet.delimiter)
    for row in body:
        place = sheet.place(row)
        check_width(sheet, header, row)
        yield row, {title: numerals.read(row[column], place, title) for title, column in columns.items()}


def _mapping_sheet(table: Any, wanted: Sequence[str], label: str) -> Sheet:
    rows = []
    for key, value in table.items():
        if isinstance(value, Mapping):
            if unknown := [title for title in value if title not in wanted[1:]]:
                raise InputError(f"{label}: '{key}' has '{unknown[0]}', which is not {' or '.join(wanted[1:])}.")
            value = [value.get(title) for title in wanted[1:]]
        values = list(value) if hasattr(value, "__len__") and not isinstance(value, str) else [value]
        if len(values) != len(wanted) - 1:
            raise InputError(f"{label}: '{key}' must have {' and '.join(wanted[1:])}, not {value!r}.")
        rows.append([key, *values])
    return sheet_of(label, [wanted, *rows], first=0)


def _titles(header: Row, key: str) -> list[str]:
    """The header's cells in one spelling. Failing its own title, the key is a column "id" or an untitled first one."""
    titles = [_UNIT_OR_SPACE.sub("", str(cell).lower()) for cell in header.cells]
    titles = [_COLUMN_NAMED.get(title, title) for title in titles]
    if key not in titles and ("id" in titles or titles[0] == ""):
        titles[titles.index("id") if "id" in titles else 0] = key
    return titles


def _header_with(sheet: Sheet, wanted: Sequence[str]) -> int | None:
    headers = (index for index, row in enumerate(sheet.rows[:100]) if set(wanted) <= set(_titles(row, wanted[0])))
    return next(headers, None)


def _missing_columns(sheets: list[Sheet], wanted: Sequence[str], name: str) -> str:
    candidates = [(sheet, row) for sheet in sheets for row in sheet.rows[:100]]
    needs = f"a header with the columns {', '.join(wanted)}"
    lacking = [[title for title in wanted if title not in _titles(row, wanted[0])] for _, row in candidates]
    if not lacking or len(fewest := min(lacking, key=len)) == len(wanted):
        return f"{name} needs {needs}."
    sheet, row = candidates[lacking.index(fewest)]
    return f"{sheet.place(row)}: there is no column {' or '.join(fewest)}. The table needs {needs}."


def _positions(sheet: Sheet, header: Row, titles: list[str], wanted: Sequence[str]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for column, title in enumerate(titles):
        if positions.setdefault(title, column) != column and title in wanted:
            raise InputError(f"{sheet.place(header)}: the column '{title}' is there twice.")
    return {title: positions[title] for title in wanted}


def _one_of(found: list[tuple[Sheet, int]]) -> tuple[Sheet, int]:
    """The first reading of a text. Of a workbook's sheets only one may fit."""
    if len(found) > 1 and found[0][0].delimiter is None:
        raise InputError(f"Both {found[0][0].name} and {found[1][0].name} hold such a table. Keep one of them.")
    return found[0]


def _name_of(sheets: list[Sheet], table: Any) -> str:
    return sheets[0].name if len(sheets) == 1 else table.name if isinstance(table, File) else str(table)


def _holds_number(cells: Sequence[Cell]) -> bool:
    return any(map(meanings, cells))


def _header_above_numbers(sheet: Sheet) -> int | None:
    """The widest row of text that comes before the first run of numbers; above it may stand a title or a date."""
    rows = sheet.rows[:100]
    texts = [index for index, row in enumerate(rows) if not _holds_number(row.cells)]
    above_numbers = [index for index in texts if any(_holds_number(row.cells) for row in rows[index + 1 : index + 2])]
    return max(above_numbers, key=lambda index: _width(sheet, index), default=None)


def _width(sheet: Sheet, start: int) -> int:
    header, *body = sheet.rows[start : start + 100]
    return min(len(header.cells), max(len(row.cells) for row in body))


def _parameter_columns(sheet: Sheet, header: Row, body: list[Row]) -> dict[str, int]:
    titles = [str(cell) for cell in header.cells]
    wanted = []
    for column, title in enumerate(titles):
        if _LABEL_COLUMN.fullmatch(title.lower()) and not _holds_number([row[column] for row in body]):
            continue
        if title:
            wanted.append(title)
        elif column:  # An untitled first column is the row number that pandas and R write.
            raise InputError(f"{sheet.place(header)}: column {column + 1} holds numbers, but has no title.")
    return _positions(sheet, header, titles, wanted)
