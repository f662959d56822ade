"""A model is blamed, for endless growth or for a negative amount, only where its equations are at fault."""

import math

import pytest
from support.verdicts import close, judged, settles, solved, stable


@pytest.mark.parametrize(
    ("rate", "end"),
    [
        ("X*(1 - X/1e60)", 1e60),
        ("1 - 1e-25*X", 1e25),
        ("1 - 2*X/(1e20 + X)", 1e20),
        ("1 - 1.000001*X/(1 + X)", 1 / (1.000001 - 1)),
        ("1 - ln(X)/50", math.exp(50)),
        ("1 - (X/1e30)^0.1", 1e30),
        ("X^2*(1 - X/1e12)", 1e12),
        ("1 - (X/1e15)^8", 1e15),
    ],
)
def test_growth_that_levels_off_late_is_not_unbounded(rate, end):
    assert stable(f"X' = {rate}; X = 1").values["X"] == close(end, rel=1e-6)


def test_growth_on_a_vast_stock_ends_with_the_stock():
    result = settles("S + X -> 2 X; X*S/(1 + S); S = 1e18; X = 1")
    assert result.values == close({"S": 0, "X": 1e18})


def test_growth_that_a_slow_process_will_stop_is_not_unbounded():
    result = stable("-> X; 1; X -> ; E*X; E' = (1e-6 - E)/1e12; X = 0; E = 0")
    assert result.values == close({"X": 1e6, "E": 1e-6})


@pytest.mark.parametrize("rate", ["1e-12", "1 - 0.999*X/(1 + X)", "1/X", "sqrt(X)", "X/1e9", "X*ln(1 + X)"])
def test_growth_that_nothing_can_stop_is_unbounded(rate):
    result = solved(f"X' = {rate}; X = 1")
    assert result.behaviour == "unbounded", result.message
    assert "X grows without bound" in result.message


@pytest.mark.parametrize("feed", ["A -> ; A^2; -> X; A; A = 1", "-> X; 1/(1 + time)"])
def test_a_feed_that_fades_as_one_over_time_has_no_finite_sum(feed):
    result = solved(f"{feed}; X = 0")
    assert result.behaviour == "unbounded", result.message
    assert "X grows without bound" in result.message


@pytest.mark.parametrize("feed", ["A -> ; A^2; -> X; A^2; A = 1", "-> X; 1/(1 + time)^2"])
def test_a_feed_that_fades_faster_has_one(feed):
    assert settles(f"{feed}; X = 0").values["X"] == close(1, rel=1e-5)


def test_what_heaps_up_before_a_bottleneck_is_named_alone():
    result = judged("-> A; 3; A -> B; A; B -> C; 2*B/(1 + B); C -> ; C; A = 0; B = 0; C = 0", "not_found", "unbounded")
    assert "B grows without bound" in result.message


def test_doses_that_outrun_a_saturable_clearance_are_unbounded():
    text = "A -> ; 0.9*A/(1 + A); A = 0; due = 1; at time >= due: A = A + 1, due = due + 1"
    judged(text, "not_found", "unbounded")


@pytest.mark.parametrize("outflow", ["1e9*A", "sqrt(A)", "A^0.1", "A/(1e-14 + A)", "piecewise(1, A > 0, 0)"])
def test_a_law_that_stops_at_zero_is_not_said_to_go_below_it(outflow):
    result = settles(f"A -> B; {outflow}; A = 2; B = 0")
    assert result.values == close({"A": 0, "B": 2})
    assert "below zero" not in result.message


@pytest.mark.parametrize("debt", [1e-12, 1, 1e6])
def test_a_law_that_goes_on_at_zero_is_said_to_go_below_it(debt):
    result = settles(f"A -> B; A + {debt}; A = 2; B = 0")
    assert result.values == close({"A": -debt, "B": 2 + debt})
    assert "own equations take A below zero" in result.message


def test_a_reactant_that_its_law_forgets_is_the_one_that_is_blamed():
    result = settles("A + B -> C; A; A = 3; B = 1; C = 0")
    assert result.values == close({"A": 0, "B": -2, "C": 3})
    assert "own equations take B below zero" in result.message


def test_a_law_that_could_go_below_zero_is_not_blamed_where_it_does_not():
    result = settles("A + B -> C; A; A = 3; B = 4; C = 0")
    assert result.values == close({"A": 0, "B": 1, "C": 3})
    assert "below zero" not in result.message


def test_growth_on_a_drive_that_runs_down_is_not_endless_however_far_it_gets():
    assert solved("X' = (D - 1)*X; D' = -D/1000; X = 1; D = 3").behaviour != "unbounded"
    assert solved("X' = (D + 1)*X; D' = -D/1000; X = 1; D = 3").behaviour == "unbounded"
