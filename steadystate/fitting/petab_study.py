"""A PEtab problem as a study."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from steadystate.errors import InputError, UnsupportedError
from steadystate.fitting.parameters import Bounds, Parameter, parameter
from steadystate.fitting.petab_experiments import Experiments, name_of
from steadystate.fitting.priors import Density
from steadystate.fitting.study import Experiment, Observation, Study
from steadystate.io.petab.formulas import Formula
from steadystate.io.petab.problem import Measurement, PetabProblem
from steadystate.model.conditions import Conditions, posed
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.lookup import Lookup
from steadystate.model.totals import species_of_total

_KINDS = ("observable", "noise")


def petab_study(problem: PetabProblem, conditions: Conditions, chosen: Sequence[str] | None, bounds: Bounds) -> Study:
    """`chosen` are the parameters to fit, by default those that the problem estimates."""
    _require_steady_measurements(problem)
    model, given = changed_model(problem, conditions)
    source = problem.index.source
    estimated = [id_ for id_, entry in problem.parameters.items() if entry.estimated]
    find = Lookup(problem.parameters, {}, "row in its parameter table for", source)
    ids = estimated if chosen is None else list(dict.fromkeys(find(typed, "--parameters") for typed in chosen))
    if not ids:
        raise InputError(f"{source} estimates no parameter.")
    require_nominal(problem, [*ids, *given])
    find = Lookup(ids, {}, "fitted parameter", source)
    bounds = {find(typed, "--bounds"): pair for typed, pair in bounds.items()}

    study = Study(source, model, Conditions(), (_parameter(problem, id_, given, bounds) for id_ in ids))
    study.is_likelihood = True
    for entry, leaf in zip(study.parameters, study.leaves, strict=True):
        if (density := _density(problem, entry.id, "prior")) is not None:
            within = (entry.lower, entry.upper) if problem.index.version > 1 else None
            study.priors.append(density.node(study.graph, leaf, study.values[entry.id], within))
    experiments = Experiments(problem, study, given)
    for measurement in problem.measurements:
        study.observations.append(_observation(problem, study, experiments, measurement))
    experiments.align()
    return study


def changed_model(problem: PetabProblem, conditions: Conditions) -> tuple[KineticModel, dict[str, float]]:
    """The model with the user's changes, and the values that they give to its ids or to the parameter table's."""
    refused: dict[str, object] = {"--start": conditions.start, "--rates": conditions.rates}
    refused |= {f"--set {id_}": True for id_ in conditions.set if species_of_total(id_)}
    for option in (option for option, value in refused.items() if value is not None):
        raise UnsupportedError(f"{option} cannot be used with a PEtab problem, which says how each experiment starts.")
    own = {id_: value for id_, value in conditions.set.items() if id_ in problem.parameters}
    for id_, value in own.items():
        if not (isinstance(value, int | float) and math.isfinite(value)):
            raise InputError(f"--set: the value of {id_} must be a finite number, not {value!r}.")
    others = {id_: value for id_, value in conditions.set.items() if id_ not in own}
    changed = posed(problem.model, replace(conditions, set=others))
    assert isinstance(changed.model, KineticModel)
    return changed.model, changed.values | {problem.aliases.get(id_, id_): float(own[id_]) for id_ in own}


def require_nominal(problem: PetabProblem, exempt: Sequence[str]) -> None:
    for id_, entry in problem.parameters.items():
        if math.isnan(entry.nominal) and id_ not in exempt and problem.aliases.get(id_) not in exempt:
            raise InputError(f"{entry.place}: {id_} has no nominalValue. Give it one there, or with --set {id_}=VALUE.")


def _require_steady_measurements(problem: PetabProblem) -> None:
    if not problem.measurements:
        raise InputError(f"{problem.index.source} has no measurements.")
    if timed := [entry for entry in problem.measurements if entry.time != math.inf]:
        raise UnsupportedError(
            f"{timed[0].place}: {timed[0].observable} is measured at the finite time {timed[0].time:g}, as "
            f"{len(timed):,} of {len(problem.measurements):,} measurements are. Only steady states (time inf) can be "
            f"fitted. 'steadystate solve {problem.index.source}' gives the steady states that the problem needs."
        )


def _parameter(problem: PetabProblem, id_: str, given: Mapping[str, float], bounds: Bounds) -> Parameter:
    entry = problem.parameters[id_]
    lower, upper = (None if math.isnan(bound) else bound for bound in (entry.lower, entry.upper))
    low, high = bounds.get(id_, (None, None))
    lower, upper = lower if low is None else low, upper if high is None else high
    if (density := _density(problem, id_, "prior")) is not None and lower is not None and upper is not None:
        lower, upper = max(lower, density.support()[0]), min(upper, density.support()[1])
    nominal = given.get(problem.aliases.get(id_, id_), entry.nominal)
    found = parameter(id_, nominal, lower, upper, "--bounds" if id_ in bounds else entry.place, entry.scale)
    density = _density(problem, id_, "start_prior")
    return found if density is None else replace(found, quantile=partial(density.quantile, found))


def _density(problem: PetabProblem, id_: str, use: str) -> Density | None:
    entry = problem.parameters[id_]
    prior = getattr(entry, use)
    if prior is None or (prior.kind.lower().endswith("uniform") and not prior.numbers):
        return None  # Flat between the bounds, which is the same as none.
    return Density(prior, entry.scale or "lin", entry.place)


def _observation(problem: PetabProblem, study: Study, experiments: Experiments, row: Measurement) -> Observation:
    observable = problem.observables[row.observable]
    if not math.isfinite(row.value) or (observable.transformation != "lin" and row.value <= 0):
        scale = f"on the scale {observable.transformation}"
        raise InputError(f"{row.place}: {row.observable} is fitted {scale}, so it cannot be {row.value:g}.")
    experiment = experiments.of(row.periods, row.experiment or name_of(row.periods[-1]))
    formulas = _Formulas(problem, study, experiments, experiment, row)
    predicted, noise = formulas.observed(row.observable), observable.noise.node(study.graph, formulas.meaning)
    formulas.require_all_used()
    if not study.graph.numbers.get(noise, 1.0) > 0:
        raise InputError(f"{row.place}: the noise of {row.observable} is {study.graph.numbers[noise]:g}, not above 0.")
    return Observation(
        row.observable, experiment, row.value, predicted, noise, observable.transformation, observable.distribution
    )


class _Formulas:
    """What ids mean in the formulas of one measurement."""

    def __init__(
        self, problem: PetabProblem, study: Study, experiments: Experiments, experiment: Experiment, row: Measurement
    ) -> None:
        self._observables, self._graph, self._row = problem.observables, study.graph, row
        self._in_model = partial(experiments.meaning, experiment)
        self._declared = problem.observables[row.observable].placeholders
        self._counts = [len(names) for names in self._declared or ((), ())]
        self._open: list[str] = []
        self._done: dict[str, Node] = {}

    def observed(self, id_: str) -> Node:
        formula = self._observables[id_].formula
        if id_ in self._open:
            raise InputError(f"{formula.place} is circular: {' uses '.join([*self._open, id_])}.")
        if id_ not in self._done:
            self._open.append(id_)
            self._done[id_] = formula.node(self._graph, self.meaning)
            self._open.pop()
        return self._done[id_]

    def meaning(self, id_: str) -> Node | None:
        if (override := self._override(id_)) is not None:
            return override.node(self._graph, self._in_model)
        if (node := self._in_model(id_)) is not None:
            return node
        if id_ in self._observables:
            return self.observed(id_)
        return self._graph.number(math.inf) if id_ == "time" else None

    def require_all_used(self) -> None:
        for kind, count in enumerate(self._counts):
            if len(self._row.overrides[kind]) != count:
                raise self._mismatch(kind, count)

    def _override(self, id_: str) -> Formula | None:
        for kind, word in enumerate(_KINDS):
            if self._declared is not None:
                number = self._declared[kind].index(id_) + 1 if id_ in self._declared[kind] else 0
            else:
                found = re.fullmatch(rf"{word}Parameter(\d{{1,9}})_{re.escape(self._row.observable)}", id_)
                number = int(found[1]) if found else 0
            if number > len(self._row.overrides[kind]):
                raise self._mismatch(kind, number)
            if number:
                self._counts[kind] = max(self._counts[kind], number)
                return self._row.overrides[kind][number - 1]
        return None

    def _mismatch(self, kind: int, count: int) -> InputError:
        row = self._row
        return InputError(
            f"{row.place}: the {_KINDS[kind]}Parameters are {len(row.overrides[kind])} in number, "
            f"but the placeholders of {row.observable} are {count}."
        )
