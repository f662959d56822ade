"""What a change of one parameter does to the numbers that a kinetic model stores.

It does what --set would: initial assignments follow, and with them the totals. Events are not run again. So a number
that an event assigns is changed where the last event left it, and follows nothing else.
"""

import numpy as np
import scipy.sparse as sp

from steadystate.analysis.subject import KineticSubject
from steadystate.arrays import Indices, Mask, Vector
from steadystate.model.kinetic.tape import Gradients, indices


class Parameters:
    """A place is a position in `ids`, the quantities that have a stored number."""

    def __init__(self, subject: KineticSubject) -> None:
        model = self._model = subject.model
        self.ids = list(model.equations.quantities.stored)
        self.places = {id_: place for place, id_ in enumerate(self.ids)}
        self.slots: Indices = model.start.stored
        self.variables: Indices = indices(self.places[id_] for id_ in model.equations.variables)
        self._symbols = indices(model.equations.graph.symbols[id_] for id_ in self.ids)
        self._changes, self._now = subject.changes, subject.whole.memory.copy()
        self._at_start = model.start.memory(subject.changes)
        assigned = model.declared.event_targets
        self.by_events: Mask = np.array([id_ in assigned for id_ in self.ids], np.bool_)

    def value(self, id_: str) -> float:
        """What the id means now, or at the start if it is a variable."""
        return float(self._now[self._symbols[self.places[id_]]])

    def stored_with(self, id_: str, value: float) -> Vector:
        """The stored numbers, had the id this value."""
        now, before = self._now[self.slots], self._at_start[self.slots]
        if self.by_events[self.places[id_]]:
            now[self.places[id_]] = value * self._stored_per_unit(id_)
            return now
        after = self._model.start.memory(self._changes | {id_: value})[self.slots]
        return np.where(self.by_events, now, np.where(now == before, after, now + (after - before)))

    def derivatives(self, ids: list[str]) -> sp.csc_array:
        """Of `stored_with`: a row for each place and a column for each id. Every dependence has an entry."""
        usual = self._starting_derivatives(self._changes)
        rows, values = [], []
        for id_ in ids:
            place, matrix = self.places[id_], usual
            if self.by_events[place]:
                rows.append(np.array([place]))
                values.append(np.array([self._stored_per_unit(id_)]))
                continue
            if id_ in self._model.declared.initial_assignments and id_ not in self._changes:
                matrix = self._starting_derivatives(self._changes | {id_: float(self._at_start[self._symbols[place]])})
            span = slice(*matrix.indptr[place : place + 2])
            reached, slopes = matrix.indices[span], matrix.data[span]
            # The file may give a species' amount where its id means a concentration.
            per_unit = slopes[reached == len(self.ids) + place].sum()
            follows = reached < len(self.ids)
            follows[follows] = ~self.by_events[reached[follows]]
            rows.append(reached[follows])
            values.append(slopes[follows] / per_unit)
        starts = np.cumsum([0, *map(len, rows)])
        entries = np.concatenate([[], *values]), np.concatenate([np.empty(0, int), *rows]), starts
        return sp.csc_array(entries, shape=(len(self.ids), len(ids)))

    def _starting_derivatives(self, changes: dict[str, float]) -> sp.csc_array:
        """Of each stored number, and then of what each id means, to each number that is given."""
        start = self._model.start
        plan = start.plan(frozenset(changes))
        gradients = Gradients(plan.tape, np.concatenate([plan.first, self._symbols]), self.slots, plan.tape.order)
        slopes = gradients(start.given(changes), np.empty(0, np.int64), np.empty(0), np.empty(0))
        return sp.csc_array((slopes, (gradients.output, gradients.leaf)), shape=(2 * len(self.ids), len(self.ids)))

    def _stored_per_unit(self, id_: str) -> float:
        equations = self._model.equations
        if equations.quantities.storable[id_] == equations.graph.symbols[id_]:
            return 1.0
        return float(self._now[equations.graph.symbols[self._model.declared.quantities[id_].compartment or ""]])
