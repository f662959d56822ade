"""A long table in chunks, on several threads."""

import numbers
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from steadystate.errors import InputError


def thread_count(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not (isinstance(threads, numbers.Integral) and threads >= 1):
        raise InputError(f"threads must be a whole number, one or more, not {threads!r}.")
    return int(threads)


def in_chunks(work: Callable[[slice], None], count: int, size: int, threads: int, stop: Callable[[int], bool]) -> None:
    """The calling thread works too, and asks `stop` before each of its chunks, with the number of rows before that.

    So Ctrl-C, or a request to stop, waits for no more than the chunks that are under way.
    """
    waiting = list(range(0, count, size))[::-1]

    def take_chunks(may_stop: bool) -> None:
        try:
            while waiting:
                try:
                    first = waiting.pop()
                except IndexError:  # Another thread took the last.
                    return
                if may_stop and stop(first):
                    return
                work(slice(first, min(first + size, count)))
        finally:
            waiting.clear()

    helpers = min(threads, len(waiting)) - 1
    if helpers < 1:
        return take_chunks(may_stop=True)
    with ThreadPoolExecutor(helpers, "steadystate") as pool:
        running = [pool.submit(take_chunks, False) for _ in range(helpers)]
        take_chunks(may_stop=True)
    for helper in running:
        helper.result()
