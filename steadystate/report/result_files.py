"""The files that a result is saved as, by their extension."""

import re
from collections.abc import Callable
from pathlib import Path

from steadystate.errors import InputError
from steadystate.io.result_formats import as_delimited, as_json, conditions_text
from steadystate.model.answer import Answer
from steadystate.model.network import Network

_OUR_COMMENT = re.compile(rb"<!-- steadystate conditions: .*? -->\n")


def check_kind(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the extension must be one of {', '.join(_WRITERS)}.")


def obstacle(result: Answer, path: Path) -> str | None:
    """Why this result cannot be saved in this kind of file."""
    if path.suffix.lower() == ".xml" and result.status != "steady":
        return f"{path} was not written: there is no steady state to start the model at."
    return None


def result_file(result: Answer, path: Path) -> bytes | str:
    """What a file of this name holds."""
    check_kind(path)
    if cause := obstacle(result, path):
        raise InputError(cause)
    return _WRITERS[path.suffix.lower()](result)


def _page(result: Answer) -> str:
    from steadystate.report.result_page import result_page

    return result_page(result)


def _sbml(result: Answer) -> bytes:
    if isinstance(result.model, Network):
        from steadystate.io.sbml.network_writer import network_as_sbml

        text = network_as_sbml(result.model, result)
    else:
        from steadystate.io.sbml.writer import sbml_at_state

        text = sbml_at_state(result.solution.kinetic)
    # A comment cannot hold two hyphens in a row, and JSON has another way to write one.
    conditions = conditions_text(result.conditions).replace("--", "-\\u002d")
    return _OUR_COMMENT.sub(b"", text).rstrip() + f"\n<!-- steadystate conditions: {conditions} -->\n".encode()


_WRITERS: dict[str, Callable[[Answer], bytes | str]] = {
    ".json": lambda result: as_json(result.to_dict()),
    ".csv": lambda result: as_delimited(result, ","),
    ".tsv": lambda result: as_delimited(result, "\t"),
    ".html": _page,
    ".xml": _sbml,
}
