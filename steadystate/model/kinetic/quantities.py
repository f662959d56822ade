"""What each id means, during a run and at its start.

A quantity that no assignment rule sets has one stored number. For a species that is its amount, which a change of
volume leaves alone, unless a rate rule or an algebraic rule is about its concentration.
"""

from collections.abc import Container

from steadystate.kernels import operations as op
from steadystate.model.kinetic.declarations import Declarations, Quantity
from steadystate.model.kinetic.graph import Graph, Node


class Quantities:
    def __init__(self, declared: Declarations, graph: Graph, algebraic: Container[str]) -> None:
        self.stored: dict[str, Node] = {}
        """The leaf that holds each stored number. At the start, it holds the value that the file gives."""
        self.storable: dict[str, Node] = {}
        """The number to store, from what the id means."""
        self.amounts: dict[str, Node] = {}
        self.concentrations: dict[str, Node] = {}
        self.running: dict[Node, Node] = {}
        """The wiring during a run."""
        self.starting: dict[Node, Node] = {}
        """The wiring at the start."""
        self.first: dict[str, Node] = {}
        """The number to store at the start."""
        self._declared, self._graph = declared, graph
        self.running.update({graph.symbol(id_): reaction.rate for id_, reaction in declared.reactions.items()})
        self.starting.update(self.running)
        for id_, quantity in declared.quantities.items():
            symbol = graph.symbol(id_)
            if quantity.kind == "species":
                self._add_views(id_, quantity, symbol)
            if id_ in declared.assignment_rules:
                self.running[symbol] = self.starting[symbol] = declared.assignment_rules[id_]
            else:
                self._add_stored(id_, quantity, symbol, id_ in declared.rate_rules or id_ in algebraic)

    def _add_views(self, id_: str, species: Quantity, symbol: Node) -> None:
        self.amounts[id_] = self.concentrations[id_] = symbol
        if species.compartment is not None:
            size = self._graph.symbol(species.compartment)
            if species.means_amount:
                self.concentrations[id_] = self._graph.apply(op.DIVIDE, symbol, size)
            else:
                self.amounts[id_] = self._graph.apply(op.MULTIPLY, symbol, size)

    def _add_stored(self, id_: str, quantity: Quantity, symbol: Node, ruled: bool) -> None:
        graph = self._graph
        stored = self.stored[id_] = graph.leaf()
        self.running[symbol] = self.starting[symbol] = stored
        self.storable[id_] = self.first[id_] = symbol
        assigned = self._declared.initial_assignments.get(id_)
        if quantity.compartment is not None:
            size = graph.symbol(quantity.compartment)
            if quantity.given_as_amount != quantity.means_amount:
                self.starting[symbol] = graph.apply(op.MULTIPLY if quantity.means_amount else op.DIVIDE, stored, size)
            if not (quantity.means_amount or ruled):
                self.running[symbol] = graph.apply(op.DIVIDE, stored, size)
                self.storable[id_] = self.amounts[id_]
                self.first[id_] = stored if quantity.given_as_amount and assigned is None else self.amounts[id_]
                self.amounts[id_] = stored
        if assigned is not None:
            self.starting[symbol] = assigned
