"""Steps of a stiff system M·dy/dt = f(t, y), by backward differentiation formulas of orders 1 to 5.

The past is kept as the backward differences ∇ʲy at one spacing h, which are interpolated when h changes (Shampine and
Reichelt, 1997). Their sum predicts the next state. The correction e = ∇ᵏ⁺¹y to that solves

    M·(e + ψ) = γ·f(t + h, prediction + e),    ψ = Σ Hⱼ∇ʲy / Hₖ,    γ = h / Hₖ,    Hⱼ = 1 + 1/2 + ... + 1/j

by Newton's method with the matrix M − γJ, whose factors serve for many steps. The step's error is e / ((k + 1)·Hₖ).
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.solvers.dynamics.newton_matrix import NewtonMatrix

Rates: TypeAlias = Callable[[float, Vector, Vector], object]
"""Given t and y, fills its third argument with f."""

HIGHEST_ORDER = 5

# The rules for the step and for Newton's method follow CVODE's (Hindmarsh and others, 2005).
_AIM, _AIM_A_HIGHER_ORDER = 1 / 6, 1 / 10  # The share of the allowed error for which the next step is sized.
_LEAST_GROWTH, _MOST_GROWTH, _FIRST_GROWTH = 1.5, 10.0, 1e4  # Less is not worth a new factorisation.
_NEWTON_SHARE, _MOST_ITERATIONS = 0.1, 4
_GAMMA_DRIFT, _OLDEST_FACTORS = 0.3, 20
_MOST_FAILURES = 60  # In one step. They shorten it by 36 decades or more.
_MOST_STANDING = 500  # Steps too short to change t, which a spike late in a run may need.
_STRETCHED_TO_STOP = 1.0001
_MANY_TICKS = 1e12  # In a longer step, a tick is below any tolerance.
_BLUR_MARGIN = 100.0  # Differences of order five amplify noise 32 times, and it must leave room for the step to grow.

_ORDERS = range(HIGHEST_ORDER + 2)
_HARMONIC = [sum(1 / j for j in range(1, k + 1)) for k in _ORDERS]
_ERROR = [1 / ((k + 1) * (_HARMONIC[k] or 1.0)) for k in _ORDERS]
_PREDICTING = [np.array([np.ones(k + 1), np.array(_HARMONIC[: k + 1]) / (_HARMONIC[k] or 1.0)]) for k in _ORDERS]
_SUMMING = [np.triu(np.ones((k, k + 1))) for k in _ORDERS]
_POWERS = [np.arange(1.0, k + 1) for k in _ORDERS]


def _to_powers(order: int) -> Matrix:
    """Turns ∇¹y ... ∇ᵏy into the coefficients of s¹ ... sᵏ in y(t + s·h)."""
    matrix, polynomial = np.zeros((order, order)), np.ones(1)
    for j in range(order):
        polynomial = np.convolve(polynomial, [j, 1.0]) / (j + 1)
        matrix[: j + 1, j] = polynomial[1:]
    return matrix


_TO_POWERS = [_to_powers(k) for k in _ORDERS]
_FROM_POWERS = [np.linalg.inv(matrix) for matrix in _TO_POWERS]


class StepError(Exception):
    """The integrator cannot go on. The text is a clause that says why."""


class Bdf:
    """Call `restart` first, and after a `StepError`. The public attributes may be set between any two steps."""

    def __init__(self, rates: Rates, matrix: NewtonMatrix, relative: float | Vector, absolute: float | Vector) -> None:
        self.relative, self.absolute = relative, absolute
        """The error allowed in a step, as a root mean square over the variables. `absolute` must be positive."""
        self.longest_step = math.inf
        self.highest_order = HIGHEST_ORDER
        """Above 2, a faintly damped oscillation may turn into a lasting one."""
        self.nonnegative: Mask | None = None
        """No step takes these variables below zero."""
        self.held_at_zero = False
        """Whether the last step had to hold one of them there by more than its error."""
        self.tick = 0.0
        """If the rates see time only in jumps of this length, no error that such a jump makes counts against a step."""
        self.matrix = matrix
        self.steps = 0
        self._rates, self._size = rates, matrix.size
        self._differences = np.zeros((HIGHEST_ORDER + 2, matrix.size))
        self._found = np.empty(matrix.size)

    def restart(self, t: float, y: Vector, slope: Vector | None = None) -> None:
        """Forget the past. With a mass matrix, `slope` must give dy/dt."""
        self.t, self._slope = t, slope
        self._differences[:] = 0.0
        self._differences[0] = y
        self._h, self._order, self._steps_alike = 0.0, 1, 0
        self._wanted = (1.0, 1)
        self._most_growth = _FIRST_GROWTH
        self._blur: Vector | None = None
        self._gamma, self._age, self._contraction = math.nan, 0, 1.0

    def step(self, stop: float) -> tuple[float, Vector]:
        """The time and state after one more step, which does not pass `stop`."""
        start = self.t
        if not stop > start:
            raise StepError("there is no time left for a step")
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STANDING):
                y = self._step(stop)
                if self.t > start:
                    return self.t, y
        raise StepError("the steps have become too short to move time on")

    def at(self, t: float) -> Vector:
        """The state at a time within the last step."""
        s, weights = (t - self.t) / self._h if self._h else 0.0, [1.0]
        for j in range(self._order):
            weights.append(weights[j] * (s + j) / (j + 1))
        return np.dot(weights, self._differences[: self._order + 1])

    def _step(self, stop: float) -> Vector:
        self._weigh()
        if not self._h:
            self._begin(stop)
        factor, order = self._wanted
        self._order = min(order, self.highest_order)
        rejections, cause = 0, ""
        for _ in range(_MOST_FAILURES):
            t = self._resize(factor, stop)
            corrected = self._correct(t)
            if corrected is None:
                finite = np.isfinite(self._found).all()
                factor, cause = 0.25, "no step converges" if finite else "a rate is not finite"
            elif (error := _ERROR[self._order] * self._norm(corrected[1])) > 1:
                rejections += 1
                factor, cause = self._after_rejection(error, rejections), "no step meets the tolerance"
            elif self.nonnegative is not None and not self._lift_to_zero(*corrected):
                factor, cause = 0.25, "every step takes a variable below zero"
            else:
                self._accept(t, *corrected, error)
                return corrected[0]
            self._most_growth = _MOST_GROWTH
        raise StepError(cause)

    def _weigh(self) -> None:
        allowed = self.relative * np.abs(self._differences[0]) + self.absolute
        self._weights = 1.0 / (allowed if self._blur is None else allowed + self._blur)

    def _measure_blur(self, t: float, y: Vector, gamma: float) -> None:
        """An input that rises from zero late in a run is a staircase at first, whose every stair is a large change."""
        self._blur = None
        if self._h < _MANY_TICKS * self.tick:
            later = np.empty(self._size)
            self._rates(t + self.tick, y, later)
            self._rates(t, y, self._found)
            jump = self.matrix.newton_step(y, later - self._found, np.zeros(self._size), gamma)
            self._blur = _BLUR_MARGIN * np.nan_to_num(np.abs(jump), posinf=0.0)
        self._weigh()

    def _begin(self, stop: float) -> None:
        """A first step over which no variable changes by much, and the second derivative makes a small error."""
        t, y, found = self.t, self._differences[0].copy(), self._found
        self._rates(t, y, found)
        first = found.copy()
        slope = first if self._slope is None else self._slope
        if not np.isfinite(slope + y).all():
            raise StepError("a rate is not finite" if np.isfinite(y).all() else "the state is not finite")
        pace = float(np.abs(slope * self._weights / (1.0 + 0.1 * np.abs(y) * self._weights)).max(initial=0.0))
        # A state at rest says nothing of the time scale of what drives it, and a short step is soon made up for.
        h = min(stop - t, self.longest_step, max(1.0, abs(t)) * 1e-4, 1 / pace if pace else math.inf)
        for _ in range(4 if self._slope is None else 0):
            self._rates(t + h, y + h * slope, found)
            error = 0.5 * h * self._norm(found - first)
            if error <= 2 * _AIM:
                break
            h *= math.sqrt(_AIM / error) if error < math.inf else 0.01
        self._h = max(h, 1e-300)
        self._differences[1] = self._h * slope

    def _resize(self, factor: float, stop: float) -> float:
        """Change the step by this factor, as far as its limits allow. Returns the time at which it ends."""
        h = min(self._h * factor, self.longest_step)
        end = self.t + h
        if self.t + _STRETCHED_TO_STOP * h >= stop:
            h, end = stop - self.t, stop
        if h != self._h:
            if not 0 < h < math.inf:
                raise StepError("the steps have become too short to move time on" if h == 0 else "time has run out")
            order = self._order
            respacing = (_FROM_POWERS[order] * (h / self._h) ** _POWERS[order]).dot(_TO_POWERS[order])
            self._differences[1 : order + 1] = respacing.dot(self._differences[1 : order + 1])
            self._h, self._steps_alike = h, 0
        return end

    def _correct(self, t: float) -> tuple[Vector, Vector] | None:
        """The new state and its distance from the prediction, if Newton's method converges."""
        order = self._order
        both = _PREDICTING[order].dot(self._differences[: order + 1])
        predicted, past, gamma = both[0], both[1], self._h / _HARMONIC[order]
        if self._age < _OLDEST_FACTORS and abs(gamma / self._gamma - 1) <= _GAMMA_DRIFT:
            corrected = self._iterate(t, predicted, past, gamma)
            if corrected is not None:
                return corrected
        self._gamma, self._age, self._contraction = gamma, 0, 1.0
        if self.matrix.factorise(t, predicted, gamma, self._weights):
            if self.tick:
                self._measure_blur(t, predicted, gamma)
            return self._iterate(t, predicted, past, gamma)
        self._gamma = math.nan
        return None

    def _iterate(self, t: float, predicted: Vector, past: Vector, gamma: float) -> tuple[Vector, Vector] | None:
        y, change, last = predicted, past, math.inf
        correction = past  # Until the first step replaces it.
        enough = _NEWTON_SHARE / _ERROR[self._order]
        for iteration in range(_MOST_ITERATIONS):
            self._rates(t, y, self._found)
            step = self.matrix.newton_step(y, self._found, change, gamma)
            size = self._norm(step)
            if not size < 2 * last:
                return None
            if iteration:
                self._contraction = max(0.3 * self._contraction, size / last)
            correction = correction + step if iteration else step
            y = predicted + correction
            if size * min(1.0, self._contraction) <= enough:
                return y, correction
            change, last = past + correction, size
        return None

    def _after_rejection(self, error: float, rejections: int) -> float:
        """The factor for the step. Repeated failures mean a kink, across which the past misleads."""
        if rejections < 3:
            return min(max(_factor(error, self._order, _AIM), 0.1), 0.9 if rejections == 1 else 0.2)
        if self._order > 1:
            self._order -= 1
        elif self._slope is None:
            self._rates(self.t, self._differences[0].copy(), self._found)
            self._differences[1] = self._h * self._found
        return 0.1

    def _lift_to_zero(self, y: Vector, correction: Vector) -> bool:
        """Whether what is below zero is so by no more than Newton's method leaves open, or was at zero before, so that
        no shorter step would help. If so, it is set to zero."""
        below = np.minimum(y, 0.0) * self.nonnegative
        self.held_at_zero = self._norm(below) > _NEWTON_SHARE
        if self.held_at_zero and self._norm(below * (self._differences[0] > self.absolute)) > _NEWTON_SHARE:
            return False
        y -= below
        correction -= below
        return True

    def _accept(self, t: float, y: Vector, correction: Vector, error: float) -> None:
        """Take the step into the differences, and choose the next. That is applied later, so that `at` still holds."""
        order, differences = self._order, self._differences
        self._steps_alike += 1
        settled = self._steps_alike > order
        higher = correction - differences[order + 1] if settled and order < self.highest_order else None
        differences[order + 1] = correction
        differences[1 : order + 1] = _SUMMING[order].dot(differences[1 : order + 2])
        differences[0] = y
        self.t, self._wanted = t, (1.0, order)
        self.steps += 1
        self._age += 1
        if not settled:
            return
        best = (_factor(error, order, _AIM), order)
        if order > 1:
            best = max(best, (_factor(_ERROR[order - 1] * self._norm(differences[order]), order - 1, _AIM), order - 1))
        if higher is not None:
            raised = _factor(_ERROR[order + 1] * self._norm(higher), order + 1, _AIM_A_HIGHER_ORDER)
            best = max(best, (raised, order + 1))
        if best[0] >= _LEAST_GROWTH:
            self._wanted, self._steps_alike = (min(best[0], self._most_growth), best[1]), 0
            self._most_growth = _MOST_GROWTH

    def _norm(self, vector: Vector) -> float:
        weighted = vector * self._weights
        return math.sqrt(weighted.dot(weighted) / self._size)


def _factor(error: float, order: int, aim: float) -> float:
    """By how much a step with this error must change to have the error that is aimed at."""
    return 1.0 / ((error / aim) ** (1.0 / (order + 1)) + 1e-6)
