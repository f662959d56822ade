"""`sweep`: the steady state at chosen values, under a table of conditions, or with each reaction knocked out."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadystate.analysis.sweeps.design import design_of
from steadystate.analysis.sweeps.outcome import Outcome
from steadystate.analysis.sweeps.running import swept
from steadystate.io.cautions import caution
from steadystate.io.conditions import read_conditions
from steadystate.io.loading import load_for
from steadystate.io.writing import AnyPath, check_destination, write_atomically
from steadystate.model.conditions import posed
from steadystate.model.lookup import ids_of
from steadystate.report.sweep_files import check_output, sweep_file
from steadystate.solvers.budget import Progress
from steadystate.solvers.options import DEFAULT_TOLERANCE, Options

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    model: Any,
    over: Mapping[str, Iterable[float]] | None = None,
    *,
    table: Any = None,
    knock_outs: bool | Iterable[str] = False,
    select: Iterable[str] | None = None,
    output: AnyPath | Iterable[AnyPath] = (),
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | Iterable[str] | None = None,
    knock_out: Iterable[str] | None = None,
    start: Any = None,
    rates: Any = None,
    initial: Any = None,
    seed: int = 0,
    totals: str = "keep",
    method: str = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """Find where the model settles under many conditions. Each row begins at the same initial state, or at `start`.

    Args:
        model: What `load` returns, or anything that it reads. It is never changed.
        over: The values of each id that `set` takes. Every combination is solved.
        table: Conditions, with a column for each id that they set, and optionally `condition` and `knock_out`: a path,
            a DataFrame, or a mapping such as {"wild type": {}, "mutant": {"k1": 0.1}}. A blank changes nothing.
        knock_outs: True for the model as it is and then without each reaction in turn, or the reactions to try.
        select: The values to report, as in `solve`. By default every variable and observable.
        output: Files to write as well: .csv, .tsv, .json, or a picture as .html, .svg, .png or .pdf.
        time_limit: In seconds, for each row.
        threads: By default, one for each core.

    The other keywords are those of `solve`, and hold for every row.

    Returns:
        A row for each combination, with the last id changing fastest. The columns are what is swept, the three
        verdicts, and what is selected, which is NaN without a steady state, where the model is seen not to settle, and
        at an unstable state that it is not seen to reach. `attrs` has the `conditions` and `units`.

    Raises:
        Error: The model, a table or an option is wrong or not supported.
    """
    import pandas as pd

    paths = [output] if isinstance(output, str | os.PathLike) else list(output or ())
    knock_out = ids_of(knock_out, "--knock-out")
    changes = {"set": set, "fix": fix, "knock_out": knock_out, "start": start, "rates": rates, "initial": initial}
    options = Options(method, totals, tolerance, time_limit, seed=seed)
    outcome = outcome_of(model, over, table, knock_outs, select, paths, changes, options, threads, progress)
    write_outputs(outcome, paths)
    for note in outcome.notes:
        caution(note)
    frame = pd.DataFrame(dict(enumerate(column for _, column in outcome.columns)))
    frame.columns = [title for title, _ in outcome.columns]
    frame.attrs = {"conditions": outcome.conditions, "units": outcome.units}
    return frame


def outcome_of(
    model: Any,
    over: Any,
    table: Any,
    knock_outs: Any,
    select: Any,
    paths: Iterable[AnyPath],
    changes: Mapping[str, Any],
    options: Options,
    threads: int | None,
    progress: Progress | None,
) -> Outcome:
    """`sweep` without pandas. The `paths` are checked before the work, and not written."""
    inputs = [given for given in (model, table, *changes.values()) if isinstance(given, str | os.PathLike)]
    model = load_for(model, changes.get("knock_out"))
    problem = posed(model, read_conditions(model, seed=options.seed, **changes))
    design = design_of(problem, over, table, knock_outs)
    for path in paths:
        check_output(Path(path), design)
        check_destination(path, inputs=inputs)
    return swept(problem, design, select, options, threads, progress)


def write_outputs(outcome: Outcome, paths: Iterable[AnyPath]) -> None:
    for path in paths:
        write_atomically(path, sweep_file(outcome, Path(path)))
