"""Where the entries of a system's matrices lie. That does not depend on its numbers, so many solves share it."""

from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.model.conservation import conservation_laws
from steadystate.model.kinetic.equations import Equations
from steadystate.model.kinetic.tape import Gradients, indices
from steadystate.model.tableau import Tableau

_MOST_KEPT = 16


class Layout:
    """Of the `kept` variables and the `live` terms of some equations. No solve writes to its arrays."""

    def __init__(self, equations: Equations, kept: Mask, live: Mask) -> None:
        self._equations = equations
        self.slots, self.outputs = equations.slots[kept], equations.terms[live]
        rows, columns = equations.entries.T
        self.used: Mask = kept[rows] & live[columns]
        """Which entries of the equations' N are left."""
        self.entries: Indices = np.stack([kept.cumsum()[rows] - 1, live.cumsum()[columns] - 1], 1)[self.used]
        self.variables = tuple(compress(equations.variables, kept))
        self.symbols = indices(equations.graph.symbols[id_] for id_ in self.variables)
        self.prunings: dict[tuple[bytes, bool], tuple[Mask, Mask] | None] = {}
        """Kept for `System.pruned`."""
        self._echelons: tuple[bytes, Tableau | None, Tableau | None] | None = None

    @classmethod
    def of(cls, equations: Equations, kept: Mask, live: Mask) -> "Layout":
        key = kept.tobytes() + live.tobytes()
        layout = equations.layouts.get(key) or cls(equations, kept, live)
        if len(equations.layouts) < _MOST_KEPT:
            equations.layouts[key] = layout
        return layout

    @cached_property
    def gradients(self) -> Gradients:
        """Of the terms, to the variables."""
        return Gradients(self._equations.tape, self.outputs, self.slots, self._equations.order)

    @cached_property
    def product(self) -> tuple[Indices, Indices]:
        """The (row, column) of each entry of N·(d terms/dx), column by column and with all of the diagonal.
        Then, for each pair of factors that meet, the entry of the product, that of N, and that of the gradients."""
        size, columns = len(self.slots), self.entries[:, 1]
        counts = np.bincount(self.gradients.output, minlength=len(self.outputs))
        pairs = counts[columns]
        left = np.arange(len(pairs)).repeat(pairs)
        right = np.arange(len(left)) + (counts.cumsum()[columns] - pairs.cumsum()).repeat(pairs)
        flat = self.gradients.leaf[right] * size + self.entries[left, 0]
        places, place = np.unique(np.append(flat, np.arange(size) * (size + 1)), return_inverse=True)
        return np.stack(np.divmod(places, max(size, 1))[::-1], 1), np.stack([place[: len(left)], left, right], 1)

    @cached_property
    def diagonal(self) -> Indices:
        places = self.product[0]
        return np.flatnonzero(places[:, 0] == places[:, 1])

    @cached_property
    def rank(self) -> Indices:
        """When to eliminate each variable. Those with few neighbours go first, which keeps the factors sparse."""
        rows, columns = self.product[0].T
        return (np.bincount(rows) * np.bincount(columns)).argsort(kind="stable").argsort()

    def echelons(
        self, coefficients: Vector, stoichiometry: Any, with_flows: bool
    ) -> tuple[Tableau | None, Tableau | None]:
        """N in echelon form if that is wanted, and its conservation laws if it has any. Nobody has pivoted them."""
        known, key = self._echelons, coefficients.tobytes() + bytes([with_flows])
        if known is None or known[0] != key:
            flows = Tableau.of(stoichiometry) if with_flows else None
            laws = None if flows and len(flows.leaders) == len(self.slots) else conservation_laws(stoichiometry)
            known = self._echelons = (key, flows, laws if laws and len(laws.leaders) else None)
        return known[1] and known[1].fresh(), known[2] and known[2].fresh()
