"""The stiff integrators side by side: processor time to follow curated models that settle to t = 1e7.

    python benchmarks/integrators.py

All get the same kernel for the rates, the exact Jacobian, and the tolerances that `solve` uses.
"""

import statistics
import time
import warnings

import numpy as np
from curated.collection import expected, path_of
from scipy.integrate import BDF, ode

import steadystate
from steadystate.model.kinetic.system import LARGEST_DENSE, System
from steadystate.solvers.dynamics.integrator import Integrator
from steadystate.solvers.dynamics.small_integrator import SmallIntegrator

END, RELATIVE, ABSOLUTE, MOST_STEPS = 1e7, 1e-6, 1e-13, 4_000


def stepped_by(kind):
    def follow(system):
        stretch = kind(system, 0.0, system.initial, RELATIVE, ABSOLUTE * system.scale).advance(END, MOST_STEPS)
        return stretch.times[-1] >= END

    return follow


def lsoda(system):
    """In one call, so with none of the cost of returning each step."""

    def jacobian(_, x):
        matrix = np.zeros((system.size, system.size))
        matrix[system.pattern] = system.jacobian_entries(x)
        return matrix

    solver = ode(lambda _, x: system.derivative(x), jacobian)
    solver.set_integrator("lsoda", rtol=RELATIVE, atol=ABSOLUTE * system.scale, nsteps=MOST_STEPS)
    solver.set_initial_value(system.initial).integrate(END)
    return solver.successful()


def bdf(system):
    solver = BDF(
        lambda _, x: system.derivative(x),
        0.0,
        system.initial,
        END,
        jac=lambda _, x: system.jacobian(x),
        rtol=RELATIVE,
        atol=ABSOLUTE * system.scale,
    )
    for _ in range(MOST_STEPS):
        if solver.status == "running":
            solver.step()
    return solver.status == "finished"


INTEGRATORS = {"RODAS": stepped_by(SmallIntegrator), "CVODE": stepped_by(Integrator), "LSODA": lsoda, "BDF": bdf}


def systems():
    """Every eighth small model, and all large ones."""
    settling = [name for name, entry in expected().items() if "settles_to" in entry]
    for number, name in enumerate(settling):
        if number % 8 == 0 or len(expected()[name]["settles_to"]) > LARGEST_DENSE:
            model = steadystate.load(path_of(name))
            if not isinstance(model, steadystate.Network) and (system := System.of(model, {}).pruned(absent=True)).size:
                yield system


def milliseconds(follow, system):
    started = time.process_time()
    return 1e3 * (time.process_time() - started) if follow(system) else None


def main():
    warnings.simplefilter("ignore")
    chosen = list(systems())
    for follow in INTEGRATORS.values():
        follow(chosen[0])
    for least, most in ((1, 20), (21, LARGEST_DENSE), (LARGEST_DENSE + 1, 10**6)):
        group = [system for system in chosen if least <= system.size <= most]
        rows = [[milliseconds(follow, system) for follow in INTEGRATORS.values()] for system in group]
        complete = [row for row in rows if None not in row]
        print(f"{least} to {max(system.size for system in group)} variables, {len(complete)} of {len(rows)} models:")
        for k, name in enumerate(INTEGRATORS):
            mean = statistics.geometric_mean(row[k] for row in complete)
            print(f"  {name:6} {mean:8.1f} ms, geometric mean; {sum(row[k] is None for row in rows)} failed")


if __name__ == "__main__":
    main()
