"""The same jobs on a Dask cluster.

Each thread of a Dask worker hands its job to a supervised process of its own, as on one machine. So the limits and
the rows are the same, and a bad model never takes a Dask worker down. Jobs and rows travel as messages, not as files.

Dask counts a worker's death against every job that was assigned to it, running or not, and gives a job up after a few.
So such a job is sent again, and if Dask gives it up once more, it gets a last try with no other job beside it.
"""

import contextlib
import logging
import pickle
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from steadystate.batch.jobs import LOST, Order, Reply, Work, failed
from steadystate.batch.workers import Crew, Limits, Pool
from steadystate.errors import Error, InputError, optional_module
from steadystate.version import __version__

_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 2.0
_IDLE_SECONDS = 60.0
_TRIES_IN_COMPANY = 2
_LOST = (
    "Every Dask worker that took this job died, also when it ran alone. If it needs too much memory, set a "
    "--memory-limit. The same command tries it again."
)


@contextlib.contextmanager
def cluster_pool(work: Work, limits: Limits, scheduler: Any) -> Iterator[Pool]:
    """`scheduler` is an address, or a Dask cluster or client, which is left running."""
    distributed = optional_module("distributed", "cluster", "Running on a cluster")
    with _client(distributed, scheduler) as client:
        run = _ClusterRun(client, pickle.dumps(work), limits)
        try:
            yield Pool(run.submit, run.appetite)
        finally:
            run.close()


def _client(distributed: Any, scheduler: Any) -> contextlib.AbstractContextManager[Any]:
    if isinstance(scheduler, distributed.Client):
        return contextlib.nullcontext(scheduler)
    # Given no address, Dask would start a cluster of its own.
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not (isinstance(address, str) and address.strip()):
        raise InputError(f"scheduler must be an address such as tcp://127.0.0.1:8786, not {scheduler!r}.")
    # This logs a traceback when the scheduler goes away, which we report in a sentence.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error


@dataclass(eq=False)
class _Errand:
    order: Order
    answer: "Future[Reply]" = field(default_factory=Future)
    tries: int = 0


class _ClusterRun:
    """The parent's side. Dask reports finished tasks in a thread of its own."""

    def __init__(self, client: Any, pickled_work: bytes, limits: Limits) -> None:
        self._client = client
        self._name = f"steadystate-{uuid.uuid4().hex}"
        self._brief = (__version__, pickled_work, limits)
        self._briefing: Any = None
        self._running: dict[_Errand, Any] = {}
        self._suspects: deque[_Errand] = deque()
        self._changing = threading.RLock()
        self._closed = False
        self._threads = 0
        self._counted_at = -_CENSUS_SECONDS

    def submit(self, order: Order) -> "Future[Reply]":
        errand = _Errand(order)
        self._send(errand)
        return errand.answer

    def appetite(self) -> int:
        """Follows the size of the cluster. Some jobs always wait, which tells an adaptive cluster to grow."""
        if time.monotonic() - self._counted_at >= _CENSUS_SECONDS:
            with contextlib.suppress(Exception):  # A lost scheduler is reported through the jobs.
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        with self._changing:
            if any(errand.tries > _TRIES_IN_COMPANY for errand in self._running):
                return 0
            return 8 * self._threads + 16 + len(self._suspects)

    def close(self) -> None:
        with self._changing:
            self._closed = True
            tasks = [*self._running.values(), self._briefing]
        # This only hurries things: if the scheduler is gone, the idle crews dismiss themselves.
        with contextlib.suppress(Exception):
            self._client.cancel(tasks)
            self._client.run(_dismiss, self._name, on_error="ignore")

    def _send(self, errand: _Errand) -> None:
        with self._changing:
            if self._closed:
                return
            try:
                # The result of a task, unlike scattered data, is made again when the worker that holds it dies.
                if self._briefing is None or self._briefing.status == "error":
                    self._briefing = self._client.submit(_briefing, *self._brief, pure=False)
                task = self._client.submit(_run_on_crew, self._name, self._briefing, errand.order, pure=False)
            except Exception as error:
                return errand.answer.set_exception(_cluster_failure(error))
            errand.tries += 1
            self._running[errand] = task
        task.add_done_callback(lambda _: self._finish(errand, task))

    def _finish(self, errand: _Errand, task: Any) -> None:
        from distributed import KilledWorker

        try:
            errand.answer.set_result(task.result())
        except KilledWorker:
            if errand.tries < _TRIES_IN_COMPANY:
                return self._send(errand)
            if errand.tries == _TRIES_IN_COMPANY:
                self._suspects.append(errand)
            else:
                errand.answer.set_result(failed(errand.order, LOST, _LOST))
        except Error as error:
            errand.answer.set_exception(error)
        except BaseException as error:  # Dask's cancellation is not an Exception in every release.
            errand.answer.set_exception(_cluster_failure(error))
        with self._changing:
            del self._running[errand]
            if self._suspects and not self._running:
                self._send(self._suspects.popleft())


def _cluster_failure(error: BaseException) -> Error:
    return Error(
        f"The cluster failed ({type(error).__name__}: {error}). Check that the scheduler is up and that its workers "
        f"have steadystate {__version__}. The finished rows are kept, and the same command resumes."
    )


def _briefing(version: str, pickled_work: bytes, limits: Limits) -> tuple[str, bytes, Limits]:
    return version, pickled_work, limits


class _Posting:
    """A run's crew on one Dask worker. It leaves when idle, since a parent that was killed cannot dismiss it."""

    def __init__(self, name: str, crew: Crew) -> None:
        self.crew = crew
        self.busy = 0
        self.used_at = time.monotonic()
        threading.Thread(target=self._leave_when_idle, args=(name,), daemon=True).start()

    def _leave_when_idle(self, name: str) -> None:
        while True:
            time.sleep(_IDLE_SECONDS / 10)
            with _roster:
                if not self.busy and time.monotonic() - self.used_at > _IDLE_SECONDS:
                    return _dismiss(name)


_postings: dict[str, _Posting] = {}
_roster = threading.RLock()


def _run_on_crew(name: str, brief: tuple[str, bytes, Limits], order: Order) -> Reply:
    version, pickled_work, limits = brief
    if version != __version__:
        raise Error(f"A worker of the cluster has steadystate {__version__}, but this machine has {version}.")
    with _roster:
        if name not in _postings:
            _postings[name] = _Posting(name, Crew(pickled_work, limits))
        posting = _postings[name]
        posting.busy += 1
    try:
        return posting.crew.run(order)
    finally:
        with _roster:
            posting.busy -= 1
            posting.used_at = time.monotonic()


def _dismiss(name: str) -> None:
    with _roster:
        if posting := _postings.pop(name, None):
            posting.crew.dismiss()
