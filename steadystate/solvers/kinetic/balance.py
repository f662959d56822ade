"""dx/dt = 0 with the totals kept, written so that nothing slow hides behind something fast.

N·terms = 0 is E·terms = 0, where E is N in reduced row echelon form with the largest gross terms leading. A row's net
rate over its gross rate has no unit, and is ±1 for a flux that nothing balances, however slow. Likewise L·x = L·x₀,
with the largest amounts leading the conservation laws L.
"""

from typing import Any, NamedTuple

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.model.kinetic.system import LARGEST_DENSE, System
from steadystate.model.tableau import Rows, Tableau
from steadystate.solvers.kinetic import check

_WIDE = 5_000  # Terms. With more, E has so many entries that its pivots cost more than all else in a step.
_MANY_ROWS = 0.02  # Of a wide E. If more need another leader, it is quicker to make E anew.
_LEEWAY = 10.0  # By this factor a term may outweigh its leader in a wide E, outside the check. It costs one digit.


class Linearisation(NamedTuple):
    """The equations at one state. Matrices are dense or sparse, as the system makes them."""

    terms: Vector
    gross: Vector
    slopes: Any
    """The derivative of each term to each variable, times that variable's `size`."""
    flows: Any
    """E"""
    leading_terms: Indices
    laws: Any
    """L"""
    dependent: Indices
    """The variable that leads each law."""
    totals: Vector


class Balance:
    def __init__(self, system: System, reference: Vector | None = None) -> None:
        """The totals are those of the state `reference`, by default the initial one."""
        self.system = system
        self.reference = system.initial if reference is None else reference
        self.stoichiometry = system.stoichiometry()
        self._is_wide = len(system.outputs) > _WIDE and system.size > LARGEST_DENSE
        self._flows, self.laws = system.layout.echelons(system.coefficients, self.stoichiometry, not self._is_wide)
        self.factors: Any = None
        """Kept for `SubspaceStep`: near a root, the factors of one point serve the next."""
        self._matrices: dict[bool, tuple[Rows, Any]] = {}

    @property
    def flows(self) -> Tableau:
        """E, with the leaders of the last state that was asked about."""
        return self._flows or self._flows_by(self.system.terms_and_gross(self.reference)[1])

    def linearise(self, x: Vector, size: Vector) -> Linearisation:
        """`size` is a positive scale for each variable: |x|, unless that is too small to tell by."""
        system, gradients = self.system, self.system.gradients
        terms, gross = system.terms_and_gross(x)
        slopes = system.slopes(x) * size[gradients.leaf]
        tableau = self._flows_by(gross + np.bincount(gradients.output, np.abs(slopes), len(terms)))
        matrix = system.matrix(gradients.output, gradients.leaf, slopes, (len(terms), system.size))
        flows = (terms, gross, matrix, self._matrix(tableau), tableau.leaders)
        if self.laws is None:
            none = np.empty(0, np.int64)
            return Linearisation(*flows, system.matrix(none, none, np.empty(0), (0, system.size)), none, np.empty(0))
        self.laws.order_by(size)
        return Linearisation(*flows, self._matrix(self.laws), self.laws.leaders, self.laws.times(self.reference))

    def imbalances(self, x: Vector) -> check.Imbalances:
        if self._is_wide:
            self._flows_by(self.system.terms_and_gross(x)[1])
        return check.imbalances(self.system, self.flows, self.laws, self.reference, x)

    def imbalance(self, x: Vector) -> float:
        return self.imbalances(x).worst

    def _flows_by(self, weights: Vector) -> Tableau:
        if self._is_wide and self._flows is not None:
            rows = self._flows.rows
            outweighed = (
                np.maximum.reduceat(weights[rows.columns], rows.starts[:-1]) > _LEEWAY * weights[self._flows.leaders]
            )
            if not outweighed.any():
                return self._flows
            if outweighed.mean() > _MANY_ROWS:
                self._flows, self._matrices = None, {}
        if self._flows is None:
            self._flows = Tableau.of(self.stoichiometry, weights=weights)
        else:
            self._flows.order_by(weights)
        return self._flows

    def _matrix(self, tableau: Tableau) -> Any:
        """Its rows, made into a matrix again only after a pivot."""
        rows, known = tableau.rows, self._matrices.get(tableau is self.laws)
        if known is None or known[0] is not rows:
            shape = (len(rows.starts) - 1, tableau.width)
            is_sparse = self.system.size > LARGEST_DENSE
            matrix = tableau.matrix() if is_sparse else self.system.matrix(rows.owners, *rows[1:], shape)
            known = self._matrices[tableau is self.laws] = (rows, matrix)
        return known[1]
