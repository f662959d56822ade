"""The cells of a table, from delimited text, a workbook or a DataFrame, before any meaning is given to them."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from steadystate.errors import Error, InputError, UnsupportedError
from steadystate.io.archives import member_bytes, opened
from steadystate.io.encoding import as_utf8
from steadystate.io.files import File, read_file, too_large
from steadystate.io.inert import plain_cell
from steadystate.io.muting import muted
from steadystate.model import limits

Cell = str | float
_DELIMITERS = "\t;,| "
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# What a spreadsheet shows for a failed formula, such as #DIV/0!, is no comment.
_COMMENT = re.compile(r"#(?![\w/]+[!?]$|N/A$|#+$)")
_INVISIBLE = re.compile("[\ufeff\u200b]")


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[Cell]
    """Trimmed, with "" for a blank, and none after the last that holds something."""
    padding: int = 0
    """How many blanks followed."""

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]
    """Without those that are empty or are comments."""
    delimiter: str | None = None

    def place(self, row: Row) -> str:
        return f"{self.name}, row {row.number}"


def readings(table: Any, label: str) -> Iterator[Sheet]:
    """Each way to see the table: a workbook's sheets, or a text split at each delimiter that it may use."""
    if hasattr(table, "columns") and hasattr(table, "itertuples"):
        yield _frame_sheet(table, label)
        return
    if not isinstance(table, str | os.PathLike | File):
        raise InputError(f"{label} must be a path, a DataFrame or a mapping, not {type(table).__name__}.")
    file = table if isinstance(table, File) else read_file(table)
    if len(file.data) > limits.MAX_TABLE_BYTES:
        raise too_large(file.name, "size", limits.MAX_TABLE_BYTES)
    yield from _workbook_sheets(file) if file.is_zip else _text_sheets(file)


def sheet_of(name: str, rows: Iterable[Iterable[Any]], delimiter: str | None = None, first: int = 1) -> Sheet:
    kept, count, at_top = [], 0, True
    for number, values in enumerate(rows, first):
        cells = [_cell(value) for value in values]
        count += len(cells) + 1
        _check_count(count, name)
        padding = 0
        while cells and cells[-1] == "":
            cells.pop()
            padding += 1
        if cells and _COMMENT.match(str(cells[0])):
            # NumPy and others write the header as a comment, so those at the top stand as titles.
            if not at_top or len(cells) == 1:
                continue
            cells[0] = str(cells[0]).lstrip("# ")
        elif cells:
            at_top = False
        if cells:
            kept.append(Row(number, [plain_cell(cell) if isinstance(cell, str) else cell for cell in cells], padding))
    return Sheet(name, kept, delimiter)


def _check_count(cells: int, name: str) -> None:
    if cells > limits.MAX_TABLE_CELLS:
        raise UnsupportedError(f"{name} has more cells than the limit of {limits.MAX_TABLE_CELLS:,}.")


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        return "" if value != value else float(value)
    if value is None:
        return ""
    text = str(value).strip(" \t\r\n\x1a")
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()
    # Spreadsheets are told that a cell is text with ="...".
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _frame_sheet(frame: Any, label: str) -> Sheet:
    header, index = list(frame.columns), frame.index
    has_ids = index.name not in header and (index.name is not None or index.dtype.kind not in "iu")
    rows = frame.itertuples(index=has_ids, name=None)
    return sheet_of(label, [[index.name, *header] if has_ids else header, *rows], first=0)


def _text_sheets(file: File) -> Iterator[Sheet]:
    if file.data.startswith(_OLD_EXCEL):
        raise InputError(f"{file.name} is an old or password-protected Excel file. Save it as .xlsx or .csv.")
    text = as_utf8(file.data, file.name).decode().rstrip("\0")
    if not text.strip():
        raise InputError(f"{file.name} is empty.")
    if "\0" in text:
        raise InputError(f"{file.name} is not a table: it is neither text nor an .xlsx workbook.")
    for delimiter in _DELIMITERS:
        # With tabs comes the reading as one column.
        if delimiter in text or delimiter == "\t":
            _check_count(text.count(delimiter) + max(map(text.count, "\r\n")), file.name)
            reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
            try:
                yield sheet_of(file.name, reader, delimiter)
            except csv.Error as error:
                raise InputError(f"{file.name}, row {reader.line_num}: {error}. Is a quote left open?") from None


def _workbook_sheets(file: File) -> list[Sheet]:
    import openpyxl

    _check_workbook(file)
    try:
        with muted(module="openpyxl"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=cached, keep_links=False)
                for cached in (True, False)
            )
            return [
                sheet_of(f"{file.name}, sheet '{page.title}'", _page_rows(page, formulas[page.title]))
                for page in values.worksheets
                if page.sheet_state == "visible"
            ]
    except Error:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(f"{file.name} cannot be read as an .xlsx workbook ({error}).") from None


def _check_workbook(file: File) -> None:
    with opened(file) as members:
        if sum(entry.file_size for entry in members.infolist()) > limits.MAX_TABLE_BYTES:
            raise too_large(file.name, "unpacked size", limits.MAX_TABLE_BYTES)
        for entry in members.infolist():
            if b"<!ENTITY" in member_bytes(members, entry, file.name).replace(b"\0", b""):
                raise UnsupportedError(f"{file.name} declares XML entities, which are never expanded.")


def _page_rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    """A formula that was never calculated stands as its text, so that it cannot pass for a blank."""
    for page in (values, formulas):
        page.reset_dimensions()
    for cached, written in zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        yield [
            formula if cell.value is None and cell.data_type == "n" else cell.value
            for cell, formula in zip(cached, written, strict=True)
        ]
