"""What the user sees and can do while a solve runs: a progress line, word of compiling, and Ctrl-C."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import TYPE_CHECKING

from steadystate.cli.terminal import show_progress, warn

if TYPE_CHECKING:
    from steadystate.solvers.budget import Progress

_QUIET_SECONDS = 0.5
_REFRESH_SECONDS = 0.1


class _Watcher:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._due = self._started + _QUIET_SECONDS
        self._interrupted = False

    def report(self, doing: str) -> bool:
        now = time.monotonic()
        if now >= self._due and not self._interrupted:
            self._due = now + _REFRESH_SECONDS
            show_progress(f"{now - self._started:.0f} s: {doing}")
        return self._interrupted

    def interrupt(self, _number: int, _frame: FrameType | None) -> None:
        self._interrupted = True
        # Python's own handler cannot end a kernel or a factorisation that is under way; the system's can.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        warn("Stopping at the best point so far. Press Ctrl-C again to quit at once.")


@contextmanager
def watching() -> Iterator["Progress"]:
    """The `progress` callback for a solve. The first Ctrl-C ends the solve through it, and the second the process."""
    from steadystate.kernels.compiling import announcing

    watcher = _Watcher()
    with ExitStack() as cleanup:
        usual = signal.getsignal(signal.SIGINT)
        if usual is signal.default_int_handler and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, watcher.interrupt)
            cleanup.callback(signal.signal, signal.SIGINT, usual)
        cleanup.callback(show_progress, "")
        cleanup.enter_context(announcing(warn))
        yield watcher.report
