"""A process of its own for code that may crash or hang, with limits on its processor time and memory."""

import multiprocessing
import os
import resource
import signal
import sys
import time
from concurrent.futures import TimeoutError as OutOfTime

import pebble

_WALL_SECONDS = 1200
_MEMORY = 6 * 2**30


def use_one_thread():
    """Restarts the script unless the numerical libraries, which read these as they load, were told to."""
    one_thread = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL")}
    if not one_thread.items() <= os.environ.items():
        os.execve(sys.executable, sys.orig_argv, os.environ | one_thread)


def _confine():
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))


def _timed(seconds, function, arguments):
    """The timer counts processor time, so a busy machine costs nobody anything. When it runs out, the process dies."""
    signal.setitimer(signal.ITIMER_PROF, seconds)
    started = time.process_time()
    try:
        return function(*arguments), time.process_time() - started
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


class NoAnswerError(Exception):
    """The call raised, crashed or ran out of time."""


class Isolated:
    context = multiprocessing.get_context("fork")
    """A forked process inherits what is already imported and compiled."""

    def __enter__(self):
        self._pool = pebble.ProcessPool(1, initializer=_confine, context=self.context)
        self.is_warm = False
        """Whether the process has answered a call. A crash replaces it with a new one."""
        return self

    def __exit__(self, *_):
        self._pool.stop()
        self._pool.join()

    def call(self, seconds, function, *arguments):
        """What the function returns, and the processor time that it took."""
        self.is_warm = False
        try:
            answer = self._pool.schedule(_timed, [seconds, function, arguments], timeout=_WALL_SECONDS).result()
        except OutOfTime:
            raise NoAnswerError("out of time") from None
        except Exception as error:  # Whatever goes wrong in there is its answer.
            out_of_time = getattr(error, "exitcode", None) == -signal.SIGPROF
            raise NoAnswerError("out of time" if out_of_time else repr(error)[:200]) from None
        self.is_warm = True
        return answer
