import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support.networks import random_network
from support.paths import shared

import steadystate
from steadystate.model.conservation import conservation_laws, unbounded_species
from steadystate.model.tableau import Tableau
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.descent import BalancedObjective
from steadystate.solvers.network.factors import compressed, damped_least_squares, factored
from steadystate.solvers.network.homotopy import Homotopy
from steadystate.solvers.network.jacobian_factors import factored_jacobian
from steadystate.solvers.network.origins import finite_rates, level_rates
from steadystate.solvers.network.system import System

SEEDS = st.integers(0, 10**6)


def random_matrix(seed, square=False):
    generator = np.random.default_rng(seed)
    height, width = generator.integers(1, 12, 2)
    shape = (height, height if square else width)
    return generator.choice([-2, -1, 1, 0.5, 0.1, 1 / 3], shape) * (generator.random(shape) < 0.35), generator


def central_difference(function, x):
    return np.array([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]).T


@given(SEEDS, st.booleans())
def test_the_laws_span_the_left_null_space(seed, sparse):
    S, _ = random_matrix(seed)
    L = conservation_laws(sp.csr_array(S) if sparse else S).matrix().toarray()
    assert len(L) == len(S) - np.linalg.matrix_rank(S)
    assert approx(0, abs=1e-11) == L @ S
    assert len(L) == 0 or np.linalg.matrix_rank(L) == len(L)


@pytest.mark.parametrize(
    ("S", "count"),
    [
        ([[0.1, 0.2, 0.3], [1, 0, 1], [0, 1, 1]], 1),
        ([[1, 1], [1, 1.0000000001]], 0),
        ([[1e-5, 1e-10], [1, 1e-5]], 1),
        ([[np.pi, np.pi * np.e], [1, np.e]], 1),
    ],
    ids=["decimals add exactly", "a near miss is no law", "tiny coefficients", "irrationals agree to rounding"],
)
def test_the_number_of_laws_is_that_of_the_numbers_meant(S, count):
    assert len(conservation_laws(np.array(S)).leaders) == count


def test_only_a_law_with_positive_coefficients_bounds_a_species():
    # A ⇌ B keeps A + B, and nothing ⇌ C + D keeps only C − D.
    laws = conservation_laws(np.array([[-1, 0], [1, 0], [0, 1], [0, 1]]))
    assert unbounded_species(laws).tolist() == [False, False, True, True]


def test_a_total_is_not_lost_between_large_amounts():
    assert Tableau.of(np.array([[1, 1, -1]])).times(np.array([1e15, 0.01, 1e15])) == approx([0.01], rel=1e-14)


@given(SEEDS)
def test_each_row_is_led_by_its_heaviest_column_after_any_reordering(seed):
    matrix, generator = random_matrix(seed)
    tableau = Tableau.of(matrix)
    for weights in generator.random((4, matrix.shape[1])):
        tableau.order_by(weights)
        E, leaders = tableau.matrix().toarray(), tableau.leaders
        assert E[:, leaders] == approx(np.eye(len(leaders)))
        assert matrix[:, leaders] @ E == approx(matrix, abs=1e-10)
        assert ((E != 0) * weights).max(axis=1) == approx(weights[leaders])


@given(SEEDS)
def test_the_sign_follows_the_determinant_of_the_change_of_basis(seed):
    matrix, generator = random_matrix(seed)
    tableau = Tableau.of(matrix)
    leaders, sign = tableau.leaders, tableau.sign
    tableau.order_by(generator.random(matrix.shape[1]))
    assert tableau.sign * sign == np.sign(np.linalg.det(tableau.matrix().toarray()[:, leaders]))


def test_thousands_of_pivots_leave_no_trace():
    network = steadystate.load(shared("networks/iMP429_fixed.xml.gz"))
    worn = conservation_laws(network.R - network.F)
    for weights in np.random.default_rng(0).random((60, worn.width)):
        worn.order_by(weights)
    fresh = worn.fresh()
    fresh.order_by(weights)
    first, second = (laws.matrix().toarray()[laws.leaders.argsort()] for laws in (worn, fresh))
    assert np.allclose(first, second, rtol=1e-14, atol=0)


@given(SEEDS)
def test_factors_give_the_solution_and_the_sign_of_the_determinant(seed):
    matrix, generator = random_matrix(seed, square=True)
    matrix[np.arange(len(matrix)), generator.permutation(len(matrix))] += generator.normal(size=len(matrix))
    factors, x = factored(compressed(sp.csr_array(matrix))), generator.normal(size=len(matrix))
    assert factors.solve(matrix @ x) == approx(x, abs=1e-7)
    assert factors.sign == np.sign(np.linalg.det(matrix))


@given(SEEDS, st.integers(1, 200))
def test_a_jacobian_of_short_and_long_rows_gives_the_solution_and_the_sign(seed, size):
    generator = np.random.default_rng(seed)
    density = generator.choice([1.5 / size, 4 / size, 0.7], (size, 1))
    matrix = generator.normal(size=(size, size)) * (generator.random((size, size)) < density)
    matrix[np.arange(size), generator.permutation(size)] += generator.choice([-3, 3], size)
    matrix *= 10.0 ** generator.uniform(-9, 9, (size, 1))
    factors, x = factored_jacobian(compressed(sp.csr_array(matrix))), generator.normal(size=size)
    assert factors.solve(matrix @ x) == approx(x, abs=1e-6)
    assert factors.sign == np.linalg.slogdet(matrix)[0]


@pytest.mark.parametrize("matrix", [[[1, 0], [0, 0]], [[1, 0], [2, 0]], [[1, 2], [2, 4]], [[1, 0], [0, np.nan]]])
def test_a_singular_jacobian_has_no_factors(matrix):
    assert factored_jacobian(compressed(sp.csr_array(np.array(matrix, float)))) is None


@given(SEEDS)
def test_a_tableau_of_some_columns_spans_their_rows(seed):
    matrix, generator = random_matrix(seed)
    kept = generator.random(matrix.shape[1]) < 0.7
    tableau = Tableau.of(matrix).with_only(kept)
    assert matrix[:, kept][:, tableau.leaders] @ tableau.matrix().toarray() == approx(matrix[:, kept], abs=1e-10)
    assert len(tableau.leaders) == (np.linalg.matrix_rank(matrix[:, kept]) if kept.any() else 0)


@given(SEEDS)
def test_a_tableau_made_with_weights_is_in_their_order(seed):
    matrix, generator = random_matrix(seed)
    weights, ordered = generator.random(matrix.shape[1]), Tableau.of(matrix)
    ordered.order_by(weights)
    assert sorted(Tableau.of(matrix, weights=weights).leaders) == sorted(ordered.leaders)


def test_a_tableau_that_fills_in_finds_more_room():
    generator = np.random.default_rng(0)
    band = sp.diags_array([1.0, -2.0, 1.0, 1.0], offsets=[0, 1, 7, 150], shape=(150, 300)).toarray()
    matrix = band * generator.choice([1, 0.5], band.shape)
    tableau = Tableau.of(matrix)
    tableau.order_by(-np.arange(300.0))
    assert len(tableau.rows.values) > 8 * np.count_nonzero(matrix) + 1024
    assert sorted(tableau.leaders) == list(range(150))
    E = tableau.matrix().toarray()
    assert (abs(matrix[:, tableau.leaders] @ E - matrix) <= 1e-12 * (abs(matrix[:, tableau.leaders]) @ abs(E))).all()


def test_totals_of_amounts_beyond_floats_come_with_their_units():
    laws = Tableau.of(np.array([[1, 2, 0, 0, 0], [0, 0, 1, -1, 1]]))
    totals, log_units = laws.times_exp(np.array([-5000, -5000, 900, 900 + np.log(0.25), -np.inf]))
    assert np.log(abs(totals)) + log_units == approx([-5000 + np.log(3), 900 + np.log(0.75)], abs=1e-11)


def test_singular_matrices_are_refused_and_crash_nothing():
    generator = np.random.default_rng(0)
    for size in generator.integers(2, 25, 500):
        matrix = generator.choice([-1.0, 1.0], (size, size)) * (generator.random((size, size)) < 1.5 / size)
        matrix[0] = matrix[1]
        assert factored(compressed(sp.csr_array(matrix))) is None


@given(SEEDS, st.sampled_from([1e-6, 1.0]))
def test_damped_least_squares_solves_the_normal_equations(seed, damping):
    J, generator = random_matrix(seed)
    right = generator.normal(size=len(J))
    expected = np.linalg.solve(J.T @ J + damping * np.eye(J.shape[1]), J.T @ right)
    assert damped_least_squares(sp.csr_array(J), right, damping) == approx(expected, rel=1e-6, abs=1e-7)


@given(SEEDS, st.booleans())
def test_the_balanced_gradient_and_jacobian_match_finite_differences(seed, keeps_totals):
    system = System(random_network(seed), keeps_totals)
    objective = BalancedObjective(system)
    point = objective.at(system.start + np.random.default_rng(seed).normal(size=system.m))
    residual = central_difference(lambda x: point.equations.at(objective.exponents(x))[0], point.x)
    assert point.jacobian.toarray() == approx(residual, abs=1e-7)
    assert point.gradient == approx(central_difference(point.value_at, point.x), rel=1e-6, abs=1e-6)


@given(SEEDS)
def test_the_homotopy_starts_steady_and_its_derivatives_match_finite_differences(seed):
    system, generator = System(random_network(seed), True), np.random.default_rng(seed)
    curve = Homotopy(system, Budget(), level_rates(system) + generator.normal(size=system.n), finite_rates(system, 30))
    assert curve.linearise(np.zeros(curve.size)).residual == approx(0, abs=1e-12)
    point = 0.1 * generator.random(curve.size)
    linear, step = curve.linearise(point), generator.normal(size=curve.size - 1)
    derivatives = central_difference(linear.residual_at, point)
    assert linear.slope == approx(derivatives[:, -1], abs=1e-6)
    assert derivatives[:, :-1] @ linear.solve(step) == approx(step, abs=1e-4)
