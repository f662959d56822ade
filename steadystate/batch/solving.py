"""The keywords of `solve` as a study keeps them, and a solve as a worker makes it."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from steadystate.batch.jobs import digest
from steadystate.errors import InputError
from steadystate.io.conditions import CHANGES
from steadystate.io.files import File, read_file
from steadystate.io.states import read_state
from steadystate.model.answer import Answer, strict_json
from steadystate.model.lookup import ids_of
from steadystate.model.state import State
from steadystate.solvers.options import PAPER_METHODS, Options

_DEFAULT_TIME_LIMIT = 60.0
_TABLES = ("start", "rates", "initial")
_ANALYSES = ("all", "sensitivities")
_MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'.format
_WITH_EVENT = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
<listOfParameters><parameter id="x" value="1" constant="false"/><parameter id="y" value="0" constant="false"/>
</listOfParameters>
<listOfRules><rateRule variable="x">{_MATH("<apply><minus/><ci>y</ci><ci>x</ci></apply>")}</rateRule></listOfRules>
<listOfEvents><event><trigger>{_MATH("<apply><lt/><ci>x</ci><cn>0.5</cn></apply>")}</trigger><listOfEventAssignments>
<eventAssignment variable="y">{_MATH("<cn>2</cn>")}</eventAssignment></listOfEventAssignments></event></listOfEvents>
</model></sbml>"""


def checked(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords in one spelling, with the defaults filled in and each table's file read."""
    solving = [option.name for option in dataclasses.fields(Options)]
    if unknown := [name for name in keywords if name not in (*solving, *CHANGES, *_ANALYSES, "select")]:
        raise InputError(f"There is no option '{unknown[0]}'.")
    given = {name: value for name, value in keywords.items() if value is not None}
    given.setdefault("time_limit", _DEFAULT_TIME_LIMIT)
    options = Options(**{name: given[name] for name in solving if name in given})
    whole = dataclasses.asdict(options) | {name: True for name in _ANALYSES if given.get(name)}
    if isinstance(choice := given.get("sensitivities"), Mapping):
        whole["sensitivities"] = {
            key: [ids] if isinstance(ids, str) else list(ids or ()) for key, ids in choice.items()
        }
    for name in ("tolerance", "time_limit", "target_objective"):
        whole[name] = None if whole[name] is None else float(whole[name])
    for name in ("seed", "max_iterations"):
        whole[name] = None if whole[name] is None else int(whole[name])
    for name in ("set", "fix"):
        whole[name] = _assignments(given[name], name) or None if name in given else None
    for name in ("knock_out", "select"):
        whole[name] = list(dict.fromkeys(ids_of(given.get(name), f"--{name.replace('_', '-')}"))) or None
    for name in _TABLES:
        table = given.get(name)
        whole[name] = read_file(table) if isinstance(table, str | os.PathLike) else table
    if "start" in given:
        state = read_state(whole["start"])
        whole["start"] = whole["start"] if isinstance(whole["start"], File) else state
    return {name: value for name, value in whole.items() if value is not None}


def described(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Checked keywords as JSON that changes with any of them, or with the content of a table."""
    tables = {name: _table_description(keywords[name], name) for name in _TABLES if name in keywords}
    return strict_json({**keywords, **tables})


def as_stored(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the checked keywords that change the model, for run.json."""
    changes = {name: value for name, value in described(keywords).items() if name in CHANGES}
    if isinstance(start := keywords.get("start"), State):
        changes["start"] = strict_json(start.stored())
    return changes | file_names(keywords)


def file_names(keywords: Mapping[str, Any]) -> dict[str, str]:
    """In a row's conditions, these stand for the tables that came from files, which every row would repeat."""
    return {name: table.name for name in _TABLES if isinstance(table := keywords.get(name), File)}


def warm_up(method: str, *, events: bool) -> None:
    """Solve a small model with each solver that a job may be routed to, which loads or compiles its kernels."""
    from steadystate.api.solve import solve

    models = ["example:mapk", "example:glycolysis", *([_WITH_EVENT] if events else [])]
    for model in models:
        # This only saves time. A fault that matters will show again, in the row of the job that it matters to.
        with contextlib.suppress(Exception):
            solve(model, method=method, max_iterations=3 if method in PAPER_METHODS else None)


def with_cause(result: Answer) -> dict[str, Any]:
    """The result's JSON object, with one word for why it is not steady."""
    # Only the message tells which limit ended a solve, since a stage may be given just a share of one.
    cause: str | None
    if result.status == "steady":
        cause = None
    elif result.behaviour in ("oscillates", "unbounded"):
        cause = result.behaviour
    elif "the time limit of" in result.message:
        cause = "time_limit"
    elif "iterations was reached" in result.message:
        cause = "iteration_limit"
    else:
        cause = "not_converged"
    return {"cause": cause, **result.to_dict()}


def _assignments(given: Any, name: str) -> dict[str, float | None]:
    try:
        # A Series may be either: values under ids, or a column of ids.
        is_column = hasattr(given, "dtype") and all(isinstance(cell, str) for cell in given)
        if name == "fix" and (is_column or not hasattr(given, "items")):
            given = dict.fromkeys([given] if isinstance(given, str) else given)
        return {str(id_): None if value is None and name == "fix" else float(value) for id_, value in given.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{name} must map ids to numbers, and {given!r} does not.") from None


def _table_description(table: Any, name: str) -> str:
    if isinstance(table, File):
        return f"{table.name} ({digest(table.data)})"
    if isinstance(table, State):
        return f"{table.source} ({digest(table.stored())})"
    if hasattr(table, "to_csv"):
        return f"a table ({digest(table.to_csv())})"
    if not isinstance(table, Mapping):
        raise InputError(f"{name} must be a path, a DataFrame or a mapping, not {type(table).__name__}.")
    # The text of an array is rounded, and that of a list is not.
    rows = {str(id_): repr(row.tolist() if hasattr(row, "tolist") else row) for id_, row in table.items()}
    return f"a table ({digest(rows)})"
