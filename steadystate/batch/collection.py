"""A batch: one job for each model in a collection of files."""

import os
import tempfile
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from steadystate.batch.jobs import Chunking, Job, Work, digest
from steadystate.batch.solving import as_stored, described, file_names, warm_up, with_cause
from steadystate.batch.sources import Parcel, Sources
from steadystate.errors import Error, InputError
from steadystate.io.files import File
from steadystate.io.loading import Model, load_file
from steadystate.model.labels import Labels


class Collection:
    """`keywords` are checked keywords of `solve`."""

    def __init__(self, paths: Iterable[str | os.PathLike[str]], keywords: Mapping[str, Any]) -> None:
        typed = [os.fspath(path) for path in paths]
        title = ", ".join(typed[:3]) + (f" and {len(typed) - 3:,} more" if len(typed) > 3 else "")
        self._sources = Sources()
        self._options = described(keywords)
        planned = []
        for source in self._sources.find(typed):
            parcel = self._sources.parcel(source)
            planned.append((len(parcel.data), source, self._key_of(parcel)))
        if not planned:
            raise InputError(f"There is no model in {title or 'an empty list of paths'}.")
        # The largest first: a long job that starts last keeps every other worker waiting.
        self._planned = sorted(planned, key=lambda plan: (-plan[0], plan[1].name))
        self.work: Work = _Loading(dict(keywords))
        self.description: dict[str, Any] = {"kind": "batch", "title": title, "options": self._options}
        self.description["conditions"] = as_stored(keywords)
        self.labels = Labels()
        self.chunking: Chunking | None = None
        self.parameter_ids: list[str] = []
        passed_over = self._sources.passed_over
        self.notes = [f"Files passed over because they are not models: {passed_over:,}."] if passed_over else []

    def __len__(self) -> int:
        return len(self._planned)

    def key(self, number: int) -> str:
        return self._planned[number][2]

    def job(self, number: int) -> Job:
        # The key is of the bytes that are sent, in case the file has changed since the run began.
        parcel = self._sources.parcel(self._planned[number][1])
        return Job(self._key_of(parcel), {"file": parcel.name}, parcel)

    def reading_order(self) -> Iterable[int]:
        return sorted(range(len(self)), key=lambda number: self._planned[number][1].name)

    def _key_of(self, parcel: Parcel) -> str:
        submodels = {path: digest(data) for path, data in (parcel.submodels or {}).items()}
        return digest(self._options, parcel.name, parcel.data, submodels, parcel.problem)


@dataclass(frozen=True)
class _Loading:
    keywords: dict[str, Any]

    def prepare(self) -> None:
        warm_up(self.keywords["method"], events=True)

    def answer(self, parcel: Parcel) -> dict[str, Any]:
        from steadystate.api.solve import solve

        started = time.perf_counter()
        model = _loaded(parcel)
        loading_seconds = time.perf_counter() - started
        result = solve(model, **self.keywords)
        result.seconds["load"] = loading_seconds
        result.conditions |= file_names(self.keywords)
        return with_cause(result)


def _loaded(parcel: Parcel) -> Model:
    if parcel.problem:
        raise InputError(parcel.problem)
    if parcel.submodels is None:
        return load_file(File(parcel.name, parcel.data))
    with tempfile.TemporaryDirectory() as folder:
        for relative, data in parcel.submodels.items():
            Path(folder, relative).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, relative).write_bytes(data)
        try:
            return load_file(File(parcel.name, parcel.data, Path(folder)))
        except Error as error:
            # The user knows nothing of our copy.
            original = os.path.dirname(parcel.name) or "."
            raise type(error)(str(error).replace(os.path.realpath(folder), original)) from None
