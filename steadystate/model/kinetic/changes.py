"""A user's --set, --fix and --initial, applied to a kinetic model."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace

from steadystate.errors import InputError
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.lookup import Lookup


def changed(
    model: KineticModel,
    *,
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | None = None,
    initial: Mapping[str, float] | None = None,
) -> tuple[KineticModel, dict[str, float]]:
    """The model with species held and initial concentrations given, and the new value of each id that is set.

    `initial` is keyed by exact ids, and NaN is a blank cell. `set` and `fix` are keyed by what a user typed, and give
    what the id means in the model's own formulas.
    """
    values = {}
    for typed, value in (set or {}).items():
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
    return (_redeclared(model, held, concentrations) if held or concentrations else model), values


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


def _redeclared(model: KineticModel, held: list[str], concentrations: Mapping[str, float]) -> KineticModel:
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
            initial_assignments={k: v for k, v in declared.initial_assignments.items() if k not in concentrations},
            # A rate of zero holds what the id means, also where the compartment changes in size.
            rate_rules=declared.rate_rules | dict.fromkeys(held, declared.graph.zero),
            events=[
                event._replace(assignments={k: v for k, v in event.assignments.items() if k not in held})
                for event in declared.events
            ],
        )
    )
