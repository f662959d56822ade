"""Reads an earlier result back: a `Result`, its dictionary, or a file that `-o` wrote."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

from steadystate.errors import Error, InputError
from steadystate.io.encoding import as_utf8
from steadystate.io.files import File, read_file
from steadystate.io.loading import load_file
from steadystate.io.tables import read_result_rows
from steadystate.io.trees import parse_json
from steadystate.model.answer import FORMAT, Answer
from steadystate.model.network import Network
from steadystate.model.state import State

_IN_MEMORY = "the earlier result"
_KINDS = "a result of solve, or the .json, .csv, .tsv or .xml file that was saved from one"


def read_state(start: Any) -> State:
    if isinstance(start, State):
        return start
    if isinstance(start, Answer):
        return _of_answer(start)
    if isinstance(start, Mapping):
        return _of_keys(start, str(start.get("source", _IN_MEMORY)))
    if isinstance(start, str | os.PathLike):
        start = read_file(start)
    if isinstance(start, File):
        return _of_file(start)
    if hasattr(start, "itertuples") and (state := state_in_table(start)) is not None:
        return state
    raise InputError(f"--start must be {_KINDS}, not {type(start).__name__}.")


def state_in_table(table: Any) -> State | None:
    """None unless the table has the columns of a result."""
    found = read_result_rows(table)
    if found is None:
        return None
    name, rows = found
    species = [row for row in rows if row.kind == "species"]
    return _of_keys(
        {
            "status": "not_found" if any(row.texts.get("status") == "not_found" for row in rows) else "steady",
            "conditions": _conditions_in("".join(row.texts.get("conditions", "") for row in rows)),
            "values": {row.id: row.numbers["value"] for row in rows if row.kind in ("variable", "set_by_events")},
            "amounts": {row.id: row.numbers["amount"] for row in species},
            "concentrations": {row.id: row.numbers["concentration"] for row in species},
            "log_concentrations": {row.id: row.numbers.get("log_concentration") for row in species},
        },
        name,
    )


def _conditions_in(cell: str) -> Any:
    """They only serve for remarks, so a cell that has been spoilt is no reason to refuse the state."""
    try:
        return parse_json(cell.encode(), "")
    except Error:
        return None


def _of_answer(answer: Answer) -> State:
    values = answer.values | (answer.set_by_events or {})
    return State(
        _IN_MEMORY,
        {id_: value for id_, value in values.items() if id_ not in answer.amounts},
        dict(answer.amounts),
        dict(answer.concentrations),
        dict(answer.log_concentrations or {}),
        answer.status == "steady",
        answer.behaviour,
        answer.conditions,
        answer.solution,
    )


def _of_file(file: File) -> State:
    text = b"" if file.is_zip else as_utf8(file.data, file.name).lstrip()
    if text.startswith((b"{", b"[")):
        content = parse_json(text, file.name)
        return _of_keys(content if isinstance(content, dict) else {}, file.name)
    if text[:15].lower().startswith((b"<!doctype html", b"<html")):
        raise InputError(f"--start: {file.name} is a page, whose numbers are rounded. Give {_KINDS}.")
    state = _of_model(file) if text.startswith(b"<") else state_in_table(file)
    if state is None:
        raise InputError(
            f"--start: {file.name} is not a result: it needs the columns id, kind, value, concentration and amount. "
            "For a table of species and concentrations, use --initial."
        )
    return state


def _of_model(file: File) -> State:
    """A model that was written at its steady state starts there."""
    model = load_file(file)
    if isinstance(model, Network):
        amounts = dict(zip(model.species, (model.initial * model.volumes).tolist(), strict=True))
        concentrations = dict(zip(model.species, model.initial.tolist(), strict=True))
        return State(file.name, {}, amounts, concentrations)
    equations, memory = model.equations, model.start.memory({}).tolist()
    quantities, symbols = equations.quantities, equations.graph.symbols
    others = {id_: symbols[id_] for id_ in (*equations.variables, *equations.assigned) if id_ not in quantities.amounts}
    values, amounts, concentrations = (
        {id_: memory[node] for id_, node in nodes.items()}
        for nodes in (others, quantities.amounts, quantities.concentrations)
    )
    return State(file.name, values, amounts, concentrations)


def _of_keys(keys: Mapping[str, Any], source: str) -> State:
    if not {"values", "amounts", "concentrations"} & keys.keys():
        raise InputError(f"--start: {source} holds no state. Give {_KINDS}.")
    if keys.get("format", FORMAT) != FORMAT:
        raise InputError(f"--start: {source} has format {keys['format']!r}, which this version cannot read.")
    values, by_events, amounts, concentrations, logs = (
        _numbers(keys.get(name), name, source)
        for name in ("values", "set_by_events", "amounts", "concentrations", "log_concentrations")
    )
    conditions = keys.get("conditions")
    return State(
        source,
        {id_: value for id_, value in (values | by_events).items() if id_ not in amounts},
        amounts,
        concentrations,
        logs,
        keys.get("status") != "not_found",
        str(keys.get("behaviour", "unknown")),
        dict(conditions) if isinstance(conditions, Mapping) else {},
    )


def _numbers(table: Any, name: str, source: str) -> dict[str, float]:
    """JSON has null for what is not finite."""
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise InputError(f"--start: in {source}, '{name}' must map ids to numbers.")
    try:
        return {str(id_): _number(value) for id_, value in table.items()}
    except (TypeError, OverflowError):
        raise InputError(f"--start: in {source}, '{name}' holds something that is not a number.") from None


def _number(value: Any) -> float:
    if value is not None and (isinstance(value, bool) or not isinstance(value, float | numbers.Real)):
        raise TypeError
    return math.nan if value is None else float(value)
