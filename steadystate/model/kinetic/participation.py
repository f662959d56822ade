"""What reactions do to species, as arrays: a large network has hundreds of thousands of such entries."""

from collections.abc import Mapping
from itertools import chain, repeat
from operator import itemgetter

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.model.kinetic.declarations import Declarations
from steadystate.model.kinetic.graph import Graph, Node
from steadystate.model.kinetic.tape import indices


class Participation:
    """Each stoichiometry that is a plain number is one of `factors`, in its row and column. Equal rates share one."""

    def __init__(self, declared: Declarations, graph: Graph, rows: Mapping[str, int]) -> None:
        """`rows` has the species that reactions change."""
        ids, reactions = list(declared.reactions), declared.reactions.values()
        lists = [reaction.participants for reaction in reactions]
        entries = list(chain.from_iterable(lists))
        owners = np.arange(len(ids)).repeat(indices(map(len, lists)))
        rates = indices(reaction.rate for reaction in reactions)[owners]
        changed = indices(map(rows.get, map(itemgetter(0), entries), repeat(-1)))
        numbers = np.full(len(graph.rows), np.nan)
        numbers[indices(graph.numbers)] = list(graph.numbers.values())
        factors = indices(map(itemgetter(1), entries)) * numbers[indices(map(itemgetter(2), entries))]
        converted = [row for id_, row in rows.items() if declared.quantities[id_].conversion_factor is not None]
        if converted:
            factors[np.isin(changed, converted)] = np.nan

        plain = (changed >= 0) & ~np.isnan(factors)
        _, firsts, inverse = np.unique(rates[plain], return_index=True, return_inverse=True)
        order = firsts.argsort()
        self.rows: Indices = changed[plain]
        self.columns: Indices = order.argsort()[inverse]
        self.factors: Vector = factors[plain]
        self.rates: list[Node] = rates[plain][firsts[order]].tolist()
        """Of each column, in the file's order."""
        self.owners: list[str] = [ids[owner] for owner in owners[plain][firsts[order]].tolist()]
        """The first reaction of each column."""
        self.by_formula: list[tuple[int, float, list[Node], Node, str]] = []
        """The other entries: the row, the sign, the nodes to multiply by, the rate and the reaction."""
        for k in np.flatnonzero((changed >= 0) & ~plain).tolist():
            species, sign, stoichiometry = entries[k]
            factor = declared.quantities[species].conversion_factor
            multipliers = [stoichiometry] if factor is None else [stoichiometry, graph.symbols[factor]]
            self.by_formula.append((rows[species], float(sign), multipliers, int(rates[k]), ids[owners[k]]))
