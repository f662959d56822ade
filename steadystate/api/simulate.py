"""`simulate`: from what the user has and asks for to a time course."""

import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.errors import InputError
from steadystate.io.cautions import caution
from steadystate.io.conditions import read_conditions
from steadystate.io.loading import load_for
from steadystate.model import limits
from steadystate.model.conditions import posed
from steadystate.model.kinetic.mass_action import as_kinetic
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.tape import indices
from steadystate.model.labels import Labels
from steadystate.model.lookup import ids_of
from steadystate.model.network import Network
from steadystate.model.selection import Selected, selection, summed
from steadystate.solvers.budget import Budget, Progress
from steadystate.solvers.dynamics.sampling import sample
from steadystate.solvers.options import STEP_TOLERANCE, Options

if TYPE_CHECKING:
    import pandas as pd


class TimeCourse(NamedTuple):
    times: Vector
    columns: list[str]
    values: Matrix
    notes: list[str]
    """Sentences about what was assumed or drawn."""
    selected: list[Selected]
    labels: Labels


def simulate(
    model: Any,
    times: Iterable[float],
    select: Iterable[str] | None = None,
    *,
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | Iterable[str] | None = None,
    knock_out: Iterable[str] | None = None,
    start: Any = None,
    rates: Any = None,
    initial: Any = None,
    seed: int = 0,
    tolerance: float = STEP_TOLERANCE,
) -> "pd.DataFrame":
    """Follow a model from its initial state, which is at time zero.

    Args:
        model: What `load` returns, or anything that it reads. It is never changed.
        times: The times to report, in rising order. At the time of an event, the values are those after it.
        select: The columns: `A` is a species' amount and `[A]` its concentration, and any other id is its value or,
            for a reaction, its rate. By default, each species as its id means it, and whatever else changes.
        set, fix, knock_out, start, rates, initial: As in `solve`.
        seed: For missing constants, and for the order of events that have the same priority.
        tolerance: The relative error allowed in a step.

    Returns:
        A row for each time, indexed by it. What was assumed or drawn at random is said in a warning.

    Raises:
        Error: The model or an option is wrong or not supported, or the model cannot be followed to the last time.
    """
    import pandas as pd

    knock_out = ids_of(knock_out, "--knock-out")
    changes = {"set": set, "fix": fix, "knock_out": knock_out, "start": start, "rates": rates, "initial": initial}
    course = time_course(model, times, select, seed=seed, tolerance=tolerance, **changes)
    for note in course.notes:
        caution(note)
    return pd.DataFrame(course.values, pd.Index(course.times, name="time"), course.columns)


def time_course(
    model: Any,
    times: Iterable[float],
    select: Iterable[str] | None,
    *,
    seed: int = 0,
    tolerance: float = STEP_TOLERANCE,
    progress: Progress | None = None,
    **changes: Any,
) -> TimeCourse:
    """`simulate` without pandas. It has fewer rows than times if `progress` ends it."""
    Options(seed=seed)
    if not (isinstance(tolerance, numbers.Real) and 1e-14 <= tolerance <= 1e-2):
        raise InputError(f"tolerance must be a number from 1e-14 to 0.01, not {tolerance!r}.")
    moments = _checked_times(times)
    model = load_for(model, changes.get("knock_out"))
    problem = posed(model, read_conditions(model, seed=seed, **changes))
    kinetic = as_kinetic(problem.model) if isinstance(problem.model, Network) else problem.model
    columns = _default_columns(kinetic) if select is None else _checked_columns(select)
    if len(moments) * len(columns) > limits.MAX_COURSE_VALUES:
        raise InputError(
            f"{len(moments):,} times by {len(columns):,} columns is over the limit of {limits.MAX_COURSE_VALUES:,} "
            "values. Ask for fewer points, or select fewer columns."
        )
    selected = selection(problem, columns, bare="amount")
    nodes = indices(node for column in selected for node, _ in column.nodes(kinetic))
    table = summed(
        sample(kinetic, problem.values, nodes, moments, tolerance, seed, Budget(progress=progress)), selected
    )
    notes = [*kinetic.declared.assumptions, *problem.notes]
    if problem.drawn:
        from steadystate.solvers.network.explanations import draws

        notes += draws(problem.drawn, seed)
    return TimeCourse(moments[: len(table)], columns, table, notes, selected, Labels.of(problem.model))


def _default_columns(model: KineticModel) -> list[str]:
    """Each species as its id means it, then the other variables and what events assign. Failing those, all rules."""
    declared = model.declared
    columns = {id_: id_ if declared.quantities[id_].means_amount else f"[{id_}]" for id_ in model.species}
    for id_ in (*model.equations.variables, *model.equations.assigned):
        columns.setdefault(id_, id_)
    return list(columns.values() or declared.assignment_rules or declared.quantities)


def _checked_times(times: Iterable[float]) -> Vector:
    try:
        moments = np.array(times if isinstance(times, np.ndarray | str) else list(times), float)
    except (TypeError, ValueError):
        moments = np.empty(0)
    if moments.ndim != 1 or not len(moments):
        raise InputError("times must be a sequence of numbers, such as numpy.linspace(0, 10, 101).")
    if not (moments[0] >= 0 and moments[-1] <= limits.END_OF_TIME and (np.diff(moments) >= 0).all()):
        raise InputError("times must be finite and in rising order, and none may be negative: a model starts at zero.")
    return moments


def _checked_columns(select: Any) -> list[str]:
    columns = list(select) if isinstance(select, Iterable) and not isinstance(select, str) else [select]
    if not all(isinstance(column, str) for column in columns):
        raise InputError(f"select must be ids, as in select=['A', '[B]', 'k'], not {select!r}.")
    return columns
