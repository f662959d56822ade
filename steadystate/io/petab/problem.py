"""What a problem's tables say, in one form for both versions."""

import math
import os
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.loading import load
from steadystate.io.petab.formulas import Formula
from steadystate.io.petab.index import Index, read_index
from steadystate.io.petab.records import Record, by_id, records
from steadystate.model.kinetic.model import KineticModel

_SCALES = ("lin", "log", "log10")
_NOISES = ("normal", "laplace")
_NOISES_2 = tuple(prefix + noise for prefix in ("", "log-", "log10-") for noise in _NOISES)
_ESTIMATE = {"1": True, "1.0": True, "true": True, "0": False, "0.0": False, "false": False}


class Prior(NamedTuple):
    kind: str
    numbers: tuple[float, ...]


class Parameter(NamedTuple):
    place: str
    estimated: bool
    nominal: float
    """NaN if there is none."""
    lower: float
    upper: float
    scale: str | None
    """Version 2 leaves it to the tool."""
    prior: Prior | None
    start_prior: Prior | None


class Observable(NamedTuple):
    formula: Formula
    noise: Formula
    transformation: str
    distribution: str
    placeholders: tuple[list[str], list[str]] | None
    """Those of the formula and of the noise. Version 1 knows them by their spelling."""


class Period(NamedTuple):
    """Conditions that begin together. A pre-equilibration begins at −inf."""

    time: float
    conditions: tuple[str, ...]


class Measurement(NamedTuple):
    place: str
    observable: str
    experiment: str
    periods: tuple[Period, ...]
    time: float
    value: float
    overrides: tuple[tuple[Formula, ...], tuple[Formula, ...]]
    """For the placeholders of the formula and of the noise."""


@dataclass
class PetabProblem:
    index: Index
    model: KineticModel
    aliases: dict[str, str]
    """The model's id for each of the mapping table."""
    parameters: dict[str, Parameter]
    conditions: dict[str, dict[str, Formula]]
    observables: dict[str, Observable]
    measurements: list[Measurement]


def read_problem(path: str | os.PathLike[str]) -> PetabProblem:
    index = read_index(path)
    tables, version = index.tables, index.version
    model = load(index.model)
    if not isinstance(model, KineticModel):
        raise UnsupportedError(f"{index.source}: its model {index.model} has no rate laws.")
    mapped = by_id(records(tables["mapping"], ["petabEntityId"]), "petabEntityId")
    parameters = by_id(records(tables["parameter"], ["parameterId", "estimate"]), "parameterId")
    columns = ["observableId", "observableFormula", "noiseFormula"]
    observables = by_id(records(tables["observable"], columns), "observableId")
    problem = PetabProblem(
        index,
        model,
        {id_: row.text("modelEntityId", id_) for id_, row in mapped.items()},
        {id_: _parameter(row, version) for id_, row in parameters.items()},
        _conditions_1(index) if version == 1 else _conditions_2(index),
        {id_: _observable(row, version) for id_, row in observables.items()},
        [],
    )
    experiments = _experiments(problem)
    columns = ["observableId", "measurement", "time"] + ["simulationConditionId"] * (version == 1)
    problem.measurements = [_measurement(row, problem, experiments) for row in records(tables["measurement"], columns)]
    return problem


def _parameter(row: Record, version: int) -> Parameter:
    def prior(kind: str, numbers: str, default: str = "") -> Prior | None:
        name = row.text(kind, default if numbers in row.cells else "")
        return Prior(name, row.numbers(numbers)) if name else None

    estimated = _ESTIMATE.get(row.text("estimate").lower())
    if estimated is None:
        raise InputError(f"{row.place}: estimate is '{row.text('estimate')}'. Write 1 or 0, or true or false.")
    nominal = row.number("nominalValue", math.nan if estimated else None)
    lower, upper = (row.number(column, None if estimated else math.nan) for column in ("lowerBound", "upperBound"))
    if estimated and lower == upper:
        estimated, nominal = False, lower
    scale = row.choice("parameterScale", _SCALES) if "parameterScale" in row.cells else None
    if version == 1:
        priors = [
            prior(f"{use}PriorType", f"{use}PriorParameters", "parameterScaleUniform")
            for use in ("objective", "initialization")
        ]
    else:
        priors = [prior("priorDistribution", "priorParameters")] * 2
    return Parameter(row.place, estimated, nominal, lower, upper, scale, *priors)


def _observable(row: Record, version: int) -> Observable:
    noise = row.choice("noiseDistribution", _NOISES if version == 1 else _NOISES_2, "normal")
    transformation, _, distribution = noise.rpartition("-")
    return Observable(
        row.formula("observableFormula"),
        row.formula("noiseFormula"),
        transformation or row.choice("observableTransformation", _SCALES, "lin"),
        distribution,
        None if version == 1 else (row.texts("observablePlaceholders"), row.texts("noisePlaceholders")),
    )


def _conditions_1(index: Index) -> dict[str, dict[str, Formula]]:
    labels = ("conditionId", "conditionName")
    return {
        id_: {target: row.formula(target, f"value of {target}") for target in row.cells if target not in labels}
        for id_, row in by_id(records(index.tables["condition"], ["conditionId"]), "conditionId").items()
    }


def _conditions_2(index: Index) -> dict[str, dict[str, Formula]]:
    conditions: dict[str, dict[str, Formula]] = {}
    for row in records(index.tables["condition"], ["conditionId", "targetId", "targetValue"]):
        changes, target = conditions.setdefault(row.text("conditionId"), {}), row.text("targetId")
        if target in changes:
            raise InputError(f"{row.place}: the condition {row.text('conditionId')} sets {target} twice.")
        changes[target] = row.formula("targetValue", f"value of {target}")
    return conditions


def _experiments(problem: PetabProblem) -> dict[str, tuple[Period, ...]]:
    changes: dict[str, dict[float, tuple[str, ...]]] = defaultdict(lambda: defaultdict(tuple))
    for row in records(problem.index.tables["experiment"], ["experimentId", "time", "conditionId"]):
        changes[row.text("experimentId")][row.number("time")] += _condition(row, "conditionId", problem)
    return {id_: tuple(Period(*pair) for pair in sorted(times.items())) for id_, times in changes.items()}


def _condition(row: Record, column: str, problem: PetabProblem) -> tuple[str, ...]:
    """The one that a cell names, or none."""
    id_ = row.text(column, "")
    if id_ and id_ not in problem.conditions:
        raise InputError(f"{row.place}: the condition table has no condition '{id_}'.")
    return (id_,) if id_ else ()


def _measurement(row: Record, problem: PetabProblem, experiments: dict[str, tuple[Period, ...]]) -> Measurement:
    observable = row.text("observableId")
    if observable not in problem.observables:
        raise InputError(f"{row.place}: the observable table has no observable '{observable}'.")
    if problem.index.version == 1:
        experiment = row.text("simulationConditionId")
        periods: tuple[Period, ...] = (Period(0.0, _condition(row, "simulationConditionId", problem)),)
        if before := _condition(row, "preequilibrationConditionId", problem):
            experiment, periods = f"{experiment} after {before[0]}", (Period(-math.inf, before), *periods)
    else:
        experiment = row.text("experimentId", "")
        if experiment and experiment not in experiments:
            raise InputError(f"{row.place}: the experiment table has no experiment '{experiment}'.")
        periods = experiments.get(experiment, (Period(0.0, ()),))
    overrides = row.formulas("observableParameters"), row.formulas("noiseParameters")
    return Measurement(
        row.place, observable, experiment, periods, row.number("time"), row.number("measurement"), overrides
    )
