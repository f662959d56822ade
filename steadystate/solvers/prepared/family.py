"""The problems that a table of parameter sets poses, and the way from a set to the state at which it starts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.kernels import operations as op
from steadystate.model.conditions import Conditions, Problem, posed
from steadystate.model.kinetic import changes
from steadystate.model.kinetic.mass_action import as_kinetic
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import Tape, indices
from steadystate.model.lookup import Lookup
from steadystate.model.network import Network
from steadystate.model.totals import _ROUNDING, Totals, resolved, species_of_total
from steadystate.solvers.prepared.program import Node, Program

_PLACE = "parameters"


class Family:
    """One model under some conditions, with a column of numbers for each of `ids`."""

    def __init__(self, loaded: Network | KineticModel, conditions: Conditions, columns: Sequence[str]) -> None:
        self._loaded = loaded
        self.ids = tuple(_exact(loaded, typed, _PLACE) for typed in columns)
        if twice := [id_ for k, id_ in enumerate(self.ids) if id_ in self.ids[:k]]:
            raise InputError(f"{_PLACE}: {twice[0]} is named twice.")
        others = {_exact(loaded, typed, "--set"): value for typed, value in conditions.set.items()}
        held = {
            typed: None if _exact(loaded, typed, "--fix") in self.ids else value
            for typed, value in conditions.fix.items()
        }
        self._conditions = replace(conditions, set=others, fix=held)
        self.problem = posed(loaded, self._conditions, varied=self.ids)
        """With the model's own values in the columns, or those that the conditions give."""
        names = [id_ for id_ in dict.fromkeys([*others, *self.ids]) if species_of_total(id_) is not None]
        self.totals: Totals | None = self.problem.totals_named(names, _PLACE) if names else None

    def problem_of(self, numbers: Vector) -> Problem:
        given = self._conditions.set | dict(zip(self.ids, numbers.tolist(), strict=True))
        return posed(self._loaded, replace(self._conditions, set=given))

    def require_values(self) -> None:
        """Refuses a model that lacks a value which neither the conditions nor a column gives."""
        if not isinstance(model := self.problem.model, Network):
            columns = {id_: 1.0 for id_ in self.ids if species_of_total(id_) is None}
            with np.errstate(all="ignore"):
                System.of(model, self.problem.values | columns)

    @property
    def has_formulas(self) -> bool:
        """False for a kinetic model that was made into a network, in which its own parameters are no more."""
        return isinstance(self._loaded, Network) == isinstance(self.problem.model, Network)

    @property
    def draws(self) -> bool:
        """Whether a network lacks values that the columns do not give."""
        return bool(self.problem.drawn and self.problem_of(self.nominal).drawn)

    @cached_property
    def model(self) -> KineticModel:
        model = self._before_totals.model
        if not isinstance(model, Network):
            return model
        # A network's knock-out is only two constants of zero, which a column would undo.
        find = Lookup([*model.reactions, *model.left_out], model.names, "reaction", model.source)
        stopped = [
            id_ for typed in self._conditions.knock_out if (id_ := find(typed, "--knock-out")) in model.reactions
        ]
        return changes.changed(as_kinetic(model), knock_out=stopped)[0]

    @cached_property
    def nominal(self) -> Vector:
        """A typical set: what each column has if it is left alone."""
        model, memory = self.model, self.model.start.memory(self._before_totals.values)
        known = dict(self.problem.totals)
        if self.totals is not None:
            amounts = memory[[model.equations.quantities.stored[id_] for id_ in self.totals.species]]
            known = dict(zip(self.totals.names, (self.totals.laws @ amounts).tolist(), strict=True)) | known
        symbols = model.equations.graph.symbols
        values = [known[id_] if id_ in known else memory[symbols[id_]] for id_ in self.ids]
        return np.array([value if math.isfinite(value) else 1.0 for value in values])

    def start(self, p: Program, columns: Sequence[Node]) -> "Start":
        """What `posed` and the model's initial assignments make of the columns."""
        model, problem = self.model, self._before_totals
        given = dict(zip(self.ids, columns, strict=True))
        totals = {name: p.number(value) for name, value in self.problem.totals.items()}
        totals |= {name: given.pop(name) for name in self.ids if species_of_total(name) is not None}
        valid = [p.are_finite(columns), *(self._is_allowed(p, id_, node) for id_, node in given.items())]
        given = {id_: p.number(value) for id_, value in problem.given.items()} | given
        if problem.carried:
            kept = changes.overwritten(model, dict.fromkeys(given, 1.0), problem.carried).keys() - given.keys()
            meanings = self._started(p, given, [model.equations.graph.symbols[id_] for id_ in sorted(kept)])
            given |= dict(zip(sorted(kept), meanings, strict=True))
            given |= {id_: p.number(value) for id_, value in problem.carried.items()}
        first = model.start.plan(frozenset(given)).first.tolist()
        stored = dict(zip(model.equations.quantities.stored, self._started(p, given, first), strict=True))
        if not totals:
            return Start(stored, stored, p.every(valid))
        added, moved = self._with_totals(p, stored, totals)
        valid += [p.apply(op.AT_MOST, p.zero, node) for node in moved.values()]
        return Start(stored | moved, stored | added, p.every(valid))

    @cached_property
    def _before_totals(self) -> Problem:
        if not self.problem.totals:
            return self.problem
        rest = {id_: value for id_, value in self._conditions.set.items() if id_ not in self.problem.totals}
        return posed(self._loaded, replace(self._conditions, set=rest), varied=self.ids)

    def _is_allowed(self, p: Program, id_: str, node: Node) -> Node:
        """Each rule on a value that `set` gives is about its sign."""
        if isinstance(self._loaded, Network):
            return p.apply(op.AT_MOST, p.zero, node)
        for value, relation in ((0.0, op.LESS), (-1.0, op.AT_MOST)):
            try:
                changes.checked_value(self._loaded, id_, value, _PLACE)
            except InputError:
                return p.apply(relation, p.zero, node)
        return p.one

    def _started(self, p: Program, given: Mapping[str, Node], outputs: Sequence[int]) -> list[Node]:
        start, stored = self.model.start, self.model.equations.quantities.stored
        leaves = {stored[id_]: node for id_, node in given.items()}
        return translated(p, start.plan(frozenset(given)).tape, outputs, leaves, start.given({}))

    def _with_totals(
        self, p: Program, stored: Mapping[str, Node], wanted: Mapping[str, Node]
    ) -> tuple[dict[str, Node], dict[str, Node]]:
        """The first two ways of `Totals.moved_to`: by the leaders alone, and whichever leaves nothing negative."""
        assert self.totals is not None
        laws = {name: {id_: p.number(w) for id_, w in law.items()} for name, law in self.totals.table().items()}
        before = {name: p.total(p.times(w, stored[id_]) for id_, w in law.items()) for name, law in laws.items()}
        leaders = {name: self.totals.species[k] for name, k in zip(laws, self.totals.leaders, strict=True)}

        def with_leaders(x: Mapping[str, Node], rounded: bool) -> dict[str, Node]:
            found = {id_: x[id_] for law in laws.values() for id_ in law}
            for name, law in laws.items():
                if name in wanted or any(x[id_] != stored[id_] for id_ in law):
                    rest = p.total(p.times(w, x[id_]) for id_, w in law.items() if id_ != leaders[name])
                    led = p.minus(wanted.get(name, before[name]), rest)
                    noise = p.times(p.number(_ROUNDING), p.size(rest))
                    found[leaders[name]] = p.select(p.less(noise, p.size(led)), led, p.zero) if rounded else led
            return found

        added, shrunk = with_leaders(stored, True), dict(stored)
        for name, total in wanted.items():
            factor = p.select(p.less(added[leaders[name]], p.zero), p.over(total, before[name]), p.one)
            shrunk |= {id_: p.apply(op.MIN, shrunk[id_], p.times(factor, stored[id_])) for id_ in laws[name]}
        possible = p.every(p.apply(op.AT_MOST, p.zero, node) for node in added.values())
        moved = {id_: p.select(possible, added[id_], node) for id_, node in with_leaders(shrunk, True).items()}
        return with_leaders(stored, False), moved


@dataclass
class Start:
    stored: dict[str, Node]
    """The number that the model stores for each id."""
    smooth: dict[str, Node]
    """Numbers with the same totals, and with derivatives everywhere."""
    valid: Node


def translated(
    p: Program, tape: Tape, outputs: Sequence[int], leaves: Mapping[int, Node], memory: Vector
) -> list[Node]:
    """Nodes of a model's graph as nodes of the program. A leaf that is not given has its number from `memory`."""
    found = {-1: p.zero, **leaves}
    order = tape.under(indices(outputs))
    for node, (operation, a, b, c) in zip(order.tolist(), tape.rows[order].tolist(), strict=True):
        if operation == op.COPY:
            found[node] = found[a]
        elif operation == op.SQRT:
            found[node] = p.apply(op.POWER, found[a], p.number(0.5))
        elif operation != op.LEAF:
            found[node] = p.apply(operation, found[a], found[b], found[c])
        elif node not in found:
            found[node] = p.number(float(memory[node]))
    return [found[node] for node in outputs]


def _exact(model: Network | KineticModel, typed: str, place: str) -> str:
    """The id, or the name of the total, that `set` would take this text for."""
    if species_of_total(typed) is not None:
        variables = () if isinstance(model, Network) else model.equations.variables
        return resolved(typed, Lookup([*model.species, *variables], model.names, "species", model.source), place)
    if not isinstance(model, Network):
        return changes.settable(model, typed, place)
    reaction, _, side = typed.rpartition(".")
    if reaction and side in ("kf", "kr") and typed not in model.species:
        return f"{Lookup(model.reactions, model.names, 'reaction', model.source)(reaction, place)}.{side}"
    return Lookup(model.species, model.names, "species or rate constant (REACTION.kf)", model.source)(typed, place)
