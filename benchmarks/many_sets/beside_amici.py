"""States with all their derivatives, for the first resting condition of each PEtab problem, one set a call."""

import itertools
import math
import statistics
import time

import numpy as np
from support import amici_models
from support.folders import data

import steadystate
from steadystate.fitting.petab_states import steady_states
from steadystate.io.petab.problem import read_problem
from steadystate.model.answer import Answer
from steadystate.model.conditions import Conditions

_MODES = ("newtonOnly", "integrationOnly", "integrateIfNewtonFails")
_SAME = 1e-3


def at_rest(name):
    """The model, what the condition sets, and the bounds of each estimated parameter that the model has."""
    problem, conditions = read_problem(data("petab", name, f"{name}.yaml")), []
    steady_states(problem, Conditions(), lambda values: conditions.append(values) or Answer("steady", "", ""))
    table = amici_models.petab_problem(name).parameter_df
    bounds = {
        id_: (row.lowerBound, row.upperBound)
        for id_, row in table.iterrows()
        if row.estimate and conditions[0].get(id_, 0) > 0 and row.lowerBound > 0
    }
    return problem.model, conditions[0], bounds


def drawn(values, bounds, factor, count):
    """Evenly in logarithms, within the bounds and within the factor of the nominal value."""
    low, high = np.log(
        [(max(a, values[id_] / factor), min(b, values[id_] * factor)) for id_, (a, b) in bounds.items()]
    ).T
    return np.exp(low + (high - low) * np.random.default_rng(0).random((count, len(bounds))))


def by_amici(name, values, ids, table, modes):
    """Seconds a set, the ids of the states, and for each set the state and its derivatives, or None."""
    import amici.sim.sundials as amici

    model = amici_models.petab_model(name)
    free, fixed = list(model.get_free_parameter_ids()), list(model.get_fixed_parameter_ids())
    model.set_parameter_scale(amici.ParameterScaling.none)
    model.set_fixed_parameters([values.get(*pair) for pair in zip(fixed, model.get_fixed_parameters(), strict=True)])
    numbers = np.array([values.get(*pair) for pair in zip(free, model.get_free_parameters(), strict=True)])
    model.set_parameter_list(places := [free.index(id_) for id_ in ids])
    model.set_timepoints([math.inf])
    model.set_steady_state_computation_mode(getattr(amici.SteadyStateComputationMode, modes[0]))
    model.set_steady_state_sensitivity_mode(getattr(amici.SteadyStateSensitivityMode, modes[1]))
    solver = amici_models.solver_of(model)
    solver.set_sensitivity_order(amici.SensitivityOrder.first)
    solver.set_sensitivity_method(amici.SensitivityMethod.forward)
    solver.set_newton_max_steps(0 if modes[0] == "integrationOnly" else 40)
    runs, started = [], time.process_time()
    for numbers[places] in table:
        model.set_free_parameters(numbers)
        runs.append(amici.run_simulation(model, solver))
    seconds = (time.process_time() - started) / len(table)
    found = [(run.x[-1], run.sx[-1].T) if run.status == amici.AMICI_SUCCESS else None for run in runs]
    return seconds, [id_.removeprefix("amici_") for id_ in model.get_state_ids()], found


def _agree(ours, theirs, numbers):
    """In the state, and in its change for a relative change of each parameter."""
    if theirs is None or ours.status != "steady":
        return False
    size = np.abs(ours.values) + 1e-6 * np.abs(ours.values).max()
    gaps = np.abs(theirs[0] - ours.values), np.abs(theirs[1] - ours.derivatives) * numbers
    return bool((gaps[0] <= _SAME * size).all() and (gaps[1] <= 10 * _SAME * size[:, None]).all())


def derivatives(arguments):
    import logging
    import warnings

    import amici.sim.sundials  # noqa: F401 (it makes the logger)

    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    for label, factor in (("within tenfold of the nominal values", 10.0), ("anywhere within the bounds", math.inf)):
        print(f"{arguments.draws} draws {label}:")
        names = sorted(folder.name for folder in data("petab").iterdir() if folder.is_dir())
        ratios = [_race(name, factor, arguments.draws) for name in names]
        print(f"  geometric mean: {statistics.geometric_mean(ratios):.1f} times faster")


def _race(name, factor, count):
    """AMICI's best setting is the fastest that agrees with us about as often as any does."""
    model, values, bounds = at_rest(name)
    table, ids = drawn(values, bounds, factor, count), list(bounds)
    theirs = {modes: by_amici(name, values, ids, table, modes) for modes in itertools.product(_MODES, _MODES)}
    states = next(iter(theirs.values()))[1]
    solver = steadystate.prepare(model, ids, set=values, select=states)
    solver.expect(10**6)
    solver.solve(table[0], derivatives=True)
    started = time.process_time()
    ours = [solver.solve(numbers, derivatives=True) for numbers in table]
    seconds, found = (time.process_time() - started) / count, solver.fast(table)
    agreed = {modes: sum(map(_agree, ours, run[2], table)) for modes, run in theirs.items()}
    best = min((modes for modes in theirs if agreed[modes] >= 0.95 * max(agreed.values())), key=lambda m: theirs[m][0])
    print(
        f"  {name}, {len(states)} states, {len(ids)} parameters: {1e3 * seconds:.3f} ms, "
        f"{sum(row.behaviour == 'settles' for row in ours)} settle, "
        f"{count - (found.sure | found.marginal).sum()} fell back; "
        f"AMICI ({', '.join(best)}) {1e3 * theirs[best][0]:.2f} ms, the same in {agreed[best]}; "
        f"{theirs[best][0] / seconds:.1f} times faster"
    )
    return theirs[best][0] / seconds
