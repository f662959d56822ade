import math

import numpy as np
import pytest
from pytest import approx
from support.networks import solved, written

BALANCED = pytest.mark.parametrize("method", ["auto", "rcsn"])
EVERY_METHOD = pytest.mark.parametrize("method", ["auto", "rcsn", "rcsn-dc", "bdca", "dca"])
OPEN_CHAIN = {"X -> A": (2, 1), "A -> B": (3, 1), "B -> Y": (2, 1)}, {"X": 3, "A": 1, "B": 1, "Y": 1}


@BALANCED
@pytest.mark.parametrize("unit", [1.0, 1e-12, 1e9])
def test_binding_matches_the_quadratic_formula_in_any_unit(method, unit):
    result = solved(written({"A + B -> C": (4 / unit, 2)}, {"A": 3 * unit, "B": unit, "C": 0}), method=method)
    bound = (4.5 - math.sqrt(4.5**2 - 12)) / 2
    assert result.status == "steady"
    assert result.concentrations == approx(
        {"A": (3 - bound) * unit, "B": (1 - bound) * unit, "C": bound * unit}, rel=1e-9, abs=0
    )
    assert (result.behaviour, result.stability) == ("settles", "stable")


@EVERY_METHOD
def test_an_open_chain_carries_one_flux_from_source_to_sink(method):
    result = solved(written(*OPEN_CHAIN, fixed=["X", "Y"]), method=method, tolerance=1e-7)
    assert result.status == "steady"
    assert result.concentrations == approx({"X": 3, "A": 19 / 9, "B": 22 / 9, "Y": 1}, rel=1e-5)
    assert list(result.fluxes.values()) == approx([35 / 9] * 3, rel=1e-5)


@EVERY_METHOD
def test_with_free_totals_a_dimer_obeys_its_equilibrium_constant(method):
    result = solved(written({"2 A -> D": (3, 2)}, {"A": 2, "D": 1}), method=method, totals="free", tolerance=1e-7)
    assert result.status == "steady"
    assert result.concentrations["D"] / result.concentrations["A"] ** 2 == approx(1.5, rel=1e-6)


@BALANCED
def test_a_slow_leak_is_found_behind_a_fast_equilibrium(method):
    network = written({"A -> B": (1e12, 1e12), "B -> C": (3e-9, 1e-9)}, {"A": 1, "B": 1, "C": 0.5})
    assert solved(network, method=method, max_iterations=0).status == "not_found"
    assert solved(network, method=method).concentrations == approx({"A": 0.5, "B": 0.5, "C": 1.5})


@BALANCED
def test_a_fast_reaction_reports_the_slow_flux_that_it_carries(method):
    reactions = {"X -> A": (1, 1), "A -> B": (1e18, 1e18), "B -> Y": (1, 1)}
    result = solved(written(reactions, {"X": 3, "A": 1, "B": 1, "Y": 1}, fixed=["X", "Y"]), method=method)
    assert result.fluxes == approx({"R1": 1, "R2": 1, "R3": 1})


@BALANCED
def test_transport_keeps_the_amount_and_not_the_concentration(method):
    result = solved(written({"A -> B": (1, 1)}, {"A": 5, "B": 0}, volumes=[2, 8]), method=method)
    assert result.concentrations == approx({"A": 1, "B": 1})
    assert result.amounts == approx({"A": 2, "B": 8})
    assert result.eigenvalues == [approx((-1 / 2 - 1 / 8, 0))]


@BALANCED
def test_a_logarithm_survives_where_the_concentration_underflows(method):
    result = solved(written({"1000 A -> B": (1, 1)}, {"A": 1e-3, "B": 0}), method=method)
    assert result.concentrations["B"] == 0
    assert result.log_concentrations["B"] == approx(1000 * math.log(1e-3))


@BALANCED
def test_an_irreversible_cycle_spends_its_time_as_the_inverse_of_each_constant(method):
    network = written({"A -> B": (1, 0), "B -> C": (2, 0), "C -> A": (3, 0)}, {"A": 11, "B": 0, "C": 0})
    assert solved(network, method=method).concentrations == approx({"A": 6, "B": 3, "C": 2})


@BALANCED
def test_without_its_enzyme_a_substrate_stays_as_it_is(method):
    reactions = {"E + S -> ES": (1, 1), "ES -> E + P": (1, 1), "S -> T": (3, 1)}
    result = solved(written(reactions, {"E": 0, "S": 4, "ES": 0, "P": 0, "T": 0}), method=method)
    assert result.concentrations == approx({"E": 0, "S": 1, "ES": 0, "P": 0, "T": 3}, rel=1e-9, abs=0)
    assert "Nothing can make E, ES and P" in result.message


def test_an_autocatalyst_that_is_absent_stays_absent_and_that_state_is_not_called_stable():
    result = solved(written({"A + B -> 2 B": (1, 1)}, {"A": 1, "B": 0}))
    assert (result.status, result.concentrations, result.stability) == ("steady", {"A": 1, "B": 0}, "unknown")


def test_a_product_held_at_zero_is_a_sink():
    result = solved(written({"X -> A": (2, 1), "A -> Y": (3, 5)}, {"X": 2, "A": 7, "Y": 0}, fixed=["X", "Y"]))
    assert result.concentrations == approx({"X": 2, "A": 1, "Y": 0})


def test_with_every_species_fixed_only_the_fluxes_are_left_to_find():
    result = solved(written({"A -> B": (2, 1)}, {"A": 3, "B": 1}, fixed=["A", "B"]))
    assert (result.status, result.fluxes) == ("steady", approx({"R1": 5}))


@pytest.mark.parametrize(("b", "stability"), [(1.5, "stable"), (2.0, "marginal"), (3.0, "unstable")])
def test_the_brusselator_loses_stability_at_b_equal_to_two(b, stability):
    reactions = {"-> X": (1, 1), "2 X + Y -> 3 X": (1, 0), "X -> Y": (b, 0)}
    result = solved(written(reactions, {"X": 2, "Y": 2}))
    assert result.concentrations == approx({"X": 1, "Y": b})
    assert (result.stability, result.behaviour) == (stability, "unknown")
    assert np.array(result.eigenvalues)[:, 0] == approx((b - 2) / 2, abs=1e-8)


def test_eigenvalues_that_rounding_has_spoilt_are_withheld():
    reactions = {"A -> B": (1e18, 1e18), "2 B -> C": (1, 1), "C -> 2 A": (1, 2), "A -> D": (1, 1)}
    result = solved(written(reactions, {"A": 1, "B": 1, "C": 1, "D": 0.1}))
    assert (result.status, result.stability, result.eigenvalues) == ("steady", "unknown", None)


@pytest.mark.parametrize("start", [1.9, 2.1])
def test_the_default_method_passes_by_the_saddle_of_a_switch(start):
    # dX/dt = −(X − 1)(X − 2)(X − 3)
    result = solved(written({"-> X": (6, 11), "2 X -> 3 X": (6, 1)}, {"X": start}))
    assert result.concentrations["X"] == approx(1 if start < 2 else 3)


def test_a_species_that_no_law_bounds_is_named():
    result = solved(written({"A -> 2 A": (1e9, 1), "B -> C": (1, 1)}, {"A": 1, "B": 1, "C": 2}))
    assert result.concentrations["A"] == approx(1e9)
    assert "No conservation law bounds A, since the reactions do not conserve mass" in result.message
