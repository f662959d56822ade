"""What a run is made of: a study's jobs, the work that answers them, and one row for each."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import orjson

from steadystate.errors import Error, UnsupportedError
from steadystate.model.answer import Answer, strict_json


@dataclass(frozen=True)
class Job:
    """One solve. It carries all that it needs, so a worker shares no files with the parent."""

    key: str
    """A digest of everything that decides the answer. A stored row answers a job only if it has this key."""
    label: Mapping[str, Any]
    """The keys that say in the row which job it was, such as "file"."""
    task: Any


class Work(Protocol):
    """The half of a study that is sent to each worker, once."""

    def prepare(self) -> None:
        """Load what every job needs, so that no job's time limit pays for it."""

    def answer(self, task: Any) -> dict[str, Any]:
        """A result's JSON object, with its "cause"."""


class Study(Protocol):
    """The half that stays in the parent. Jobs are numbered from 0, and are best started in that order."""

    work: Work
    description: dict[str, Any]
    """What run.json says about the run: its "kind", "title" and "options"."""
    parameter_ids: list[str]
    """Those under "parameters" in any row."""
    notes: list[str]
    """What the user should know before it starts."""

    def __len__(self) -> int: ...

    def key(self, number: int) -> str: ...

    def job(self, number: int) -> Job: ...

    def reading_order(self) -> Iterable[int]:
        """The numbers in the order in which people are shown the rows."""


class Row(NamedTuple):
    """A line of results.jsonl. It is encoded by the worker, so that the parent has only to append it."""

    status: str
    line: bytes


def digest(*parts: Any) -> str:
    """A name for the given bytes and JSON values, which changes with any of them."""
    whole = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else json.dumps(part, sort_keys=True, default=float).encode()
        whole.update(b"%d:" % len(data))
        whole.update(data)
    return whole.hexdigest()[:32]


def answered(work: Work, job: Job) -> Row:
    """The job's row, whatever is raised on the way."""
    try:
        return _row(job, work.answer(job.task))
    except UnsupportedError as error:
        return failed(job, "unsupported", str(error))
    except Error as error:
        return failed(job, "bad_input", str(error))
    except MemoryError:
        return failed(job, "memory", "The machine refused the memory that this job asked for.")
    except Exception as error:
        return failed(job, "internal", f"A fault in steadystate, not in the model: {type(error).__name__}: {error}")


def failed(job: Job, cause: str, message: str) -> Row:
    """The row of a job that has no verdict. It has every key that other rows have."""
    blank = Answer("not_found", message, method="").to_dict()
    return _row(job, {**blank, "status": "error", "cause": cause, "method": None, "seed": job.label.get("seed")})


def decoded(line: bytes) -> Any:
    try:
        return orjson.loads(line)
    except ValueError:
        return json.loads(line)


def _row(job: Job, answer: dict[str, Any]) -> Row:
    """Spelling and reading floats is most of what a job costs beyond its solve, and orjson does it far faster."""
    record = {**job.label, "job": job.key, **answer}
    try:
        line = orjson.dumps(record)
    except TypeError:  # It takes no file name that is not UTF-8, in either direction.
        line = json.dumps(strict_json(record), allow_nan=False).encode()
    return Row(record["status"], line + b"\n")
