"""What a model means does not hang on how its formulas are spelled, and no finite parameter makes a solve raise."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.formulas import sbml
from support.verdicts import close, settles, solved, stable

import steadystate

# R and A change at the rates k·R and 2·A, and A + R is conserved.
RECEPTORS = [
    "R' = 2*A - k*R; A' = k*R - 2*A",
    "R' = -k*(R - 2*A/k); A' = 2*(k*R/2 - A)",
    "R' = (A + R)*(2*A/(A + R) - k*R/(A + R)); A' = k*(R + A) - (k + 2)*A",
    "R' = (A*2/(k + 2) - R*share)/tau; A' = k*R - A - A; share := k/(k + 2); tau := 1/(k + 2)",
]
TISSUE = "P' = Q*(T/K - P)/Vp; T' = Q/Vt*P - Q*T/(K*Vt); Q = 0.7; K = 4; Vp = 3; Vt = 11; P = 10; T = 0"


@pytest.mark.parametrize("rules", RECEPTORS)
def test_a_total_is_found_however_the_rules_are_spelled(rules):
    result = stable(f"{rules}; k = 6; R = 8; A = 0", sensitivities={"columns": ["k"]})
    assert result.values == close({"R": 2, "A": 6})
    assert result.eigenvalues == [pytest.approx((-8, 0))]
    assert result.unscaled["sensitivities"]["A"]["k"] == close(8 * 2 / (6 + 2) ** 2)


@pytest.mark.parametrize("rules", RECEPTORS)
def test_a_scan_keeps_such_a_total_on_one_branch(rules):
    scan = steadystate.scan(sbml(f"{rules}; k = 6; R = 8; A = 0"), "k", 1, 20)
    frame = scan.to_frame()
    assert (len(scan.branches), frame["k"].min(), frame["k"].max()) == (1, close(1), close(20))
    assert list(frame["A"]) == close(list(8 * frame["k"] / (frame["k"] + 2)))


def test_a_total_that_is_weighted_by_volumes_follows_them():
    result = stable(TISSUE, sensitivities={"columns": ["Vt", "K", "Q"]})
    assert result.values == close({"P": 30 / 47, "T": 120 / 47})
    slopes = {"Vt": -30 * 4 / 47**2, "K": -30 * 11 / 47**2, "Q": 0}
    assert result.unscaled["sensitivities"]["P"] == pytest.approx(slopes)
    frame = steadystate.scan(sbml(TISSUE), "Vt", 1, 30).to_frame()
    assert (frame["Vt"].min(), frame["Vt"].max()) == close((1, 30))
    assert list(frame["P"]) == close(list(30 / (3 + 4 * frame["Vt"])))


def test_two_totals_are_found_in_the_rules_of_a_binding():
    result = stable("E' = C - 2*E*L; L' = -2*(L*E - C/2); C' = E*(L + L) - C; E = 3; L = 2; C = 0")
    assert result.values == close({"E": 1.5, "L": 0.5, "C": 1.5})
    assert result.eigenvalues == [pytest.approx((-5, 0))]


@pytest.mark.parametrize("leak", [1e-6, 1e-12])
def test_rules_that_nearly_keep_a_total_do_not_keep_it(leak):
    result = settles(f"R' = 2*A - 6*R; A' = 6*R - (2 + leak)*A; leak = {leak}; R = 8; A = 0")
    assert result.values == {"R": 0, "A": 0}


@pytest.mark.parametrize("law", ["piecewise(5, A > 0, 0)", "piecewise(0, A <= 0, 5)", "5*piecewise(1, 0 <= A, 0)"])
@pytest.mark.parametrize("start", [0, 7])
def test_a_guarded_zero_order_law_takes_what_is_supplied(law, start):
    result = settles(f"supply: -> A; 3; uptake: A -> B; {law}; loss: B -> ; B/4; A = {start}; B = 0")
    assert result.values == close({"A": 0, "B": 12})
    assert result.fluxes == close({"supply": 3, "uptake": 3, "loss": 3})
    assert "below zero" not in result.message


def test_a_pump_that_starts_at_a_level_holds_the_pool_there():
    result = settles("-> A; 3; A -> ; A/2; pump: A -> B; piecewise(9, A > 4, 0); B -> ; B; A = 0; B = 0")
    assert (result.values, result.fluxes["pump"]) == (close({"A": 4, "B": 1}), close(1))


def test_two_guarded_laws_share_a_supply_by_their_capacities():
    text = "-> A; 2; A -> B; piecewise(1, A > 0, 0); A -> C; piecewise(3, A > 0, 0); B -> ; B; C -> ; C"
    assert settles(f"{text}; A = 1; B = 0; C = 0").values == close({"A": 0, "B": 0.5, "C": 1.5})


def test_a_guarded_law_stops_with_the_first_reactant_that_runs_out():
    result = settles("A + B -> C; piecewise(1, A > 0 && B > 0, 0); A = 2; B = 3; C = 0")
    assert result.values == close({"A": 0, "B": 1, "C": 2})


def test_a_guarded_law_that_is_outrun_does_not_slide():
    assert stable("-> A; 3; A -> ; piecewise(2, A > 0, 0); A -> ; A/5; A = 0").values == close({"A": 5})


@pytest.mark.parametrize("law", ["X^n/(K^n + X^n)", "(X/K)^n/(1 + (X/K)^n)", "1 - K^n/(K^n + X^n)", "1/(1 + (K/X)^n)"])
@pytest.mark.parametrize("level", [1e-9, 1e9])
def test_a_steep_hill_term_has_its_value_where_its_powers_are_out_of_range(law, level):
    text = f"-> X; s; X -> ; X; -> Y; {law}; Y -> ; Y; X = 0; Y = 0; n = 200; K = {level}; s = 1"
    assert stable(text, set={"s": 1.01 * level}).values["Y"] == close(1 / (1 + 1.01**-200))
    assert stable(text, set={"s": 1000 * level}).values["Y"] == close(1)


@pytest.mark.parametrize(
    ("rate", "limit"),
    [("(V - 25)/(exp((V - 25)/10) - 1)", 10), ("(25 - V)/(1 - exp((V - 25)/4))", 4), ("sin(3*(V - 25))/(V - 25)", 3)],
)
@pytest.mark.parametrize("voltage", ["V = 25", "V = 25 + 1e-13", "V' = 25 - V; V = 0"])
def test_a_rate_of_0_over_0_is_its_limit(rate, limit, voltage):
    result = stable(f"m' = ({rate})*(1 - m) - 2*m; m = 0; {voltage}")
    assert result.values["m"] == close(limit / (limit + 2))


@pytest.mark.parametrize("rate", ["1/(V - 25)", "(V - 25)/(V - 25)^2", "abs(V - 25)/(V - 25)"])
def test_a_rate_with_no_limit_is_not_given_one(rate):
    result = solved(f"m' = ({rate})*(1 - m) - 2*m; m = 0; V = 25")
    assert result.status == "not_found"
    assert "not finite" in result.message


def test_a_limit_is_taken_through_a_rule_that_divides_by_zero_itself():
    assert stable("K = 0; d := 1/(1 + 1/K); x' = 1/(1 + d/K) - x; x = 0").values == close({"x": 0.5})


def test_fractional_orders_pass_on_a_small_supply():
    result = stable("-> A; 1e-9; A -> B; A^0.3; B -> ; B^0.5; A = 1; B = 1")
    assert result.values == close({"A": 1e-30, "B": 1e-18})


def test_the_ratio_of_two_vanishing_pools_keeps_its_value():
    result = settles("A -> ; A; B -> ; B; Z' = (A/B - Z)/1000; A = 6; B = 2; Z = 0")
    assert result.values["Z"] == close(3, rel=1e-6)


EXTREMES = st.sampled_from([0, 5e-324, 1e-300, 1e-150, 1e-20, 1, 1e20, 1e150, 1e300, 1.7e308, -1, -1e300])


@pytest.mark.parametrize("method", ["auto", "rcsn"])
@pytest.mark.parametrize(
    "text",
    [
        "-> X; a; X -> Y; b*X^c/(1 + X^c); Y -> ; Y; X = 1; Y = 0",
        "X' = a*X*ln(b/X) - exp(c*Y); Y' = X - Y; X = 1; Y = 0",
        "X + Y -> Z; a*X*Y - b*Z; X = 1; Y = 2; Z = 0; at X < 0.5: Y = c",
    ],
    ids=["hill", "logarithm", "event"],
)
@settings(max_examples=10)
@given(a=EXTREMES, b=EXTREMES, c=EXTREMES)
def test_extreme_parameters_get_a_verdict_and_no_exception(text, method, a, b, c):
    result = solved(f"{text}; a = 1; b = 1; c = 1", set={"a": a, "b": b, "c": c}, method=method, time_limit=1)
    assert result.status in ("steady", "not_found") and result.message
    if result.status == "steady":
        assert all(map(math.isfinite, [*result.values.values(), *result.fluxes.values()]))


def test_a_law_slides_beside_a_rule_that_nothing_reads():
    result = settles("-> A; 1; A -> B; piecewise(2, A > 0, 0); B -> ; B; shown := B/10; A = 1; B = 0")
    assert result.observables["shown"] == close(0.1)
