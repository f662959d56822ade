"""The balanced equations: the same roots as Sv = 0 and L·amounts = totals, but well scaled.

S is reduced to echelon form with the fastest reactions as leaders, and L with the largest species. So a slow flux is
never the difference of two fast ones. Each row is then written r = ln(positive terms) − ln(negative terms), which has
no unit and never overflows.

Every term is the exponential of one element of z, which is linear in x: the n forward log rates, the m log amounts,
the n reverse log rates, and m times −inf, since an amount has no reverse.
"""

from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.factoring import Compressed
from steadystate.kernels.log_ratios import REACH, chain_rule, log_ratios
from steadystate.model.tableau import Rows, Tableau
from steadystate.solvers.network.linear_map import LinearMap
from steadystate.solvers.network.system import System

SLACK = 2.0
"""Along a path, a leader stays until another term is e² times its size, which saves most pivots."""
MARGIN = 0.1
"""A search aims at this fraction of the tolerance, since the check writes the equations in another basis."""
_LEAST_SHARE = 1e-14


class Exponents(NamedTuple):
    """z = constant + orders · x, for the log concentrations or for any other linear coordinates."""

    constant: Vector
    orders: LinearMap

    @classmethod
    def of(cls, system: System) -> "Exponents":
        w, n = system.w, system.n
        constant = np.concatenate([w[:n], system.log_volumes, w[n:], np.full(system.m, -np.inf)])
        return cls(constant, system.structure.orders)

    def __call__(self, x: Vector) -> Vector:
        return self.orders.added_to(self.constant.copy(), x)


class Terms(NamedTuple):
    """What the residual at one point leaves for the derivatives there: z, exp z, and the sums of each row."""

    z: Vector
    powers: Vector
    sides: Matrix


class Equations(NamedTuple):
    """The rows in one basis: the balances, then the laws. A column is a reaction, or n plus a species."""

    starts: Indices
    columns: Indices
    values: Vector
    totals: Vector
    """What each row must add up to: zero for a balance."""
    log_units: Vector
    """Of the totals: zero, unless a total is beyond the range of floats."""
    balances: int
    """How many of the rows are balances."""
    sign: int
    """Of the determinant of the change of basis."""

    def at(self, z: Vector) -> tuple[Vector, Terms]:
        """r, and what it takes to differentiate it."""
        powers, ratios = np.maximum(z, -REACH), np.empty(len(self.totals))
        np.exp(np.minimum(powers, REACH, out=powers), out=powers)
        terms = Terms(z, powers, np.empty((len(ratios), 4)))
        log_ratios(self.starts, self.columns, self.values, self.totals, self.log_units, z, powers, ratios, terms.sides)
        return ratios, terms

    def jacobian(self, terms: Terms, exponents: Exponents) -> Compressed:
        """dr/dx in compressed rows."""
        return self.derivatives(terms, exponents, np.zeros(len(terms.z)))[0]

    def derivatives(self, terms: Terms, exponents: Exponents, change: Vector) -> tuple[Compressed, Vector]:
        """dr/dx in compressed rows, and how r moves when z moves along `change`."""
        orders, width = exponents.orders, exponents.orders.width
        given = self.starts, self.columns, self.values, *terms, orders.starts, orders.columns, orders.values, change
        ends, slopes = np.zeros(len(self.starts), np.int32), np.empty(len(self.totals))
        room = 2 * (len(self.values) + len(orders.values)) + width + 1
        while True:
            values, indices = np.empty(room), np.empty(room, np.int32)
            work = np.zeros(width), np.zeros(width, np.int32)
            if chain_rule(*given, self.balances, _LEAST_SHARE, *work, values, indices, ends, slopes):
                return (values[: ends[-1]], indices[: ends[-1]], ends), slopes
            room *= 4


class Basis:
    """Writes the equations as they suit each point in turn. Without `laws`, they are the balances alone."""

    def __init__(self, system: System, balances: Tableau, laws: Tableau | None, slack: float) -> None:
        self.balances, self.laws = balances, laws
        self._system, self._slack = system, slack
        self._zeros = np.zeros(len(balances.leaders))
        self._law_rows: Rows | None = None

    @classmethod
    def fresh(cls, system: System, slack: float) -> "Basis":
        """With nothing from any search."""
        return cls(system, system.balances.copy(), system.laws.copy() if system.keeps_totals else None, slack)

    def equations(self, z: Vector) -> Equations:
        n, half = self.balances.width, len(z) // 2
        self.balances.order_by(np.maximum(z[:n], z[half : half + n]), self._slack)
        flux = self.balances.rows
        if self.laws is None:
            return Equations(*flux, self._zeros, self._zeros, len(self._zeros), self.balances.sign)
        self.laws.order_by(z[n:half], self._slack)
        laws = self.laws.rows
        if laws is not self._law_rows:
            totals, log_units = self._system.totals(self.laws)
            self._law_rows, self._law_columns = laws, laws.columns + n
            self._totals = np.concatenate([self._zeros, totals]), np.concatenate([self._zeros, log_units])
        return Equations(
            np.concatenate([flux.starts, laws.starts[1:] + flux.starts[-1]]),
            np.concatenate([flux.columns, self._law_columns]),
            np.concatenate([flux.values, laws.values]),
            *self._totals,
            len(self._zeros),
            self.balances.sign * self.laws.sign,
        )
