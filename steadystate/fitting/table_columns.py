"""What each column of a data table is: a condition, a measurement, a standard deviation, or a label."""

import re
from typing import Literal, NamedTuple

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.numerals import meanings
from steadystate.io.sheets import Row, Sheet
from steadystate.model.conditions import Problem
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.selection import Selected, selection

_SD = r"(?:sd|s\.d\.|std|stdev|sigma)"
_DEVIATIONS = [re.compile(form, re.I) for form in (rf"{_SD} ?\((.+)\)", rf"(.+?)[ _.]\(?{_SD}\)?", rf"{_SD}[ _](.+)")]
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_WHEN = re.compile(r"(initial|final) ?\((.+)\)")
# A unit, or the number with which pandas tells columns of one name apart.
_TRAILER = re.compile(r"(.+?)\s*(?:\([^()]*\)|\[[^\[\]]*\]|\.\d+)")
_WRAPPERS = ("total", "amount", "flux", "initial", "final")  # What follows these in brackets is no unit.
_LABEL = re.compile(
    r"(name|label|id|set|sample|condition|experiment|replicate|rep|run|batch|date|note|comment|remark|description|"
    r"source|index)s?([ _]?(id|no\.?|number))?|unnamed: \d+",
    re.I,
)


class Column(NamedTuple):
    position: int
    title: str
    role: Literal["condition", "measurement", "deviation"]
    name: str
    """The id that a condition sets, or the selection that is measured."""


def columns_of(sheet: Sheet, header: Row, body: list[Row], problem: Problem, model: KineticModel) -> list[Column]:
    """Without the labels. `model` is the problem's, as a kinetic one."""
    reader, columns = _Reader(problem, model, sheet.place(header)), []
    for position, title in enumerate(map(str, header.cells)):
        has_numbers = any(meanings(row[position]) for row in body)
        if not title and position and has_numbers:  # An untitled first column is the row number of pandas and R.
            raise InputError(f"{reader.place}: column {position + 1} holds numbers, but has no title.")
        if not title:
            continue
        if found := reader.meaning(title):
            columns.append(Column(position, title, *found))
        elif title.lower() == "time" and has_numbers:
            raise UnsupportedError(f"{reader.place}: only steady states can be fitted, so there can be no column time.")
        elif has_numbers and not _LABEL.fullmatch(title):
            raise InputError(f"{reader.errors[title]} Rename or remove the column.")
    _check(columns, reader.place)
    if len(body) > 1 and (label := str(body[-1][0])).lower().rstrip(":") in _SUMMARIES:
        raise InputError(f"{sheet.place(body[-1])}: '{label}' looks like a summary of the rows. Remove or rename it.")
    return columns


def settable_id(selected: Selected, model: KineticModel, place: str) -> str:
    """The id under which `set` takes what is selected."""
    if selected.kind == "total":
        return selected.id
    if selected.kind == "flux" or selected.id in model.declared.assignment_rules:
        raise InputError(f"{place}: {selected.text} follows from the model, so it cannot be given a value.")
    if _name(selected, model) != selected.id:
        meant = "amount" if selected.kind == "concentration" else "concentration"
        raise InputError(f"{place}: {selected.id} is set by its {meant}. Give that, as {selected.id}.")
    return selected.id


def spelled(model: KineticModel, id_: str) -> str:
    """As the title of a condition's column."""
    return f"initial({id_})" if _is_variable(model, id_) else id_


def _is_variable(model: KineticModel, id_: str) -> bool:
    """A species that `fix` holds is one to the equations, but not to the user."""
    return id_ in model.equations.variables and not model.declared.quantities[id_].constant


def _name(selected: Selected, model: KineticModel) -> str:
    """One spelling for each thing that can be selected."""
    if selected.kind == "flux":
        return f"flux({selected.id})" if selected.id in model.declared.quantities else selected.id
    if selected.kind in ("value", "total"):
        return selected.id
    species = model.declared.quantities[selected.id]
    if species.compartment is None or species.means_amount == (selected.kind == "amount"):
        return selected.id
    return f"amount({selected.id})" if selected.kind == "amount" else f"[{selected.id}]"


class _Reader:
    def __init__(self, problem: Problem, model: KineticModel, place: str) -> None:
        self._problem, self._model, self.place = problem, model, place
        self.errors: dict[str, InputError] = {}

    def meaning(self, title: str) -> tuple[Literal["condition", "measurement", "deviation"], str] | None:
        if (selected := self._selected(title)) is not None:
            is_ruled = selected.id in self._model.declared.assignment_rules
            if selected.kind == "flux" or is_ruled or _is_variable(self._model, selected.id):
                return "measurement", _name(selected, self._model)
            return "condition", settable_id(selected, self._model, self.place)
        if (found := _WHEN.fullmatch(title)) and (selected := self._selected(found[2].strip())) is not None:
            if found[1] == "final":
                return "measurement", _name(selected, self._model)
            return "condition", settable_id(selected, self._model, self.place)
        for form in _DEVIATIONS:
            if (found := form.fullmatch(title)) and (of := self.meaning(found[1].strip())):
                return "deviation", of[1]
        found = _TRAILER.fullmatch(title)
        return self.meaning(found[1]) if found and found[1] not in _WRAPPERS else None

    def _selected(self, text: str) -> Selected | None:
        try:
            return selection(self._problem, [text], place=self.place)[0]
        except InputError as error:
            self.errors[text] = error
            return None


def _check(columns: list[Column], place: str) -> None:
    measured = {column.name for column in columns if column.role == "measurement"}
    seen: dict[tuple[str, str], Column] = {}
    for column in columns:
        first = seen.setdefault((column.role, column.name), column)
        if first is not column and column.role != "measurement":
            raise InputError(f"{place}: the columns '{first.title}' and '{column.title}' say the same. Keep one.")
        if column.role == "deviation" and column.name not in measured:
            raise InputError(f"{place}: '{column.title}' is a standard deviation, but {column.name} is not measured.")
    if not measured:
        raise InputError(f"{place}: no column is a variable, a flux or an observable, so nothing is measured.")
