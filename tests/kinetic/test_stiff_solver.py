"""The stiff integrator, on equations whose solutions are known."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from steadystate.solvers.dynamics.integrator import StepError, stiff_solver


def dense_solver(rates, jacobian, size, relative=1e-8, absolute=1e-14, **options):
    columns, rows = np.divmod(np.arange(size * size), size)

    def fill(t, y, out):
        out[:] = rates(t, y)

    def entries(t, y):
        return np.array(jacobian(t, y), float)[rows, columns]

    return stiff_solver(fill, entries, (rows, columns), relative, absolute, **options)


def linear_solver(matrix, relative=1e-8, absolute=1e-14, **options):
    pattern = sp.csc_array(abs(matrix) + sp.eye_array(matrix.shape[0])).tocoo()
    places = (pattern.row.astype(np.int64), pattern.col.astype(np.int64))
    entries = sp.csr_array(matrix)[places]

    def fill(t, y, out):
        out[:] = matrix @ y

    return stiff_solver(fill, lambda t, y: entries, places, relative, absolute, **options)


def run(solver, y, end, slope=None):
    solver.restart(0.0, np.array(y, float), slope)
    t = 0.0
    while t < end:
        t, y = solver.step(end)
        assert solver.steps < 10_000
    assert t == end
    return y


def robertson(_, y):
    slow, back, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [back - slow, slow - back - fast, fast]


def robertson_jacobian(_, y):
    return [[-0.04, 1e4 * y[2], 1e4 * y[1]], [0.04, -1e4 * y[2] - 6e7 * y[1], -1e4 * y[1]], [0, 6e7 * y[1], 0]]


ROBERTSON_AT_1E11 = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050]  # Hairer and Wanner.


def test_robertson():
    solver = dense_solver(robertson, robertson_jacobian, 3, absolute=1e-22)
    assert run(solver, [1, 0, 0], 1e11) == pytest.approx(ROBERTSON_AT_1E11, rel=1e-5, abs=0)


def test_robertson_with_an_algebraic_equation():
    solver = dense_solver(
        lambda t, y: [*robertson(t, y)[:2], y.sum() - 1],
        lambda t, y: [*robertson_jacobian(t, y)[:2], [1, 1, 1]],
        3,
        absolute=np.array([1e-22, 1e-22, 1e-14]),
        mass=np.diag([1.0, 1.0, 0.0]),
    )
    found = run(solver, [1, 0, 0], 1e11, np.array([-0.04, 0.04, 0.0]))
    assert found == pytest.approx(ROBERTSON_AT_1E11, rel=1e-5, abs=0)


def test_values_within_a_step_and_its_limits():
    solver = dense_solver(lambda t, y: [math.cos(t)], lambda t, y: [[0]], 1, absolute=1e-9)
    solver.longest_step = 0.03
    solver.restart(0.0, np.zeros(1))
    before = 0.0
    while before < 10:
        t, y = solver.step(10.0)
        assert 0 < t - before < 0.0301
        assert solver.at(t) == y
        assert solver.at((before + t) / 2)[0] == pytest.approx(math.sin((before + t) / 2), abs=1e-6)
        before = t


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.sampled_from([3, 20, 150]))
def test_first_order_networks_follow_the_matrix_exponential(seed, size):
    generator = np.random.default_rng(seed)
    flows = sp.coo_array(
        (10 ** generator.uniform(-2, 4, 3 * size), generator.integers(size, size=(2, 3 * size))), (size, size)
    )
    matrix, start = sp.csr_array(flows - sp.diags_array(flows.sum(axis=0))), generator.uniform(size=size)
    assert run(linear_solver(matrix), start, 3.0) == pytest.approx(expm(3 * matrix.toarray()) @ start, 1e-5, 1e-10)


@pytest.mark.parametrize("logarithms", [False, True])
def test_totals_hold_over_steps_of_1e30_fast_time_scales(logarithms):
    def rates(_, x):
        flux = 3e6 * x[0] * x[1] - 7e5 * x[2]
        return np.array([-flux, -flux, flux])

    def jacobian(_, x):
        return np.outer([-1, -1, 1], [3e6 * x[1], 3e6 * x[0], -7e5])

    def laws(_):
        return np.array([[1.0, 0, 1], [0, 1, 1]]), np.array([0, 1])

    start = np.array([2.0, 3.0, 0.1])
    if logarithms:
        solver = dense_solver(
            lambda t, y: rates(t, np.exp(y)) / np.exp(y),
            lambda t, y: (jacobian(t, np.exp(y)) * np.exp(y) - np.diag(rates(t, np.exp(y)))) / np.exp(y)[:, None],
            3,
            0.0,
            1e-9,
            laws=laws,
            stretch=np.exp,
        )
        x = np.exp(run(solver, np.log(start), 1e25))
    else:
        x = run(dense_solver(rates, jacobian, 3, laws=laws), start, 1e25)
    assert x[:2] + x[2] == pytest.approx([2.1, 3.1], rel=1e-7)
    assert x[0] * x[1] / x[2] == pytest.approx(7 / 30, rel=1e-7)


def test_a_blow_up_is_an_error_and_prints_nothing(capfd):
    solver = dense_solver(lambda t, y: y**2, lambda t, y: [2 * y], 1, relative=1e-6)
    with pytest.raises(StepError, match="too short"):
        run(solver, [1.0], 2.0)
    assert solver.t == pytest.approx(1.0, rel=1e-3)
    assert capfd.readouterr() == ("", "")


def test_a_rate_that_is_not_finite_is_an_error():
    with pytest.raises(StepError, match="not finite"):
        run(dense_solver(lambda t, y: [math.nan], lambda t, y: [[0]], 1), [1.0], 1.0)


def test_a_guarded_variable_stays_at_or_above_zero():
    solver = dense_solver(lambda t, y: -y, lambda t, y: [[-1]], 1, relative=1e-3, absolute=1e-4)
    solver.nonnegative = np.array([True])
    solver.restart(0.0, np.ones(1))
    while solver.t < 1e6:
        assert solver.step(1e6)[1][0] >= 0


def test_an_input_that_rises_late_takes_few_steps():
    """Seen through a clock that stands at 1800, a ramp is a staircase at first."""
    solver = dense_solver(lambda t, y: [(1800.0 + t) - 1800.0], lambda t, y: [[0]], 1, absolute=1e-40)
    solver.tick = math.ulp(1800.0)
    assert run(solver, [0.0], 1.0)[0] == pytest.approx(0.5, rel=1e-7)
    assert solver.steps < 300
