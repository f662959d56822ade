"""`scan`: the steady states of a model along one parameter or total."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from steadystate.analysis.choice import Settable
from steadystate.analysis.scans.diagram import Diagram, diagram_of
from steadystate.analysis.scans.span import Span
from steadystate.io.conditions import read_conditions
from steadystate.io.inert import one_line
from steadystate.io.loading import load_for
from steadystate.io.writing import write_atomically
from steadystate.model.conditions import posed
from steadystate.model.lookup import ids_of
from steadystate.model.selection import selection
from steadystate.report.figures import figure_of
from steadystate.report.scan_files import scan_file, table_of
from steadystate.report.scan_picture import scan_charts, scan_summary
from steadystate.solvers.budget import Budget, Progress
from steadystate.solvers.options import DEFAULT_TOLERANCE, Options
from steadystate.solvers.routing import solved

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Scan(Diagram):
    """Branches of steady states, and the bifurcations on them. In a notebook it shows its diagram."""

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each point, as in the CSV file."""
        import pandas

        header, *rows = table_of(self)
        return pandas.DataFrame(rows, columns=header)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it by extension: .csv, .tsv or .json, or the diagram as .svg, .html, .png or .pdf."""
        write_atomically(path, scan_file(self, Path(path)))

    def plot(self) -> "Figure":
        """The bifurcation diagram. It needs the `plot` extra."""
        return figure_of(scan_charts(self), self.labels.title, shown=True)

    def __repr__(self) -> str:
        return one_line(f"<Scan: {self.message}>")

    def _repr_html_(self) -> str:
        return scan_summary(self)


def scan(
    model: Any,
    parameter: str,
    start: float,
    stop: float,
    *,
    log: bool = False,
    select: Iterable[str] | None = None,
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | Iterable[str] | None = None,
    knock_out: Iterable[str] | None = None,
    start_from: Any = None,
    rates: Any = None,
    initial: Any = None,
    seed: int = 0,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Scan:
    """Follow every branch of steady states that can be found as one parameter goes from `start` to `stop`.

    Args:
        model: What `load` returns, or anything that it reads. It is never changed.
        parameter: Whatever `set` takes, or a conserved total, as in "total(E)".
        log: Whether to step evenly in the parameter's logarithm.
        select: What to report, as in `solve`. By default every variable, flux and observable.
        start_from: An earlier result to begin at, which `solve` calls `start`.

    The other keywords are those of `solve`. At the time limit, or once `progress` returns True, the scan ends with
    what it has.

    Raises:
        Error: The model, a table or an option is wrong or not supported.
    """
    options, span = Options(tolerance=tolerance, time_limit=time_limit, seed=seed), Span.between(start, stop, log)
    knock_out = ids_of(knock_out, "--knock-out")
    model = load_for(model, knock_out)
    conditions = read_conditions(
        model, set=set, fix=fix, knock_out=knock_out, start=start_from, rates=rates, initial=initial, seed=seed
    )
    problem = posed(model, conditions)
    parameter, selected = Settable(problem.model)(parameter, "--parameter"), selection(problem, select)
    if conditions.start is not None:  # What the parameter decides at the start is not carried over.
        problem = replace(posed(model, conditions, varied=[parameter]), notes=problem.notes)
    budget = Budget(time_limit, None, progress)
    with budget.keeping_back(0.5):
        result = solved(problem, options, budget)
    with np.errstate(all="ignore"):
        return Scan(**vars(diagram_of(result, parameter, span, selected, options, budget)))
