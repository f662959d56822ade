"""The Python functions for many solves."""

import os
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from steadystate.batch.collection import Collection
from steadystate.batch.jobs import Study
from steadystate.batch.running import Setup, finished
from steadystate.batch.solving import checked
from steadystate.batch.summary import read_results
from steadystate.errors import InputError, for_caller
from steadystate.io.inert import one_line

if TYPE_CHECKING:
    import pandas as pd


def solve_batch(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    kill_after: float | None = None,
    memory_limit: float | None = None,
    progress: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """Solve every model in a collection, each in a worker process. A model that fails costs one row, which says why.

    Args:
        paths: Files, folders, globs, and zip or .omex archives.
        output: The folder that each row is written to as it finishes. The same call resumes an unfinished run.
            Without one, nothing is kept on the disk.
        workers: The number of processes. By default one for each core.
        scheduler: The address of a Dask scheduler, or a Dask cluster or client, to run on instead.
        kill_after: The seconds after which a job counts as hung. By default twice the time limit, plus 20.
        memory_limit: The most megabytes for one worker. By default half of the machine's or the container's memory.
        progress: Whether to show a bar on standard error.
        options: Keywords of `solve`, for every model. Here `time_limit` is 60 s by default; `math.inf` lifts it.

    Returns:
        A row for each model, as `read_results` gives it.
    """
    setup = Setup(workers, scheduler, kill_after, memory_limit, progress)
    listed = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if wrong := [path for path in listed if not isinstance(path, str | os.PathLike)]:
        raise InputError(f"A batch takes paths, not {type(wrong[0]).__name__}.")
    return _frame(Collection(listed, checked(options)), output, setup)


def solve_ensemble(
    model: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    draws: int | None = None,
    table: Any = None,
    vary: str | Iterable[str] | Mapping[str, float | None] | None = None,
    spread: float | None = None,
    distribution: str | None = None,
    thermodynamic: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    kill_after: float | None = None,
    memory_limit: float | None = None,
    progress: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """Solve one model under many sets of its constants. The arguments not listed are those of `solve_batch`.

    Args:
        model: Whatever `load` takes.
        draws: The number of seeded draws. A network draws the values that it lacks, as in the paper. Any other model
            draws around its own values.
        table: Instead of draws, a path, a DataFrame or a dictionary of columns, with one parameter set a row, under
            ids that `set` takes.
        vary: The ids, totals or patterns (k*) to draw, or a mapping from them to their spreads. By default every
            constant.
        spread: The factor that they are varied by; 2 by default.
        distribution: "log-uniform" (the default), within that factor, or "log-normal", with it as the geometric
            standard deviation.
        thermodynamic: Whether the paper's draws are made to satisfy detailed balance.

    Returns:
        A row for each draw, with columns such as "parameter:k1", "concentration:ATP" and "flux:PGI". With `select`,
        the state has only the selected columns, as they were spelled.
    """
    from steadystate.batch.ensemble import Design, Ensemble

    setup = Setup(workers, scheduler, kill_after, memory_limit, progress)
    design = Design(draws, table, vary, spread, distribution, thermodynamic)
    return _frame(Ensemble(model, design, checked(options)), output, setup)


def _frame(study: Study, output: str | os.PathLike[str] | None, setup: Setup) -> "pd.DataFrame":
    def tell(remark: str) -> None:
        if setup.progress:
            print(one_line(for_caller(remark)), file=sys.stderr)

    with finished(study, output, setup, tell) as folder:
        return read_results(folder.path)
