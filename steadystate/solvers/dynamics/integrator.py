"""Steps in time, by CVODE's backward differentiation formulas with the exact Jacobian."""

import contextlib
import io
import math
import os
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels import tape as kernels
from steadystate.model.kinetic.system import LARGEST_DENSE, System
from steadystate.solvers.dynamics.bdf import Bdf, Rates, StepError
from steadystate.solvers.dynamics.newton_matrix import DenseFactors, Jacobian, Laws, MassNewtonMatrix, NewtonMatrix

__all__ = ["Bdf", "StepError", "stiff_solver"]

# SUNDIALS writes its warnings to standard output from C, where they would spoil a result, and has only this switch.
os.environ.setdefault("SUNLOGGER_WARNING_FILENAME", os.devnull)


def stiff_solver(
    rates: Rates,
    jacobian: Jacobian,
    pattern: tuple[Indices, Indices],
    relative: float | Vector,
    absolute: float | Vector,
    *,
    laws: Laws | None = None,
    stretch: Callable[[Vector], Vector] | None = None,
    mass: Matrix | None = None,
) -> Bdf:
    """An integrator of dy/dt = rates(t, y), or of mass·dy/dt = rates(t, y) with algebraic equations of index 1.

    `pattern` has the row and the column of each entry of the Jacobian, column by column, with all of the diagonal.
    Steps beyond 1e15 times the fastest time scale need the conservation `laws`, if there are any. If those are about
    other variables x, such as exp(y), then `stretch(y)` is dx/dy.
    """
    if mass is not None:
        return Bdf(rates, MassNewtonMatrix(jacobian, pattern, mass), relative, absolute)
    size = int(pattern[1][-1]) + 1
    if size <= LARGEST_DENSE:
        matrix = NewtonMatrix(jacobian, pattern, DenseFactors(pattern, size))
    else:
        from steadystate.solvers.kinetic.sparse_factors import SparseFactors

        matrix = NewtonMatrix(jacobian, pattern, SparseFactors(pattern, size))
    matrix.laws, matrix.stretch = laws, stretch
    return Bdf(rates, matrix, relative, absolute)


class Stretch(NamedTuple):
    """The point at which a piece of trajectory began, and each step of it."""

    times: Vector
    states: Matrix
    failure: str | None = None
    """Why the integrator could not go on, if it could not."""

    @staticmethod
    def joined(parts: list["Stretch"]) -> "Stretch":
        """Of parts that each begin where the one before ends."""
        if len(parts) == 1:
            return parts[0]
        times = np.concatenate([parts[0].times[:1], *(part.times[1:] for part in parts)])
        states = np.concatenate([parts[0].states[:1], *(part.states[1:] for part in parts)])
        return Stretch(times, states, parts[-1].failure)


def callbacks(
    system: System, held: Indices | None = None
) -> tuple[Callable[..., None], Callable[..., None], dict[str, Any]]:
    """What CVODE calls for the rates and for the Jacobian, and the options of its linear solver.

    The rates take the nodes that are `held` as they stand in the system's memory.
    """
    # CVODE's own vector is read-only, for which Numba would compile every kernel a second time.
    state, arguments, kernel = np.empty(system.size), system.derivative_arguments, kernels.derivative
    if held is not None:
        arguments = (arguments[0], arguments[1][~np.isin(arguments[1], held)], *arguments[2:])
    pattern, sparse = system.pattern, system.size > LARGEST_DENSE
    places: Any = slice(None) if sparse else pattern

    def derivative(time: float, x: Vector, rates: Vector) -> None:
        state[:] = x
        kernel(*arguments, state, rates)

    def jacobian(time: float, x: Vector, _: Vector, entries: Vector) -> None:
        state[:] = x
        entries[places] = system.jacobian_entries(state)

    if not sparse:
        return derivative, jacobian, {}
    return derivative, jacobian, {"linsolver": "sparse", "sparsity": sp.csc_matrix((np.ones(len(pattern[0])), pattern))}


def cvode(derivative: Callable[..., None], jacobian: Callable[..., None], options: dict[str, Any]) -> Any:
    from sksundae.cvode import CVODE

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Custom sparse Jacobian")  # It says that ours is the one used.
        return CVODE(derivative, jacfn=jacobian, **options)


class Integrator:
    """The system's own clock stands still: whatever depends on time keeps the value that it has."""

    def __init__(
        self,
        system: System,
        time: float,
        x: Vector,
        relative: float,
        absolute: Vector,
        longest_step: float = 0.0,
        *,
        cautious: bool = False,
        guarded: Mask | None = None,
    ) -> None:
        """`relative` and `absolute` are the error allowed in a step. A `longest_step` of zero is no limit.

        A `cautious` one keeps to order 2: higher orders turn a faint damped oscillation into a lasting one.
        No step takes a `guarded` variable below zero.
        """
        self.time, self.x = time, x
        derivative, jacobian, options = callbacks(system)
        options |= {"rtol": relative, "atol": absolute, "max_step": longest_step, "max_order": 2 if cautious else 5}
        if guarded is not None and guarded.any():
            options |= {
                "constraints_idx": np.flatnonzero(guarded).tolist(),
                "constraints_type": [1] * int(guarded.sum()),
            }
        self._solver = cvode(derivative, jacobian, options)
        self._solver.init_step(time, x)

    def advance(self, until: float, most_steps: int) -> Stretch:
        """Step until `until` is reached or passed, or the steps are used up."""
        times, states, failure = [self.time], [self.x], None
        with contextlib.redirect_stdout(io.StringIO()):  # The library prints its failures, besides returning them.
            while times[-1] < until and len(times) <= most_steps:
                step = self._solver.step(until, "onestep")
                if not (step.success and math.isfinite(step.t)):
                    failure = step.message
                    break
                times.append(step.t)
                states.append(step.y)
        course = np.array(states)
        finite = np.isfinite(course).all(axis=1)
        end = len(times) if finite.all() else max(1, int(finite.argmin()))
        if end < len(times):
            failure = "The state is no longer finite."
        elif end > most_steps and times[-1] == times[0]:
            failure = "The steps have become too short to move time on."
        self.time, self.x = times[end - 1], states[end - 1]
        return Stretch(np.array(times[:end]), course[:end], failure)
