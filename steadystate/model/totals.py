"""Names for the conserved totals.

The laws are written so that each has one species to itself. `total(E)` is the law that E leads, so to raise it, and no
other total, is to add E to the initial state. To lower it is to take E away. Where there is too little of E for that,
every form of E shrinks by the same factor, and what was bound to it goes back to the leaders of the other laws.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Mask, Vector
from steadystate.errors import InputError
from steadystate.model.answer import Table
from steadystate.model.conservation import conservation_laws
from steadystate.model.lookup import Lookup
from steadystate.model.tableau import Tableau
from steadystate.wording import listed

_ROUNDING = 1e-12  # Of the terms of a sum.


class Totals(NamedTuple):
    names: list[str]
    leaders: Indices
    laws: sp.csr_array
    species: Sequence[str]

    def table(self) -> Table:
        """{total: {species: coefficient}}"""
        starts, columns, values = self.laws.indptr, self.laws.indices.tolist(), self.laws.data.tolist()
        return {
            name: {self.species[columns[k]]: values[k] for k in range(starts[row], starts[row + 1])}
            for row, name in enumerate(self.names)
        }

    def find(self, name: str, amounts: Vector, place: str) -> tuple[int, float]:
        """The species that leads a total, and the total's value at these amounts."""
        if name in self.names:
            row = self.names.index(name)
            return int(self.leaders[row]), float((self.laws @ amounts)[row])
        holding = [total for total, law in self.table().items() if species_of_total(name) in law]
        if holding:
            raise InputError(f"{place}: that species is counted in {listed(holding)}. Give the total by that name.")
        known = f"The totals are {listed(self.names)}." if self.names else "The model has no conserved total."
        raise InputError(f"{place}: there is no {name}. {known}")

    def led_by(self, wanted: Collection[str]) -> "Totals":
        """With these names, as far as each is of a species that one law has to itself.

        Any such species can lead. Which one an analysis takes depends on the state, and events may have moved that.
        """
        names, leaders, factors = list(self.names), self.leaders.copy(), np.ones(len(self.names))
        for name in wanted:
            if name not in names and (species := species_of_total(name)) in self.species:
                column = self.species.index(species)
                coefficients = self.laws[:, [column]].toarray()[:, 0]
                rows = np.flatnonzero(coefficients)
                if len(rows) == 1 and names[row := rows[0]] not in wanted:
                    names[row], leaders[row], factors[row] = name, column, 1 / coefficients[row]
        if names == self.names:
            return self
        return Totals(names, leaders, sp.csr_array(sp.diags_array(factors) @ self.laws), self.species)

    def moved_to(self, wanted: Mapping[str, float], amounts: Vector, signed: Mask) -> Vector:
        """Amounts with the wanted totals and every other total as it was. Only the `signed` may turn negative."""
        laws, leaders = self.laws, self.leaders
        rows = [self.names.index(name) for name in wanted]
        before = laws @ amounts
        after = before.copy()
        after[rows] = list(wanted.values())

        def with_leaders(x: Vector) -> Vector:
            x = x.copy()
            x[leaders] = 0.0
            rest = laws @ x
            touched = abs(laws) @ (x != amounts) > (amounts[leaders] != 0)
            touched[rows] = True
            led = np.where(touched, after - rest, amounts[leaders])
            x[leaders] = np.where(touched & (np.abs(led) <= _ROUNDING * np.abs(rest)), 0.0, led)
            return x

        def is_possible(x: Vector) -> bool:
            return bool(((x >= 0) | (amounts < 0)).all())

        added = with_leaders(amounts)
        if is_possible(added):
            return added
        factors = np.ones(len(amounts))
        for row in np.flatnonzero((added[leaders] < 0) & (after >= 0) & (after < before)):
            members = laws.indices[laws.indptr[row] : laws.indptr[row + 1]]
            factors[members] = np.minimum(factors[members], after[row] / before[row])
        if is_possible(shrunk := with_leaders(amounts * factors)):
            return shrunk
        nearest = _nearest(laws, after, amounts)
        if nearest is not None and is_possible(nearest := with_leaders(nearest)):
            return nearest
        if is_possible(np.where(signed, 0.0, added)):
            return added
        asked = listed([f"{name} = {value:g}" for name, value in wanted.items()])
        raise InputError(f"--set: no state has {asked} and the other totals, unless a species is negative.")


class Pools(NamedTuple):
    """A model's variables at its start, and the stoichiometry of whatever can move them."""

    ids: Sequence[str]
    amounts: Vector
    signed: Mask
    """Those that may be negative."""
    stoichiometry: Any

    def totals(self) -> Totals:
        return named_totals(conservation_laws(self.stoichiometry), self.amounts, self.ids)

    def conserves(self, totals: Totals, name: str) -> bool:
        law = totals.laws[[totals.names.index(name)]].toarray()[0]
        return bool((np.abs(law @ self.stoichiometry) <= _ROUNDING * (np.abs(law) @ abs(self.stoichiometry))).all())


def _nearest(laws: sp.csr_array, totals: Vector, amounts: Vector) -> Vector | None:
    """For laws with minus signs: the state with these totals and nothing negative that takes the least moving."""
    from scipy.optimize import linprog

    size, gaps = len(amounts), totals - laws @ amounts
    unit = np.abs(gaps).max()
    bounds = np.zeros((2 * size, 2))
    bounds[:size, 1], bounds[size:, 1] = np.inf, np.maximum(amounts, 0.0) / unit
    found = linprog(np.ones(2 * size), A_eq=sp.hstack([laws, -laws]), b_eq=gaps / unit, bounds=bounds)
    if not found.success:
        return None
    return np.maximum(amounts + unit * (found.x[:size] - found.x[size:]), np.minimum(amounts, 0.0))


def named_totals(
    laws: Tableau, initial: Vector, species: Sequence[str], own: Mapping[str, float] | None = None
) -> Totals:
    """Led by the species that start largest, or else by those in fewest laws: whichever needs fewer minus signs.

    A species that nothing moves is a law by itself, and is left out. `own` has amounts that count for the names in
    place of the initial ones.
    """
    if own:
        initial = np.array([own.get(id_, amount) for id_, amount in zip(species, initial, strict=True)])
    given, by_size = laws.fresh(), laws.fresh()
    by_size.order_by(np.abs(initial))
    best = min(by_size, given, key=lambda tableau: np.count_nonzero(tableau.rows.values < 0))
    rows = np.flatnonzero(np.diff(best.rows.starts) > 1)
    rows = rows[best.leaders[rows].argsort()]
    matrix = best.matrix()[rows]
    matrix.sort_indices()
    return Totals([f"total({species[leader]})" for leader in best.leaders[rows]], best.leaders[rows], matrix, species)


def species_of_total(name: str) -> str | None:
    """The E of `total(E)`, or None for any other text."""
    return name[6:-1].strip() if name.startswith("total(") and name.endswith(")") else None


def resolved(typed: str, lookup: Lookup, place: str) -> str:
    """The id, or the name of a total, that the user means."""
    species = species_of_total(typed)
    return lookup(typed, place) if species is None else f"total({lookup(species, place)})"
