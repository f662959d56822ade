"""`fit`: parameters from steady-state data, in a table or a PEtab problem."""

import math
import numbers
import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from steadystate.errors import InputError
from steadystate.fitting.estimate import Estimate, estimate_of
from steadystate.fitting.objective import Objective
from steadystate.fitting.parameters import Bounds
from steadystate.fitting.search import Search
from steadystate.fitting.study import Study
from steadystate.io.conditions import read_conditions
from steadystate.io.loading import load
from steadystate.io.petab.index import is_problem
from steadystate.io.writing import AnyPath, write_atomically
from steadystate.model.conditions import Conditions
from steadystate.model.lookup import ids_of
from steadystate.solvers.budget import Budget, Progress
from steadystate.solvers.options import DEFAULT_TOLERANCE, Options


@dataclass(repr=False)
class Fit(Estimate):
    """The fitted parameters and how far to trust them. docs/fit.md lists the attributes."""

    inputs: list[AnyPath] = field(default_factory=list, metadata={"stored": False})
    """The files that were read, which `save` will not replace. It is not public."""

    def to_frame(self) -> Any:
        """A DataFrame with a row for each parameter."""
        import pandas as pd

        from steadystate.report.fit_files import COLUMNS, parameter_rows

        return pd.DataFrame(parameter_rows(self), columns=COLUMNS).set_index(COLUMNS[0])

    def save(self, path: AnyPath) -> None:
        """Write .json, the parameters as .csv or .tsv, the fitted model as .xml, or data against fit as .html."""
        from steadystate.report.fit_files import fit_file

        write_atomically(path, fit_file(self, Path(path)), inputs=self.inputs)

    def _repr_html_(self) -> str:
        from steadystate.report.fit_page import fit_summary

        return fit_summary(self)


def fit(
    model: Any,
    data: Any = None,
    parameters: Iterable[str] | None = None,
    *,
    bounds: Bounds | None = None,
    starts: int = 20,
    seed: int = 0,
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | Iterable[str] | None = None,
    knock_out: Iterable[str] | None = None,
    start: Any = None,
    rates: Any = None,
    initial: Any = None,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Find the parameters with which the model's steady states match the data best.

    Args:
        model: Anything that `load` reads, or the path of a PEtab problem's YAML file.
        data: A row for each experiment, as a path, a DataFrame or a mapping of columns. A column of something that can
            be set is a condition, and one of a variable, flux or observable is a measurement. Not for PEtab.
        parameters: What to fit: anything that `set` takes. For PEtab, by default those that the problem estimates.
        bounds: (lower, upper) by id, on the linear scale. Either may be None.
        starts: The first is at the model's own values, and the others are drawn. With 0, nothing is fitted: the result
            is that of those values, and has the objective as a `function`.
        seed: For the starts, and whatever else is drawn at random.
        set, fix, knock_out, start, rates, initial, tolerance: As for `solve`, in every experiment.
        time_limit: In seconds. The fit then ends with the best point so far, as it does on Ctrl-C.
        progress: Called often with a line about the work in hand. Returning True ends the fit likewise.

    Returns:
        The fit, also when no parameter set had a steady state: read its `status` and `message`.

    Raises:
        Error: The model, the data or an option is wrong or not supported.
    """
    started = time.perf_counter()
    Options(time_limit=time_limit)
    options = Options(tolerance=tolerance, seed=seed)
    if not (isinstance(starts, numbers.Integral) and starts >= 0):
        raise InputError(f"starts must be a whole number, zero or more, not {starts!r}.")
    chosen = None if parameters is None else ids_of(parameters, "--parameters")
    changes = {"set": set, "fix": fix, "knock_out": knock_out, "start": start, "rates": rates, "initial": initial}
    reader = _of_petab if is_problem(model) else _of_table
    study, conditions, files = reader(model, data, chosen, _checked(bounds), changes | {"seed": seed})

    search = Search(Objective(study, options), study.parameters, Budget(time_limit, progress=progress))
    search.run(starts, seed)
    found = Fit(**vars(estimate_of(study, search, {"source": study.source} | conditions.stored())))
    paths = (model, data, start, rates, initial, *files)
    found.inputs = [path for path in paths if isinstance(path, str | os.PathLike)]
    found.seconds = time.perf_counter() - started
    return found


def _of_petab(
    path: AnyPath, data: Any, chosen: list[str] | None, bounds: Bounds, changes: dict[str, Any]
) -> tuple[Study, Conditions, Iterable[Path]]:
    from steadystate.fitting.petab_study import petab_study
    from steadystate.io.petab.problem import read_problem

    if data is not None:
        raise InputError(f"{path} is a PEtab problem, which has its own data. Leave out --data.")
    problem = read_problem(path)
    conditions = read_conditions(problem.model, **changes)
    return petab_study(problem, conditions, chosen, bounds), conditions, problem.index.paths()


def _of_table(
    source: Any, data: Any, chosen: list[str] | None, bounds: Bounds, changes: dict[str, Any]
) -> tuple[Study, Conditions, Iterable[Path]]:
    from steadystate.fitting.table_study import table_study

    model = load(source)
    if data is None or not chosen:
        raise InputError(
            f"{model.source} is a model, not a PEtab problem, so it needs --data and the --parameters to fit."
        )
    conditions = read_conditions(model, **changes)
    return table_study(model, data, conditions, chosen, bounds), conditions, ()


def _checked(bounds: Any) -> Bounds:
    if bounds is not None and not hasattr(bounds, "items"):
        raise InputError(f"bounds must map ids to pairs, as in bounds={{'K': (0.1, 10)}}, not {bounds!r}.")
    pairs = {}
    for id_, pair in () if bounds is None else bounds.items():
        ends = list(pair) if isinstance(pair, Iterable) else []
        if len(ends) != 2 or not all(
            end is None or (isinstance(end, numbers.Real) and not math.isnan(end)) for end in ends
        ):
            raise InputError(f"bounds: {id_} needs (lower, upper), each a number or None, not {pair!r}.")
        pairs[id_] = ends[0], ends[1]
    return pairs
