"""Long-lived worker processes, each watched so that a crash, a hang or a runaway allocation costs one row.

A process pool is broken as a whole when one of its processes dies. So each worker is a loky pool of one, which is
replaced alone. loky starts a fresh interpreter that does not import the caller's script, so that needs no
`__main__` guard, and inherits no state.
"""

import concurrent.futures as futures
import contextlib
import math
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import loky
import psutil
from loky.backend.context import LokyContext

from steadystate.batch import inside_worker, memory
from steadystate.batch.jobs import Order, Reply, Work, failed
from steadystate.errors import Error

_ONE_THREAD = dict.fromkeys(
    (f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")), "1"
) | {"VECLIB_MAXIMUM_THREADS": "1"}
_WATCH_SECONDS = 0.05
_START_SECONDS = 600.0  # The first start on a machine compiles the kernels.


@dataclass(frozen=True)
class Limits:
    """When a worker is killed: after `seconds` on one job, or above `megabytes` (by default half of what there is)."""

    seconds: float = math.inf
    megabytes: float | None = None


@dataclass(frozen=True)
class Pool:
    """Somewhere to run jobs: this machine or a cluster."""

    submit: Callable[[Order], "futures.Future[Reply]"]
    appetite: Callable[[], int]
    """How many unfinished jobs keep every worker busy."""


@contextlib.contextmanager
def local_pool(work: Work, limits: Limits, workers: int | None) -> Iterator[Pool]:
    """A worker starts when there is a job for it. By default there may be one for each core, if memory allows."""
    workers = int(workers or min(loky.cpu_count(), memory.workers_that_fit()))
    crew = Crew(pickle.dumps(work), limits)
    threads = futures.ThreadPoolExecutor(workers)
    try:
        yield Pool(lambda order: threads.submit(crew.run, order), lambda: 3 * workers)
    finally:
        crew.dismiss()
        threads.shutdown(cancel_futures=True)


class Crew:
    """A worker process for each thread that calls `run`."""

    def __init__(self, pickled_work: bytes, limits: Limits) -> None:
        self._pickled_work = pickled_work
        self._limits = limits
        self._workers: dict[int, _Worker] = {}
        self._dismissed = False
        self._hiring = threading.Lock()

    def run(self, order: Order) -> Reply:
        """The answer to the order. Raises only if no worker can be started, or the crew was dismissed."""
        try:
            return self._attempt(order)
        except _Lost as lost:
            if lost.cause == "hang" and lost.ready:
                return failed(order, lost.cause, str(lost))
        # An earlier job, or someone outside, may be to blame. Only a fresh worker's fate is this job's own.
        try:
            return self._attempt(order)
        except _Lost as lost:
            if lost.ready:
                return failed(order, lost.cause, str(lost))
            raise Error(f"No worker could be started. {lost}") from None

    def dismiss(self) -> None:
        """Kill every worker, busy or not."""
        with self._hiring:
            self._dismissed = True
            for worker in self._workers.values():
                worker.kill()
            self._workers.clear()

    def _attempt(self, order: Order) -> Reply:
        thread = threading.get_ident()
        with self._hiring:
            if self._dismissed:
                raise futures.CancelledError
            if thread not in self._workers:
                self._workers[thread] = _Worker(self._pickled_work, self._limits)
            worker = self._workers[thread]
        try:
            return worker.run(order)
        except _Lost:
            with self._hiring:
                if self._workers.pop(thread, None):
                    worker.kill()
            raise


class _Lost(Exception):
    """A worker is dead, or must be killed. `ready` is whether it had finished starting."""

    def __init__(self, cause: str, message: str, ready: bool) -> None:
        super().__init__(message)
        self.cause = cause
        self.ready = ready


class _RememberingContext(LokyContext):
    """Keeps the process that loky makes, for its id and exit code."""

    def Process(self, **arguments: Any) -> Any:
        self.process = LokyContext.Process(**arguments)
        return self.process


_starting_a_worker = threading.Lock()


@contextlib.contextmanager
def _allowed_children() -> Iterator[None]:
    """A daemon, such as a worker of Dask or of a multiprocessing.Pool, may start no process, for fear of orphans.

    Ours exit with their parent.
    """
    process = multiprocessing.current_process()
    with _starting_a_worker:
        was_daemon, process.daemon = process.daemon, False
        try:
            yield
        finally:
            process.daemon = was_daemon


class _Worker:
    def __init__(self, pickled_work: bytes, limits: Limits) -> None:
        self._seconds = limits.seconds
        self._megabytes = limits.megabytes or memory.default_limit()
        self._ready = False
        context = _RememberingContext()
        try:
            with _allowed_children():
                self._pool = loky.ProcessPoolExecutor(
                    1, context=context, env=_ONE_THREAD, initializer=inside_worker.settle_in, initargs=(os.getpid(),)
                )
                self._starting = self._pool.submit(inside_worker.take_on, pickled_work)
        except OSError as error:
            raise Error(f"No worker could be started: {error}") from error
        self._process = context.process

    def run(self, order: Order) -> Reply:
        try:
            if not self._ready:
                self._start()
            return self._watch(self._pool.submit(inside_worker.run, order), self._seconds)
        except (futures.BrokenExecutor, loky.process_executor.ShutdownExecutorError):
            raise _Lost("crash", _crash_message(self._process.exitcode), self._ready) from None

    def kill(self) -> None:
        self._pool.shutdown(kill_workers=True)

    def _start(self) -> None:
        if problem := self._watch(self._starting, _START_SECONDS):
            raise _Lost("crash", problem, ready=False)
        self._check_memory()
        self._ready = True

    def _watch(self, future: "futures.Future[Any]", seconds: float) -> Any:
        # Time is counted in short waits, so a run that was suspended (Ctrl-Z, a closed lid) is not taken for hung.
        waited = 0.0
        while waited < seconds:
            since = time.monotonic()
            try:
                future.exception(_WATCH_SECONDS)
            except TimeoutError:
                self._check_memory()
                waited += min(time.monotonic() - since, 1.0)
            else:
                return future.result()
        message = f"The worker gave no answer in {seconds:g} s and was killed. To wait longer, raise --kill-after."
        raise _Lost("hang", message, self._ready)

    def _check_memory(self) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            if psutil.Process(self._process.pid).memory_info().rss > self._megabytes * memory.MEGABYTE:
                message = f"The worker passed the memory limit of {self._megabytes:.0f} MB. Raise --memory-limit."
                raise _Lost("memory", message, self._ready)


def _crash_message(exit_code: int | None) -> str:
    if exit_code is None:
        return "The worker crashed."
    if exit_code >= 0:
        return f"The worker crashed, with exit code {exit_code}."
    name = {number.value: number.name for number in signal.Signals}.get(-exit_code, f"signal {-exit_code}")
    hint = " The system may have run out of memory: try fewer workers." if name == "SIGKILL" else ""
    return f"The worker crashed, ended by {name}.{hint}"
