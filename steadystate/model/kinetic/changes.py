"""A user's --set, --fix, --knock-out and --initial, applied to a kinetic model."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.model.lookup import Lookup
from steadystate.model.totals import Pools

_MOST_VARIANTS = 8
_variants: WeakKeyDictionary[KineticModel, dict[tuple[tuple[str, ...], ...], KineticModel]] = WeakKeyDictionary()
"""Each model with species held or reactions knocked out, so that many solves wire its equations once."""


def changed(
    model: KineticModel,
    *,
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | None = None,
    knock_out: Iterable[str] = (),
    initial: Mapping[str, float] | None = None,
) -> tuple[KineticModel, dict[str, float]]:
    """The model with the changes that alter its declarations, and the new value of each id that is set.

    `initial` is keyed by exact ids, and NaN is a blank cell. `set` and `fix` are keyed by what a user typed, and give
    what the id means in the model's own formulas.
    """
    values, quantities, ruled = {}, model.declared.quantities, model.declared.assignment_rules
    for typed, value in (set or {}).items():
        if type(value) is float and 0 < value < math.inf and typed in quantities and typed not in ruled:
            values[typed] = value  # The usual case, thousands of times over.
            continue
        id_ = settable(model, typed, "--set")
        values[id_] = checked_value(model, id_, value, "--set")
    held = []
    for typed, held_at in (fix or {}).items():
        held.append(id_ := settable(model, typed, "--fix"))
        if held_at is not None:
            values[id_] = checked_value(model, id_, held_at, "--fix")
    concentrations = {
        settable(model, id_, "--initial"): value for id_, value in (initial or {}).items() if not math.isnan(value)
    }
    stopped = tuple(
        Lookup(model.reactions, model.names, "reaction", model.source)(typed, "--knock-out") for typed in knock_out
    )
    if concentrations:
        return _redeclared(model, held, stopped, concentrations), values
    if not (held or stopped):
        return model, values
    known, key = _variants.setdefault(model, {}), (tuple(held), stopped)
    variant = known.get(key) or _redeclared(model, held, stopped, {})
    if len(known) < _MOST_VARIANTS:
        known[key] = variant
    return variant, values


def overwritten(model: KineticModel, values: Mapping[str, float], later: Mapping[str, float]) -> dict[str, float]:
    """Values for a start that is made with `values`, and in which `later` then replaces what some ids mean.

    No initial assignment is to follow `later`, so those that would are given the value that they had.
    """
    symbols, assignments = model.equations.graph.symbols, model.declared.initial_assignments
    if not assignments:
        return {**values, **later}
    follows = model.start.plan(frozenset(values)).tape.depending_on(indices(symbols[id_] for id_ in later))
    memory = model.start.memory(values)
    kept = {id_: float(memory[symbols[id_]]) for id_, formula in assignments.items() if follows[formula]}
    return {**kept, **values, **later}


def with_stored(model: KineticModel, values: Mapping[str, float], x: Vector) -> dict[str, float]:
    """Values with which the model starts at the state x."""
    system = System.of(model, values)
    meanings = system.values_of(system.symbols(), x).tolist()
    moved = np.flatnonzero(x != system.initial)
    return overwritten(model, values, {system.variables[k]: meanings[k] for k in moved})


def pools_of(model: KineticModel, values: Mapping[str, float]) -> Pools:
    with np.errstate(all="ignore"):
        system = System.of(model, values)
        stoichiometry = system.pruned(absent=False).stoichiometry()
    return Pools(system.variables, system.initial, ~model.equations.is_species, stoichiometry)


def settable(model: KineticModel, typed: str, place: str) -> str:
    """The id of the species, parameter or compartment that the user means, which must be free to take a value."""
    declared = model.declared
    id_ = typed
    if typed not in declared.quantities:
        id_ = Lookup(declared.quantities, declared.names, "species, parameter or compartment", model.source)(
            typed, place
        )
    if id_ in declared.assignment_rules:
        formula = declared.graph.text(declared.assignment_rules[id_])
        raise InputError(f"{place}: in {model.source}, a rule sets {id_} = {formula}. Change what the rule uses.")
    return id_


def checked_value(model: KineticModel, id_: str, value: float, place: str) -> float:
    if not (isinstance(value, float | numbers.Real) and math.isfinite(value)):
        raise InputError(f"{place}: the value of {id_} must be a finite number, not {value!r}.")
    quantity = model.declared.quantities[id_]
    if quantity.kind == "compartment" and value <= 0:
        raise InputError(f"{place}: the size of {id_} must be above zero, not {value:g}.")
    # A species with a rate rule may stand for anything, such as a voltage.
    signed = id_ in model.declared.rate_rules or (quantity.value or 0.0) < 0
    if quantity.kind == "species" and value < 0 and not signed:
        raise InputError(f"{place}: the species {id_} cannot be negative ({value:g}).")
    return float(value)


def _redeclared(
    model: KineticModel, held: list[str], stopped: tuple[str, ...], concentrations: Mapping[str, float]
) -> KineticModel:
    declared = model.declared
    quantities = dict(declared.quantities)
    for id_, value in concentrations.items():
        quantities[id_] = quantities[id_]._replace(value=value, given_as_amount=quantities[id_].compartment is None)
    for id_ in held:
        quantities[id_] = quantities[id_]._replace(boundary=True, constant=True)
    return KineticModel(
        replace(
            declared,
            quantities=quantities,
            reactions=declared.reactions
            | {id_: declared.reactions[id_]._replace(rate=declared.graph.zero, fast=False) for id_ in stopped},
            knocked_out=(*declared.knocked_out, *stopped),
            initial_assignments={k: v for k, v in declared.initial_assignments.items() if k not in concentrations},
            # A rate of zero holds what the id means, also where the compartment changes in size.
            rate_rules=declared.rate_rules | dict.fromkeys(held, declared.graph.zero),
            events=[
                event._replace(assignments={k: v for k, v in event.assignments.items() if k not in held})
                for event in declared.events
            ],
        )
    )
