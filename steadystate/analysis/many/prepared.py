"""A model that is prepared for many parameter sets."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from steadystate.analysis.many.derivatives import derivatives_at
from steadystate.analysis.many.rows import SETTLED, Rows
from steadystate.analysis.many.sets import as_array
from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.model.answer import Answer
from steadystate.model.conditions import Conditions, posed
from steadystate.model.kinetic.changes import settable
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.network import Network
from steadystate.solvers.budget import Budget, Progress
from steadystate.solvers.options import Options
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
        self._model, self._conditions, self._options = model, conditions, options
        self.parameters = tuple(parameters)
        base = posed(model, conditions).model
        if isinstance(base, Network):
            self._ids, everything = self.parameters, base.species
        else:
            self._ids = tuple(settable(base, typed, "parameters") for typed in self.parameters)
            everything = tuple(dict.fromkeys([*base.species, *base.equations.variables]))
        self.selected = everything if select is None else tuple(select)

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
                values[row] = self._picked(found)
                if slopes is not None:
                    with np.errstate(all="ignore"):
                        slopes[row] = derivatives_at(found, self.selected, self._ids, self._options)
        if given.ndim == 1:
            rows.values, rows.derivatives = values[0], None if slopes is None else slopes[0]
        return rows

    def _answer(self, numbers: Vector) -> Answer:
        changes = self._conditions.set | dict(zip(self._ids, numbers.tolist(), strict=True))
        try:
            problem = posed(self._model, replace(self._conditions, set=changes))
        except InputError as error:
            return Answer("not_found", str(error), self._options.method)
        return solved(problem, self._options, Budget(self._options.time_limit))

    def _picked(self, found: Answer) -> list[float]:
        known = found.observables | found.fluxes | found.values
        known |= {f"[{id_}]": value for id_, value in found.concentrations.items()}
        known |= {f"amount({id_})": value for id_, value in found.amounts.items()}
        return [known[name] for name in self.selected]
