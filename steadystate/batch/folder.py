"""The results folder: one writer at a time, each row appended whole, and no finished row ever thrown away.

Rows are matched to jobs by key alone, never by position or by run.json. So whatever moment a run is killed at, the
next one finds each row either valid or not.
"""

import contextlib
import json
import os
import time
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from steadystate.batch import locking
from steadystate.batch.jobs import LOST, Row, decoded
from steadystate.errors import InputError, UnsupportedError
from steadystate.io.writing import replacing

FORMAT = 1
RUN = "run.json"
RESULTS = "results.jsonl"
SUPERSEDED = "superseded.jsonl"
SUMMARY = "summary.csv"
REPORT = "report.html"
_STATUSES = ("steady", "not_found", "error")
_SYNC_SECONDS = 2.0


def is_own_file(path: Path) -> bool:
    """Whether a run wrote this. A results folder may lie among the inputs."""
    return path.name in (RUN, RESULTS, SUPERSEDED, SUMMARY, REPORT) and (path.parent / RESULTS).is_file()


def read_description(path: Path) -> dict[str, Any]:
    """The content of run.json, if this release can read the folder."""
    try:
        description = json.loads((path / RUN).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} is not a results folder: it has no {RUN}.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path / RUN} cannot be read: {error}") from None
    if not (isinstance(description, dict) and "format" in description and "kind" in description):
        raise InputError(f"{path / RUN} was not written by steadystate. Choose another folder.")
    if description["format"] != FORMAT:
        raise UnsupportedError(
            f"{path} is in folder format {description['format']}, and this release reads format {FORMAT}. "
            "Upgrade steadystate."
        )
    return description


def lines(path: Path) -> Iterator[tuple[bytes, dict[str, Any] | None]]:
    """Each line of a file of rows, with its row, or with None if it is half-written or damaged."""
    with contextlib.suppress(FileNotFoundError), open(path, "rb") as stream:
        for line in stream:
            yield line, _parsed(line)


def _parsed(line: bytes) -> dict[str, Any] | None:
    try:
        row = decoded(line)
    except ValueError:
        return None
    whole = isinstance(row, dict) and isinstance(row.get("job"), str) and row.get("status") in _STATUSES
    return row if whole and line.endswith(b"\n") else None


@contextlib.contextmanager
def opened(path: Path) -> Iterator["Folder"]:
    """The folder, made if need be, and locked."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        with locking.held(path), contextlib.closing(Folder(path)) as folder:
            yield folder
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path} cannot hold the results: it is, or lies under, a file. Name a folder.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. Any finished rows are kept, and once that is put "
            "right the same command resumes."
        ) from error


class Folder:
    """The writer of a locked folder."""

    def __init__(self, path: Path) -> None:
        if (path / RUN).exists():
            read_description(path)
        elif taken := [name for name in (RESULTS, SUPERSEDED, SUMMARY, REPORT) if (path / name).exists()]:
            raise InputError(f"{path} has no {RUN}, so its {taken[0]} may be someone else's. Choose another folder.")
        self.path = path
        self.counts: Counter[str] = Counter()
        """How many rows have each status."""
        self.behaviours: Counter[str] = Counter()
        """Likewise, of the rows that are not errors."""
        self.set_aside = 0
        """How many rows `resume` found that answer other jobs."""
        self._offsets = array("q")
        """Where each job's row starts, or −1."""
        self._file: int | None = None
        self._size = 0
        self._synced_at = time.monotonic()

    def __contains__(self, number: int) -> bool:
        return self._offsets[number] >= 0

    def resume(self, description: Mapping[str, Any], numbers: Mapping[str, int]) -> None:
        """Leave in results.jsonl one row for each of these keys that was ever answered here, and no other line."""
        # The drafts are those of a run that was killed while it replaced a file.
        for stale in (self.path / SUMMARY, self.path / REPORT, *self.path.glob(f".{'[0-9a-f]' * 16}.part")):
            stale.unlink(missing_ok=True)
        with replacing(self.path / RUN) as stream:
            stream.write(json.dumps({"format": FORMAT, **description}, indent=2, default=float).encode() + b"\n")
        if not self._index(numbers):
            self._supersede(numbers)
            self._index(numbers)
        self._file = _open_to_append(self.path / RESULTS)
        os.ftruncate(self._file, self._size)
        for line, row in lines(self.path / SUPERSEDED):
            if row and _answers(row, numbers) and numbers[row["job"]] not in self:
                self.append({numbers[row["job"]]: _stored(row, line)})

    def append(self, rows: Mapping[int, Row]) -> None:
        """By the numbers of their jobs."""
        assert self._file is not None
        _write_whole(self._file, b"".join(row.line for row in rows.values()))
        for number, row in rows.items():
            self._count(number, row)
        # A kill loses nothing that was written. This bounds what a power cut can.
        if time.monotonic() - self._synced_at > _SYNC_SECONDS:
            os.fsync(self._file)
            self._synced_at = time.monotonic()

    def rows(self, numbers: Iterable[int]) -> Iterator[dict[str, Any]]:
        """The rows of those of the jobs that are finished, in the order asked for, one at a time."""
        with open(self.path / RESULTS, "rb") as stream:
            for number in filter(self.__contains__, numbers):
                stream.seek(self._offsets[number])
                yield decoded(stream.readline())

    def close(self) -> None:
        if self._file is not None:
            try:
                os.fsync(self._file)
            finally:
                os.close(self._file)

    def _count(self, number: int, row: Row) -> None:
        self._offsets[number] = self._size
        self._size += len(row.line)
        self.counts[row.status] += 1
        self.behaviours[row.behaviour] += row.status != "error"

    def _index(self, numbers: Mapping[str, int]) -> bool:
        """Note where each row is. False if the file holds anything but current rows and a half-written last line."""
        self._offsets, self._size = array("q", [-1]) * len(numbers), 0
        self.counts, self.behaviours = Counter(), Counter()
        for line, row in lines(self.path / RESULTS):
            if row and _answers(row, numbers) and numbers[row["job"]] not in self:
                self._count(numbers[row["job"]], _stored(row, line))
            elif line.endswith(b"\n"):
                return False
        return True

    def _supersede(self, numbers: Mapping[str, int]) -> None:
        """Move the rows of other jobs out, and drop the lines that are damaged, repeated or not final."""
        shelved = {row["job"] for _, row in lines(self.path / SUPERSEDED) if row}
        kept = set()
        # The shelf is on the disk before the rows leave results.jsonl.
        with replacing(self.path / RESULTS) as results, self._shelf() as shelf:
            for line, row in lines(self.path / RESULTS):
                if row is None or row["job"] in kept or row.get("cause") == LOST:
                    continue
                kept.add(row["job"])
                if row["job"] in numbers:
                    results.write(line)
                    continue
                self.set_aside += 1
                if row["job"] not in shelved:
                    shelf.write(line)

    @contextlib.contextmanager
    def _shelf(self) -> Iterator[BinaryIO]:
        with open(self.path / SUPERSEDED, "a+b") as shelf:
            if shelf.tell():
                shelf.seek(-1, os.SEEK_END)
                if shelf.read(1) != b"\n":
                    shelf.write(b"\n")
            yield shelf
            shelf.flush()
            os.fsync(shelf.fileno())
            empty = not shelf.tell()
        if empty:
            (self.path / SUPERSEDED).unlink()


def _answers(row: Mapping[str, Any], numbers: Mapping[str, int]) -> bool:
    return row["job"] in numbers and row.get("cause") != LOST


def _stored(row: Mapping[str, Any], line: bytes) -> Row:
    return Row(row["status"], line, row.get("behaviour", "unknown"))


def _open_to_append(path: Path) -> int:
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0), 0o666)


def _write_whole(file: int, data: bytes) -> None:
    """A disk that is filling up takes part of the data before it refuses the rest."""
    while data:
        data = data[os.write(file, data) :]
