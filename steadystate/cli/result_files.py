"""The files that `solve -o` writes, by their extension."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from steadystate.cli.terminal import warn
from steadystate.errors import InputError
from steadystate.io.result_formats import as_delimited, as_json
from steadystate.io.writing import check_destination, write_atomically
from steadystate.model.answer import Answer
from steadystate.model.network import Network

if TYPE_CHECKING:
    from steadystate.io.loading import Model


def check_outputs(paths: Sequence[str], inputs: Sequence[str]) -> None:
    for path in paths:
        if Path(path).suffix.lower() not in _WRITERS:
            raise InputError(f"-o {path}: the extension must be one of {', '.join(_WRITERS)}.")
        check_destination(path, inputs=inputs)


def write_outputs(paths: Sequence[str], result: Answer, model: "Model") -> None:
    for path in paths:
        writer = _WRITERS[Path(path).suffix.lower()]
        if writer is _sbml and result.status != "steady":
            warn(f"{path} was not written: there is no steady state to start the model at.")
        else:
            write_atomically(path, writer(result, model))


def _page(result: Answer, model: "Model") -> str:
    from steadystate.report.result_page import result_page

    return result_page(result, model)


def _sbml(result: Answer, model: "Model") -> bytes:
    if isinstance(result.model, Network):
        from steadystate.io.sbml.network_writer import network_as_sbml

        return network_as_sbml(result.model, result)
    from steadystate.io.sbml.writer import sbml_at_state

    return sbml_at_state(result.solution.kinetic)


_WRITERS: dict[str, Callable[[Answer, "Model"], bytes | str]] = {
    ".json": lambda result, _: as_json(result.to_dict()),
    ".csv": lambda result, model: as_delimited(result, model.names, ","),
    ".tsv": lambda result, model: as_delimited(result, model.names, "\t"),
    ".html": _page,
    ".xml": _sbml,
}
