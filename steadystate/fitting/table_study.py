"""A model and a table of experiments as a study."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.errors import InputError
from steadystate.fitting.parameters import Bounds, Parameter, parameter
from steadystate.fitting.study import Experiment, Observation, Study
from steadystate.fitting.table_columns import Column, columns_of, settable_id, spelled
from steadystate.io.loading import Model
from steadystate.io.tables import header_and_body, numbers_of
from steadystate.model.conditions import Conditions, Problem, posed
from steadystate.model.kinetic.changes import checked_value
from steadystate.model.kinetic.mass_action import as_kinetic
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.selection import selection
from steadystate.wording import listed


def table_study(model: Model, data: Any, conditions: Conditions, chosen: Sequence[str], bounds: Bounds) -> Study:
    problem = posed(model, conditions)
    kinetic = problem.model if isinstance(problem.model, KineticModel) else as_kinetic(problem.model)
    parameters = list(_parameters(problem, kinetic, chosen, bounds))
    sheet, header, body = header_and_body(data, "the data", "a header of conditions and measurements")
    columns = columns_of(sheet, header, body, problem, kinetic)
    study = Study(f"{model.source} to {sheet.name}", model, conditions, parameters)
    study.shared = study.values
    study.notes += problem.notes
    if any(problem.drawn.values()):
        study.notes.append(f"Values that the network lacks were drawn at random (seed {conditions.seed}).")

    # Replicates may share a title, and a message tells them apart.
    titles = [column.title for column in columns]
    positions = {
        column.title + f" (column {column.position + 1})" * (titles.count(column.title) > 1): column.position
        for column in columns
    }
    numbers = np.array([list(row.values()) for _, row in numbers_of(sheet, header, body, positions)])
    places = [sheet.place(row) for row in body]
    experiments = _experiments(study, kinetic, columns, numbers, places)
    _observe(study, experiments, columns, numbers, places)
    if not study.observations:
        raise InputError(f"{sheet.name} has no measurement: those cells are all blank.")
    return study


def _parameters(problem: Problem, model: KineticModel, chosen: Sequence[str], bounds: Bounds) -> Iterator[Parameter]:
    fitted = {
        settable_id(entry, model, "--parameters"): entry for entry in selection(problem, chosen, place="--parameters")
    }
    limits = {}
    for entry in selection(problem, list(bounds), place="--bounds"):
        if entry.id not in fitted:
            raise InputError(f"--bounds: {entry.text} is not fitted. Name it in --parameters too.")
        limits[entry.id] = bounds[entry.text]
    memory = model.start.memory(problem.values)
    for id_, entry in fitted.items():
        value = math.fsum(weight * memory[node] for node, weight in entry.nodes(model))
        yield parameter(id_, value, *limits.get(id_, (None, None)), "--bounds" if id_ in limits else "--parameters")


def _experiments(
    study: Study, model: KineticModel, columns: list[Column], numbers: Matrix, places: list[str]
) -> list[Experiment]:
    """One for each row. Rows with the same conditions are replicates, and share theirs."""
    conditions = {column.name: k for k, column in enumerate(columns) if column.role == "condition"}
    if both := [id_ for id_ in conditions if id_ in study.values]:
        raise InputError(f"--parameters: {listed(both)} cannot be fitted, since the data give that as a condition.")
    known: dict[tuple[tuple[str, float], ...], Experiment] = {}
    experiments = []
    for row, place in zip(numbers.tolist(), places, strict=True):
        settings = {id_: row[k] for id_, k in conditions.items() if not math.isnan(row[k])}
        if (key := tuple(settings.items())) not in known:
            for id_ in settings.keys() & model.declared.quantities.keys():
                checked_value(model, id_, settings[id_], place)
            changes = study.values | {id_: study.graph.number(value) for id_, value in settings.items()}
            known[key] = Experiment(place, changes, {spelled(model, id_): settings[id_] for id_ in settings})
            study.experiments.append(known[key])
        experiments.append(known[key])
    return experiments


def _observe(
    study: Study, experiments: list[Experiment], columns: list[Column], numbers: Matrix, places: list[str]
) -> None:
    """A measurement without a standard deviation gets the usual one of its kind. A kind without any is weighted by
    the size of its values, so that no unit matters, at the relative error of the kinds that have one."""
    cells: dict[str, Matrix] = {}
    for name in dict.fromkeys(column.name for column in columns if column.role == "measurement"):
        replicates = numbers[:, [column.role == "measurement" and column.name == name for column in columns]]
        if not np.isnan(replicates).all():
            cells[name] = replicates
    deviations = {
        column.name: _checked_deviations(column, numbers[:, k], cells[column.name], places)
        for k, column in enumerate(columns)
        if column.role == "deviation" and column.name in cells and not np.isnan(numbers[:, k]).all()
    }
    sizes = {name: _typical(values) for name, values in cells.items()}
    sizes = {name: size or max(sizes.values()) or 1.0 for name, size in sizes.items()}
    relative = _typical(np.array([_typical(sd) / sizes[name] for name, sd in deviations.items()])) if deviations else 1
    guessed = []
    for name, values in cells.items():
        given = deviations.get(name, np.full(len(values), np.nan))
        usual = _typical(given) if name in deviations else relative * sizes[name]
        for row, column in np.argwhere(~np.isnan(values)):
            is_given, experiment = not math.isnan(given[row]), experiments[row]
            noise, measured = study.graph.number(given[row] if is_given else usual), float(values[row, column])
            reading = study.reading(experiment, name)
            study.observations.append(Observation(name, experiment, measured, reading, noise, noise_is_given=is_given))
            guessed += [name] * (not is_given)
    if deviations and guessed:
        names = listed(list(dict.fromkeys(guessed)))
        study.notes.append(f"Where {names} has no standard deviation, one like those that are given is assumed.")


def _checked_deviations(column: Column, deviations: Vector, values: Matrix, places: list[str]) -> Vector:
    for row in np.flatnonzero((deviations <= 0) & ~np.isnan(values).all(axis=1))[:1]:
        raise InputError(
            f"{places[row]}: {column.title} is {deviations[row]:g}. Give one above zero, or leave it blank."
        )
    return deviations


def _typical(values: Vector) -> float:
    """The root mean square of those that are not blank."""
    known = values[~np.isnan(values)]
    return math.hypot(*known) / math.sqrt(len(known))
