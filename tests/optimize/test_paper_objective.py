"""‖p − c‖² on mass-action networks: its derivatives, its linear algebra, and the three methods that minimise it."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from support.paths import shared

from steadystate.io.loading import load
from steadystate.kernels import paper_objective as kernels
from steadystate.model.network import Network
from steadystate.model.network_changes import changed
from steadystate.solvers.budget import Budget
from steadystate.solvers.network import solve_network
from steadystate.solvers.network.paper_objective import PaperObjective
from steadystate.solvers.options import PAPER_METHODS, Options

seeds = st.integers(0, 10**6)
every_method = pytest.mark.parametrize("method", PAPER_METHODS)


class Dense:
    """A random network, with the paper's formulas written out."""

    def __init__(self, seed, m=6, n=5):
        random = np.random.default_rng(seed)
        F, R = random.choice([0, 0, 0, 0, 1, 1, 2], (2, m, n))
        self.A, self.B = np.hstack([F, R]), np.hstack([R, F])
        self.w, self.x = random.uniform(-1, 1, 2 * n), random.uniform(-0.5, 0.5, m)
        self.objective = PaperObjective(sp.csc_array(self.A), self.w)
        self.point = self.objective.at(self.x)

    def p(self, x):
        return self.A @ np.exp(self.w + x @ self.A)

    def c(self, x):
        return self.B @ np.exp(self.w + x @ self.A)

    def g(self, x):
        return (self.p(x) ** 2 + self.c(x) ** 2).sum()

    def h(self, x):
        return 2 * self.p(x) @ self.c(x)

    def hessian(self):
        return differences(lambda x: (point := self.objective.at(x)).pull_back(point.p, point.c), self.x)


def differences(function, x):
    return np.array([function(x + step) - function(x - step) for step in 1e-6 * np.eye(x.size)]) / 2e-6


def close_to(expected):
    return pytest.approx(expected, abs=1e-6 * np.abs(expected).max() + 1e-9)


def solve(network, method, progress=None, **options):
    chosen = Options(method=method, **options)
    return solve_network(network, chosen, Budget(chosen.time_limit, chosen.max_iterations, progress))


def binding(**changes):
    """A + B ⇌ C with K = 3."""
    arguments = {"species": "ABC", "initial": [4.0, 5.0, 2.0], **changes}
    return Network([[1], [1], [0]], [[0], [0], [1]], np.log([6.0, 2.0]), **arguments)


@given(seeds)
def test_the_kernels_give_the_papers_formulas(seed):
    dense = Dense(seed)
    point, x = dense.point, dense.x
    assert (point.p, point.c) == (close_to(dense.p(x)), close_to(dense.c(x)))
    assert (point.g, point.g - point.value) == pytest.approx((dense.g(x), dense.h(x)))


@given(seeds)
def test_the_gradients_match_finite_differences(seed):
    dense = Dense(seed)
    point, x = dense.point, dense.x
    assert point.pull_back(point.p, point.c) == close_to(differences(dense.g, x))
    assert point.pull_back(point.c, point.p) == close_to(differences(dense.h, x))
    assert point.gradient == close_to(differences(lambda y: ((dense.p(y) - dense.c(y)) ** 2).sum(), x))


@given(seeds)
def test_the_hessian_of_g_matches_finite_differences_and_lies_within_twice_its_sparse_part(seed):
    dense = Dense(seed)
    point, sides = dense.point, dense.objective.sides
    curvature = kernels.rate_weights(sides, point.v, point.p, point.c)
    hessian = np.array([kernels.hessian_product(sides, point.v, curvature, np.zeros(6), d) for d in np.eye(6)])
    assert hessian == close_to(dense.hessian())
    sparse_part = dense.A * curvature @ dense.A.T
    for difference in (hessian - sparse_part, 2 * sparse_part - hessian):
        assert np.linalg.eigvalsh(difference)[0] >= -1e-12 * hessian.max()


@given(seeds)
def test_the_direction_solves_the_regularised_newton_system(seed):
    dense = Dense(seed)
    assert (dense.hessian() + 0.5 * np.eye(6)) @ dense.point.direction(0.5) == close_to(-dense.point.gradient)


@given(seeds)
def test_the_dca_point_has_the_gradient_of_g_that_h_had(seed):
    dense = Dense(seed)
    x, y = dense.x, dense.point.convex_minimum().x
    rho = min(100, dense.g(x))
    of_g = differences(lambda z: 2 * dense.g(z), y) + rho * y
    assert of_g == close_to(differences(lambda z: dense.g(z) + dense.h(z), x) + rho * x)


@every_method
def test_binding_reaches_its_equilibrium_constant_with_a_falling_objective(method):
    result = solve(binding(), method)
    A, B, C = result.concentrations.values()
    assert (result.status, C / (A * B)) == ("steady", pytest.approx(3, rel=1e-8))
    assert (np.diff(result.history["objective"]) < 0).all()
    assert len(result.history["step"]) == result.iterations


@every_method
def test_slow_rates_reach_the_same_equilibrium(method):
    result = solve(binding().replace(log_rate_constants=np.log([6e-6, 2e-6])), method)
    A, B, C = result.concentrations.values()
    assert (result.status, C / (A * B)) == ("steady", pytest.approx(3, rel=1e-8))


@every_method
def test_an_open_chain_carries_the_flux_of_its_closed_form(method):
    # X ⇌ A ⇌ Y with every constant 5, and X and Y held at 3 and 1: A is their mean. A starts at zero.
    F, R = [[1, 0], [0, 1], [0, 0]], [[0, 0], [1, 0], [0, 1]]
    result = solve(Network(F, R, np.log([5.0] * 4), species="XAY", initial=[3, 0, 1], fixed=["X", "Y"]), method)
    assert result.status == "steady"
    assert result.concentrations == pytest.approx({"X": 3, "A": 2, "Y": 1})
    assert list(result.fluxes.values()) == pytest.approx([5, 5])


@every_method
def test_a_small_objective_alone_is_not_called_steady(method):
    result = solve(binding(initial=[1e-9, 1e-9, 1e-9]), method, target_objective=1e-12)
    assert (result.status, result.iterations) == ("not_found", 0)
    assert "target objective" in result.message


@every_method
@pytest.mark.parametrize(
    ("limit", "iterations", "words"),
    [
        ({"max_iterations": 1}, 1, "limit of 1 iteration"),
        ({"time_limit": 0}, 0, "time limit"),
        ({"progress": lambda doing: "iteration 1," in doing}, 1, "interrupted"),
    ],
)
def test_a_limit_ends_the_run_and_is_named(method, limit, iterations, words):
    result = solve(binding(), method, **limit)
    assert (result.status, result.iterations) == ("not_found", iterations)
    assert words in result.message


@every_method
def test_a_network_in_which_everything_is_fixed_is_steady(method):
    assert solve(binding(fixed=["A", "B", "C"]), method).status == "steady"


@every_method
def test_overflow_at_the_start_gets_a_plain_message(method):
    result = solve(binding(initial=[1e200, 1e200, 1.0]), method)
    assert (result.status, result.to_dict()["objective"]) == ("not_found", None)
    assert "overflows" in result.message


@every_method
def test_a_lumped_reaction_that_overflows_is_left_out_of_the_objective_but_not_out_of_the_check(method):
    F, R = [[1, 1000], [0, 0], [0, 0]], [[0, 0], [1, 0], [0, 1]]
    network = Network(F, R, np.log([9.0, 1, 9, 1]), reactions=["swap", "polymerise"], initial=[5.0, 4.0, 1.0])
    result = solve(network, method, target_objective=1e-20)
    assert result.objective <= 1e-20
    assert result.status == "not_found"
    assert "leaves out" in result.message and "polymerise" in result.message


def test_dca_moves_where_a_species_feeds_a_huge_imbalance():
    # A is consumed at a rate of 1e24 and made slowly from B, for which Newton's step on the subproblem is about 1e21.
    network = Network([[40, 0], [0, 1], [0, 0]], [[0, 1], [0, 0], [1, 0]], [0, 0, 0, -60], initial=[4.0, 1.0, 1.0])
    values = solve(network, "dca", max_iterations=5).history["objective"]
    assert values[5] < values[0] / 2


def test_rcsn_reaches_bdcas_objective_on_a_genome_scale_network_in_fewer_iterations():
    network, _ = changed(load(shared("networks/iIT341.xml.gz")))
    baseline = solve(network, "bdca", max_iterations=500)
    result = solve(network, "rcsn-dc", target_objective=baseline.objective)
    assert baseline.iterations == 500
    assert result.objective <= baseline.objective < 1e-3 * baseline.history["objective"][0]
    assert result.iterations < 500
    assert result.status == "not_found"
