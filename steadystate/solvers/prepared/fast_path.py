"""Which families have a fast path, and which of its engines takes a set."""

import threading
from collections.abc import Sequence

import numba
import numpy as np

from steadystate.arrays import Indices, Mask, Matrix
from steadystate.kernels.lanes import layout as at
from steadystate.model.network import Network
from steadystate.model.selection import Selected
from steadystate.solvers.options import DEFAULT_TOLERANCE, Options
from steadystate.solvers.prepared.engine import Engine
from steadystate.solvers.prepared.family import Family
from steadystate.solvers.prepared.found import Found
from steadystate.solvers.prepared.program import TooLongError
from steadystate.solvers.routing import _SMALL

MOST_VARIABLES = 150
"""Beyond this, the dense parts cost as much as the full solver does."""
_MOST_PATTERNS = 64


class FastPath:
    """A set goes to one general engine. If its zeros, among its parameters or its species, make that one's Jacobian
    singular, it goes on to an engine without the terms that they switch off, which knows the laws that this makes.

    Where that happens to the model's own values, sets with the same zeros go to that engine at once.
    """

    def __init__(self, family: Family, selected: Sequence[Selected], options: Options) -> None:
        self._family, self._selected = family, selected
        self._allowed = min(options.tolerance, DEFAULT_TOLERANCE) / 2
        self._general = Engine(family, selected, None, self._allowed)
        self._special: dict[bytes, Engine] = {}
        self._lock = threading.Lock()
        self._usual: tuple[Mask, Engine] | None = None
        nominal = family.nominal[None]
        if len(self._to_try_again(nominal, self._general.solve(nominal, False, False)[1])):
            zeros = family.nominal == 0
            engine = self._engine_for(zeros.tobytes())
            found = engine.solve(nominal, False, False)[1]
            self._usual = (zeros, engine) if found.sure[0] or found.marginal[0] else None

    @classmethod
    def of(cls, family: Family, selected: Sequence[Selected], options: Options) -> "FastPath | None":
        """None unless `solve` would follow plain differential equations, and they are few enough."""
        is_compiled = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
        if not (is_compiled and options.method == "auto" and options.keeps_totals and family.has_formulas):
            return None
        posed = family.problem.model
        if isinstance(posed, Network) and (len(posed.species) > _SMALL or family.draws):
            return None
        equations = family.model.equations
        if equations.is_algebraic.any() or equations.uses_delay or equations.fast_reactions:
            return None
        if not (0 < len(equations.variables) <= MOST_VARIABLES and len(equations.terms)):
            return None
        try:
            return cls(family, selected, options)
        except TooLongError:
            return None

    @property
    def step_length(self) -> int:
        return self._general.step_length

    def expect(self, count: int) -> None:
        """So many sets are to come."""
        (self._general if self._usual is None else self._usual[1]).expect(count)

    def solve(self, sets: Matrix, derivatives: bool = False, jacobians: bool = False) -> tuple[int, Found]:
        """How many sets are not sure, and what was found."""
        if self._usual is None:
            return self._in_general(sets, derivatives, jacobians)
        zeros, engine = self._usual
        unusual = ((sets == 0) != zeros).any(axis=1)
        if not unusual.any():
            return engine.solve(sets, derivatives, jacobians)
        self._general.expect(int(unusual.sum()))
        found = self._general.room_for(len(sets), derivatives, jacobians)
        for rows, solve in (((~unusual).nonzero()[0], engine.solve), (unusual.nonzero()[0], self._in_general)):
            if len(rows):
                found.put(rows, solve(sets[rows], derivatives, jacobians)[1])
        return len(sets) - int(found.sure.sum()), found

    def _in_general(self, sets: Matrix, derivatives: bool, jacobians: bool) -> tuple[int, Found]:
        unsure, found = self._general.solve(sets, derivatives, jacobians)
        if not unsure:
            return 0, found
        alike: dict[bytes, list[int]] = {}
        for row in self._to_try_again(sets, found).tolist():
            alike.setdefault((sets[row] == 0).tobytes(), []).append(row)
        for zeros, rows in alike.items():
            try:
                engine = self._engine_for(zeros)
            except TooLongError:
                continue
            engine.expect(len(rows))
            still, other = engine.solve(sets[rows], derivatives, jacobians)
            found.put(np.array(rows), other)
            unsure += still - len(rows)
        return unsure, found

    def _to_try_again(self, sets: Matrix, found: Found) -> Indices:
        rows = ((found.outcomes == at.SINGULAR) | (found.outcomes == at.IMPRECISE)).nonzero()[0]
        return rows if self._general.has_absent else rows[(sets[rows] == 0).any(axis=1)]

    def _engine_for(self, zeros: bytes) -> Engine:
        with self._lock:
            engine = self._special.pop(zeros, None) or Engine(self._family, self._selected, zeros, self._allowed)
            self._special[zeros] = engine
            if len(self._special) > _MOST_PATTERNS:
                del self._special[next(iter(self._special))]
        return engine
