"""Which families have a fast path, and which of its engines takes a set."""

import threading
from collections.abc import Sequence

import numpy as np

from steadystate.arrays import Matrix
from steadystate.kernels.lanes import layout as at
from steadystate.model.network import Network
from steadystate.model.selection import Selected
from steadystate.solvers.options import DEFAULT_TOLERANCE, Options
from steadystate.solvers.prepared.engine import Engine, Found
from steadystate.solvers.prepared.family import Family
from steadystate.solvers.routing import _SMALL

MOST_VARIABLES = 150
"""Beyond this, the dense parts cost as much as the full solver does."""
_MOST_PATTERNS = 64


class FastPath:
    """Every set goes to one general engine. If its zeros have made that one's Jacobian singular, it goes on to an
    engine that is built without the terms which they switch off, and so knows the conservation laws that this makes."""

    def __init__(self, family: Family, selected: Sequence[Selected], options: Options) -> None:
        self._family, self._selected = family, selected
        self._allowed = min(options.tolerance, DEFAULT_TOLERANCE) / 2
        self.general = Engine(family, selected, [False] * len(family.ids), self._allowed)
        self._special: dict[bytes, Engine] = {}
        self._lock = threading.Lock()

    @staticmethod
    def exists(family: Family, options: Options) -> bool:
        """Whether `solve` would follow plain differential equations, and there are few enough."""
        if options.method != "auto" or not options.keeps_totals or not family.has_formulas:
            return False
        posed = family.problem.model
        if isinstance(posed, Network) and (len(posed.species) > _SMALL or family.draws):
            return False
        equations = family.model.equations
        if equations.is_algebraic.any() or equations.uses_delay or equations.fast_reactions:
            return False
        return 0 < len(equations.variables) <= MOST_VARIABLES and len(equations.terms) > 0

    def solve(self, sets: Matrix, derivatives: bool = False, jacobians: bool = False) -> tuple[int, Found]:
        """How many sets are not sure, and what was found."""
        unsure, found = self.general.solve(sets, derivatives, jacobians)
        if not unsure:
            return 0, found
        zeros = (sets == 0) & self._family.in_rates
        again = ((found.outcomes == at.SINGULAR) | (found.outcomes == at.IMPRECISE)) & zeros.any(axis=1)
        alike: dict[bytes, list[int]] = {}
        for row in again.nonzero()[0].tolist():
            alike.setdefault(zeros[row].tobytes(), []).append(row)
        for pattern, rows in alike.items():
            engine = self._engine_for(pattern)
            engine.expect(len(rows))
            still, other = engine.solve(sets[rows], derivatives, jacobians)
            found.put(np.array(rows), other)
            unsure += still - len(rows)
        return unsure, found

    def _engine_for(self, pattern: bytes) -> Engine:
        with self._lock:
            engine = self._special.pop(pattern, None)
            engine = engine or Engine(self._family, self._selected, list(map(bool, pattern)), self._allowed)
            self._special[pattern] = engine
            if len(self._special) > _MOST_PATTERNS:
                del self._special[next(iter(self._special))]
        return engine
