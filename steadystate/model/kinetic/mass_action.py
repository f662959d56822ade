"""Between a kinetic model whose rate laws are mass action and the network that it is."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from steadystate.errors import UnsupportedError
from steadystate.kernels import operations as op
from steadystate.model.collector import collector_paused
from steadystate.model.kinetic.declarations import Declarations, Participant, Quantity, Reaction
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.tape import indices
from steadystate.model.network import Network

Orders: TypeAlias = dict[str, float]
Monomial: TypeAlias = tuple[float, Orders]
"""A constant, times a product of powers of concentrations."""

_DEEPEST_LAW = 60
_MOST_MONOMIALS = 4


class NotMassActionError(Exception):
    """Its message is a clause that says what is in the way."""


class MassAction:
    """A model's laws, each read once as two monomials. Raises `NotMassActionError` if one is not of that form."""

    def __init__(self, model: KineticModel, changes: Mapping[str, float]) -> None:
        self._model, self._reader = model, _Laws(model, changes)
        with collector_paused():
            self._laws = [self._reader.law(id_) for id_ in model.reactions]

    @classmethod
    def of(cls, model: KineticModel, changes: Mapping[str, float]) -> "MassAction | None":
        try:
            return cls(model, changes)
        except NotMassActionError:
            return None

    @cached_property
    def network(self) -> Network:
        """The same equations as a network, with the model's own constants, volumes and initial state."""
        model, reader, laws = self._model, self._reader, self._laws
        rows = {id_: row for row, id_ in enumerate(model.species)}
        sides = []
        for side in (0, 1):
            entries = [(order, rows[id_], j) for j, law in enumerate(laws) for id_, order in law[side][1].items()]
            orders, *places = np.array(entries, float).reshape(-1, 3).T
            sides.append(sp.csc_array((orders, tuple(np.array(places, int))), shape=(len(rows), len(laws))))
        with np.errstate(divide="ignore"):
            constants = np.log([law[side][0] for side in (0, 1) for law in laws])
        return Network(
            sides[0],
            sides[1],
            constants,
            species=model.species,
            reactions=model.reactions,
            initial=[reader.concentrations[id_] for id_ in model.species],
            volumes=[reader.volumes[id_] for id_ in model.species],
            fixed=[id_ for id_ in model.species if id_ not in reader.moving],
            names=model.names,
            source=model.source,
        )


def network_of(model: KineticModel, changes: Mapping[str, float], wanted_by: str) -> Network:
    """For an option that only a mass-action network can take."""
    try:
        return MassAction(model, changes).network
    except NotMassActionError as obstacle:
        raise UnsupportedError(
            f"{wanted_by} is for mass-action networks, and {model.source} is not one: {obstacle}. "
            "Leave the option out; --set changes a parameter."
        ) from None


class _Laws:
    """Reads each rate law as a forward and a reverse monomial, whatever way it is written."""

    def __init__(self, model: KineticModel, changes: Mapping[str, float]) -> None:
        declared, equations = model.declared, model.equations
        zero = declared.graph.zero
        if not model.reactions or not model.species:
            raise NotMassActionError("it has no reactions between species")
        if declared.events or declared.algebraic_rules or any(rule != zero for rule in declared.rate_rules.values()):
            raise NotMassActionError("it has events, rate rules or algebraic rules")
        self._model, self._rows = model, equations.graph.rows
        self._wiring, stored = equations.quantities.running, equations.quantities.stored
        self._memory: list[float] = model.start.memory(changes).tolist()
        self.moving = {id_ for id_ in equations.variables if id_ not in declared.rate_rules}
        self._species = {stored[id_]: id_ for id_ in self.moving}
        self._varies: list[bool] = equations.tape.depending_on(indices([*self._species, equations.graph.time])).tolist()
        self._expanded: dict[Node, list[Monomial]] = {}
        self.concentrations, self.volumes = {}, {}
        for id_, node in equations.quantities.concentrations.items():
            quantity = declared.quantities[id_]
            size = equations.graph.symbols.get(quantity.compartment or "")
            self.concentrations[id_] = self._memory[node]
            self.volumes[id_] = 1.0 if size is None else self._constant(size, id_)
            if id_ not in self.moving:
                self._constant(node, id_)
            if quantity.conversion_factor or not (0 <= self._memory[node] < math.inf and self.volumes[id_] > 0):
                raise NotMassActionError(f"{id_} has a conversion factor, or no valid concentration")

    def law(self, id_: str) -> tuple[Monomial, Monomial]:
        """The constant and the orders of each direction."""
        reaction = self._model.declared.reactions[id_]
        sides: tuple[Orders, Orders] = ({}, {})
        for species, sign, stoichiometry in reaction.participants:
            if self._varies[stoichiometry]:
                raise NotMassActionError(f"a rule changes a stoichiometry of {id_}")
            if count := self._memory[stoichiometry]:
                side = sides[sign * count > 0]
                side[species] = side.get(species, 0.0) + abs(count)
        monomials = self._expand(reaction.rate, id_, 0)
        if len(monomials) == 1 and 0 < monomials[0][0] < math.inf and monomials[0][1] == sides[0]:
            return monomials[0], (self._without_fixed(0.0, sides[1]), sides[1])  # As nearly all of a large network are.
        monomials = [monomial for monomial in monomials if monomial[0] != 0]
        constants, catalysts = [0.0, 0.0], []
        for constant, orders in monomials:
            direction = int(constant < 0)
            extra = Counter(orders)
            extra.subtract({species: count for species, count in sides[direction].items() if species in self.moving})
            catalysts.append({species: count for species, count in extra.items() if count})
            if not math.isfinite(constant) or min(extra.values(), default=0) < 0 or catalysts[-1] != catalysts[0]:
                raise NotMassActionError(f"the rate law of {id_} is not mass action")
            constants[direction] += abs(constant)
        for direction, side in enumerate(sides):
            constants[direction] = self._without_fixed(constants[direction], side)
            for species, count in catalysts[0].items() if catalysts else ():
                side[species] = side.get(species, 0.0) + count
        return (constants[0], sides[0]), (constants[1], sides[1])

    def _without_fixed(self, constant: float, side: Orders) -> float:
        """A rate that was read has its fixed species in the constant. Take out those that the side lists."""
        for species in [id_ for id_ in side if id_ not in self.moving]:
            if self.concentrations[species] > 0:
                constant /= self.concentrations[species] ** side[species]
            else:
                del side[species]
        return constant

    def _constant(self, node: Node, what: str) -> float:
        if self._varies[node]:
            raise NotMassActionError(f"a rule changes {what} or its compartment")
        return self._memory[node]

    def _expand(self, node: Node, id_: str, depth: int) -> list[Monomial]:
        """What it returns is shared, and must not be changed."""
        found = self._expanded.get(node)
        if found is None:
            found = self._expanded[node] = self._expand_anew(node, id_, depth)
        return found

    def _expand_anew(self, node: Node, id_: str, depth: int) -> list[Monomial]:
        if not self._varies[node]:
            return [(self._memory[node], {})]
        if node in self._species:
            return [(self.volumes[self._species[node]], {self._species[node]: 1.0})]
        operation, a, b, _ = self._rows[node]
        found: list[Monomial] = []
        if operation == op.COPY and depth < _DEEPEST_LAW:
            return self._expand(self._wiring[node], id_, depth + 1)
        if op.ADD <= operation <= op.POWER and depth < _DEEPEST_LAW:
            left = self._expand(a, id_, depth + 1)
            if operation == op.NEGATE:
                found = [(-k, orders) for k, orders in left]
            elif operation in (op.ADD, op.SUBTRACT):
                sign = 1 if operation == op.ADD else -1
                found = left + [(sign * k, orders) for k, orders in self._expand(b, id_, depth + 1)]
            elif operation == op.MULTIPLY:
                right = self._expand(b, id_, depth + 1)
                found = [(k * c, _summed(first, second)) for k, first in left for c, second in right]
            elif not self._varies[b] and (number := self._memory[b]) > 0:
                if operation == op.DIVIDE:
                    found = [(k / number, orders) for k, orders in left]
                elif len(left) == 1 and left[0][0] > 0 and abs(number * math.log(left[0][0])) < 700:
                    found = [(k**number, {s: n * number for s, n in orders.items()}) for k, orders in left]
        if not 0 < len(found) <= _MOST_MONOMIALS:
            raise NotMassActionError(f"the rate law of {id_} is not mass action")
        return found


def _summed(first: Orders, second: Orders) -> Orders:
    if not (first and second):
        return first or second
    both = first | second
    if len(both) == len(first) + len(second):
        return both
    return {species: first.get(species, 0.0) + second.get(species, 0.0) for species in both}


def as_kinetic(network: Network) -> KineticModel:
    """A complete network as a kinetic model. Its constants are the parameters `reaction.kf` and `reaction.kr`."""
    declared = Declarations(network.source, names=dict(network.names))
    graph, quantities, fixed = declared.graph, declared.quantities, set(network.fixed)
    for id_, concentration, volume in zip(network.species, network.initial, network.volumes, strict=True):
        compartment = f"volume {volume!s}"
        quantities[compartment] = Quantity("compartment", float(volume), True)
        quantities[id_] = Quantity("species", float(concentration), False, compartment, False, False, id_ in fixed)
    constants = np.exp(network.log_rate_constants).reshape(2, -1)
    for j, id_ in enumerate(network.reactions):
        rates, participants = [], []
        for side, name, sign, constant in ((network.F, "kf", -1, constants[0]), (network.R, "kr", 1, constants[1])):
            quantities[f"{id_}.{name}"] = Quantity("parameter", float(constant[j]), True)
            factors = [graph.symbol(f"{id_}.{name}")]
            for k in range(side.indptr[j], side.indptr[j + 1]):
                species, count = network.species[side.indices[k]], graph.number(float(side.data[k]))
                participants.append(Participant(species, sign, count))
                symbol = graph.symbol(species)
                factors.append(symbol if side.data[k] == 1 else graph.apply(op.POWER, symbol, count))
            rates.append(graph.fold(op.MULTIPLY, factors, 1.0))
        # A species and a reaction of a network may share an id, so a reaction here is never named in a formula.
        declared.reactions[id_] = Reaction(graph.apply(op.SUBTRACT, *rates), tuple(participants))
    return KineticModel(declared)
