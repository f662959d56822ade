"""Which of a user's changes nothing in the model reads."""

from collections.abc import Iterator, Mapping
from weakref import WeakKeyDictionary

import numpy as np

from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.tape import indices
from steadystate.wording import listed

_MOST_KEPT = 64
_known: WeakKeyDictionary[KineticModel, dict[frozenset[str], frozenset[str]]] = WeakKeyDictionary()


def without_effect(model: KineticModel, values: Mapping[str, float | None]) -> Iterator[str]:
    """A sentence on the ids whose new value cannot act, if there are any. None is a value that is not yet known."""
    known, changed = _known.setdefault(model, {}), frozenset(values)
    unread = known.get(changed)
    if unread is None:
        unread = _unread(model, changed)
        if len(known) < _MOST_KEPT:
            known[changed] = unread
    quantities = model.declared.quantities
    if unread and (ids := [id_ for id_, value in values.items() if id_ in unread and value != quantities[id_].value]):
        yield (
            f"The change to {listed(ids)} has no effect: no rate, rule, event or initial assignment that is still in "
            f"force uses {'it' if len(ids) == 1 else 'them'}."
        )


def _unread(model: KineticModel, changed: frozenset[str]) -> frozenset[str]:
    declared, equations = model.declared, model.equations
    quantities = equations.quantities
    views = (quantities.amounts, quantities.concentrations)
    read = [
        *(reaction.rate for reaction in declared.reactions.values()),
        *declared.assignment_rules.values(),
        *(view[id_] for view in views for id_ in (*equations.variables, *declared.assignment_rules) if id_ in view),
        *(quantities.stored[id_] for id_ in equations.assigned),
    ]
    for event in declared.events:
        parts = (event.trigger, event.delay, event.priority, *event.assignments.values())
        read += [node for node in parts if node is not None]
    outputs = np.concatenate([equations.slots, equations.terms, equations.entry_coefficients, indices(read)])
    plan = model.start.plan(changed)
    needed = set(plan.tape.under(plan.first[np.isin(model.start.stored, equations.tape.under(outputs))]).tolist())
    return frozenset(id_ for id_ in changed if quantities.stored[id_] not in needed)
