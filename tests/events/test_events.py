"""When events fire and what they do, and that nothing brief is stepped over."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.formulas import sbml

import steadystate


def final(text, end=10.0, **options):
    return steadystate.simulate(sbml(text), [end], **options).iloc[-1]


def test_a_threshold_is_located_to_the_accuracy_of_the_state():
    assert final("x = 1; x' = -x; t = 0; at x < 0.5: t = time")["t"] == pytest.approx(math.log(2), rel=1e-7)


def test_a_row_at_the_time_of_an_event_shows_what_it_did():
    course = steadystate.simulate(sbml("a = 0; b = 0; at time >= 1: a = 1; at time > 1: b = 1"), [0.5, 1, 1.5])
    assert course.to_dict("list") == {"a": [0, 1, 1], "b": [0, 0, 1]}


@pytest.mark.parametrize(("before_start", "fired"), [("true", 0), ("false", 1)])
def test_a_trigger_that_is_true_at_the_start_fires_only_if_it_was_false_before(before_start, fired):
    assert final(f"n = 0; at time >= 0, t0={before_start}: n = n + 1")["n"] == fired


@pytest.mark.parametrize(("from_trigger", "value"), [("true", 1), ("false", 3)])
def test_a_delayed_event_takes_its_values_from_when_it_is_told_to(from_trigger, value):
    assert final(f"y = 0; at 2 after time >= 1, fromTrigger={from_trigger}: y = time")["y"] == value


@pytest.mark.parametrize(("persistent", "fired"), [("true", 1), ("false", 0)])
def test_an_event_that_is_not_persistent_is_dropped_when_its_trigger_lapses(persistent, fired):
    assert final(f"n = 0; at 2 after time > 1 && time < 2, persistent={persistent}: n = 1")["n"] == fired


def test_an_event_can_be_waiting_several_times_over():
    assert final("n = 0; at 5 after sin(2*pi*time) > 0.5, fromTrigger=false: n = n + 1")["n"] == 5


def test_priorities_are_taken_anew_after_each_event():
    events = [("3", "p = 5, y = 10*y + 1"), ("2", "y = 10*y + 2"), ("p", "y = 10*y + 3")]
    text = "; ".join(f"at time > 1, priority={rank}, fromTrigger=false: {does}" for rank, does in events)
    assert final(f"y = 0; p = 1; {text}")["y"] == 132


def test_equal_priorities_are_decided_by_the_seed():
    text = "y = 0; at time > 1, priority=1: y = 1; at time > 1, priority=1: y = 2"
    drawn = [final(text, seed=seed)["y"] for seed in (*range(8), 0)]
    assert set(drawn) == {1, 2}
    assert drawn[0] == drawn[-1]


def test_the_assignments_of_one_event_are_made_at_once():
    assert final("a = 1; b = 2; at time > 1: a = b, b = a").tolist() == [2, 1]


def test_a_cascade_takes_no_time():
    assert final("a = 0; b = 0; t = 0; at time >= 1: a = 1; at a > 0: b = 1; at b > 0: t = time")["t"] == 1


@pytest.mark.parametrize("run", [steadystate.solve, lambda text: steadystate.simulate(text, [2])])
def test_an_endless_cascade_is_an_error(run):
    text = sbml("a = 0; start: at time > 1: a = 1; down: at a > 0: a = -1; up: at a < 0: a = 1")
    with pytest.raises(steadystate.InputError, match=r"at t = 1, events set each other off without end \((up|down)"):
        run(text)


def test_events_that_pile_up_before_a_time_are_an_error():
    with pytest.raises(steadystate.Error, match=r"at t = 2, events keep firing \(e\)"):
        final("gap = 1; next = 1; e: at time > next: next = next + gap/2 + 1e-13, gap = gap/2")


def test_a_negative_delay_is_an_error():
    with pytest.raises(steadystate.InputError, match="the delay of the event e is -1"):
        final("y = 0; e: at -1 after time > 1: y = 1")


def test_a_change_of_volume_keeps_amounts():
    text = "compartment v = 1; species A in v = 4, B in v = 4; B' = 0*time; at time > 1: v = 2"
    assert final(text, select=["A", "[A]", "B", "[B]"]).tolist() == [4, 2, 4, 2]


@pytest.mark.parametrize(
    ("trigger", "count"), [("time == 3", 1), ("time^2 == 2", 1), ("x == 0.3", 1), ("rem(time, 0.7) == 0", 14)]
)
def test_an_equality_fires_once_where_its_sides_meet(trigger, count):
    assert final(f"x = 1; x' = -x; n = 0; at {trigger}: n = n + 1")["n"] == count


def test_an_equality_does_not_fire_where_a_side_jumps_over_the_other():
    assert final("n = 0; at floor(time) == 2.5: n = n + 1")["n"] == 0


def test_a_threshold_that_is_passed_only_within_a_step_is_seen():
    assert final("v = 10; v' = -2; x = 0; x' = v; t = 0; at x > 24.9999: t = time")["t"] == pytest.approx(
        4.99, abs=1e-3
    )


def test_a_trigger_that_swings_while_the_state_rests_is_seen():
    assert final("x = 0.99; x' = 0.99 - x; n = 0; at sin(time) > x: n = n + 1", 200 * math.pi)["n"] == 100


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("piecewise(1000, time > 7000 && time < 7000.001, 0)", 1),
        ("piecewise(1000, abs(time - 7000) < 0.0005, 0)", 1),
        ("piecewise(1000, clock > 7000 && clock < 7000.001, 0)", 1),
        ("piecewise(100, time - 1000*floor(time/1000) < 0.001, 0)", 1),
        ("max(0, 1 - abs(time - 7000))", 1),
        ("exp(-(time - 7000)^2)", math.sqrt(math.pi)),
        ("tanh(50*(time - 7000)) - tanh(50*(time - 7001))", 2),
        ("1/(1 + exp(-40*(time - 7000)))/(1 + exp(40*(time - 7002)))", 2),
        ("1e-12*piecewise(1, time > 7000 && time < 7001, 0)", 1e-12),
    ],
)
def test_a_narrow_pulse_is_not_stepped_over(pulse, area):
    assert final(f"clock = 0; clock' = 1; x = 0; x' = {pulse}", 10_000)["x"] == pytest.approx(area, rel=1e-5, abs=0)


@given(start=st.floats(-6, 9), width=st.floats(-7, 0))
def test_a_pulse_at_any_time_and_of_any_width_delivers_its_dose(start, width):
    values = {"on": 10**start, "span": 10 ** (start + width)}
    text = "on = 1; span = 1; x = 0; x' = piecewise(1/span, time >= on && time < on + span, 0)"
    assert final(text, 5 * 10**start, set=values)["x"] == pytest.approx(1, rel=1e-6)


def test_a_fast_response_to_a_late_event_is_resolved():
    course = steadystate.simulate(sbml("x = 0; x' = -1e4*x; y = 0; y' = 1e4*x; at time >= 1e14: x = 1"), [2e14])
    assert course["y"].iloc[0] == pytest.approx(1, rel=1e-6)


def test_what_is_absent_until_an_event_is_not_seeded_by_rounding():
    reactions = "-> S; 5; S -> I; 0.3*S*I; I -> R; 0.1*I; R -> S; 3*R; S -> V; 7*S; V -> S; 9*V + 400*I"
    text = f"species S = 1, I = 0, R = 0, V = 0; {reactions}; at time >= 200: I = I + 1"
    assert steadystate.simulate(sbml(text), [199, 200])["[I]"].tolist() == [0, 1]


def test_a_rate_that_the_state_switches_on_starts_on_time():
    text = "x = 0; x' = 1 - x; y = 0; y' = piecewise(1e9, x >= 0.5, 0); z = 1e-9; z' = piecewise(1, x >= 0.75, 0)"
    assert final(text).tolist()[1:] == pytest.approx([1e9 * (10 - math.log(2)), 10 - math.log(4)], rel=1e-7)


def test_a_rate_law_with_no_value_beyond_its_switch_is_followed_to_it():
    assert final("x = 2; x' = piecewise(-sqrt(x - 1) - 1, x > 1, 0)")["x"] == pytest.approx(1)


def test_a_rate_that_stops_at_zero_leaves_the_state_there():
    course = steadystate.simulate(sbml("x = 1; x' = piecewise(-1, x > 0, 0)"), [0.5, 2, 10])
    np.testing.assert_allclose(course["x"], [0.5, 0, 0], atol=1e-8)
