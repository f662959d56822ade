import math

import pytest
from support.formulas import sbml

import steadystate

BRUSSELATOR = "X' = 1 - 4*X + X^2*Y; Y' = 3*X - X^2*Y; X = 2; Y = 1"


def solved(text, **options):
    return steadystate.solve(sbml(text), **options)


def test_a_limit_cycle_is_given_with_its_period_and_the_state_inside_it():
    result = solved("x' = x - 2*y - x*(x^2 + y^2); y' = 2*x + y - y*(x^2 + y^2); x = 0.1; y = 0")
    assert (result.status, result.behaviour, result.stability) == ("steady", "oscillates", "unstable")
    assert result.period == pytest.approx(math.pi, rel=1e-4)
    assert result.values == {"x": 0.0, "y": 0.0}
    assert result.eigenvalues == [pytest.approx((1, 2)), pytest.approx((1, -2))]


def test_a_start_a_hair_from_an_unstable_focus_does_not_settle():
    result = solved(BRUSSELATOR, set={"X": 1 + 1e-10, "Y": 3})
    assert (result.behaviour, result.values) == ("oscillates", pytest.approx({"X": 1, "Y": 3}))


def test_a_centre_oscillates_and_is_marginal():
    result = solved("x' = x*(1 - y); y' = y*(x - 1); x = 1.01; y = 1")
    assert (result.behaviour, result.stability) == ("oscillates", "marginal")
    assert result.period == pytest.approx(2 * math.pi, rel=1e-3)


def test_chaos_oscillates_with_no_period():
    result = solved("x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8*z/3; x = 1; y = 1; z = 20")
    assert (result.behaviour, result.period) == ("oscillates", None)
    assert "no fixed period" in result.message


def test_a_product_with_no_outflow_is_named_with_the_reaction_that_makes_it():
    result = solved("supply: -> S; 1; make: S -> P; 2*S; S = 0; P = 0")
    assert (result.status, result.behaviour) == ("not_found", "unbounded")
    assert "P grows without bound (make makes it, nothing removes it)" in result.message
    assert "--fix P" in result.message


@pytest.mark.parametrize("method", ["auto", "rcsn"])
def test_an_outflow_that_only_just_saturates_is_never_steady(method):
    assert solved("-> S; 1; S -> ; S/(1 + S); S = 1", method=method).status == "not_found"


def test_growth_that_ends_after_twelve_decades_is_not_unbounded():
    result = solved("-> S; 1; S -> P; S; P -> ; 1e-12*P; S = 0; P = 0")
    assert (result.behaviour, result.values["P"]) == ("settles", pytest.approx(1e12))


@pytest.mark.parametrize("rate", ["x", "x^2"])
def test_a_model_that_explodes_is_unbounded_whatever_root_it_has(rate):
    result = solved(f"x' = {rate}; x = 1")
    assert result.behaviour == "unbounded"
    assert "x grows without bound" in result.message


def test_what_heaps_up_beside_an_oscillation_is_unbounded():
    result = solved(f"{BRUSSELATOR}; waste' = X; waste = 0")
    assert (result.status, result.behaviour) == ("not_found", "unbounded")
    assert "waste grows" in result.message and "oscillate" in result.message


def test_a_rate_that_is_not_finite_is_named_with_its_term():
    result = solved("uptake: A -> B; 2*A/B; A = 1; B = 0")
    assert result.status == "not_found"
    assert "the rate of uptake is not finite" in result.message and "/ B" in result.message


def test_a_rate_that_stops_being_finite_on_the_way_is_named():
    result = solved("x' = -1; leak: -> A; sqrt(x + 1); x = 1; A = 0")
    assert result.status == "not_found"
    assert "at t = 2" in result.message and "sqrt" in result.message


def test_a_model_without_variables_has_nothing_to_solve():
    result = solved("k = 1; y := 2*k")
    assert result.status == "not_found"
    assert "nothing to solve" in result.message


def test_a_run_that_is_cut_short_is_not_steady():
    result = solved(BRUSSELATOR, time_limit=0)
    assert (result.status, result.behaviour) == ("not_found", "unknown")
    assert "time limit" in result.message and "last point" in result.message


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("A -> ; k*A; A = 1; k = 1", {"set": {"kk": 2}}, "nearest match is 'k'"),
        ("A -> ; k*A; A = 1; k := 2*A", {"set": {"k": 2}}, "a rule sets k"),
        ("A -> ; k*A; A = 1; k = 1", {"set": {"A": -1}}, "cannot be negative"),
        ("A -> ; k*A; A = 1; k = 1", {"set": {"k": math.nan}}, "finite number"),
        ("A -> ; k*A; A = 1", {}, "k has no value"),
        ("A -> ; A/(1 + A); A = 1", {"method": "bdca"}, "is not mass action"),
        ("J: A -> ; A/(1 + A); A = 1", {"rates": {"J": (1, 1)}}, "rates is for mass-action"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_with_its_cause(text, options, message):
    with pytest.raises(steadystate.Error, match=message):
        solved(text, **options)
