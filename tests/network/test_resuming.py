"""Solves that start at an earlier result."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.networks import complete, random_network, written

import steadystate
from steadystate.io.conditions import read_conditions
from steadystate.model.conditions import posed
from steadystate.solvers.budget import Budget
from steadystate.solvers.network import solve_network, start_of
from steadystate.solvers.network.check import Check
from steadystate.solvers.network.system import System
from steadystate.solvers.options import Options

TRIANGLE = written({"A -> B": (2, 1), "B -> C": (3, 1), "C -> A": (1, 1), "C -> D": (1, 4)}, dict.fromkeys("ABCD", 1))
# Steady where (X − 1)(X − 2)(X − 4) = 0.
SCHLOEGL = {"-> X": (8, 14), "2 X -> 3 X": (7, 1)}


def resumed(network, start=None, **changes):
    """By the network solver, whatever the size."""
    problem = posed(network, read_conditions(network, start=start, **changes))
    return solve_network(problem.model, Options(), Budget(), start=start_of(problem))


def logs(result):
    return np.array(list(result.log_concentrations.values()))


@pytest.fixture(scope="module")
def textbook():
    network = complete(steadystate.load("example:textbook"))
    return network, steadystate.solve(network)


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("change", [{"set": {"PGI.kf": 3.0}}, {"knock_out": "PGI"}, {"set": {"PGI.kr": 0.0}}])
def test_a_start_leads_to_the_same_state_in_fewer_iterations(textbook, tmp_path, change, stored):
    network, start = textbook
    if stored:
        start.save(start := tmp_path / "earlier.json")
    cold, warm = (steadystate.solve(network, start=earlier, **change) for earlier in (None, start))
    assert warm.status == "steady"
    assert logs(warm) == approx(logs(cold), abs=1e-8)
    assert warm.iterations < cold.iterations


def test_a_knock_out_in_a_cycle_leaves_an_equilibrium():
    result = resumed(TRIANGLE, resumed(TRIANGLE), knock_out="R3")
    assert list(result.concentrations.values()) == approx(np.array([1, 2, 6, 1.5]) * 4 / 10.5)
    assert list(result.fluxes.values()) == [0, 0, 0, 0]


def test_a_knock_out_in_no_cycle_moves_nothing():
    earlier = resumed(TRIANGLE)
    result = resumed(TRIANGLE, earlier, knock_out="R4")
    assert (result.status, result.iterations) == ("steady", 0)
    assert result.concentrations == earlier.concentrations


def test_a_species_that_a_knock_out_cuts_off_keeps_its_earlier_amount():
    earlier = resumed(TRIANGLE)
    result, held = resumed(TRIANGLE, earlier, knock_out=["R3", "R4"]), earlier.concentrations["D"]
    assert list(result.concentrations.values()) == approx([*np.array([1, 2, 6]) * (4 - held) / 9, held])


def test_a_knock_out_is_undone_by_starting_from_it_without():
    earlier = resumed(TRIANGLE)
    knocked = pickle.loads(pickle.dumps(resumed(TRIANGLE, earlier, knock_out="R3")))
    assert resumed(TRIANGLE, knocked).concentrations == approx(earlier.concentrations)


def test_a_total_far_below_the_range_of_floats_is_kept():
    network = written({"A -> B": (1, 1), "B -> C": (1, 1)}, dict.fromkeys("ABC", 1))
    network = network.replace(log_rate_constants=[-5000, 0, 0, 0])
    result = resumed(network, resumed(network), knock_out="R1", set={"R2.kf": 3})
    assert logs(result) == approx([math.log(3), -5000 + math.log(1.5), -5000 + math.log(4.5)], abs=1e-8)


def test_a_total_far_above_the_range_of_floats_is_kept():
    network = written({"-> B": (1, 1), "B -> C": (1, 1)}, dict.fromkeys("BC", 1))
    network = network.replace(log_rate_constants=[2000, 0, 0, 0])
    result = resumed(network, resumed(network), knock_out="R1", set={"R2.kf": 3})
    assert logs(result) == approx([2000 + math.log(0.5), 2000 + math.log(1.5)], abs=1e-8)


@pytest.mark.parametrize("state", [1, 4])
def test_a_switch_stays_on_its_branch(state):
    network = written(SCHLOEGL, {"X": 1})
    result = resumed(network, {"concentrations": {"X": state}}, set={"R1.kf": 8.1})
    roots = np.roots([1, -7, 14, -8.1])
    assert result.concentrations["X"] == approx(roots[abs(roots - state).argmin()])


@pytest.mark.parametrize(("state", "inflow"), [(1, 12), (4, 4)])
def test_a_switch_whose_branch_has_gone_reaches_the_other(state, inflow):
    result = resumed(written(SCHLOEGL, {"X": 1}), {"concentrations": {"X": state}}, set={"R1.kf": inflow})
    roots = np.roots([1, -7, 14, -inflow])
    assert result.concentrations["X"] == approx(roots[roots.imag == 0].real.item())


def test_a_dead_end_is_named_at_once():
    result = resumed(TRIANGLE, resumed(TRIANGLE), set={"R4.kr": 0})
    assert result.status == "not_found"
    assert "R4 runs one way only" in result.message


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_what_one_solve_hands_on_gives_a_state_that_is_steady_without_it(seed):
    network, generator = random_network(seed), np.random.default_rng(seed)
    earlier = resumed(network)
    for _ in range(3):
        knocked = [id_ for id_ in network.reactions if generator.random() < 0.3]
        changed = {f"{generator.choice(network.reactions)}.kf": generator.uniform(0.01, 100)}
        earlier = resumed(network, earlier, knock_out=knocked, set=changed)
        assert earlier.status == "steady"
        anew = System(earlier.solution.network.replace(source="another"), keeps_totals=True)
        assert Check(anew, logs(earlier)).imbalance < 1e-8


def test_a_result_does_not_depend_on_what_was_solved_before(textbook):
    network, earlier = textbook
    steadystate.solve(network, start=earlier, knock_out="PGI")
    steadystate.solve(network, set={"PGI.kf": 50})
    after_itself = steadystate.solve(network)
    resumed(TRIANGLE)
    assert after_itself.log_concentrations == steadystate.solve(network).log_concentrations
