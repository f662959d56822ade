"""Python warnings about what the user asked for."""

import inspect
import warnings

from steadystate.errors import for_caller
from steadystate.io.inert import one_line


def caution(text: str) -> None:
    """It points at the user's own line, however deep in the package it is given."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("steadystate."):
        frame, level = frame.f_back, level + 1
    warnings.warn(one_line(for_caller(text)), stacklevel=level)
