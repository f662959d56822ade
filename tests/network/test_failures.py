import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.networks import complete, random_network, solved, written

import steadystate

BINDING = written({"A + B -> C": (1e6, 1), "C + B -> D": (1e3, 1)}, {"A": 3, "B": 1, "C": 1, "D": 1})


@pytest.mark.parametrize("totals", ["keep", "free"])
def test_a_reaction_that_nothing_can_balance_is_named(totals):
    result = solved(written({"-> A": (1, 1), "A -> P": (1, 0)}, {"A": 1, "P": 1}), totals=totals)
    assert result.status == "not_found"
    assert "R2 runs one way only" in result.message
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_stalled_run_is_not_steady():
    # An infection persists only where S = 2, and there is not that much.
    result = solved(written({"S + I -> 2 I": (1, 0), "I -> S": (2, 0)}, {"S": 1, "I": 0.1}))
    assert result.status == "not_found"
    assert result.imbalance > 0.1
    assert "best point reached" in result.message


def test_growth_for_ever_is_not_steady_although_its_relative_rate_fades():
    assert solved(written({"-> A": (1, 1), "A -> 2 A": (1, 0)}, {"A": 1})).status == "not_found"


def test_growth_that_is_only_just_checked_is_steady():
    result = solved(written({"-> A": (1, 1 + 1e-6), "A -> 2 A": (1, 0)}, {"A": 1}))
    assert (result.status, result.concentrations["A"]) == ("steady", approx(1e6, rel=1e-3))


@pytest.mark.parametrize("method", ["auto", "rcsn", "bdca"])
@pytest.mark.parametrize(("limit", "said"), [({"max_iterations": 1}, "limit of 1 "), ({"time_limit": 0}, "time limit")])
def test_a_limit_ends_the_solve_with_a_point_and_the_reason(method, limit, said):
    result = solved(BINDING, method=method, **limit)
    assert result.status == "not_found"
    assert said in result.message
    assert result.iterations <= 1
    assert all(value > 0 for value in result.concentrations.values())


def test_an_interrupted_path_returns_a_point_that_is_better_than_the_start():
    network, calls = complete(steadystate.load("example:textbook")), itertools.count()
    network = network.replace(log_rate_constants=8 * network.log_rate_constants)
    result = solved(network, progress=lambda _: next(calls) > 8)
    assert "interrupted" in result.message
    assert 1e-9 < result.imbalance < solved(network, max_iterations=0).imbalance


def test_a_target_objective_ends_the_solve_without_a_claim():
    result = solved(BINDING, method="rcsn", target_objective=1e6)
    assert result.status == "not_found"
    assert result.objective <= 1e6
    assert "target objective" in result.message


def test_a_tolerance_below_rounding_is_blamed_at_once():
    result = solved(random_network(3, spread=20), tolerance=1e-30)
    assert result.status == "not_found"
    assert "raise --tolerance" in result.message
    assert result.imbalance < 1e-12


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from([350, 1e4, 1e17, 1e150, 8e307]),
    st.sampled_from(["auto", "rcsn"]),
    st.sampled_from(["keep", "free"]),
)
def test_any_finite_numbers_give_a_verdict_and_a_point(seed, scale, method, totals):
    network, generator = random_network(seed, conserves_mass=seed % 2), np.random.default_rng(seed)
    m, n = network.F.shape
    network = network.replace(
        log_rate_constants=network.log_rate_constants * generator.choice([1, scale], 2 * n),
        initial=generator.choice([0, 5e-324, 1, 1, 1, 1e300, 1.7e308], m),
        fixed=[id_ for id_ in network.species if generator.random() < 0.3],
    )
    result = solved(network, method=method, totals=totals, max_iterations=20)
    assert (result.status == "steady") == (result.imbalance <= 1e-9)
    assert all(log < np.inf for log in result.log_concentrations.values())


def test_a_network_in_which_nothing_can_move_is_steady_whatever_its_constants():
    network = written({"A -> B": (1, 1)}, {"A": 1, "B": 1}, fixed=["A", "B"])
    assert solved(network.replace(log_rate_constants=[1e17, 0])).status == "steady"
