"""Names for the conserved totals.

The laws are written so that each has one species to itself. `total(E)` is the law that E leads, so to raise it, and no
other total, is to add E to the initial state.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Vector
from steadystate.errors import InputError
from steadystate.model.answer import Table
from steadystate.model.lookup import Lookup
from steadystate.model.tableau import Tableau
from steadystate.wording import listed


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


def named_totals(laws: Tableau, initial: Vector, species: Sequence[str]) -> Totals:
    """Led by the species that start largest, or else by those in fewest laws: whichever needs fewer minus signs.

    A species that nothing moves is a law by itself, and is left out.
    """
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
