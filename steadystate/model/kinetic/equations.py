"""A model's declarations, wired into dx/dt = N·terms(x, t). There are no parameter values here."""

from functools import cached_property
from itertools import chain, count
from typing import Any

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.errors import InputError, UnsupportedError
from steadystate.kernels import operations as op
from steadystate.model.kinetic.declarations import Declarations
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.hidden_laws import with_hidden_laws
from steadystate.model.kinetic.participation import Participation
from steadystate.model.kinetic.quantities import Quantities
from steadystate.model.kinetic.tape import Tape, indices
from steadystate.model.kinetic.terms import Terms


class Equations:
    """The state x has one entry for each of `variables`: a stored number that reactions or rules change.

    The row of an algebraic variable is its rule, which must be zero, in place of a rate of change.
    """

    def __init__(self, declared: Declarations) -> None:
        self.declared = declared
        self.graph = declared.graph.copy()
        solved_for = _algebraic_variables(declared)
        self.quantities = Quantities(declared, self.graph, solved_for)
        moved = _reacting(declared).union(declared.rate_rules, solved_for)
        self.variables = tuple(id_ for id_ in self.quantities.stored if id_ in moved)
        self.slots = indices(self.quantities.stored[id_] for id_ in self.variables)
        self.is_algebraic: Mask = np.array([id_ in solved_for for id_ in self.variables], np.bool_)
        self.is_species: Mask = np.array([id_ in self.quantities.amounts for id_ in self.variables], np.bool_)
        self.varying = np.append(self.slots, self.graph.time)

        terms, keys, factors = self._collect_terms(solved_for)
        self.terms = indices(terms.columns)
        self.term_owners = tuple(terms.owners)
        self._wire(keys, factors)
        if (revealed := with_hidden_laws(self)) is not None:
            self._wire(*_added_up(*revealed))
        self.layouts: dict[bytes, Any] = {}
        """Kept for `Layout.of`."""

    def _wire(self, keys: Indices, factors: Vector) -> None:
        self.entries: Indices = keys[:, :2].copy()
        """(row, column) of N, by row. Each entry is its factor times the value of its coefficient node."""
        self.entry_factors: Vector = factors
        self.entry_coefficients: Indices = keys[:, 2].copy()
        self._wire_rates_of()

        self.table = self._table()
        self.tape = Tape(self.graph, self.table, self.quantities.running, self.declared.source)
        self.order = self.tape.order_for(self.terms, self.varying)
        """What to compute for the terms at a new state or time."""

    @cached_property
    def follows_state(self) -> Mask:
        """For each node, whether it depends on a variable."""
        return self.tape.depending_on(self.slots)

    @cached_property
    def constants(self) -> Indices:
        """The nodes that do not."""
        return np.flatnonzero(~self.follows_state)

    @cached_property
    def signed_denominators(self) -> Indices:
        """The factors of denominators that the state can take through zero while no variable changes its sign."""
        rows, moves, found = self.tape.rows, self.follows_state, []
        computed = self.order[moves[self.order]]
        differences = computed[np.isin(rows[computed, 0], (op.SUBTRACT, op.NEGATE))]
        if not len(differences):
            return differences
        signed = self.tape.depending_on(differences)
        signed[differences] = True
        waiting = set(rows[computed[rows[computed, 0] == op.DIVIDE], 2].tolist())
        while waiting:
            operation, a, b, _ = rows[node := waiting.pop()].tolist()
            if signed[node] and operation in (op.COPY, op.MULTIPLY, op.DIVIDE, op.NEGATE, op.POWER):
                waiting |= {a, b} if operation == op.MULTIPLY else {a}
            elif signed[node]:
                found.append(node)
        return np.unique(indices(found))

    @cached_property
    def has_exponential_factors(self) -> bool:
        """Whether a constant factor may lose its digits, as x/(exp(x) − 1) does beside zero."""
        return bool((self.tape.rows[self.tape.under(np.unique(self.entry_coefficients)), 0] == op.EXP).any())

    @cached_property
    def uses_time(self) -> bool:
        return bool(self._timed[self.terms].any())

    @cached_property
    def timed_outputs(self) -> tuple[str, ...]:
        """The species and compartments that an assignment rule makes depend on time."""
        quantities, symbols = self.declared.quantities, self.graph.symbols
        ruled = (id_ for id_ in self.declared.assignment_rules if quantities[id_].kind in ("species", "compartment"))
        return tuple(id_ for id_ in ruled if self._timed[symbols[id_]])

    @cached_property
    def assigned(self) -> tuple[str, ...]:
        """What events assign, other than variables."""
        return tuple(id_ for id_ in self.declared.event_targets if id_ not in self.variables)

    @cached_property
    def uses_delay(self) -> bool:
        return bool((self.table[:, 0] == op.DELAY).any())

    @cached_property
    def fast_reactions(self) -> tuple[str, ...]:
        return tuple(id_ for id_, reaction in self.declared.reactions.items() if reaction.fast)

    def describe(self, term: int) -> str:
        """What a message calls the origin of a term."""
        owner = self.term_owners[term]
        return owner if owner in self.declared.reactions else f"the rule for {owner}"

    @cached_property
    def _timed(self) -> Mask:
        return self.tape.depending_on(indices([self.graph.time]))

    def _table(self) -> Indices:
        rows = self.graph.rows
        return np.fromiter(chain.from_iterable(rows), np.int64, 4 * len(rows)).reshape(-1, 4)

    def _collect_terms(self, solved_for: dict[str, Node]) -> tuple[Terms, Indices, Vector]:
        """The terms, the (row, column, coefficient) of each entry of N in order, and its factor."""
        declared, graph = self.declared, self.graph
        rows = {id_: row for row, id_ in enumerate(self.variables)}
        reacting = {id_: row for id_, row in rows.items() if id_ not in declared.rate_rules and id_ not in solved_for}
        parts = Participation(declared, graph, reacting)
        volumes = {graph.symbols[id_] for id_, entry in declared.quantities.items() if entry.kind == "compartment"}
        changing = self._changing() if declared.rate_rules or parts.by_formula else None
        terms = Terms(graph, self.quantities.running, volumes, changing)
        terms.columns.update(zip(parts.rates, count()))
        terms.owners += parts.owners
        for product in parts.by_formula:
            terms.add_product(*product)
        for id_, formula in declared.rate_rules.items():
            terms.add_sum(rows[id_], formula, id_)
        for id_, formula in solved_for.items():
            # A copy of its own, so that no conservation law is made from this row.
            terms.add_product(rows[id_], 1.0, [], graph.apply(op.COPY, formula), id_)
        keys = np.column_stack([parts.rows, parts.columns, np.full(len(parts.rows), graph.number(1))])
        keys = np.concatenate([keys, np.array(list(terms.factors), np.int64).reshape(-1, 3)])
        return terms, *_added_up(keys, np.append(parts.factors, list(terms.factors.values())))

    def _changing(self) -> Mask:
        assigned = [self.quantities.stored[id_] for id_ in self.declared.event_targets]
        tape = Tape(self.graph, self._table(), self.quantities.running, self.declared.source)
        return tape.depending_on(indices([*self.varying, *assigned, *self.graph.rates_of.values()]))

    def _wire_rates_of(self) -> None:
        for id_, symbol in self.graph.rates_of.items():
            self.quantities.running[symbol] = self.quantities.starting[symbol] = self._rate_of(id_)

    def _rate_of(self, id_: str) -> Node:
        graph, quantities = self.graph, self.quantities
        row = self.variables.index(id_) if id_ in self.variables else -1
        if id_ not in quantities.stored or (row >= 0 and self.is_algebraic[row]):
            raise UnsupportedError(
                f"{self.declared.source}: rateOf needs the rate of change of {id_}, which is not supported "
                "for a reaction or for what an assignment rule or an algebraic rule sets."
            )
        summands = []
        for k in np.flatnonzero(self.entries[:, 0] == row):
            parts = [graph.number(self.entry_factors[k]), self.entry_coefficients[k], self.terms[self.entries[k, 1]]]
            summands.append(graph.fold(op.MULTIPLY, map(int, parts), 1.0))
        rate = graph.fold(op.ADD, summands, 0.0)
        compartment = self.declared.quantities[id_].compartment
        if compartment is None or quantities.storable[id_] == graph.symbol(id_):
            return rate
        dilution = graph.apply(op.MULTIPLY, graph.symbol(id_), self._rate_of(compartment))
        return graph.apply(op.DIVIDE, graph.apply(op.SUBTRACT, rate, dilution), graph.symbol(compartment))


def _added_up(keys: Indices, factors: Vector) -> tuple[Indices, Vector]:
    """The distinct keys in order, and the sum of the factors of each, unless that is zero."""
    order = np.lexsort(keys.T[::-1])
    keys, is_first = keys[order], np.ones(len(keys), np.bool_)
    is_first[1:] = (keys[1:] != keys[:-1]).any(axis=1)
    sums = np.bincount(is_first.cumsum() - 1, factors[order]).astype(float)
    return keys[is_first][sums != 0], sums[sums != 0]


def _reacting(declared: Declarations) -> set[str]:
    """The species that reactions change."""
    named = {entry.species for reaction in declared.reactions.values() for entry in reaction.participants}
    return {id_ for id_ in named if not (declared.quantities[id_].boundary or declared.quantities[id_].constant)}


def _algebraic_variables(declared: Declarations) -> dict[str, Node]:
    """For each algebraic rule, a variable that it names and that nothing else determines."""
    if not declared.algebraic_rules:
        return {}
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    graph = declared.graph.copy()
    taken = _reacting(declared).union(declared.rate_rules, declared.assignment_rules)
    free = [id_ for id_, quantity in declared.quantities.items() if not quantity.constant and id_ not in taken]
    # What has no value, and what no event sets, is most likely the unknown.
    assigned = declared.event_targets
    free.sort(key=lambda id_: (id_ in assigned, declared.quantities[id_].value is not None))
    symbols = indices(map(graph.symbol, free))
    wiring = {graph.symbol(id_): node for id_, node in declared.assignment_rules.items()}
    tape = Tape(graph, np.array(graph.rows, np.int64), wiring, declared.source)
    names = np.array([np.isin(symbols, tape.under(indices([rule]))) for rule in declared.algebraic_rules])
    matched = maximum_bipartite_matching(csr_array(names), perm_type="column")
    if (matched < 0).any():
        rule = graph.text(declared.algebraic_rules[int(matched.argmin())])
        raise InputError(f"{declared.source}: the algebraic rule 0 = {rule} has no variable left to determine.")
    return {free[column]: rule for column, rule in zip(matched, declared.algebraic_rules, strict=True)}
