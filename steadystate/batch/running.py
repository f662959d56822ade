"""One run of a study: resume its folder, answer the jobs that are left, and write what people look at."""

import contextlib
import math
import numbers
import os
import queue
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from steadystate.batch import folder as folders
from steadystate.batch.folder import Folder
from steadystate.batch.jobs import Chunk, Order, Reply, Row, Study, digest
from steadystate.batch.progress import Bar, watched
from steadystate.batch.summary import SummaryWriter, number_columns
from steadystate.batch.workers import Limits, Pool, local_pool
from steadystate.errors import InputError
from steadystate.io.writing import replacing, write_atomically
from steadystate.model.answer import strict_json
from steadystate.report.batch import BatchReport
from steadystate.version import __version__

_LOADING_SECONDS = 20.0


@dataclass(frozen=True)
class Setup:
    """Where the jobs run, and under which limits. The fields are arguments of `solve_batch`."""

    workers: int | None = None
    scheduler: Any = None
    kill_after: float | None = None
    memory_limit: float | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, numbers.Integral) and int(self.workers) > 0):
            raise InputError(f"The number of workers must be a whole number above zero, not {self.workers!r}.")
        if self.workers is not None and self.scheduler is not None:
            raise InputError("With a scheduler, the cluster decides the number of workers. Leave out one of the two.")
        for name in ("kill_after", "memory_limit"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, numbers.Real) and float(value) > 0):
                raise InputError(f"{name} must be a number above zero, not {value!r}.")


@contextlib.contextmanager
def finished(
    study: Study, output: str | os.PathLike[str] | None, setup: Setup, tell: Callable[[str], None]
) -> Iterator[Folder]:
    """Run the study, and hold its folder locked for whoever reads the rows. `tell` takes remarks for the user.

    Without `output` the folder is a temporary one, which nobody will look at.
    """
    run = _Run(study, setup)
    place = tempfile.TemporaryDirectory() if output is None else contextlib.nullcontext(os.fspath(output))
    with place as path, folders.opened(Path(path).expanduser()) as folder:
        folder.resume(run.description, _Numbers(run.key, len(study)))
        for remark in (*study.notes, *_remarks(folder, len(study))):
            tell(remark)
        try:
            run.answer_the_rest(folder)
        except KeyboardInterrupt:
            if output is not None:
                tell(f"Stopping with {folder.counts.total():,} of {len(study):,} rows. The same command resumes.")
                run.write_overviews(folder)
            raise
        if output is not None:
            run.write_overviews(folder)
        yield folder


def _remarks(folder: Folder, jobs: int) -> Iterator[str]:
    if folder.set_aside:
        yield f"Rows of other files or options, moved to {folder.path / folders.SUPERSEDED}: {folder.set_aside:,}."
    if folder.counts:
        yield f"Resuming: {folder.counts.total():,} of {jobs:,} jobs are done already."


class _Numbers(Mapping[str, int]):
    """Each job's number by its key. An empty folder never asks, and then no key is kept."""

    def __init__(self, key: Callable[[int], str], jobs: int) -> None:
        self._key, self._jobs = key, jobs

    def __len__(self) -> int:
        return self._jobs

    def __getitem__(self, key: str) -> int:
        return self._known[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._known)

    @cached_property
    def _known(self) -> dict[str, int]:
        return {self._key(number): number for number in range(self._jobs)}


class _Run:
    def __init__(self, study: Study, setup: Setup) -> None:
        self._study = study
        self._setup = setup
        # The solver's own limit comes first, and ends a job with its best point. This one is for when it cannot.
        time_limit = study.description["options"].get("time_limit")
        unless_told = math.inf if time_limit is None else 2 * time_limit + _LOADING_SECONDS
        self._limits = Limits(float(setup.kill_after or unless_told), setup.memory_limit and float(setup.memory_limit))
        limits = strict_json({"kill_after": self._limits.seconds, "memory_limit": self._limits.megabytes})
        self._salt = digest(__version__, limits)
        options = {name: value for name, value in (study.description["options"] | limits).items() if value is not None}
        self.description = {"version": __version__, **study.description, "options": options, "jobs": len(study)}

    def key(self, number: int) -> str:
        return self._salted(self._study.key(number))

    def answer_the_rest(self, folder: Folder) -> None:
        jobs = len(self._study)
        if folder.counts.total() < jobs:
            waiting = (number for number in range(jobs) if number not in folder)
            with self._pool() as pool, contextlib.closing(Bar(folder.counts, jobs, self._setup.progress)) as bar:
                for rows in self._rows(pool, waiting):
                    folder.append(rows)
                    bar.refresh()

    def write_overviews(self, folder: Folder) -> None:
        study, kind = self._study, self.description["kind"]
        selected = self.description["options"].get("select", [])
        columns = number_columns(kind, study.parameter_ids, selected, folder.rows(study.reading_order()))
        rows = watched(folder.rows(study.reading_order()), folder.counts.total(), self._setup.progress)
        with contextlib.closing(BatchReport(self.description, folder.path, study.labels)) as report:
            with replacing(folder.path / folders.SUMMARY) as stream:
                summary = SummaryWriter(stream, kind, columns)
                for row in rows:
                    summary.add(row)
                    report.add(row)
            write_atomically(folder.path / folders.REPORT, report.html())

    def _salted(self, key: str) -> str:
        return digest(self._salt, key)

    def _pool(self) -> contextlib.AbstractContextManager[Pool]:
        if self._setup.scheduler is not None:
            from steadystate.batch.cluster import cluster_pool

            return cluster_pool(self._study.work, self._limits, self._setup.scheduler)
        return local_pool(self._study.work, self._limits, self._setup.workers)

    def _rows(self, pool: Pool, waiting: Iterator[int]) -> Iterator[dict[int, Row]]:
        """The rows as they come, by number. Only a few orders exist at a time, so memory does not grow with the run."""
        unfinished: dict[Future[Reply], list[int]] = {}
        done: queue.SimpleQueue[Future[Reply]] = queue.SimpleQueue()
        left_over: deque[int] = deque()
        while True:
            while len(unfinished) < max(pool.appetite(), 1) and (planned := self._next_order(waiting, left_over)):
                future = pool.submit(planned[1])
                unfinished[future] = planned[0]
                future.add_done_callback(done.put)
            if not unfinished:
                return
            # Waking now and then lets a cluster that has grown be fed, and Ctrl-C be heard on Windows.
            with contextlib.suppress(queue.Empty):
                future = done.get(timeout=1)
                answer, sent = future.result(), unfinished.pop(future)
                rows = dict(zip(sent, [answer] if isinstance(answer, Row) else answer, strict=True))
                left_over.extend(number for number, row in rows.items() if row is None)
                yield {number: row for number, row in rows.items() if row is not None}

    def _next_order(self, waiting: Iterator[int], left_over: deque[int]) -> tuple[list[int], Order] | None:
        """With the numbers of its jobs. What a chunk has left over comes first."""
        chunking = None if left_over else self._study.chunking
        chosen = [left_over.popleft()] if left_over else list(islice(waiting, chunking.size if chunking else 1))
        if not chosen:
            return None
        if chunking:
            return chosen, Chunk([self.key(number) for number in chosen], chunking.task(chosen))
        job = self._study.job(chosen[0])
        return chosen, replace(job, key=self._salted(job.key))
