"""What is raised for bad input. Finding no steady state is a result, never an exception."""

import importlib
from types import ModuleType


class Error(Exception):
    """Base of every error that steadystate raises on purpose. The message is written for the user."""


class InputError(Error, ValueError):
    """A file, table, array or option is wrong. The message names it, the place and the cause."""


class UnsupportedError(Error):
    """The input is valid, but uses a construct or passes a limit that the message names."""


def optional_module(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnsupportedError(
            f"{purpose} needs the '{extra}' extra. In a checkout of steadystate, run: pip install '.[{extra}]'"
        ) from error
