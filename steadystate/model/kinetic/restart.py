"""A kinetic model that begins where an earlier run ended.

The clock starts again at zero, as after pre-equilibration in PEtab. Species that are not constant, other variables and
whatever events assign keep their values, except what only has a meaning on the old clock.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from steadystate.errors import InputError
from steadystate.kernels import operations as op
from steadystate.model.kinetic.changes import overwritten
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.tape import indices
from steadystate.model.state import State


def carried_over(model: KineticModel, state: State, named: Collection[str]) -> dict[str, float]:
    """What each variable's id means in the state, but for the `named` and those whose initial assignments use one."""
    declared, equations = model.declared, model.equations
    changed = frozenset(id_ for id_ in named if id_ in equations.quantities.stored)
    follows = model.start.plan(changed).tape.depending_on(indices(equations.graph.symbols[id_] for id_ in changed))
    species = [id_ for id_ in model.species if not declared.quantities[id_].constant]
    carried = {}
    for id_ in dict.fromkeys([*species, *equations.variables, *_assigned_off_the_clock(model)]):
        formula = declared.initial_assignments.get(id_)
        if id_ in changed or id_ in declared.assignment_rules or (formula is not None and follows[formula]):
            continue
        table = state.amounts if declared.quantities[id_].means_amount else state.concentrations
        if (value := table.get(id_, state.values.get(id_))) is None:
            continue
        if math.isfinite(value):
            carried[id_] = value
        elif id_ in equations.variables:
            raise InputError(f"--start: {id_} has no finite value in {state.source}, so nothing can begin there.")
    return carried


def _assigned_off_the_clock(model: KineticModel) -> list[str]:
    """What events assign, but for what they take from the time or is compared with it, as the next dose's time is."""
    equations = model.equations
    if not equations.assigned:
        return []
    tape = equations.tape
    timed = tape.depending_on(indices([equations.graph.time]))
    compares = np.isin(tape.rows[:, 0], (op.LESS, op.AT_MOST, op.EQUAL, op.UNEQUAL))
    compared = set(tape.under(np.flatnonzero(timed & compares)).tolist())
    taken = {id_ for event in model.declared.events for id_, formula in event.assignments.items() if timed[formula]}
    return [id_ for id_ in equations.assigned if id_ not in taken and equations.quantities.stored[id_] not in compared]


def with_triggers_as_left(model: KineticModel, loaded: KineticModel, state: State) -> KineticModel:
    """A trigger that the state had already made true does not fire again, and one that the new conditions turn true
    fires at once. Triggers that use the time start as the file says, since the clock does."""
    events = model.declared.events
    if not events:
        return model
    earlier, stored = state.conditions.get("set"), loaded.equations.quantities.stored
    pairs = earlier.items() if isinstance(earlier, dict) else ()
    given = {id_: value for id_, value in pairs if id_ in stored and isinstance(value, int | float)}
    memory = loaded.start.memory(overwritten(loaded, given, carried_over(loaded, state, ())))
    timed = loaded.equations.tape.depending_on(indices([loaded.equations.graph.time]))
    left = [
        event if timed[event.trigger] else event._replace(initially_true=bool(memory[event.trigger]))
        for event in events
    ]
    return model if left == events else KineticModel(replace(model.declared, events=left))
