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

_TOLERANCE = 1e-10  # On a step's relative gain: steady states are checked to about this, so less may be noise.
_DRAWS = 20  # For each start, to find a set that has a steady state.
_LEAST_REACH = 0.2  # Some starts stay within a factor of 2.5, on the branch that the model's own values are on.
_RESTARTS = 10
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
        units, bounds = np.array([entry.unit for entry in self.parameters]), np.array(self.objective.bounds)
        self.objective.evaluation.progress = lambda _: self.budget.spent(self._doing)
        try:
            for number in range(starts):
                best = min((descent.value for descent in self.descents), default=math.inf)
                self._doing = f"start {number + 1} of {starts}" + f", best so far {best:.7g}" * math.isfinite(best)
                self.descents.append(descent := Descent())
                usable = (x for x in candidates(self.parameters, number, seed) if math.isfinite(self._value(x)[0]))
                if (x := next(usable, None)) is None:
                    continue
                if self.objective.offset is None:
                    descent.converged = quasi_newton(self._value, x, bounds, units)
                else:
                    descent.converged = _least_squares(self._residuals, x, bounds, units)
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


def quasi_newton(function: Function, x: Vector, bounds: Matrix, units: Vector) -> bool:
    """L-BFGS-B, begun afresh until that gains nothing. Returns whether it came to that."""
    value, gradient = function(x)
    for _ in range(_RESTARTS):
        before = value
        x, value, gradient = _descended(function, x, value, gradient, bounds, units)
        if before - value <= 100 * _TOLERANCE * max(abs(value), 1.0):
            return True
    return False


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


def _least_squares(
    residuals: Callable[[Vector], tuple[Vector, Matrix]], x: Vector, bounds: Matrix, units: Vector
) -> bool:
    # The first radius is the length of the first point, which is thus put one unit from the origin.
    origin = x - units / math.sqrt(len(x))
    jacobian = np.empty(0)

    def at(z: Vector) -> Vector:
        nonlocal jacobian
        values, jacobian = residuals(origin + z * units)
        # Where the Jacobian lacks rank, SciPy steps to the edge of its region, far along what the data leave open.
        jacobian = np.vstack([jacobian * units, _DAMPING * np.linalg.norm(jacobian * units) * np.eye(len(z))])
        return np.append(values, np.zeros(len(z)))

    limits = (bounds.T - origin) / units
    start = np.clip((x - origin) / units, *limits)
    # SciPy moves a start off its bound, and raises if there is no value there.
    with np.errstate(all="ignore"), contextlib.suppress(ValueError):
        tolerances = {"ftol": _TOLERANCE, "xtol": _TOLERANCE, "gtol": np.finfo(float).eps}
        return optimize.least_squares(at, start, lambda _: jacobian, limits, **tolerances).status > 0
    return False
