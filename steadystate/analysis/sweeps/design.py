"""What a sweep is to solve: each case of a table, at each point of a grid."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from steadystate.analysis.choice import Settable
from steadystate.arrays import Matrix, Vector
from steadystate.errors import InputError
from steadystate.io.condition_tables import Case, Cases, read_cases
from steadystate.model import limits
from steadystate.model.conditions import Problem
from steadystate.model.lookup import Lookup, ids_of

NO_KNOCK_OUT = "(none)"
_FORMS = "Write a list, as in k=1,2,5, or FROM:TO:COUNT, as in k=0:10:50 or k=0.1:10:50:log."


class Design(NamedTuple):
    axes: dict[str, Vector]
    """By id, as it was spelled."""
    table: Cases | None
    ids: dict[str, str]
    """The exact id for each axis, and each column of the table."""

    @property
    def cases(self) -> list[Case]:
        return self.table.cases if self.table else [Case("", {})]

    @property
    def points(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def grid(self) -> Matrix:
        """A row for each point, with the last axis changing fastest."""
        if not self.axes:
            return np.empty((1, 0))
        return np.stack(np.meshgrid(*self.axes.values(), indexing="ij"), -1).reshape(self.points, -1)


def design_of(problem: Problem, over: Any, table: Any, knock_outs: Any) -> Design:
    """From the keywords of `sweep`."""
    model, settable = problem.model, Settable(problem.model)
    reaction = Lookup(model.reactions, model.names, "reaction", model.source)
    wanted = not (knock_outs is None or knock_outs is False)
    if over is not None and not hasattr(over, "items"):
        raise InputError(f"over must map ids to values, as in over={{'k1': [1, 2, 5]}}, not {over!r}.")
    if table is not None and wanted:
        raise InputError("Give --table or --knock-outs, not both. A table can have a column knock_out.")
    axes = {} if over is None else {ids_of(typed, "--over")[0]: _values(typed, given) for typed, given in over.items()}
    cases = None if table is None else read_cases(table, settable.titled, reaction)
    if wanted:
        ids = (
            model.reactions
            if knock_outs is True
            else [reaction(r, "--knock-outs") for r in ids_of(knock_outs, "--knock-outs")]
        )
        if not ids:
            raise InputError(f"--knock-outs: there is no reaction of {model.source} to knock out.")
        cases = Cases([Case(NO_KNOCK_OUT, {}), *(Case(id_, {}, (id_,)) for id_ in ids)], {}, knock_outs=True)
    if not axes and cases is None:
        raise InputError("Say what to sweep, with --over, --table or --knock-outs.")
    exact = dict(cases.ids) if cases else {}
    for typed, values in axes.items():
        if (id_ := settable(typed, "--over")) in exact.values():
            raise InputError(f"--over: {id_} is swept twice.")
        exact[typed] = id_
        settable.check(id_, float(values.min()), "--over")
    for case in cases.cases if cases else ():
        for typed, value in case.set.items():
            settable.check(exact[typed], value, f"--table, {case.name}")
    return Design(axes, cases, exact)


def _values(typed: str, given: Any) -> Vector:
    if isinstance(given, str):
        return _parsed(given, f"--over {typed}={given}")
    try:
        values = np.array(
            list(given) if isinstance(given, Iterable) and not hasattr(given, "shape") else given, float, ndmin=1
        )
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError(f"--over: the values of {typed} must be a sequence of finite numbers, and not an empty one.")
    return values


def _parsed(text: str, place: str) -> Vector:
    parts = [part.strip() for part in text.replace("−", "-").split(":" if ":" in text else ",")]
    spacing = parts.pop().lower() if ":" in text and len(parts) == 4 else "lin"
    try:
        numbers = np.array([float(part) for part in parts])
    except ValueError:
        raise InputError(f"{place}: these are not numbers. {_FORMS}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{place}: the values must be finite.")
    if ":" not in text:
        return numbers
    if len(numbers) != 3 or spacing not in ("lin", "linear", "log"):
        raise InputError(f"{place}: this is not a range. {_FORMS}")
    first, last, count = numbers
    if not (count.is_integer() and 2 <= count <= limits.MAX_COURSE_VALUES):
        raise InputError(f"{place}: the third number counts the values, from 2 to {limits.MAX_COURSE_VALUES:,}.")
    if spacing == "log" and min(first, last) <= 0:
        raise InputError(f"{place}: a logarithmic range must lie above zero.")
    values = (np.geomspace if spacing == "log" else np.linspace)(first, last, int(count))
    return np.array([float(f"{value:.15g}") for value in values.tolist()])  # Three tenths are 0.3 to the user.
