"""The balanced equations: the same roots as Sv = 0 and L·amounts = totals, but well scaled.

S is reduced to echelon form with the fastest reactions as leaders, and L with the largest species. So a slow flux is
never the difference of two fast ones. Each row is then written r = ln(positive terms) − ln(negative terms), which has
no unit and never overflows.

Every term is the exponential of one element of z, which is linear in x: the n forward log rates, the m log amounts,
the n reverse log rates, and m times −inf, since an amount has no reverse.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.factoring import Compressed
from steadystate.kernels.log_ratios import chain_rule, log_ratios
from steadystate.model.tableau import Rows, Tableau
from steadystate.solvers.network.system import System

SLACK = 1.0
"""Along a path, a leader stays until another term is e times its size, which saves most pivots."""
_LEAST_SHARE = 1e-14


class Exponents:
    """z = constant + orders · x, for the log concentrations or for any other linear coordinates."""

    def __init__(self, constant: Vector, orders: sp.csr_array) -> None:
        self.constant, self.orders = constant, orders
        self.compressed = orders.indptr.astype(np.int64), orders.indices.astype(np.int64), orders.data

    @classmethod
    def of(cls, system: System) -> "Exponents":
        m, n, A = system.m, system.n, system.A
        middle = A.indptr[n]
        sizes = np.concatenate([np.diff(A.indptr[: n + 1]), np.ones(m, int), np.diff(A.indptr[n:]), np.zeros(m, int)])
        orders = sp.csr_array(
            (
                np.concatenate([A.data[:middle], np.ones(m), A.data[middle:]]),
                np.concatenate([A.indices[:middle], np.arange(m), A.indices[middle:]]),
                np.concatenate([[0], sizes.cumsum()]),
            ),
            shape=(2 * (n + m), m),
        )
        return cls(np.concatenate([system.w[:n], system.log_volumes, system.w[n:], np.full(m, -np.inf)]), orders)

    def __call__(self, x: Vector) -> Vector:
        return self.constant + self.orders @ x


class Equations(NamedTuple):
    """The rows in one basis: the balances, then the laws. A column is a reaction, or n plus a species."""

    starts: Indices
    columns: Indices
    values: Vector
    totals: Vector
    """What each row must add up to: zero for a balance."""
    sign: int
    """Of the determinant of the change of basis."""

    def at(self, z: Vector) -> tuple[Vector, Matrix]:
        """r, and the shares: for each entry, the derivatives of its row's r by z[column] and by its reverse."""
        return log_ratios(self.starts, self.columns, self.values, self.totals, z)

    def jacobian(self, shares: Matrix, exponents: Exponents) -> Compressed:
        """dr/dx in compressed rows."""
        width = exponents.orders.shape[1]
        return chain_rule(self.starts, self.columns, shares, *exponents.compressed, width, _LEAST_SHARE)

    def derivative(self, shares: Matrix, change: Vector) -> Vector:
        """How r moves when z moves along `change`."""
        forward, reverse = change.reshape(2, -1)
        terms = shares[:, 0] * forward[self.columns] + shares[:, 1] * reverse[self.columns]
        return np.add.reduceat(terms, self.starts[:-1])


class Basis:
    """Writes the equations as they suit each point in turn. Without `laws`, the totals are free."""

    def __init__(self, balances: Tableau, laws: Tableau | None, initial_amounts: Vector, slack: float) -> None:
        self.balances, self.laws = balances, laws
        self._initial_amounts, self._slack = initial_amounts, slack
        self._law_rows: Rows | None = None

    @classmethod
    def fresh(cls, system: System, slack: float) -> "Basis":
        laws = system.laws.fresh() if system.keeps_totals else None
        return cls(system.balances.fresh(), laws, system.initial_amounts, slack)

    def equations(self, z: Vector) -> Equations:
        n, (forward, reverse) = self.balances.width, z.reshape(2, -1)
        self.balances.order_by(np.maximum(forward[:n], reverse[:n]), self._slack)
        flux = self.balances.rows
        no_totals = np.zeros(len(flux.starts) - 1)
        if self.laws is None:
            return Equations(*flux, no_totals, self.balances.sign)
        self.laws.order_by(forward[n:], self._slack)
        laws = self.laws.rows
        if laws is not self._law_rows:
            self._law_rows, self._totals = laws, self.laws.times(self._initial_amounts)
        return Equations(
            np.concatenate([flux.starts, laws.starts[1:] + flux.starts[-1]]),
            np.concatenate([flux.columns, laws.columns + n]),
            np.concatenate([flux.values, laws.values]),
            np.concatenate([no_totals, self._totals]),
            self.balances.sign * self.laws.sign,
        )
