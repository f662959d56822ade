"""A model that is prepared for many parameter sets. Each takes the fast path, and if in doubt the full solver."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from steadystate.analysis.many.chunks import in_chunks, thread_count
from steadystate.analysis.many.rows import MARGINAL, SETTLED, UNSOLVED, Rows
from steadystate.analysis.many.sets import as_array
from steadystate.arrays import Mask, Matrix, Vector
from steadystate.errors import InputError
from steadystate.model.answer import Answer
from steadystate.model.conditions import Conditions
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.network import Network
from steadystate.model.selection import selection
from steadystate.solvers.budget import Budget, Progress
from steadystate.solvers.options import Options
from steadystate.solvers.prepared.family import Family
from steadystate.solvers.prepared.fast_path import FastPath
from steadystate.solvers.prepared.found import Found
from steadystate.solvers.routing import solved

if TYPE_CHECKING:
    from steadystate.analysis.many.derivatives import Derivatives

_FEWEST_IN_CHUNK, _MOST_IN_CHUNK = 64, 2048
_CHUNK_WORK = 1_000_000
"""Rows times the instructions of a step: a few milliseconds, and well under a second if no set comes to rest."""
_CHUNKS_A_THREAD = 4
_MARGINAL = "The model settles into this steady state. A trace of a species that is absent would move it for good."
_STOPPED = "This set was not solved: the run was stopped before it."


class Prepared:
    """What `prepare` returns. Several threads may use it at once, and it can be pickled."""

    def __init__(
        self,
        model: Network | KineticModel,
        conditions: Conditions,
        parameters: Sequence[str],
        select: Sequence[str] | None,
        options: Options,
    ) -> None:
        self._arguments = model, conditions, parameters, select, options
        self._options, self._family = options, Family(model, conditions, parameters)
        problem = self._family.problem
        if select is None:
            others = () if isinstance(problem.model, Network) else problem.model.equations.variables
            select = list(dict.fromkeys([*problem.model.species, *others]))
        self.parameters, self.selected, self.notes = tuple(parameters), tuple(select), problem.notes
        self._selected = selection(problem, select, place="select")
        self._family.require_values()
        with np.errstate(all="ignore"):
            self._fast = FastPath.of(self._family, self._selected, options)

    def solve(
        self, sets: Any, *, derivatives: bool = False, threads: int | None = None, progress: Progress | None = None
    ) -> Rows:
        """Find the state that each set settles into.

        Args:
            sets: One set, with a number for each of `parameters`, or a table with a row for each set. A DataFrame or
                a dictionary is read by its labels.
            derivatives: Also give those of the selected values to the parameters.
            threads: By default, one for each core.
            progress: Called often with a line about the work in hand. Returning True ends the work.
        """
        given = as_array(sets, self.parameters)
        table = given[None] if given.ndim == 1 else given
        watch = None if progress is None else _Watch(progress)
        if self._fast is not None and 0 < len(table) <= _FEWEST_IN_CHUNK:
            if threads is not None:
                thread_count(threads)
            self._fast.expect(len(table))
            unsure, found = self._fast.solve(table, derivatives)
            rows = Rows(self.parameters, self.selected, given, found.values, found.derivatives if derivatives else None)
            if unsure:
                self._finish(rows, table, found.sure, found.marginal, watch)
        else:
            values = np.empty((len(table), len(self.selected)))
            slopes = np.empty((*values.shape, len(self.parameters))) if derivatives else None
            rows = Rows(self.parameters, self.selected, given, values, slopes)
            self._finish(rows, table, *self._in_chunks(rows, table, thread_count(threads), watch), watch)
        if given.ndim == 1:
            rows.values, rows.derivatives = rows.values[0], None if rows.derivatives is None else rows.derivatives[0]
        elif hasattr(sets, "columns"):
            rows.index = getattr(sets, "index", None)
        return rows

    @property
    def has_fast_path(self) -> bool:
        return self._fast is not None

    def fast(self, table: Matrix, eigenvalues: bool = False) -> Found:
        """The fast path alone, on one thread, for a caller that isolates the other sets. It is not public."""
        assert self._fast is not None
        self.expect(len(table))
        return self._fast.solve(np.array(table, float, order="C"), jacobians=eigenvalues)[1]

    def has_values(self, status: str, behaviour: str, stability: str) -> bool:
        """Whether a row with these verdicts gets numbers. It is not public."""
        return (status, behaviour) == SETTLED[:2]

    def expect(self, count: int) -> None:
        """So many sets are to come, in several calls. It is not public."""
        if self._fast is not None:
            self._fast.expect(count)

    def __reduce__(self) -> tuple[Any, ...]:
        return Prepared, self._arguments

    def __repr__(self) -> str:
        counts = f"{len(self.parameters)} parameters, {len(self.selected)} selected"
        return f"<Prepared solver for {self._family.problem.model.source}: {counts}>"

    def _in_chunks(self, rows: Rows, table: Matrix, threads: int, watch: "_Watch | None") -> tuple[Mask, Mask]:
        """Fills the rows that the fast path can, and says which are stable and which marginal."""
        fast, (sure, marginal) = self._fast, np.zeros((2, len(table)), np.bool_)
        if fast is None:
            return sure, marginal

        def work(chunk: slice) -> None:
            found = fast.solve(table[chunk], rows.derivatives is not None)[1]
            rows.values[chunk], sure[chunk], marginal[chunk] = found.values, found.sure, found.marginal
            if rows.derivatives is not None:
                rows.derivatives[chunk] = found.derivatives

        def stop(done: int) -> bool:
            return watch is not None and watch(f"{done:,} of {len(table):,} sets")

        fast.expect(len(table))
        shared = len(table) // (_CHUNKS_A_THREAD * threads) if threads > 1 else _MOST_IN_CHUNK
        size = min(_CHUNK_WORK // max(fast.step_length, 1), shared, _MOST_IN_CHUNK)
        in_chunks(work, len(table), max(size // _FEWEST_IN_CHUNK, 1) * _FEWEST_IN_CHUNK, threads, stop)
        return sure, marginal

    def _finish(self, rows: Rows, table: Matrix, sure: Mask, marginal: Mask, watch: "_Watch | None") -> None:
        for row in marginal.nonzero()[0].tolist():
            rows.verdicts[row], rows.messages[row] = MARGINAL, _MARGINAL
        if places := (sure == marginal).nonzero()[0].tolist():
            self._in_full(rows, table, places, watch)

    def _in_full(self, rows: Rows, table: Matrix, places: list[int], watch: "_Watch | None") -> None:
        rows.values[places] = np.nan
        if rows.derivatives is not None:
            rows.derivatives[places] = np.nan
        for k, row in enumerate(places):
            doing = f"{len(table) - len(places) + k:,} of {len(table):,} sets"
            if watch is not None and watch(doing):
                rows.verdicts[row], rows.messages[row] = UNSOLVED, _STOPPED
                continue
            found = self._answer(table[row], None if watch is None else lambda _, doing=doing: watch(doing))  # type: ignore[misc]
            verdicts = (found.status, found.behaviour, found.stability)
            if verdicts != SETTLED:
                rows.verdicts[row], rows.messages[row] = verdicts, found.message
            if self.has_values(*verdicts):
                with np.errstate(all="ignore"):
                    rows.values[row] = [column.value_in(found) for column in self._selected]
                    if rows.derivatives is not None:
                        rows.derivatives[row] = self._derivatives.at(found, table[row])

    def _answer(self, numbers: Vector, progress: Progress | None) -> Answer:
        try:
            problem = self._family.problem_of(numbers)
            return solved(problem, self._options, Budget(self._options.time_limit, progress=progress))
        except InputError as error:
            return Answer("not_found", str(error), self._options.method)

    @cached_property
    def _derivatives(self) -> "Derivatives":
        from steadystate.analysis.many.derivatives import Derivatives

        return Derivatives(self._family, self._selected, self._options)


class _Watch:
    """Passes progress on, and remembers a request to stop."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._stopped = progress, False

    def __call__(self, doing: str) -> bool:
        self._stopped = self._stopped or bool(self._progress(doing))
        return self._stopped
