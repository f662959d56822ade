"""What is raised for bad input. Finding no steady state is a result, never an exception."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

_in_command = ContextVar("in_command", default=False)

_KEYWORDS = {
    "from": "start",
    "to": "stop",
    "rows": "sensitivities['rows']",
    "columns": "sensitivities['columns']",
} | {
    flag: flag.replace("-", "_")
    for flags in (
        ("set", "fix", "knock-out", "start", "select", "rates", "initial", "seed", "all", "sensitivities"),
        ("totals", "method", "tolerance", "time-limit", "max-iterations", "target-objective"),
        ("parameter", "log", "over", "table", "knock-outs", "threads", "data", "parameters", "starts", "bounds"),
        ("draws", "vary", "spread", "distribution", "thermodynamic", "workers", "kill-after", "memory-limit"),
    )
    for flag in flags
}
# An option, with `ID=VALUE` or one of its choices if that follows.
_OPTION = re.compile(r"(?<![^\s(`])--([a-z-]+)\b(?: (\S+)=VALUE\b| (auto|rcsn-dc|rcsn|bdca|dca|keep|free)\b)?")


class Error(Exception):
    """Base of every error that steadystate raises on purpose. The message is written for the user.

    It is written with the options of the command line, and shown in Python with the keywords in their place.
    """

    def __str__(self) -> str:
        return for_caller(super().__str__())


class InputError(Error, ValueError):
    """A file, table, array or option is wrong. The message names it, the place and the cause."""


class UnsupportedError(Error):
    """The input is valid, but uses a construct or passes a limit that the message names."""


@contextmanager
def naming_options() -> Iterator[None]:
    """Within this, the user is at the command line."""
    token = _in_command.set(True)
    try:
        yield
    finally:
        _in_command.reset(token)


def for_caller(text: str) -> str:
    """A message that names options, in the terms of whoever asked."""
    return text if _in_command.get() else _OPTION.sub(_as_keyword, text)


def _as_keyword(found: re.Match[str]) -> str:
    flag, id_, choice = found.groups()
    if (keyword := _KEYWORDS.get(flag)) is None:
        return found[0]
    if id_ or choice:
        return f"{keyword}={{'{id_}': VALUE}}" if id_ else f"{keyword}='{choice}'"
    return keyword if found.start() == 0 or keyword.endswith("]") else f"`{keyword}`"


def optional_module(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnsupportedError(
            f"{purpose} needs the '{extra}' extra. In a checkout of steadystate, run: pip install '.[{extra}]'"
        ) from error
