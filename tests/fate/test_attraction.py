"""`settles` is said of a state that attracts the trajectory, or that it stays in for an exact reason."""

import math

import pytest
from scipy.optimize import brentq
from support.verdicts import close, judged, settles, stable

TOGGLE = "-> U; 10/(1 + V^2); U -> ; U; -> V; 10/(1 + U^2); V -> ; V; U = 0.5; V = 0.5"
BRUSSELATOR = "-> X; 1; 2 X + Y -> 3 X; X^2*Y; X -> Y; B*X; X -> ; X; X = 1.5; Y = 1"


@pytest.mark.parametrize("kill", [1, 30, 1000])
@pytest.mark.parametrize(
    "cells",
    [
        "-> N; N*(1 - N/1e9)/10; N -> ; kill*D*N",
        "N' = N*(1 - N/1e9)/10 - kill*D*N",
        "N -> 2 N; N*(0.1 - N/1e10 - kill*D)",
    ],
)
def test_cells_regrow_however_few_a_drug_leaves(cells, kill):
    """The trough is about exp(-100·kill) of the start."""
    result = stable(f"{cells}; D -> ; D/100; N = 1e8; D = 1; kill = {kill}")
    assert result.values == close({"N": 1e9, "D": 0})


def test_an_infection_that_lives_in_two_pools_rebounds():
    text = "-> T; 1 - T; T -> I; 4*T*V/(1 + D); I -> ; I; -> V; 5*I; V -> ; 5*V; D -> ; D/1000"
    result = stable(f"{text}; T = 1; I = 0; V = 1; D = 1e4")
    assert result.values == close({"T": 0.25, "I": 0.75, "V": 0.75, "D": 0})


def test_cells_regrow_after_a_course_of_treatment_that_an_event_ends():
    text = "-> N; N*(1 - N); N -> ; kill*N; N = 1; kill = 20; at time > 100: kill = 0.5"
    assert stable(text).values["N"] == close(0.5)


def test_cells_regrow_in_a_large_model():
    others = "".join(f"; -> Y{i}; N; Y{i} -> ; {i + 1}*Y{i}; Y{i} = 1" for i in range(150))
    result = stable(f"-> N; N*(2 - N); N -> ; D*N; D -> ; D/50; N = 1; D = 6{others}")
    assert result.values == close({"N": 2, "D": 0} | {f"Y{i}": 2 / (i + 1) for i in range(150)})


def test_cells_that_need_company_to_grow_do_not_come_back():
    text = "N' = N*(N - 0.01)*(1 - N) - D*N; D' = -D/100; N = 1; D = 1"
    assert stable(text).values == {"N": 0, "D": 0}


@pytest.mark.parametrize("K", [1e-4, 1e-8])
def test_a_long_step_does_not_leap_a_pole_to_the_root_behind_it(K):
    """ADP solves x² + (45 + K)·x = 5·K, whose other root is near −45."""
    result = stable(f"ATP' = 50*ADP/({K} + ADP) - ATP; ADP := 5 - ATP; ATP = 0")
    assert result.observables["ADP"] == close(10 * K / (45 + K + math.sqrt((45 + K) ** 2 + 20 * K)), rel=1e-5)


def test_a_symmetric_start_of_a_toggle_is_said_to_lie_on_the_boundary():
    result = settles(TOGGLE)
    assert (result.values, result.stability) == (close({"U": 2, "V": 2}), "unstable")
    assert "boundary" in result.message


@pytest.mark.parametrize("lead", [1e-2, 1e-6, 1e-10])
@pytest.mark.parametrize(("winner", "loser"), ["UV", "VU"])
def test_the_least_lead_decides_a_toggle(winner, loser, lead):
    result = stable(TOGGLE, set={winner: 0.5 + lead})
    assert result.values == close({winner: 5 + math.sqrt(24), loser: 5 - math.sqrt(24)})
    assert "boundary" not in result.message


@pytest.mark.parametrize(("winner", "loser"), ["UV", "VU"])
def test_a_toggle_that_a_late_event_makes_bistable_keeps_the_side_of_its_start(winner, loser):
    """The lead shrinks far below rounding before the event, but no trajectory crosses U = V."""
    text = f"U' = a/(1 + V^2) - U; V' = a/(1 + U^2) - V; {winner} = 2; {loser} = 0; a = 1; at time > 1e4: a = 10"
    values = stable(text).values
    assert (values[winner], values[loser]) == close((5 + math.sqrt(24), 5 - math.sqrt(24)))


def test_a_symmetric_start_is_no_boundary_where_there_is_one_fate():
    result = stable(TOGGLE.replace("10/", "0.625/"), set={"U": 3, "V": 3})
    assert result.values == close({"U": 0.5, "V": 0.5})
    assert "boundary" not in result.message


@pytest.mark.parametrize("side", [-1, 1])
def test_a_slow_passage_through_a_pitchfork_keeps_its_side(side):
    result = stable(f"x' = m*x - x^3; m' = (4 - m)/1e5; m = -4; x = {side}")
    assert result.values == close({"x": 2 * side, "m": 4})


@pytest.mark.parametrize("rate", [1e-3, 1e-7])
def test_a_ring_of_repressors_oscillates_however_slowly_it_is_induced(rate):
    text = "A' = s/(1 + C^4) - A; B' = s/(1 + A^4) - B; C' = s/(1 + B^4) - C; A = 1; B = 0; C = 0"
    result = judged(f"{text}; s' = {rate}*(5 - s); s = 0", "steady", "oscillates")
    centre = brentq(lambda x: x + x**5 - 5, 0, 5)
    assert (result.values, result.stability) == (close(dict.fromkeys("ABC", centre) | {"s": 5}), "unstable")


@pytest.mark.parametrize("rate", [1e-3, 1e-6, 1e-9])
def test_an_oscillator_that_uses_up_its_fuel_settles(rate):
    result = stable(f"{BRUSSELATOR}; B := 1.5 + F; F -> ; {rate}*F*X; F = 2")
    assert result.values == close({"X": 1, "Y": 1.5, "F": 0})
    assert (result.period, result.cycle) == (None, None)


def test_an_oscillator_whose_fuel_levels_off_above_the_hopf_point_goes_on():
    result = judged(f"{BRUSSELATOR}; B' = (2.5 - B)/1e6; B = 4", "steady", "oscillates")
    assert result.values == close({"X": 1, "Y": 2.5, "B": 2.5})


def test_a_swing_that_dies_more_slowly_than_any_exponential_is_no_cycle():
    result = settles("x' = -y - x*(x^2 + y^2); y' = x - y*(x^2 + y^2); x = 1; y = 0")
    assert (result.values, result.stability) == ({"x": 0, "y": 0}, "marginal")
