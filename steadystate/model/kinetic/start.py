"""The numbers with which a model starts: given values, a user's changes, and the initial assignments that follow."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.errors import InputError
from steadystate.kernels import tape as kernels
from steadystate.model.kinetic.equations import Equations
from steadystate.model.kinetic.tape import Tape, indices

_MOST_PLANS = 64


class Plan(NamedTuple):
    """After `tape` has run, the nodes `first` hold the number to store for each stored quantity."""

    tape: Tape
    first: Indices


class Start:
    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        graph, quantities = equations.graph, equations.quantities
        self.stored = indices(quantities.stored.values())
        given = [equations.declared.quantities[id_].value for id_ in quantities.stored]
        self._missing = [id_ for id_, value in zip(quantities.stored, given, strict=True) if value is None]
        self._given = np.zeros(len(equations.table))
        self._given[indices(graph.numbers)] = list(graph.numbers.values())
        self._given[self.stored] = np.array(given, float)
        # The value of an algebraic variable is only a first guess, so it need not be given.
        guessed = equations.slots[equations.is_algebraic]
        self._given[guessed] = np.nan_to_num(self._given[guessed], nan=1.0)
        self._plans: dict[frozenset[str], Plan] = {}
        self.plan(frozenset())

    def plan(self, changed: frozenset[str]) -> Plan:
        """How to compute the start when the user gives what the `changed` ids mean."""
        plan = self._plans.get(changed)
        if plan is None:
            equations, quantities = self._equations, self._equations.quantities
            wiring = quantities.starting | {equations.graph.symbols[id_]: quantities.stored[id_] for id_ in changed}
            first = quantities.first | {id_: quantities.storable[id_] for id_ in changed}
            tape = Tape(equations.graph, equations.table, wiring, equations.declared.source)
            plan = Plan(tape, indices(first.values()))
            if len(self._plans) < _MOST_PLANS:
                self._plans[changed] = plan
        return plan

    def given(self, changes: Mapping[str, float]) -> Vector:
        """A memory with the leaves of the plan's tape filled in."""
        memory, stored = self._given.copy(), self._equations.quantities.stored
        for id_, value in changes.items():
            memory[stored[id_]] = value
        return memory

    def memory(self, changes: Mapping[str, float]) -> Vector:
        """The value of every node at time zero."""
        plan, memory, running = self.plan(frozenset(changes)), self.given(changes), self._equations.tape
        kernels.run(plan.tape.rows, plan.tape.order, memory)
        memory[self.stored] = memory[plan.first]
        kernels.run(running.rows, running.order, memory)
        return memory

    def require_values(self, changes: Mapping[str, float]) -> None:
        """Refuse a start at which the rates or the triggers need a value that nobody has given."""
        if not self._missing:
            return
        equations, plan = self._equations, self.plan(frozenset(changes))
        triggers = indices(event.trigger for event in equations.declared.events)
        outputs = np.concatenate([equations.slots, equations.terms, equations.entry_coefficients, triggers])
        used = np.isin(self.stored, equations.tape.under(outputs))
        needed = set(plan.tape.under(plan.first[used]).tolist())
        for id_ in self._missing:
            slot = equations.quantities.stored[id_]
            if slot in needed and id_ not in changes and np.isnan(self._given[slot]):
                kind = equations.declared.quantities[id_].kind
                what = {"species": "initial value", "compartment": "size"}.get(kind, "value")
                raise InputError(
                    f"{equations.declared.source}: the {kind} {id_} has no {what}. "
                    f"Give it one in the file, or with --set {id_}=VALUE."
                )
