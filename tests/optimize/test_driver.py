"""Algorithms 1 and 3: the rules for ρ and the step, and the ways in which a run ends."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import rosen, rosen_der, rosen_hess

import steadystate.optimize
from steadystate.optimize import (
    AdaptiveRegularisation,
    ConstantRegularisation,
    ConstantStep,
    DecreasingRegularisation,
    Ending,
    LineSearch,
    Quadratic,
    SelfAdaptiveStep,
    Smooth,
    Stopping,
    Subtracted,
    minimise_difference,
)
from steadystate.optimize.regularisation import norm

ROSENBROCK = Smooth(rosen, rosen_der, rosen_hess)
BOWL = Quadratic([[1.0]], [0.0])
COSH = Smooth(lambda x: np.cosh(x).sum(), np.sinh, lambda x: np.diag(np.cosh(x)))


@pytest.mark.parametrize("step", [ConstantStep(1.0), ConstantStep(50.0), SelfAdaptiveStep()])
@pytest.mark.parametrize("rule", [ConstantRegularisation(), DecreasingRegularisation(), AdaptiveRegularisation()])
def test_every_rule_finds_rosenbrocks_minimum_with_a_falling_objective(rule, step):
    run = minimise_difference(ROSENBROCK, None, [-1.2, 1.0], regularisation=rule, search=LineSearch(step))
    assert run.succeeded
    assert run.x == pytest.approx([1, 1], abs=1e-6)
    assert (np.diff(run.values) < 0).all()
    assert len(run.values) - 1 == len(run.steps) == len(run.regularisations) == run.iterations


def test_a_sparse_hessian_gives_the_iterates_of_the_dense_one():
    sparse = Smooth(rosen, rosen_der, lambda x: sp.csr_array(rosen_hess(x)))
    options = {"regularisation": ConstantRegularisation(0.0), "stop": Stopping(max_iterations=12)}
    runs = [minimise_difference(g, None, [0.0, 1.0, -1.0, 2.0], **options) for g in (ROSENBROCK, sparse)]
    assert max(runs[0].regularisations) > 0
    assert runs[1].regularisations == pytest.approx(runs[0].regularisations)
    assert runs[1].x == pytest.approx(runs[0].x)


def test_the_decreasing_rule_divides_the_first_gradient_by_ten_every_fifty_iterations():
    run = minimise_difference(BOWL, None, 1e3, search=LineSearch(ConstantStep(1.0)), stop=Stopping(max_iterations=101))
    assert run.regularisations == pytest.approx([1e3] * 50 + [1e2] * 50 + [10])


def test_the_adaptive_rule_is_five_times_the_gradient():
    run = minimise_difference(BOWL, None, 3.0, regularisation=AdaptiveRegularisation(), stop=Stopping(max_iterations=2))
    assert run.regularisations == pytest.approx([15, 5 * 3 * (1 - 1 / 16)])


@pytest.mark.parametrize(("cap", "trials"), [(None, [1, 1, 2, 4, 8, 16]), (3.0, [1, 1, 2, 3, 3, 3])])
def test_the_trial_step_doubles_after_two_that_were_accepted(cap, trials):
    options = {"regularisation": ConstantRegularisation(1e3), "stop": Stopping(max_iterations=6)}
    assert minimise_difference(BOWL, None, 1.0, search=LineSearch(SelfAdaptiveStep(cap=cap)), **options).steps == trials


def test_a_step_that_was_cut_is_tried_twice_before_it_grows():
    options = {"regularisation": ConstantRegularisation(0.0), "stop": Stopping(max_iterations=4)}
    run = minimise_difference(BOWL, None, 1.0, search=LineSearch(SelfAdaptiveStep(first=2.0)), **options)
    assert run.trials == pytest.approx([2, 0.4, 0.4, 0.8])


def test_rho_is_raised_past_negative_curvature():
    well = Smooth(lambda x: x**4 / 4 - x**2 / 2, lambda x: x**3 - x, lambda x: 3 * x**2 - 1)
    run = minimise_difference(well, None, 0.1, regularisation=ConstantRegularisation(0.0))
    assert run.regularisations[0] > 0.97
    assert run.x == pytest.approx([1.0])


def test_rho_is_raised_where_the_hessian_is_singular():
    flat = Smooth(lambda x: x**4 / 4 - x, lambda x: x**3 - 1, lambda x: 3 * x**2)
    run = minimise_difference(flat, None, 0.0, regularisation=ConstantRegularisation(0.0))
    assert run.x == pytest.approx([1.0])


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_rho_is_raised_where_elimination_meets_a_zero_pivot(form):
    valley = Quadratic(form(np.ones((2, 2))), [-2, -2])
    run = minimise_difference(valley, None, [0, 0], regularisation=ConstantRegularisation(0.0))
    assert run.regularisations[0] > 0
    assert run.x.sum() == pytest.approx(2)


@pytest.mark.parametrize("beyond", [np.inf, np.nan, -np.inf])
def test_a_trial_that_is_not_finite_is_rejected(beyond):
    g = Smooth(lambda x: x**2 / 2 if abs(x[0]) < 2 else beyond, lambda x: x, lambda x: 1.0)
    run = minimise_difference(g, None, 1.0, search=LineSearch(ConstantStep(1e4)))
    assert run.x == pytest.approx([0.0], abs=1e-7)


def test_a_gradient_whose_square_overflows_is_no_obstacle():
    assert norm(np.array([3e-200, 4e-200])) == pytest.approx(5e-200, abs=0)
    run = minimise_difference(COSH, None, [600.0, -3.0], regularisation=AdaptiveRegularisation())
    assert run.x == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("stop", "ending"),
    [
        (Stopping(target=3.0), Ending.TARGET),
        (Stopping(max_iterations=2), Ending.ITERATIONS),
        (Stopping(gradient=None, move=1e-3), Ending.CONVERGED),
        (Stopping(gradient=None), Ending.PRECISION),
        (lambda run: Ending.INTERRUPTED, Ending.INTERRUPTED),
    ],
)
def test_a_run_says_why_it_ended(stop, ending):
    run = minimise_difference(COSH, None, [3.0, -2.0], stop=stop)
    assert run.ending is ending
    assert run.succeeded == (ending not in (Ending.ITERATIONS, Ending.INTERRUPTED))


def test_an_objective_that_is_unbounded_below_is_no_success():
    assert not minimise_difference(BOWL, Subtracted(lambda x: x**2, lambda x: -2 * x), 1.0).succeeded


def test_a_gradient_of_the_wrong_sign_is_no_success():
    run = minimise_difference(Smooth(COSH.value, lambda x: -np.sinh(x), COSH.hessian), None, [1.0])
    assert run.ending is Ending.ASCENT


def test_every_public_name_can_be_imported():
    for name in steadystate.optimize.__all__:
        assert getattr(steadystate.optimize, name).__name__ == name


def test_the_driver_does_not_import_scipy():
    code = "import sys, steadystate.optimize.driver; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
