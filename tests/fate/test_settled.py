"""The part of a model that settles while the whole does not, and the time that settling takes."""

import math

import pytest
from support.verdicts import close, judged, settles, solved


def final(result):
    return {id_: result.values[id_] for id_ in result.settled or ()}


def test_an_infusion_settles_beside_its_area_under_the_curve():
    text = "-> C; 6; C -> ; 2*C; C -> T; 4*C - T; AUC' = C; C = 0; T = 0; AUC = 0"
    result = judged(text, "not_found", "unbounded")
    assert final(result) == close({"C": 3, "T": 12})
    assert result.message.index("settle") < result.message.index("AUC")


def test_the_area_under_one_dose_is_part_of_the_steady_state():
    result = settles("G -> C; 3*G; C -> ; C/4; AUC' = C; G = 5; C = 0; AUC = 0")
    assert result.values == close({"G": 0, "C": 0, "AUC": 20}, rel=1e-6)
    assert not result.settled


def test_what_lies_before_and_behind_a_heap_is_final():
    text = "-> A; 3; A -> B; A/2; B -> C; 2*B/(1 + B); C -> ; 5*C; A = 0; B = 0; C = 0"
    assert final(judged(text, "not_found", "unbounded")) == close({"A": 6, "C": 0.4})


def test_a_slow_variable_beside_a_heap_is_given_at_its_end():
    text = "-> P; 1; -> S; 1e-14; S -> ; 1e-15*S; P = 0; S = 1"
    assert final(judged(text, "not_found", "unbounded")) == close({"S": 10})


def test_what_a_heap_keeps_pushing_is_not_final():
    text = "-> A; 1; A -> P; A; -> Q; ln(1 + P); Q -> ; Q; A = 0; P = 0; Q = 0"
    assert final(judged(text, "not_found", "unbounded")) == close({"A": 1})


def test_a_weakly_damped_swing_beside_a_heap_is_final_and_no_cycle():
    result = judged("x' = v; v' = 1 - x - v/1000; AUC' = x; x = 2; v = 0; AUC = 0", "not_found", "unbounded")
    assert (final(result), result.cycle) == (close({"x": 1, "v": 0}), None)


def test_what_oscillates_beside_a_heap_is_not_final():
    text = "X' = 1 - 4*X + X^2*Y; Y' = 3*X - X^2*Y; Z' = 7 - Z; P' = Z; X = 2; Y = 1; Z = 0; P = 0"
    assert final(judged(text, "not_found", "unbounded")) == close({"Z": 7})


@pytest.mark.parametrize("growth", [1e-4, 0.5, 100])
def test_growth_dilutes_a_protein_as_decay_would(growth):
    text = f"compartment V = 2; V' = {growth}*V; species M in V = 0, P in V = 0"
    result = judged(f"{text}; -> M; 4*V; M -> ; M*V; -> P; 3*M*V", "not_found", "unbounded")
    message = 4 / (1 + growth)
    assert final(result) == close({"M": message, "P": 3 * message / growth})


@pytest.mark.parametrize("volume", ["V = 1; V' = 4", "V := 1 + 4*time"])
def test_a_fed_batch_tends_to_the_concentration_of_its_feed(volume):
    result = judged(f"compartment V; {volume}; species S in V = 9; -> S; 2", "not_found", "unbounded")
    assert final(result) == close({"S": 0.5})


@pytest.mark.parametrize("method", ["auto", "rcsn"])
def test_a_growing_cell_has_no_steady_state_at_a_vanishing_volume(method):
    result = solved("compartment V = 1; V' = V/10; species P in V = 1; -> P; V; P -> ; P*V", method=method)
    assert result.status == "not_found", result.values


@pytest.mark.parametrize("rate", [1e-9, 1, 1e6])
@pytest.mark.parametrize(("law", "start"), [("2 - X", 0), ("-X", 5)])
def test_a_first_order_process_settles_after_ln_100_lifetimes(law, start, rate):
    assert settles(f"X' = {rate}*({law}); X = {start}").settling_time == close(math.log(100) / rate, rel=0.05)


def test_the_settling_time_includes_the_lag_of_a_small_inoculum():
    assert settles("X' = X*(1 - X); X = 1e-30").settling_time == close(math.log(99e30), rel=0.05)


def test_the_settling_time_counts_from_the_start_to_after_the_last_event():
    result = settles("X' = s - X; X = 1; s = 1; at time > 50: s = 2")
    assert result.settling_time == pytest.approx(50 + math.log(50), abs=0.3)


def test_a_ringing_model_settles_when_it_stays_near_and_not_when_it_first_passes():
    result = settles("x' = -(x - 1)/50 - (y - 1); y' = (x - 1) - (y - 1)/50; x = 2; y = 1")
    assert result.settling_time == close(50 * math.log(100), rel=0.1)


def test_a_model_that_starts_at_rest_takes_no_time():
    assert settles("X' = 2 - X; X = 2").settling_time == 0


@pytest.mark.parametrize("text", ["X' = 1; X = 0", "x' = -y; y' = x; x = 1; y = 0"])
def test_a_model_that_never_settles_has_no_settling_time(text):
    assert solved(text).settling_time is None


def test_a_model_that_rests_for_ages_is_told_what_runs_out_and_when():
    result = settles("Fuel -> A; Fuel/(1 + Fuel); A -> B; A; B -> ; 2*B; Fuel = 1e8; A = 0; B = 0")
    assert result.values == {"Fuel": 0, "A": 0, "B": 0}
    assert result.settling_time == close(1e8, rel=0.02)
    assert "Fuel runs out at about t = 1e+08" in result.message


def test_a_plain_decay_is_not_said_to_rest_first():
    assert "runs out" not in settles("A -> B; A/1e8; -> C; 1 - C; A = 1; B = 0; C = 0").message
