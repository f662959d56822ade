"""A fit of the PEtab problem Blasi_CellSystems2016, beside the same optimiser and starts on AMICI's objective.

    python benchmarks/fit.py --data FOLDER [--starts N] [--seed N]

Every start is drawn at random within the problem's bounds. AMICI is called directly, on data that are set up once,
which is faster than its own PEtab functions. It runs with forward sensitivities, its default, and with adjoint ones.
Both are integrated: the model has a conservation law, and the gradient by AMICI's Newton step is wrong on it.
Reading the problem and compiling AMICI's model are not timed. Times are CPU seconds on one thread.
"""

import logging
import math
import sys
import time
import warnings

import numpy as np
from support import amici_models
from support.folders import data, parser_of
from support.isolation import use_one_thread

import steadystate
from steadystate.fitting.search import Descent, candidates, descend

NAME, PUBLISHED = "Blasi_CellSystems2016", -642.8269


def amici_objective(ids, method):
    from amici.sim import sundials
    from amici.sim.sundials.petab.v1 import create_parameterized_edatas

    logging.disable(logging.ERROR)  # It logs each set that fails.
    problem, model = amici_models.petab_problem(NAME), amici_models.petab_model(NAME)
    with warnings.catch_warnings(action="ignore"):
        nominal = dict(zip(problem.x_ids, problem.x_nominal_scaled, strict=True))
        (measured,) = create_parameterized_edatas(model, problem, nominal, scaled_parameters=True)
    solver = amici_models.solver_of(model)
    solver.set_sensitivity_order(sundials.SensitivityOrder.first)
    solver.set_sensitivity_method(getattr(sundials.SensitivityMethod, method))
    solver.set_return_data_reporting_mode(sundials.RDataReporting.likelihood)
    model.set_steady_state_sensitivity_mode(sundials.SteadyStateSensitivityMode.integrationOnly)
    # Each observable has a noise parameter of its own in AMICI, and all of them are the problem's sigma.
    names, listed = model.get_free_parameter_ids(), list(measured.plist)
    sources = [ids.index(names[k] if names[k] in ids else "sigma") for k in listed]
    values = np.array(measured.free_parameters)

    def objective(x):
        values[listed] = x[sources]
        measured.free_parameters = values
        run = sundials.run_simulation(model, solver, measured)
        if run.status != sundials.AMICI_SUCCESS or not math.isfinite(run.llh + run.sllh.sum()):
            return math.inf, np.zeros(len(x))
        return -run.llh, -np.bincount(sources, run.sllh)

    return objective


def descents(objective, starts, parameters):
    for x in starts:
        descent = Descent()

        def watched(x, descent=descent):
            value, gradient = objective(x)
            descent.saw(x, value)
            return value, gradient

        descend(watched, x, parameters)
        yield descent


def main():
    use_one_thread()
    parser = parser_of(__doc__)
    parser.add_argument("--starts", metavar="N", type=int, default=20)
    parser.add_argument("--seed", metavar="N", type=int, default=0)
    arguments = parser.parse_args()
    nominal = steadystate.fit(data("petab", NAME, f"{NAME}.yaml"), starts=0)
    ours, parameters = nominal.function, nominal.study.parameters
    objectives = {"steadystate": ours} | {
        f"AMICI, {way}": amici_objective(ours.ids, way) for way in ("forward", "adjoint")
    }
    starts = [next(candidates(parameters, number + 1, arguments.seed)) for number in range(arguments.starts)]

    seconds, best = {}, {}
    for label, objective in objectives.items():
        away = ours.start + 0.3
        gap = np.abs(objective(away)[1] - ours(away)[1]).max() / np.abs(ours(away)[1]).max()
        print(f"{label}: {objective(ours.start)[0]:.4f} at the nominal values; gradient within {gap:.0e} of ours")
        began = time.process_time()
        ends = list(descents(objective, starts, parameters))
        seconds[label], best[label] = time.process_time() - began, min(end.value for end in ends)
        count, reached = sum(end.evaluations for end in ends), sum(end.value <= best[label] + 0.01 for end in ends)
        print(
            f"  best {best[label]:.4f}; {reached} of {len(ends)} starts within 0.01 of it; "
            f"{count:,} evaluations, {sum(end.rejected for end in ends):,} rejected\n"
            f"  {seconds[label]:.2f} s, {1e3 * seconds[label] / count:.3f} ms an evaluation, "
            f"{seconds[label] / seconds['steadystate']:.1f} times ours",
            flush=True,
        )
    return int(abs(nominal.objective - PUBLISHED) > 1e-4 or best["steadystate"] > PUBLISHED)


if __name__ == "__main__":
    sys.exit(main())
