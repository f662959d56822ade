"""What a fit found."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np
from scipy.special import chdtrc

from steadystate.arrays import Vector
from steadystate.fitting.objective import Objective
from steadystate.fitting.search import Search
from steadystate.fitting.study import Study
from steadystate.fitting.uncertainty import uncertainty
from steadystate.model.answer import strict_json
from steadystate.version import __version__
from steadystate.wording import listed

FORMAT = 1

_SAME_LIKELIHOOD = 0.01  # In its logarithm. No test could tell two such fits apart.
_EXACT = 1e-6  # A misfit this small beside the data is the solver's and the optimiser's own.
_AT_BOUND = 1e-4  # In the parameter's unit. The trust-region method stays strictly inside.
_CHANCE = 1e-3  # So that one right model in a thousand is said to miss its data.
_NOT_STORED = {"stored": False}


@dataclass(repr=False)
class Estimate:
    """Each field but the last three is the key of the same name in docs/fit.md."""

    status: Literal["fitted", "stopped", "evaluated", "not_found"]
    message: str
    objective: float
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    unidentifiable: list[list[str]]
    at_bounds: list[str]
    starts: int
    starts_at_best: int
    objectives: list[float]
    prior: float
    measurements: list[dict[str, Any]]
    evaluations: int
    rejected: int
    conditions: dict[str, Any]
    seconds: float
    function: Objective = field(metadata=_NOT_STORED)
    x: Vector = field(metadata=_NOT_STORED)
    study: Study = field(metadata=_NOT_STORED)
    """It is not public."""

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON: a number that is not finite becomes None."""
        stored = {entry.name: getattr(self, entry.name) for entry in fields(self) if not entry.metadata}
        return {"format": FORMAT, "version": __version__} | strict_json(stored)

    def remark_on(self, id_: str) -> str:
        """What to know before trusting a parameter's value. It is not public."""
        remarks = ["at its bound"] * (id_ in self.at_bounds)
        for group in (group for group in self.unidentifiable if id_ in group):
            others = [other for other in group if other != id_]
            remarks.append(f"not told apart from {listed(others)}" if others else "not determined")
        return "; ".join(remarks)

    def __repr__(self) -> str:
        return f"<Fit {self.status}, objective {self.objective:.7g}: {self.message}>"


def estimate_of(study: Study, search: Search, conditions: dict[str, Any]) -> Estimate:
    """At the best point of the search, or without one at the nominal values."""
    objective, descents = search.objective, search.descents
    best = min(descents, key=lambda descent: descent.value, default=None)
    x = objective.start if best is None or best.x is None else best.x
    value = math.inf if best is not None and best.x is None and search.stopped else objective(x)[0]
    found = Estimate(
        status="stopped" if search.stopped else "fitted" if descents else "evaluated",
        message="",
        objective=value,
        parameters={},
        standard_errors={},
        unidentifiable=[],
        at_bounds=[],
        starts=len(descents),
        starts_at_best=0,
        objectives=[descent.value for descent in descents],
        prior=0.0,
        measurements=[],
        evaluations=sum(descent.evaluations for descent in descents),
        rejected=sum(descent.rejected for descent in descents),
        conditions=conditions,
        seconds=0.0,
        function=objective,
        x=x,
        study=study,
    )
    if not math.isfinite(value):
        found.status, found.message = "not_found", _about_failure(found, search)
        return found
    squares = _fill_in(found)
    sentences = [*_about_search(found, search), *_about_misfit(found, squares), *_about_parameters(found)]
    found.message = " ".join([*sentences, *study.notes])
    return found


def _fill_in(found: Estimate) -> float:
    """Returns the sum of the squared residuals."""
    study, objective, x = found.study, found.function, found.x
    observations, count = study.observations, len(study.observations)
    residuals = objective.residuals(x)[0]
    predicted = objective.values_of([entry.predicted for entry in observations]).tolist()
    noises = objective.values_of([entry.noise for entry in observations]).tolist()
    # The way through logarithms may leave a value a rounding error outside its bound.
    pairs = zip(study.parameters, objective.parameters(x).values(), strict=True)
    found.parameters = {entry.id: float(min(max(value, entry.lower), entry.upper)) for entry, value in pairs}
    found.prior = math.fsum(objective.values_of(study.priors))
    found.measurements = [
        {"id": entry.name, "experiment": entry.experiment.label, "conditions": entry.experiment.settings}
        | {"measured": entry.measured, "fitted": value, "sd": noise if entry.noise_is_given else None}
        for entry, value, noise in zip(observations, predicted, noises, strict=True)
    ]
    units = np.array([entry.unit_at(at) for entry, at in zip(study.parameters, x, strict=True)])
    information, size = objective.information(x)
    is_known = any(entry.noise_is_given for entry in observations)
    squares = float(residuals @ residuals)
    errors, groups = uncertainty(information * units, size, None if is_known else (squares, count))
    for entry, error, unit, at in zip(study.parameters, errors.tolist(), units.tolist(), x, strict=True):
        found.standard_errors[entry.id] = error * (unit if entry.scale == "lin" else found.parameters[entry.id])
        if min(abs(at - bound) for bound in entry.bounds) <= _AT_BOUND * unit:
            found.at_bounds.append(entry.id)
    found.unidentifiable = [[objective.ids[k] for k in group] for group in groups]
    margin = _SAME_LIKELIHOOD if is_known else _SAME_LIKELIHOOD * squares / count + (_EXACT * size) ** 2
    found.starts_at_best = sum(value <= found.objective + margin for value in found.objectives)
    return squares


def _about_failure(found: Estimate, search: Search) -> str:
    if search.stopped:
        return f"No fit was found before {search.stopped}."
    if not found.starts:
        return f"The objective has no value at the nominal values. {found.function.rejection}"
    tried = f"None of the {found.evaluations:,} parameter sets that were tried gives the objective a value."
    return f"{tried} At the nominal values, {found.function.rejection}"


def _about_search(found: Estimate, search: Search) -> Iterator[str]:
    if not found.starts:
        yield "Nothing was fitted: these are the nominal values."
        return
    if search.stopped:
        yield f"The fit ended early, in start {found.starts}, because {search.stopped}. This is the best so far."
    if found.starts > 1:
        yield f"{found.starts_at_best} of {found.starts} starts reached the best value."
    else:
        yield "There was only one start, so there may be a better fit."
    if found.starts_at_best == 1 and found.starts > 1 and not search.stopped:
        yield "More starts may find a better one."
    if failed := found.objectives.count(math.inf) * (not search.stopped):
        yield f"{failed} found no steady state to begin at."
    if not (search.stopped or min(search.descents, key=lambda descent: descent.value).converged):
        yield "The optimiser was still gaining when it ran out of steps."


def _about_misfit(found: Estimate, squares: float) -> Iterator[str]:
    observations = found.study.observations
    if not any(entry.noise_is_given for entry in observations):
        return
    if all(entry.distribution == "normal" for entry in observations) and chdtrc(len(observations), squares) < _CHANCE:
        yield (
            f"The misfit is {math.sqrt(squares / len(observations)):.3g} times the standard deviations, too much for "
            "chance, so the standard errors are too small."
        )


def _about_parameters(found: Estimate) -> Iterator[str]:
    for group in found.unidentifiable:
        if len(group) > 1:
            yield f"The data cannot tell {listed(group)} apart."
    if alone := [group[0] for group in found.unidentifiable if len(group) == 1]:
        yield f"The data do not determine {listed(alone)}."
    if found.at_bounds:
        yield f"The fit ends at a bound of {listed(found.at_bounds)}."
    if any(map(math.isnan, found.standard_errors.values())):
        yield "Standard errors need more measurements than parameters, or standard deviations."
