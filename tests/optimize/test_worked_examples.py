"""The examples of the paper, by their numbers there."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from steadystate.optimize import (
    ConstantRegularisation,
    ConstantStep,
    Ending,
    Indicator,
    LineSearch,
    Quadratic,
    Smooth,
    Sphere,
    Stopping,
    Subtracted,
    minimise_difference,
    minimise_over_set,
)
from steadystate.optimize.envelope import Envelope
from steadystate.optimize.functions import smooth_part

NEWTON = {"regularisation": ConstantRegularisation(0.0), "search": LineSearch(ConstantStep(1.0))}
SADDLE = np.array([[0.0, -1.0], [-1.0, 0.0]])


def half_square(n):
    return Quadratic(np.eye(n), np.zeros(n))


def right_sign(x):
    """The slope of |x| just to the right of x."""
    return np.where(x >= 0, 1.0, -1.0)


TENT = Subtracted(lambda x: (abs(x) + abs(1 - abs(x))).sum(), lambda x: -2.0 * (abs(x) >= 1) * right_sign(x))
SHIFTED_TENT = Subtracted(lambda x: (abs(x) + abs(1 - x)).sum(), lambda x: -right_sign(x) - right_sign(x - 1))


@pytest.mark.parametrize("side", [-1.0, 1.0])
def test_3_2_a_subgradient_of_minus_h_leaves_the_kink_for_a_minimum(side):
    h = Subtracted(abs, lambda x: -np.sign(x) if x.any() else -side)
    run = minimise_difference(half_square(1), h, 0.0)
    assert run.succeeded
    assert run.x == pytest.approx([side])
    assert run.value == pytest.approx(-0.5)


def test_3_2_a_convex_subgradient_of_h_stops_at_the_local_maximum():
    run = minimise_difference(half_square(1), Subtracted(abs, lambda x: -np.sign(x)), 0.0)
    assert (run.iterations, run.x[0]) == (0, 0.0)


@pytest.mark.parametrize("regularisation", [1e-3, 1.0, 7.0, 1e3])
def test_3_5_an_ascent_direction_is_reported_and_not_looped_on(regularisation):
    trials = []

    def h(x):
        trials.append(x)
        return np.linalg.norm(x) - abs(x).sum()

    g = Smooth(lambda x: (x[0] - 1) ** 2 / 2, lambda x: [x[0] - 1, 0], lambda x: np.diag([1.0, 0.0]))
    subtracted = Subtracted(h, lambda x: right_sign(x) - x / np.linalg.norm(x))
    run = minimise_difference(g, subtracted, [1.0, 0.0], regularisation=ConstantRegularisation(regularisation))
    assert trials[1] == pytest.approx([1, -1 / regularisation])
    assert (run.ending, run.succeeded, run.iterations) == (Ending.ASCENT, False, 0)
    assert "prox-regular" in run.message
    assert len(trials) < 100


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("x0", [-3.0, -0.6, 0.3, 0.45, 0.7, 2.0, 5.0])
def test_3_9_an_oscillating_integral_is_minimised_at_the_reciprocal_of_an_integer(x0):
    def slope(t):
        return t**4 * np.sin(np.pi / t)

    g = Smooth(
        lambda x: quad(slope, 0.2 * np.sign(x[0]), x[0], epsabs=1e-14)[0],  # Even, so only a constant is left out.
        slope,
        lambda x: 4 * x**3 * np.sin(np.pi / x) - np.pi * x**2 * np.cos(np.pi / x),
    )
    run = minimise_difference(g, None, x0, stop=Stopping(gradient=1e-10))
    assert run.succeeded
    assert 1 / run.x[0] == pytest.approx(round(1 / run.x[0]), abs=1e-5)
    assert round(1 / run.x[0]) != 0


def test_3_10_every_critical_point_leads_to_one_of_the_stationary_ones():
    for x0 in itertools.product([-2.0, -1.0, 0.0, 1.0, 2.0], repeat=2):
        run = minimise_difference(half_square(2), TENT, x0, **NEWTON)
        assert set(run.x) <= {-2.0, 0.0, 2.0}
        assert run.value == -2.0


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=6))
def test_3_10_any_start_leads_to_a_global_minimum(x0):
    run = minimise_difference(half_square(len(x0)), TENT, x0)
    assert run.value == pytest.approx(-len(x0))
    assert abs(run.x[:, None] - [-2, 0, 2]).min(axis=1).max() < 1e-6


def test_3_10_without_regularisation_one_step_is_exact():
    run = minimise_difference(half_square(3), TENT, [7.3, -0.4, -1.5], **NEWTON)
    assert run.iterations == 1
    assert run.x == pytest.approx([2, 0, -2], abs=1e-15)


def test_3_10_the_rate_is_quadratic_when_g_is_not_itself_a_quadratic():
    # exp(x − 2) − (x − 2) keeps the minimum at 2, where Newton's constant g‴/2g″ is 1/4.
    g = Smooth(
        lambda x: (x**2 / 2 + np.exp(x - 2) - (x - 2)).sum(),
        lambda x: x + np.expm1(x - 2),
        lambda x: np.diag(1 + np.exp(x - 2)),
    )
    errors = []

    def stop(run):
        errors.append(abs(run.x[0] - 2))
        return Ending.CONVERGED if errors[-1] < 1e-6 else None

    minimise_difference(g, TENT, 4.0, stop=stop, **NEWTON)
    assert len(errors) <= 7
    assert errors[-1] / errors[-2] ** 2 == pytest.approx(0.25, rel=0.02)


def test_remark_3_14_the_kink_at_zero_is_reached_exactly():
    run = minimise_difference(half_square(3), SHIFTED_TENT, [0.6, -0.3, 9.0], **NEWTON)
    assert (run.iterations, run.succeeded) == (1, True)
    assert run.x.tolist() == [0.0, -2.0, 2.0]


def test_remark_3_14_the_other_subgradient_at_the_kink_leads_on_to_a_lower_point():
    from_the_left = Subtracted(SHIFTED_TENT.value, lambda x: right_sign(-x) + right_sign(1 - x))
    run = minimise_difference(half_square(1), from_the_left, 0.0, **NEWTON)
    assert (run.x[0], run.value) == (-2.0, -3.0)


@pytest.mark.parametrize("parameter", [0.1, 0.5, 0.9])
def test_5_6_the_envelopes_h_is_not_convex(parameter):
    envelope = Envelope(smooth_part("f", Quadratic(SADDLE, [0, 0])), Indicator(Sphere(1.0)), parameter)

    def h(t):
        x = np.array([t, t])
        return x @ (SADDLE + np.eye(2) / parameter) @ x / 2 - envelope.at(x).value

    assert h(-0.5) - h(-1.0) / 2 - h(0.0) / 2 == pytest.approx(0.5)


@pytest.mark.parametrize("x0", [[1.0, 0.0], [-3.0, 1.0], [0.2, -0.1], [0.0, 0.0]])
@pytest.mark.parametrize("method", ["rcsn", "bdca", "dca"])
def test_5_6_a_saddle_on_the_circle_is_least_on_the_diagonal(x0, method):
    run = minimise_over_set(Quadratic(SADDLE, [0, 0]), Sphere(1.0), x0, parameter=0.9, method=method)
    assert run.value == pytest.approx(-0.5)
    assert run.x * np.sign(run.x[0]) == pytest.approx([0.5**0.5] * 2, abs=1e-6)
