"""`steady` cannot be had by cancellation, underflow or scale, and the fluxes of a steady state balance."""

from fractions import Fraction

import pytest
from support.verdicts import close, settles, solved

either_method = pytest.mark.parametrize("method", ["auto", "rcsn"])

# Each is zero, or positive, at every state with Q = P, and is made of parts of size U.
CANCELLING = ["U*(P - Q)", "U*P - U*Q", "(U + P) - (U + Q)", "U*(exp(P - Q) - 1)", "U*ln(P/Q)"]


@either_method
@pytest.mark.parametrize("nothing", CANCELLING)
def test_large_parts_that_cancel_do_not_hide_a_surplus(nothing, method):
    text = f"-> P; 3 + {nothing}; P -> ; P/(1 + P); Q := P; U = 1e15; P = 1"
    assert solved(text, method=method).status == "not_found"


@either_method
@pytest.mark.parametrize("nothing", CANCELLING)
def test_large_parts_that_cancel_do_not_blur_a_state(nothing, method):
    result = solved(f"-> P; 3 + ({nothing}); P -> ; 4*P/(1 + P); Q := P; U = 1e13; P = 1", method=method)
    assert (result.status, result.values["P"]) == ("steady", close(3))


@either_method
def test_a_surplus_is_not_hidden_by_a_difference_that_grows_with_the_state(method):
    text = "-> P; 1 + (whole - P - 2); P -> ; 0.9*P/(1 + P); whole := P + 2; P = 1e14"
    assert solved(text, method=method).status == "not_found"


@either_method
@pytest.mark.parametrize("speed", [1e6, 1e12, 1e20])
def test_a_surplus_is_not_hidden_by_a_fast_exchange(speed, method):
    text = f"-> A; 1; A -> B; {speed}*(A - B); B -> ; 0.999*B/(1 + B); A = 1e6; B = 1e6"
    assert solved(text, method=method).status == "not_found"


@either_method
@pytest.mark.parametrize(("inflow", "start"), [("exp(-X)", 1), ("exp(-X^2)", 1e9), ("1/(1 + X^40)", 1e9)])
def test_an_inflow_that_underflows_has_not_stopped(inflow, start, method):
    assert solved(f"-> X; {inflow}; X = {start}", method=method).status == "not_found"


@either_method
def test_rates_that_both_underflow_are_not_thereby_equal(method):
    assert solved("-> X; 2*exp(-X); X -> ; exp(-X); X = 800", method=method).status == "not_found"


@either_method
@pytest.mark.parametrize("rate", [1e-200, 1e-30, 1e30, 1e200])
def test_the_unit_of_time_makes_no_state_steady_or_unsteady(rate, method):
    text = f"-> X; {rate}*supply; X -> ; {rate}*X/(1 + X); X = 1; supply = 0.75"
    result = solved(text, method=method)
    assert (result.status, result.values["X"]) == ("steady", close(3))
    assert solved(text, method=method, set={"supply": 1.001}).status == "not_found"


@either_method
def test_a_small_pool_is_judged_on_its_own_scale_beside_a_large_one(method):
    text = "-> L; 1e40; L -> ; L; -> S; 1e-40*supply; S -> ; 1e-40*S/(1e-40 + S); L = 1e40; S = 1e-40; supply = 0.8"
    result = solved(text, method=method)
    assert (result.status, result.values) == ("steady", close({"L": 1e40, "S": 4e-40}))
    assert solved(text, method=method, set={"supply": 2}).status == "not_found"


@either_method
def test_a_start_that_is_off_by_a_millionth_is_not_taken_for_the_state(method):
    text = "-> A; 1; A -> B; 1e14*(A - B); B -> ; 2*B/(1 + B); A = 1.000001; B = 1.000001"
    result = solved(text, method=method)
    assert (result.status, result.values) == ("steady", close({"A": 1, "B": 1}, rel=1e-9))


@either_method
@pytest.mark.parametrize("speed", [1, 1e9, 1e18])
def test_a_fast_reversible_step_carries_the_flux_of_its_pathway(speed, method):
    text = f"a: -> A; 0.3; b: A -> B; {speed}*(A - 0.7*B); c: B -> 2 C; {speed}*(B - C^2); d: C -> ; C/(1 + C)"
    result = solved(f"{text}; A = 1; B = 1; C = 1", method=method)
    assert (result.status, result.values["C"]) == ("steady", close(1.5))
    assert result.fluxes == close({"a": 0.3, "b": 0.3, "c": 0.3, "d": 0.6}, rel=1e-9)


@either_method
def test_a_fast_dead_end_carries_no_flux(method):
    text = "a: -> A; 1e-3; b: A -> ; A/(3 + A); side: A -> B; 1e13*A - 7e12*B; A = 1; B = 1"
    result = solved(text, method=method)
    assert (result.status, result.fluxes) == ("steady", close({"a": 1e-3, "b": 1e-3, "side": 0}))


def test_one_flux_goes_round_a_driven_ring_of_fast_and_slow_steps():
    result = settles("a: A -> B; 1e15*(A - B); b: B -> C; 1e8*(B - C); c: C -> A; C/1000; A = 3; B = 0; C = 0")
    flux = 3 / (3000 + Fraction(2, 10**8) + Fraction(1, 10**15))
    assert result.fluxes == close(dict.fromkeys("abc", float(flux)), rel=1e-9)


@either_method
@pytest.mark.parametrize("text", ["X' = 1e-200*k*(2 - X); k = 1e-200", "X' = exp(V)*(1 - X) - 2*exp(V)*X; V = -900"])
def test_a_constant_that_underflows_does_not_make_a_rest(text, method):
    result = solved(f"{text}; X = 1", method=method)
    assert result.status == "not_found" and "too small" in result.message


@pytest.mark.parametrize(("feed", "rate"), [(4e-5, 6e4), (1e-8, 50.0), (3e-11, 1600.0)])
def test_a_slow_feed_does_not_drown_in_the_fluxes_that_it_swells(feed, rate):
    result = solved(f"A = 1; B = 0; A' = s - k*(A - B/2); B' = k*A - 0.5*k*B; s = {feed}; k = {rate}")
    assert (result.status, result.behaviour) == ("not_found", "unbounded")
