"""A model that is prepared for many parameter sets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from steadystate.analysis.many.derivatives import Derivatives
from steadystate.analysis.many.rows import SETTLED, Rows
from steadystate.analysis.many.sets import as_array
from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.model.answer import Answer
from steadystate.model.conditions import Conditions
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.network import Network
from steadystate.model.selection import selection
from steadystate.solvers.budget import Budget, Progress
from steadystate.solvers.options import Options
from steadystate.solvers.prepared.family import Family
from steadystate.solvers.routing import solved


class Prepared:
    def __init__(
        self,
        model: Network | KineticModel,
        conditions: Conditions,
        parameters: Sequence[str],
        select: Sequence[str] | None,
        options: Options,
    ) -> None:
        self._options, self._family = options, Family(model, conditions, parameters)
        if select is None:
            base = self._family.problem.model
            select = list(
                dict.fromkeys([*base.species, *(() if isinstance(base, Network) else base.equations.variables)])
            )
        self.parameters, self.selected = tuple(parameters), tuple(select)
        self._selected = selection(self._family.problem, select, place="select")
        self._derivatives = Derivatives(self._family, self._selected, options)

    def solve(
        self, sets: Any, *, derivatives: bool = False, threads: int | None = None, progress: Progress | None = None
    ) -> Rows:
        given = as_array(sets, self.parameters)
        table = np.atleast_2d(given)
        values = np.full((len(table), len(self.selected)), np.nan)
        slopes = np.full((*values.shape, len(self.parameters)), np.nan) if derivatives else None
        rows = Rows(self.parameters, self.selected, given, values, slopes)
        rows.index = sets.index if hasattr(sets, "columns") else None
        for row, numbers in enumerate(table):
            found = self._answer(numbers)
            verdicts = (found.status, found.behaviour, found.stability)
            if verdicts != SETTLED:
                rows.verdicts[row], rows.messages[row] = verdicts, found.message
            if verdicts[:2] == SETTLED[:2]:
                values[row] = [column.value_in(found) for column in self._selected]
                if slopes is not None:
                    with np.errstate(all="ignore"):
                        slopes[row] = self._derivatives.at(found, numbers)
        if given.ndim == 1:
            rows.values, rows.derivatives = values[0], None if slopes is None else slopes[0]
        return rows

    def _answer(self, numbers: Vector) -> Answer:
        try:
            return solved(self._family.problem_of(numbers), self._options, Budget(self._options.time_limit))
        except InputError as error:
            return Answer("not_found", str(error), self._options.method)
