"""The steady states that a PEtab problem needs, at its nominal values."""

import math
from collections.abc import Callable

from steadystate.errors import InputError
from steadystate.fitting.evaluation import tape_of
from steadystate.fitting.petab_experiments import Experiments, name_of
from steadystate.fitting.petab_study import changed_model, require_nominal
from steadystate.fitting.study import Experiment, Study
from steadystate.io.petab.problem import PetabProblem
from steadystate.kernels import tape as kernels
from steadystate.model.answer import Answer
from steadystate.model.conditions import Conditions
from steadystate.model.selection import selection


def steady_states(
    problem: PetabProblem, conditions: Conditions, solve: Callable[[dict[str, float]], Answer]
) -> dict[str, Answer]:
    """Of each pre-equilibration, and of each experiment that is measured at its steady state.

    `solve` takes the values to set, and makes the user's other changes itself.
    """
    model, given = changed_model(problem, conditions)
    study = Study(problem.index.source, model, Conditions(), ())
    experiments = Experiments(problem, study, given)
    for row in problem.measurements:
        if row.periods[0].time == -math.inf:
            experiments.of(row.periods[:1], name_of(row.periods[0]))
        if row.time == math.inf:
            experiments.of(row.periods, row.experiment or name_of(row.periods[-1]))
    if not study.experiments:
        raise InputError(
            f"{study.source} needs no steady state: it has no pre-equilibration, and no measurement at time inf. "
            f"To solve its model, give {problem.index.model}."
        )
    tape, memory = tape_of(study.graph, study.source)
    found: dict[Experiment, Answer] = {}
    for experiment in study.experiments:
        if (after := experiment.after) is not None:
            if (found[after].status, found[after].behaviour) != ("steady", "settles"):
                message = f"It begins at the steady state of {after.label}, which does not settle."
                found[experiment] = type(found[after])("not_found", message, found[after].method)
                continue
            columns = selection(found[after].problem, list(after.readings))
            memory[list(after.readings.values())] = [column.value_in(found[after]) for column in columns]
            kernels.run(tape.rows, tape.order, memory)
        values = {id_: float(memory[node]) for id_, node in experiment.changes.items()}
        if any(map(math.isnan, values.values())):
            require_nominal(problem, list(given))
        try:
            found[experiment] = solve(values)
        except InputError as error:
            raise InputError(f"{study.source}, {experiment.label}: {str(error).removeprefix('--set: ')}") from None
    return _by_label(found)


def _by_label(found: dict[Experiment, Answer]) -> dict[str, Answer]:
    """In version 2, an experiment may have the name of a condition."""
    answers: dict[str, Answer] = {}
    for experiment, answer in found.items():
        label = experiment.label
        while label in answers:
            label += "'"
        answers[label] = answer
    return answers
