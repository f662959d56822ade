"""A PEtab problem's conditions as experiments, and what each id means in one.

A first period's changes come before the model's initial assignments. A period after a pre-equilibration begins at that
state, with what each species' id means kept, also where a compartment changes. In version 1 the parameters then start
afresh from the second condition. In version 2 every earlier change holds on, and no initial assignment is made again.
"""

import math
from collections.abc import Mapping
from functools import partial

from steadystate.errors import InputError, UnsupportedError
from steadystate.fitting.study import Experiment, Study
from steadystate.io.petab.formulas import IDENTIFIER
from steadystate.io.petab.problem import Period, PetabProblem
from steadystate.kernels import operations as op
from steadystate.model.kinetic.changes import settable
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.tape import indices


class Experiments:
    def __init__(self, problem: PetabProblem, study: Study, given: Mapping[str, float]) -> None:
        """`given` are values by exact id, which go before the nominal ones."""
        assert isinstance(study.model, KineticModel)
        self._problem, self._study, self._graph, self._model = problem, study, study.graph, study.model
        self._declared = study.model.declared
        self._moving = {*study.model.species, *study.model.equations.variables, *study.model.equations.assigned}
        numbers = {self._exact(id_): entry.nominal for id_, entry in problem.parameters.items()} | dict(given)
        self.table = {id_: self._graph.number(value) for id_, value in numbers.items()}
        """The parameter table's ids, and what the user has set."""
        self.table |= {self._exact(id_): node for id_, node in study.values.items()}
        for id_, entry in problem.parameters.items():
            if self._exact(id_) in self._declared.quantities:
                settable(self._model, self._exact(id_), entry.place)
        study.shared = {id_: node for id_, node in self.table.items() if id_ in self._declared.quantities}
        formulas = (formula for entry in problem.observables.values() for formula in (entry.formula, entry.noise))
        named = {id_ for formula in formulas for id_ in IDENTIFIER.findall(formula.text)}
        self._outside = {id_ for id_ in named if self._exact(id_) not in self._declared.quantities}
        """What only the observables use. A condition may set those too."""
        self._given_outside: dict[Experiment, dict[str, Node]] = {}
        self._known: dict[tuple[Period, ...], Experiment] = {}

    def of(self, periods: tuple[Period, ...], label: str) -> Experiment:
        """The steady state that the last of these periods ends in."""
        *earlier, last = periods
        if not earlier and last.time == -math.inf:
            periods = (Period(0.0, last.conditions),)  # The same state, whether or not another period follows.
        if periods not in self._known:
            if any(math.isfinite(period.time) for period in earlier):
                raise UnsupportedError(
                    f"{self._problem.index.source}: the experiment {label} changes its conditions at time "
                    f"{last.time:g}. That needs a time course, and is not supported."
                )
            if last.time not in (0.0, -math.inf) and self._model.is_timed:
                raise UnsupportedError(
                    f"{self._problem.index.source}: the experiment {label} starts at time {last.time:g}. "
                    "For a model that depends on time, only a start at 0 is supported."
                )
            after = self.of((earlier[0],), name_of(earlier[0])) if earlier else None
            own = self._changes(last, after)
            settings = {id_: self._graph.numbers[node] for id_, node in own.items() if node in self._graph.numbers}
            outside = {id_: own.pop(id_) for id_ in self._outside.intersection(own)}
            if after is not None and self._problem.index.version > 1:
                outside = self._given_outside[after] | outside
            changes = self._study.shared | own if after is None else self._continued(after, own)
            self._known[periods] = experiment = Experiment(label, changes, settings, after)
            self._given_outside[experiment] = outside
            self._study.experiments.append(experiment)
        return self._known[periods]

    def meaning(self, experiment: Experiment, petab_id: str) -> Node | None:
        """At the experiment's steady state."""
        id_, declared = self._exact(petab_id), self._declared
        if petab_id in self._given_outside[experiment]:
            return self._given_outside[experiment][petab_id]
        if id_ in self._moving or id_ in declared.assignment_rules or id_ in declared.reactions:
            return self._study.reading(experiment, id_)
        return self._at_start(experiment.changes, petab_id)

    def align(self) -> None:
        """Let all experiments change the same ids, so that one solver takes them all."""
        for is_second in (False, True):
            group = [entry for entry in self._study.experiments if (entry.after is not None) == is_second]
            ids = dict.fromkeys(id_ for experiment in group for id_ in experiment.changes)
            for experiment in group:
                experiment.changes = {id_: self._copied(experiment.changes, id_) for id_ in ids}

    def _changes(self, period: Period, after: Experiment | None) -> dict[str, Node]:
        if after is None or self._problem.index.version == 1:
            before = partial(self._at_start, self._study.shared)
        else:
            before = partial(self.meaning, after)
        clock = self._graph.number(period.time if math.isfinite(period.time) else 0.0)

        def meaning(id_: str) -> Node | None:
            found = before(id_)
            return clock if found is None and id_ == "time" else found

        changes = {}
        for condition in period.conditions:
            for target, formula in self._problem.conditions[condition].items():
                place = formula.place.rpartition(": ")[0]
                id_ = target if target in self._outside else settable(self._model, self._exact(target), place)
                if id_ in changes:
                    raise InputError(f"{place}: {name_of(period)} are applied together, and two of them set {target}.")
                changes[id_] = formula.node(self._graph, meaning)
        return changes

    def _continued(self, after: Experiment, own: dict[str, Node]) -> dict[str, Node]:
        graph, declared = self._graph, self._declared
        first = self._study.shared | own if self._problem.index.version == 1 else after.changes
        changes = {}
        for id_ in self._model.equations.quantities.stored:
            if id_ in own:
                changes[id_] = own[id_]
            elif id_ in self._moving:
                changes[id_] = self._study.reading(after, id_)
                quantity = declared.quantities[id_]
                if quantity.kind == "species" and id_ not in declared.rate_rules and (quantity.value or 0.0) >= 0:
                    changes[id_] = graph.apply(op.MAX, changes[id_], graph.zero)  # Rounding may leave it below.
            elif id_ in first or id_ in declared.initial_assignments:
                changes[id_] = self._copied(first, id_)
        return changes

    def _at_start(self, changes: Mapping[str, Node], petab_id: str) -> Node | None:
        id_ = self._exact(petab_id)
        if id_ in self._declared.quantities or id_ in self._declared.reactions:
            return self._copied(changes, id_)
        return self.table.get(id_)

    def _copied(self, changes: Mapping[str, Node], id_: str) -> Node:
        """The model's own way to the first value of an id, in the study's graph."""
        if id_ in changes:
            return changes[id_]
        equations, start, graph = self._model.equations, self._model.start, self._graph
        tape, given, symbol = start.plan(frozenset(changes)).tape, start.given({}), equations.graph.symbols[id_]
        copies = {-1: -1} | {equations.quantities.stored[key]: node for key, node in changes.items()}
        for node in tape.under(indices([symbol])).tolist():
            operation, *operands = tape.rows[node].tolist()
            if operation == op.LEAF:
                copies.setdefault(node, graph.number(given[node]))
            elif operation == op.COPY:
                copies[node] = copies[operands[0]]
            else:
                copies[node] = graph.apply(operation, *(copies[operand] for operand in operands))
        return copies[symbol]

    def _exact(self, petab_id: str) -> str:
        return self._problem.aliases.get(petab_id, petab_id)


def name_of(period: Period) -> str:
    return " + ".join(period.conditions) or "no condition"
