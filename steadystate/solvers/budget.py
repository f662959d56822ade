"""The time and the iterations that one solve may spend, and its line to whoever watches."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from steadystate.kernels.compiling import working_time

Progress = Callable[[str], bool | None]
"""Called often with a short line about the work in hand. Returning True ends the solve with its best point."""


class Budget:
    """Shared by every stage of a solve, so that limits hold for the whole."""

    def __init__(
        self, time_limit: float | None = None, max_iterations: int | None = None, progress: Progress | None = None
    ) -> None:
        self.iterations = 0
        self.ended: str | None = None
        """Once the budget is spent, the reason as a clause: "the time limit of 5 s was reached"."""
        self._time_limit = math.inf if time_limit is None else time_limit
        self._max_iterations = math.inf if max_iterations is None else max_iterations
        self._progress = progress
        self._deadline = working_time() + self._time_limit
        self._interrupted = False

    def spent(self, doing: str) -> bool:
        """Whether the solve must end now. Stages ask between steps, and count theirs in `iterations`."""
        if self.ended is None:
            if self._progress is not None and self._progress(doing):
                self.ended, self._interrupted = "it was interrupted", True
            elif working_time() >= self._deadline:
                self.ended = f"the time limit of {self._time_limit:g} s was reached"
            elif self.iterations >= self._max_iterations:
                self.ended = f"the limit of {self._max_iterations} iterations was reached"
        return self.ended is not None

    @contextmanager
    def keeping_back(self, fraction: float) -> Iterator[None]:
        """End the work in the block early enough to leave this fraction of the time limit for a fallback."""
        kept = 0.0 if math.isinf(self._time_limit) else fraction * self._time_limit
        self._deadline -= kept
        try:
            yield
        finally:
            self._deadline += kept
            if not self._interrupted:
                self.ended = None
