"""Local minimisation by SciPy, from one start after another.

A sum of squares goes to the trust-region method `least_squares`, and anything else to L-BFGS-B. A set without a steady
state is a step that was too long.
"""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from steadystate.arrays import Matrix, Vector
from steadystate.fitting.objective import Objective
from steadystate.fitting.parameters import Parameter
from steadystate.solvers.budget import Budget

Function = Callable[[Vector], tuple[float, Vector]]
Residuals = Callable[[Vector], tuple[Vector, Matrix]]

_TOLERANCE = 1e-10  # On a step's relative gain: steady states are checked to about this, so less may be noise.
_DRAWS = 20  # For each start, to find a set that has a steady state.
_LEAST_REACH = 0.2  # Some starts stay within a factor of 2.5, on the branch that the model's own values are on.
_RESTARTS = 10
_SLIGHT = 1e-3  # A change in a log-likelihood that means nothing. Of an objective below one, it is a fraction.
_PROBES = 12  # Over a parameter's range: about one a decade, for the widest bounds that problems give.
_DAMPING = 1e-7  # Beside the Jacobian: about the root of rounding, so that it only acts where nothing else does.
_MEMORY = 30  # Steps that L-BFGS-B remembers. They cost little beside a solve, and sloppy models need them.


@dataclass
class Descent:
    """The best point on the way down from one start."""

    value: float = math.inf
    x: Vector | None = None
    evaluations: int = 0
    rejected: int = 0
    converged: bool = False

    def saw(self, x: Vector, value: float) -> None:
        self.evaluations += 1
        self.rejected += not math.isfinite(value)
        if value < self.value:
            self.value, self.x = value, x.copy()


class _StoppedError(Exception):
    pass


@dataclass
class Search:
    objective: Objective
    parameters: Sequence[Parameter]
    budget: Budget
    descents: list[Descent] = field(default_factory=list)
    stopped: str | None = None
    """Why it ended early, as a clause."""
    _doing: str = ""

    def run(self, starts: int, seed: int) -> None:
        """The first start is at the nominal values, where every parameter has one."""
        residuals = None if self.objective.offset is None else self._residuals
        self.objective.evaluation.progress = lambda _: self.budget.spent(self._doing)
        try:
            for number in range(starts):
                best = min((descent.value for descent in self.descents), default=math.inf)
                self._doing = f"start {number + 1} of {starts}" + f", best so far {best:.7g}" * math.isfinite(best)
                self.descents.append(descent := Descent())
                usable = (x for x in candidates(self.parameters, number, seed) if math.isfinite(self._value(x)[0]))
                if (x := next(usable, None)) is not None:
                    descent.converged = descend(self._value, x, self.parameters, residuals)
        except _StoppedError:
            self.stopped = self.budget.ended
        except KeyboardInterrupt:
            self.stopped = "it was interrupted"
        finally:
            self.objective.evaluation.progress = None

    def _value(self, x: Vector) -> tuple[float, Vector]:
        value, gradient = self.objective(x)
        self._note(x, value)
        return value, gradient

    def _residuals(self, x: Vector) -> tuple[Vector, Matrix]:
        residuals, jacobian = self.objective.residuals(x)
        self._note(x, float(residuals @ residuals) / 2 + (self.objective.offset or 0.0))
        return residuals, jacobian

    def _note(self, x: Vector, value: float) -> None:
        if self.budget.ended is None or math.isfinite(value):  # A solve that was cut short says nothing of its set.
            self.descents[-1].saw(x, value)
        if self.budget.spent(self._doing):
            raise _StoppedError


def candidates(parameters: Sequence[Parameter], number: int, seed: int) -> Iterator[Vector]:
    """For one start, of which the first with a steady state is taken. They do not depend on how many starts follow."""
    if number == 0 and not any(math.isnan(entry.nominal) for entry in parameters):
        yield np.array([entry.first for entry in parameters])
    random = np.random.default_rng([seed, number])
    for _ in range(_DRAWS):
        reach = random.uniform(_LEAST_REACH, 1.0)
        yield np.array([entry.drawn(random.random(), reach) for entry in parameters])


def descend(function: Function, x: Vector, parameters: Sequence[Parameter], residuals: Residuals | None = None) -> bool:
    """Down from x, and on from any plateau. Returns whether it converged. The caller sees the best point go by."""
    bounds, units = np.array([entry.bounds for entry in parameters]), np.array([entry.unit for entry in parameters])
    for _ in range(_RESTARTS):
        if residuals is None:
            x, converged = _quasi_newton(function, x, bounds, units)
        else:
            x, converged = _least_squares(residuals, x, bounds, units)
        if (lower := _off_plateau(function, x, parameters)) is None:
            return converged
        x = lower
    return False


def _off_plateau(function: Function, x: Vector, parameters: Sequence[Parameter]) -> Vector | None:
    """A lower point, found by trying the whole range of each parameter that has next to no effect here.

    A constant that is far too small or too large has none, so no gradient leads back from there.
    """
    first = value = function(x)[0]
    slight = _SLIGHT * min(abs(value), 1.0)
    for k, entry in enumerate(parameters):
        is_this = np.arange(len(x)) == k
        inward = np.clip(x[k] + math.copysign(entry.unit, entry.drawn(0.5, 1.0) - x[k]), *entry.bounds)
        if function(np.where(is_this, inward, x))[0] > value + slight:
            continue
        for fraction in (np.arange(_PROBES) + 0.5) / _PROBES:
            trial = np.where(is_this, entry.drawn(fraction, 1.0), x)
            if (found := function(trial)[0]) < value - slight:
                x, value = trial, found
    return x if value < first else None


def _quasi_newton(function: Function, x: Vector, bounds: Matrix, units: Vector) -> tuple[Vector, bool]:
    """L-BFGS-B, begun afresh until that gains nothing."""
    value, gradient = function(x)
    for _ in range(_RESTARTS):
        before = value
        x, value, gradient = _descended(function, x, value, gradient, bounds, units)
        if before - value <= 100 * _TOLERANCE * max(abs(value), 1.0):
            return x, True
    return x, False


def _descended(
    function: Function, x: Vector, value: float, gradient: Vector, bounds: Matrix, units: Vector
) -> tuple[Vector, float, Vector]:
    # Within bounds, the first step is the gradient itself. Scaled so, it is one unit long, not a leap to a corner.
    units = units / math.sqrt(max(float(np.linalg.norm(gradient * units)), 1.0))

    def scaled(z: Vector) -> tuple[float, Vector]:
        nonlocal x, value, gradient
        trial = z * units
        found, slopes = function(trial)
        if found < value:
            x, value, gradient = trial, found, slopes
        elif found == math.inf:
            # The line search cannot use infinity. The best point's slope, mirrored, makes it step back by half or more.
            found, slopes = value + abs(float(gradient @ (trial - x))), -gradient
        return found, slopes * units

    options = {"ftol": _TOLERANCE, "gtol": 0.0, "maxcor": _MEMORY}
    optimize.minimize(scaled, x / units, jac=True, method="L-BFGS-B", bounds=bounds / units[:, None], options=options)
    return x, value, gradient


def _least_squares(residuals: Residuals, x: Vector, bounds: Matrix, units: Vector) -> tuple[Vector, bool]:
    # The first radius is the length of the first point, which is thus put one unit from the origin.
    origin = x - units / math.sqrt(len(x))
    jacobian = np.empty(0)

    def at(z: Vector) -> Vector:
        nonlocal jacobian
        values, jacobian = residuals(np.clip(origin + z * units, *bounds.T))
        # Where the Jacobian lacks rank, SciPy steps to the edge of its region, far along what the data leave open.
        jacobian = np.vstack([jacobian * units, _DAMPING * np.linalg.norm(jacobian * units) * np.eye(len(z))])
        return np.append(values, np.zeros(len(z)))

    limits = (bounds.T - origin) / units
    start = np.clip((x - origin) / units, *limits)
    # SciPy moves a start off its bound, and raises if there is no value there.
    with np.errstate(all="ignore"), contextlib.suppress(ValueError):
        tolerances = {"ftol": _TOLERANCE, "xtol": _TOLERANCE, "gtol": np.finfo(float).eps}
        found = optimize.least_squares(at, start, lambda _: jacobian, limits, **tolerances)
        return np.clip(origin + found.x * units, *bounds.T), found.status > 0
    return x, False
