"""Measurements kept on disk as they are made, so that a run can resume."""

import json
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

Record = dict[str, Any]
Answer = TypeVar("Answer")


def read(path: Path) -> list[Record]:
    """The finished records. What follows the last newline was cut off by an interruption."""
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def complete(path: Path, measure: Callable[..., Record], cases: Iterable[Record]) -> None:
    """Call `measure` with each case that has no record yet, and append its record."""
    path.parent.mkdir(parents=True, exist_ok=True)
    done = {tuple(record["case"].values()) for record in read(path)}
    with path.open("ab+") as file:
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)
        for case in cases:
            if tuple(case.values()) not in done:
                file.write(json.dumps({"case": case, **measure(**case)}).encode() + b"\n")
                file.flush()


def timed(function: Callable[..., Answer], *arguments: Any, **keywords: Any) -> tuple[Answer, float]:
    """The answer, and the processor time that it took."""
    started = time.process_time()
    answer = function(*arguments, **keywords)
    return answer, time.process_time() - started
