"""What a run is made of: a study's jobs, the work that answers them, and one row for each."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, cast

import orjson

from steadystate.errors import Error, UnsupportedError
from steadystate.model.answer import Answer, strict_json
from steadystate.model.labels import Labels

LOST = "lost"
"""The cause of a row whose job a cluster could not keep alive. That may not be the job's fault, so it is not final."""


@dataclass(frozen=True)
class Job:
    """One solve. It carries all that it needs, so a worker shares no files with the parent."""

    key: str
    """A digest of everything that decides the answer. A stored row answers a job only if it has this key."""
    label: Mapping[str, Any]
    """The keys that say in the row which job it was, such as "file"."""
    task: Any


@dataclass(frozen=True)
class Chunk:
    """Many jobs, of which a worker answers at once those that are easy.

    The others get None for a row, as they all do if the chunk fails, and are then run one by one. So whichever job is
    to blame, it costs only its own row.
    """

    keys: Sequence[str]
    task: Any


class Work(Protocol):
    """The half of a study that is sent to each worker, once."""

    def prepare(self) -> None:
        """Load what every job needs, so that no job's time limit pays for it."""

    def answer(self, task: Any) -> dict[str, Any]:
        """A result's JSON object, with its "cause"."""


class EasyWork(Work, Protocol):
    """The work of a study that has chunks."""

    def easy_answers(self, task: Any) -> Iterable[dict[str, Any] | None]:
        """For each job of a chunk, its label and what `answer` would give, or None if that may take long."""


class Chunking(NamedTuple):
    size: int
    task: Callable[[Sequence[int]], Any]
    """That of the chunk of the jobs with these numbers."""


class Study(Protocol):
    """The half that stays in the parent. Jobs are numbered from 0, and are best started in that order."""

    work: Work
    description: dict[str, Any]
    """What run.json says about the run: its "kind", "title", "options" and "conditions"."""
    parameter_ids: list[str]
    """Those under "parameters" in any row."""
    notes: list[str]
    """What the user should know before it starts."""
    labels: Labels
    chunking: Chunking | None

    def __len__(self) -> int: ...

    def key(self, number: int) -> str: ...

    def job(self, number: int) -> Job: ...

    def reading_order(self) -> Iterable[int]:
        """The numbers in the order in which people are shown the rows."""


class Row(NamedTuple):
    """A line of results.jsonl. It is encoded by the worker, so that the parent has only to append it."""

    status: str
    line: bytes
    behaviour: str = "unknown"


Order = Job | Chunk
"""What a worker is sent."""
Reply = Row | list[Row | None]
"""What it answers to a job, or to a chunk."""


def digest(*parts: Any) -> str:
    """A name for the given bytes and JSON values, which changes with any of them."""
    whole = hashlib.sha256()
    for data in map(_as_bytes, parts):
        whole.update(b"%d:%b" % (len(data), data))
    return whole.hexdigest()[:32]


def answered(work: Work, order: Order) -> Reply:
    """Whatever is raised on the way."""
    try:
        if isinstance(order, Job):
            return _row({**order.label, "job": order.key, **work.answer(order.task)})
        answers = zip(order.keys, cast(EasyWork, work).easy_answers(order.task), strict=True)
        return [None if answer is None else _row({"job": key, **answer}) for key, answer in answers]
    except UnsupportedError as error:
        return failed(order, "unsupported", str(error))
    except Error as error:
        return failed(order, "bad_input", str(error))
    except MemoryError:
        return failed(order, "memory", "The machine refused the memory that this job asked for.")
    except Exception as error:
        return failed(order, "internal", f"A fault in steadystate, not in the model: {type(error).__name__}: {error}")


def failed(order: Order, cause: str, message: str) -> Reply:
    """For a job, a row with no verdict. It has every key that other rows have."""
    if isinstance(order, Chunk):
        return [None] * len(order.keys)
    blank = Answer("not_found", message, method="").to_dict()
    verdict = {"status": "error", "cause": cause, "method": None, "seed": order.label.get("seed")}
    return _row({**order.label, "job": order.key, **blank, **verdict})


def decoded(line: bytes) -> Any:
    try:
        return orjson.loads(line)
    except ValueError:
        return json.loads(line)


def _as_bytes(part: Any) -> bytes:
    """An ensemble takes several digests for each row, of texts and numbers, which need no general encoder."""
    if isinstance(part, bytes):
        return part
    if isinstance(part, str):
        return json.encoder.encode_basestring_ascii(part).encode()
    return b"%d" % part if type(part) is int else json.dumps(part, sort_keys=True, default=float).encode()


def _row(record: dict[str, Any]) -> Row:
    """Spelling and reading floats is most of what a job costs beyond its solve, and orjson does it far faster."""
    try:
        line = orjson.dumps(record)
    except TypeError:  # It takes no file name that is not UTF-8, in either direction.
        line = json.dumps(strict_json(record), allow_nan=False).encode()
    return Row(record["status"], line + b"\n", record["behaviour"])
