"""Solves a sweep's rows. Cases that change the same ids and knock out the same reactions share a prepared solver."""

from dataclasses import replace
from typing import Any

import numpy as np

from steadystate.analysis.many.prepared import Prepared
from steadystate.analysis.many.rows import VERDICTS
from steadystate.analysis.sweeps.design import NO_KNOCK_OUT, Design
from steadystate.analysis.sweeps.outcome import Outcome, has_values
from steadystate.errors import InputError
from steadystate.io.result_formats import drawn_note
from steadystate.model import limits
from steadystate.model.conditions import Problem, posed
from steadystate.model.labels import Labels
from steadystate.model.network import Network
from steadystate.model.selection import Selected, everything, selection
from steadystate.model.totals import species_of_total
from steadystate.solvers.budget import Progress
from steadystate.solvers.options import Options
from steadystate.wording import listed


def swept(
    problem: Problem, design: Design, select: Any, options: Options, threads: int | None, progress: Progress | None
) -> Outcome:
    """`problem` has the conditions that all rows share."""
    assert problem.loaded is not None
    model, shared = problem.loaded, problem.conditions
    selected = selection(problem, select)
    columns, initial = _titles(
        problem, design, selected or selection(problem, everything(problem.model)), bool(selected)
    )
    cases, points = design.cases, design.points
    if len(cases) * points * (len(columns) + len(design.ids)) > limits.MAX_COURSE_VALUES:
        raise InputError(
            f"{len(cases) * points:,} rows of {len(columns) + len(design.ids):,} columns are over the limit of "
            f"{limits.MAX_COURSE_VALUES:,} values. Sweep fewer values, or choose columns with --select."
        )
    grid, rows = design.grid(), np.arange(len(cases) * points).reshape(len(cases), points)
    values = np.full((rows.size, len(columns)), np.nan)
    verdicts = {name: np.full(rows.size, "not_found" if name == "status" else "unknown", "U10") for name in VERDICTS}
    groups: dict[tuple[tuple[str, ...], tuple[str, ...]], list[int]] = {}
    for number, case in enumerate(cases):
        groups.setdefault((tuple(case.set), case.knock_out), []).append(number)
    watch, messages = _Watch(progress, len(cases)), dict[int, str]()
    for (titles, knock_out), members in groups.items():
        if watch(""):
            break
        conditions = replace(shared, knock_out=tuple(dict.fromkeys([*shared.knock_out, *knock_out])))
        ids = [design.ids[title] for title in (*titles, *design.axes)]
        own = np.array([list(cases[number].set.values()) for number in members], float)
        sets = np.hstack([own.repeat(points, axis=0), np.tile(grid, (len(members), 1))])
        solver = _Solver(model, conditions, ids, list(columns.values()), options)
        found, places = solver.solve(sets, threads=threads, progress=progress and watch), rows[members].ravel()
        values[places] = found.values
        for name in VERDICTS:
            verdicts[name][places] = getattr(found, name)
        messages |= {int(places[row]): text for row, text in found.messages.items()}
        watch.done += len(members)
    inputs = _case_columns(problem, design) | dict(zip(design.axes, np.tile(grid, (len(cases), 1)).T, strict=True))
    return Outcome(
        design,
        {f"initial({title})" if title in initial else title: column for title, column in inputs.items()},
        verdicts,
        dict(zip(columns, values.T, strict=True)),
        messages,
        _notes(problem, design),
        problem.stored() | options.stored(),
        Labels.of(problem.model),
        chosen=bool(selected),
        stopped=watch.stopped,
    )


class _Solver(Prepared):
    def has_values(self, status: str, behaviour: str, stability: str) -> bool:
        return bool(has_values(status, behaviour, stability))


class _Watch:
    """Passes progress on, and remembers a request to stop."""

    def __init__(self, progress: Progress | None, cases: int) -> None:
        self._progress, self._cases = progress, cases
        self.done, self.stopped = 0, False

    def __call__(self, doing: str) -> bool:
        if self._progress is not None and not self.stopped:
            parts = [f"{self.done:,} of {self._cases:,} conditions done" * (self._cases > 1), doing]
            self.stopped = bool(self._progress(", ".join(filter(None, parts))))
        return self.stopped


def _titles(
    problem: Problem, design: Design, selected: list[Selected], chosen: bool
) -> tuple[dict[str, str], set[str]]:
    """The text to select under each title, and the swept titles that must make way for one.

    A variable can be swept and selected at once, and its initial and final values then need two titles.
    """
    model = problem.model
    moving = set(model.species) - set(model.fixed) if isinstance(model, Network) else set(model.equations.variables)
    if not isinstance(model, Network):
        moving = {id_ for id_ in moving if not model.declared.quantities[id_].constant} | {*model.equations.assigned}
    columns, initial = {}, set()
    for column in selected:
        if column.text not in design.ids:
            columns[column.text] = column.text
        elif column.id in moving and chosen:
            columns[column.text] = column.text
            initial.add(column.text)
        elif column.id in moving:
            columns[f"final({column.text})"] = column.text
    return columns, initial


def _case_columns(problem: Problem, design: Design) -> dict[str, Any]:
    if design.table is None:
        return {}
    cases, columns = design.cases, dict[str, Any]()
    if design.table.named:
        columns["condition"] = np.array([case.name for case in cases], object)
    if design.table.knock_outs:
        columns["knock_out"] = np.array(["+".join(case.knock_out) or NO_KNOCK_OUT for case in cases], object)
    own = _own_values(problem)
    for title, id_ in design.table.ids.items():
        columns[title] = np.array([case.set.get(title, own.get(id_, np.nan)) for case in cases])
    return {title: column.repeat(design.points) for title, column in columns.items()}


def _own_values(problem: Problem) -> dict[str, float]:
    """What a blank cell stands for, where no other cell of its row can change that."""
    model = problem.model
    if isinstance(model, Network):
        ids = [f"{id_}.{side}" for side in ("kf", "kr") for id_ in model.reactions] + list(model.species)
        values = np.append(np.exp(model.log_rate_constants), model.initial).tolist()
        return dict(zip(ids, values, strict=True)) | problem.totals
    memory, symbols = model.start.memory(problem.values), model.equations.graph.symbols
    plain = (id_ for id_ in model.equations.quantities.stored if id_ not in model.declared.initial_assignments)
    return {id_: float(memory[symbols[id_]]) for id_ in plain} | problem.given | problem.totals


def _notes(problem: Problem, design: Design) -> list[str]:
    assert problem.loaded is not None
    ids = list(design.ids.values())
    if totals := [id_ for id_ in ids if species_of_total(id_) is not None]:
        problem.totals_named(totals, "--over")
    notes = [
        *posed(problem.loaded, problem.conditions, varied=ids).notes,
        *drawn_note(problem.drawn, problem.conditions.seed),
    ]
    if not isinstance(problem.model, Network):
        notes += problem.model.declared.assumptions
    always = {*design.axes, *(title for title in design.ids if all(title in case.set for case in design.cases))}
    given = {*problem.given, *problem.totals, *problem.conditions.set}
    if replaced := [design.ids[title] for title in design.ids if title in always and design.ids[title] in given]:
        notes.append(f"The swept values of {listed(replaced)} replace the one that was set.")
    return notes
