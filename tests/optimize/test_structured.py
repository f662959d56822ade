"""Sums through the envelope, Algorithm 2, and the DC methods of section 6.2."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import lapack
from scipy.optimize import approx_fprime, lsq_linear

from steadystate.optimize import (
    Ball,
    BallLattice,
    Box,
    Indicator,
    L0Norm,
    L1Norm,
    Quadratic,
    Smooth,
    Sphere,
    Stopping,
    Union,
    minimise_over_set,
    minimise_sum,
)
from steadystate.optimize.envelope import Envelope
from steadystate.optimize.functions import smooth_part

ENVELOPE_METHODS = ["rcsn", "bdca", "dca"]
METHODS = [*ENVELOPE_METHODS, "projected-dca"]
seeds = st.integers(0, 10**6)
SOFT_DISTANCE = Smooth(
    lambda x: np.log(np.cosh(x - 2)).sum(), lambda x: np.tanh(x - 2), lambda x: np.diag(np.cosh(x - 2) ** -2)
)


def indefinite(seed, n):
    random = np.random.default_rng(seed)
    Q = random.standard_normal((n, n))
    return Q + Q.T, random.standard_normal(n), random.standard_normal(n)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_a_trust_region_answer_meets_the_optimality_conditions(method, seed):
    Q, b, x0 = indefinite(seed, 12)
    run = minimise_over_set(Quadratic(Q, b), Ball(1.5), x0, method=method)
    multiplier = -run.x @ (Q @ run.x + b) / 1.5**2
    assert run.succeeded
    assert np.linalg.norm(run.x) == pytest.approx(1.5, rel=1e-14)
    assert Q @ run.x + b == pytest.approx(-multiplier * run.x, abs=1e-5)
    # Q + μI has no negative eigenvalue at the global minimum, and one at the only other local minimum there can be.
    assert multiplier > max(0, -np.linalg.eigvalsh(Q)[1])


@pytest.mark.parametrize("method", METHODS)
def test_the_hard_case_of_the_trust_region_reaches_its_global_minimum(method):
    run = minimise_over_set(Quadratic(np.diag([-2.0, 1, 2]), [0, -3, -4]), Ball(2.0), [0.1, 0, 0], method=method)
    assert run.x == pytest.approx([2**0.5, 1, 1], abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_minimum_inside_the_ball_is_the_unconstrained_one(method):
    run = minimise_over_set(Quadratic(np.diag([1.0, 4]), [-1, 2]), Ball(5.0), [9, 9], method=method)
    assert run.x == pytest.approx([1, -0.5], abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_linear_function_is_least_on_the_far_side_of_the_ball(method):
    run = minimise_over_set(Quadratic(np.zeros((2, 2)), [3, 4]), Ball(5.0, centre=[1, 1]), [0, 0], method=method)
    assert run.x == pytest.approx([-2, -3], abs=1e-6)


@given(seeds)
def test_least_squares_in_a_box_matches_scipy(seed):
    random = np.random.default_rng(seed)
    A, y = random.standard_normal((12, 4)), 3 * random.standard_normal(12)
    run = minimise_over_set(Quadratic(A.T @ A, -A.T @ y), Box(-0.5, [0.5, 1, np.inf, 0]), np.zeros(4))
    assert run.x == pytest.approx(lsq_linear(A, y, (-0.5, [0.5, 1, np.inf, 0]), method="bvls").x, abs=1e-5)


def test_a_quadratic_on_the_sphere_is_least_at_an_eigenvector():
    Q, _, x0 = indefinite(0, 8)
    assert minimise_over_set(Quadratic(Q, np.zeros(8)), Sphere(1.0), x0).value == pytest.approx(
        np.linalg.eigvalsh(Q)[0] / 2
    )


def test_a_large_sparse_quadratic_is_solved_without_being_told_its_spectrum():
    Q = sp.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(600, 600))
    b = np.sin(np.arange(600))
    x = minimise_over_set(Quadratic(Q, b), Box(0, np.inf), np.zeros(600)).x
    assert np.minimum(x, Q @ x + b) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("method", ENVELOPE_METHODS)
def test_a_quadratic_is_factorised_once(method, monkeypatch):
    calls, factorise = [], lapack.dpotrf
    monkeypatch.setattr(lapack, "dpotrf", lambda *given, **options: calls.append(1) or factorise(*given, **options))
    Q, b, x0 = indefinite(1, 20)
    assert minimise_over_set(Quadratic(Q, b), Ball(1.0), x0, method=method).iterations > 10
    assert len(calls) == 1


def test_a_quadratic_takes_the_steps_of_the_same_function_given_as_smooth():
    Q, b, x0 = indefinite(2, 6)
    smooth = Smooth(lambda x: x @ Q @ x / 2 + b @ x, lambda x: Q @ x + b, lambda x: Q)
    options = {"parameter": 0.02, "stop": Stopping(max_iterations=25)}
    fast, plain = (minimise_over_set(f, Sphere(2.0), x0, **options) for f in (Quadratic(Q, b), smooth))
    assert fast.values == pytest.approx(plain.values, rel=1e-10)


def test_a_dca_step_solves_the_convex_subproblem_of_equations_63_and_64():
    Q, b, x = indefinite(3, 5)
    parameter, rho, identity = 0.05, -2 * np.linalg.eigvalsh(Q)[0], np.eye(5)
    forward = identity - parameter * Q
    h_gradient = (2 * Q + rho * identity) @ x + b + forward @ Ball(1.0).project(forward @ x - parameter * b) / parameter
    point = Envelope(smooth_part("f", Quadratic(Q, b)), Indicator(Ball(1.0)), parameter, rho).at(x).convex_minimum()
    assert (Q + (rho + 1 / parameter) * identity) @ point.x + b == pytest.approx(h_gradient)


def test_boosting_saves_iterations():
    Q, b, x0 = indefinite(0, 30)
    options = {"stop": Stopping(gradient=1e-5)}
    boosted, plain = (minimise_over_set(Quadratic(Q, b), Ball(3.0), x0, method=m, **options) for m in ("bdca", "dca"))
    assert boosted.value == pytest.approx(plain.value)
    assert boosted.iterations < plain.iterations / 2


@pytest.mark.parametrize("method", ENVELOPE_METHODS)
def test_a_lasso_answer_is_sparse_and_meets_its_optimality_conditions(method):
    random = np.random.default_rng(0)
    A, y = random.standard_normal((30, 10)), random.standard_normal(30)
    run = minimise_sum(Quadratic(A.T @ A, -A.T @ y), L1Norm(4.0), np.ones(10), method=method)
    pull, used = A.T @ (y - A @ run.x), run.x != 0
    assert 0 < used.sum() < 10
    assert pull[used] == pytest.approx(4 * np.sign(run.x[used]), abs=1e-5)
    assert abs(pull[~used]).max() <= 4
    assert run.value == pytest.approx(((A @ run.x - y) ** 2).sum() / 2 - y @ y / 2 + 4 * abs(run.x).sum())


def test_the_l0_penalty_keeps_large_entries_whole_and_drops_small_ones():
    y = np.array([3.0, -0.2, 0.9, -2.0])
    run = minimise_sum(Quadratic(np.eye(4), -y), L0Norm(1.0), y)
    assert run.x == pytest.approx([3, 0, 0, -2], abs=1e-7)


def test_a_smooth_function_with_an_l1_penalty_matches_its_closed_form():
    run = minimise_sum(SOFT_DISTANCE, L1Norm(0.5), [-4.0, 7.0], parameter=0.8)
    assert run.x == pytest.approx([2 - np.arctanh(0.5)] * 2, abs=1e-6)


def test_a_smooth_function_on_a_union_ends_at_the_nearest_corner():
    region = Union(Box(-9, -8), Box(0, 1), Ball(0.5, centre=[9, 9]))
    assert minimise_over_set(SOFT_DISTANCE, region, [0.2, 0.4], parameter=0.8).x == pytest.approx([1, 1])


@pytest.mark.parametrize("psi", [L1Norm(0.7), L0Norm(0.3), Indicator(Sphere(1.0)), Indicator(BallLattice(0.2))])
def test_the_envelopes_gradient_matches_finite_differences(psi):
    envelope = Envelope(smooth_part("f", SOFT_DISTANCE), psi, 0.6)
    x = np.array([0.31, -0.62, 1.77, 3.1])
    assert envelope.at(x).gradient == pytest.approx(approx_fprime(x, lambda y: envelope.at(y).value), abs=1e-5)


@given(seeds, st.floats(0, 1.2))
def test_the_lattice_projects_as_the_union_of_its_81_balls(seed, radius):
    x = np.random.default_rng(seed).uniform(-6, 6, 2)
    union = Union(*(Ball(radius, centre) for centre in itertools.product(range(-4, 5), repeat=2)))
    assert BallLattice(radius).project(x) == pytest.approx(union.project(x))


@pytest.mark.parametrize(
    ("psi", "value"), [(L1Norm(0.7), lambda z: 0.7 * abs(z)), (L0Norm(0.7), lambda z: 0.7 * (z != 0))]
)
@pytest.mark.parametrize("x", [-2.0, -0.8, 0.3, 0.9])
def test_a_proximal_point_is_the_best_on_a_fine_grid(psi, value, x):
    grid = np.arange(-3000, 3001) / 1000
    z, at_z = psi.prox(np.array([x]), 0.5)
    assert z == pytest.approx(grid[(value(grid) + (grid - x) ** 2).argmin()])
    assert at_z == pytest.approx(value(z[0]))
