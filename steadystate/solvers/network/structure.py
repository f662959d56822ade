"""All that follows from the stoichiometry alone. It never changes, so one solve can hand it on to the next."""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Mask, Vector
from steadystate.errors import UnsupportedError
from steadystate.model.conservation import conservation_laws, unbounded_species
from steadystate.model.tableau import Tableau
from steadystate.solvers.network.jacobian_factors import JacobianFactors, factored_jacobian
from steadystate.solvers.network.linear_map import LinearMap


class Equilibria(NamedTuple):
    """A reaction that is in no cycle is at equilibrium in every steady state, which is a linear equation in x.

    Moves of x that keep all of those are N y, for any y.
    """

    reactions: Mask
    N: LinearMap
    orders: LinearMap
    """`Structure.orders` times N."""
    leaders: np.ndarray
    factors: JacobianFactors | None
    """Of the equations in the `leaders` alone."""

    def move(self, affinities: Vector) -> Vector:
        """One d for which Sᵀd has these values on the reactions."""
        move = np.zeros(len(self.N.starts) - 1)
        if affinities.any():
            move[self.leaders] = np.nan if self.factors is None else self.factors.solve(affinities)
        return move


class Structure:
    """Of m species and n reactions, where A = [F, R]. Its tableaus are never pivoted: take a copy for that."""

    def __init__(self, A: sp.csc_array, source: str) -> None:
        self.A, self._source = A, source
        self.m, self.n = A.shape[0], A.shape[1] // 2

    @cached_property
    def S(self) -> sp.csc_array:
        A, n, middle = self.A, self.n, self.A.indptr[self.n]
        made = sp.csc_array((A.data[middle:], A.indices[middle:], A.indptr[n:] - middle), shape=(self.m, n))
        return made - sp.csc_array((A.data[:middle], A.indices[:middle], A.indptr[: n + 1]), shape=(self.m, n))

    @cached_property
    def orders(self) -> LinearMap:
        """From x to the n forward log rates, the m log amounts, the n reverse log rates, and m rows of zeros."""
        A, m, n, middle = self.A, self.m, self.n, self.A.indptr[self.n]
        starts = [A.indptr[:n], middle + np.arange(m), A.indptr[n:] + m, np.full(m, A.indptr[-1] + m)]
        return LinearMap(
            np.concatenate(starts),
            np.concatenate([A.indices[:middle], np.arange(m), A.indices[middle:]]),
            np.concatenate([A.data[:middle], np.ones(m), A.data[middle:]]),
            m,
        )

    @cached_property
    def laws(self) -> Tableau:
        """The conservation laws."""
        laws = conservation_laws(self.S)
        if "balances" in vars(self):
            self._check_rank(self.balances, laws)
        return laws

    @cached_property
    def balances(self) -> Tableau:
        """An echelon form of S."""
        # The laws are led by the species that are in most reactions, and the elimination is far sparser without them.
        independent = np.ones(self.m, bool)
        independent[self.laws.leaders] = False
        balances = Tableau.of(self.S[independent]).fresh()
        self._check_rank(balances, self.laws)
        return balances

    @cached_property
    def equilibria(self) -> Equilibria:
        balances, reactions = self.balances.copy(), np.zeros(self.n, bool)
        reactions[balances.leaders[np.diff(balances.rows.starts) == 1]] = True
        S = self.S[:, reactions]
        echelon = Tableau.of(S, transposed=True)
        N, square = echelon.null_space().matrix().T.tocsr(), S[echelon.leaders]
        orders = self.orders.matrix(self._terms_of(~reactions)) @ N
        factors = factored_jacobian((square.data, square.indices.astype(np.int32), square.indptr.astype(np.int32)))
        return Equilibria(reactions, LinearMap.of(N), LinearMap.of(orders), echelon.leaders, factors)

    @cached_property
    def unbounded(self) -> Mask:
        return unbounded_species(self.laws.fresh())

    def led_as(self, balances: Tableau, laws: Tableau | None) -> "Structure":
        """The same, with the leaders of these tableaus, which are few pivots from those of any state nearby."""
        structure = copy.copy(self)
        structure.balances = balances.copy()
        if laws is not None:
            structure.laws = laws.copy()
        return structure

    def with_only(self, reactions: Mask) -> "Structure":
        """Without the other reactions. Where cycles stand in for them all, the laws and the equilibria still hold."""
        structure = Structure(self.A[:, np.concatenate([reactions, reactions])], self._source)
        structure.balances = self.balances.with_only(reactions)
        if len(structure.balances.leaders) == len(self.balances.leaders):
            vars(structure).update({name: vars(self)[name] for name in ("laws", "unbounded") if name in vars(self)})
            if "equilibria" in vars(self):
                orders = self.equilibria.orders.rows(self._terms_of(reactions))
                structure.equilibria = self.equilibria._replace(
                    reactions=self.equilibria.reactions[reactions], orders=orders
                )
        return structure

    def _terms_of(self, reactions: Mask) -> Mask:
        """The rows of `orders` that belong to these reactions, or to any species."""
        return np.concatenate([reactions, np.ones(self.m, bool)] * 2)

    def _check_rank(self, balances: Tableau, laws: Tableau) -> None:
        if len(balances.leaders) + len(laws.leaders) != self.m:
            raise UnsupportedError(
                f"{self._source}: some reactions are combinations of others to about 12 digits, so the number "
                "of conservation laws is in doubt. Give the coefficients as short decimals or simple fractions."
            )
