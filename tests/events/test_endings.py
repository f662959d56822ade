"""Where models with events or time end up."""

import math

import libsbml
import pytest
from support.formulas import sbml

import steadystate
from steadystate.io.sbml.writer import sbml_at_state

SUPPLY = "species X = 0; r1: -> X; k; r2: X -> ; X"


def solved(text, **options):
    return steadystate.solve(sbml(text), **options)


def settles(text, **values):
    result = solved(text)
    assert (result.status, result.behaviour) == ("steady", "settles"), result.message
    assert {id_: result.values[id_] for id_ in values} == pytest.approx(values, rel=1e-5, abs=1e-12)
    return result


@pytest.mark.parametrize("time", [1e-9, 5000, 1e12, 1e30])
def test_the_answer_is_the_state_after_the_last_event_however_late(time):
    result = settles(f"{SUPPLY}; k = 1; dose: at time > {time}: k = 4", X=4)
    assert result.set_by_events == result.to_dict()["set_by_events"] == {"k": 4}
    assert f"Its last event (dose) is at t = {time:g}" in result.message


@pytest.mark.parametrize(
    "late",
    [
        "k := piecewise(1, time < 1e7, 4)",
        "k := 2.5 + 1.5*tanh(time - 1e7)",
        "k = 1; at 1e7 after X > 0.5: k = 4",
        "k = 1; at time*X > 1e7: k = 4",
        "k = 1; at time > 1e7 && X > 0.5: k = 4",
        "k = 1; at X > 0.99999: k = 4",
        "k = 1; slow = 0; slow' = 1e-9*(1 - slow); at slow > 0.5: k = 4",
    ],
)
def test_a_model_at_rest_with_a_change_still_to_come_has_not_settled(late):
    settles(f"{SUPPLY}; {late}", X=4)


@pytest.mark.parametrize("trigger", ["X > 2", "time > 5 && X > 2", "X > 1.00001", "time < 0"])
def test_an_event_that_never_comes_changes_nothing(trigger):
    assert settles(f"{SUPPLY}; k = 1; at {trigger}: k = 4", X=1).set_by_events == {"k": 1}


def test_a_dose_changes_a_conserved_total():
    settles("species A = 1, B = 0; r: A -> B; A - B; at time > 100: A = A + 2", A=1.5, B=1.5)


def test_a_brief_pulse_flips_a_switch_for_good():
    settles("x = 0; x' = -x*(x - 1)*(x - 2) + piecewise(1500, time > 1e4 && time < 1e4 + 0.001, 0)", x=2)


def test_a_switch_that_turns_a_reaction_off_closes_the_system():
    settles("species A = 0, B = 0; feed: -> A; piecewise(1, time < 6, 0); r: A -> B; 2*A - B", A=2, B=4)


def test_what_treatment_has_all_but_removed_grows_back():
    settles("x = 0.5; x' = x*(1 - x) - piecewise(3, time < 100, 0)*x", x=1)


@pytest.mark.parametrize(
    "k",
    [
        "3 + exp(-time/50)",
        "3*time^8/(5^8 + time^8)",
        "3*time/(1 + time)",
        "3 + sin(time)*exp(-time/9)",
        "3 + sin(time)/(1 + time)",
    ],
)
def test_an_input_that_tends_to_a_constant_is_followed_to_its_limit(k):
    settles(f"{SUPPLY}; k := {k}", X=3)


@pytest.mark.parametrize(
    ("rate", "total"), [("exp(-time/50)", 50), ("1/(1 + time)^2", 1), ("exp(-(time - 500)^2)", math.sqrt(math.pi))]
)
def test_a_fading_input_is_added_up_to_the_end(rate, total):
    settles(f"species X = 0; r: -> X; {rate}", X=total)


@pytest.mark.parametrize("rate", ["1/(1 + time)", "time", "piecewise(0, time < 100, 1)"])
def test_an_input_whose_sum_has_no_limit_is_unbounded(rate):
    result = solved(f"species X = 0; r: -> X; {rate}")
    assert (result.status, result.behaviour) == ("not_found", "unbounded")
    assert "X grows without bound" in result.message


def test_no_trace_of_a_faded_input_is_left_in_the_answer():
    result = settles("species X = 1, S; S := exp(-time/7); r: -> X; S - X", X=0, S=0)
    assert result.values["X"] == 0


def test_a_rate_that_grows_with_time_can_hold_a_state():
    settles("x = 0; x' = time*(2 - x)", x=2)


@pytest.mark.parametrize(
    ("forcing", "cause", "period"),
    [
        ("k := 2 + sin(time)", "sin(time)", 2 * math.pi),
        ("k := piecewise(1, time - 24*floor(time/24) < 0.01, 0)", "time keeps forcing r1", 24),
        ("k = 0; next = 5; dose: at time >= next: X = X + 1, next = next + 8", "the event dose keeps firing", 8),
        ("k = 2; spike: at X > 1: X = 0", "the event spike keeps firing", math.log(2)),
    ],
)
def test_what_never_stops_oscillates_and_is_named(forcing, cause, period):
    result = solved(f"{SUPPLY}; {forcing}")
    assert (result.status, result.behaviour) == ("not_found", "oscillates")
    assert cause in result.message
    assert result.period == pytest.approx(period, rel=1e-4)


@pytest.mark.parametrize(
    "forcing",
    [
        "k := 2 + piecewise(sin(time), time < 300, 0)",
        "k = 2; next = 5; at time >= next && time < 400: X = X + 1, next = next + 8",
        "k = 2; next = 5; n = 0; at time >= next && n < 60: X = X + 1, next = next + 8, n = n + 1",
        "k := 2 + size*sin(time); size = 1; at time > 300: size = 0",
        "k := 2 + size*sin(time); size = 0",
        "k = 2; dose = 0; at sin(time) > 0: X = X + dose",
    ],
)
def test_a_forcing_that_ends_is_followed_to_its_end(forcing):
    settles(f"{SUPPLY}; {forcing}", X=2)


def test_a_forcing_of_what_dies_out_leaves_it_at_rest():
    settles("x = 1; x' = -(2 + sin(time))*x", x=0)


def test_an_event_can_set_off_an_oscillation_around_a_steady_state():
    result = solved("x = 1; y = 1; b = 1; x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y; at time > 50: b = 3")
    assert (result.status, result.behaviour, result.stability) == ("steady", "oscillates", "unstable")
    assert result.values == pytest.approx({"x": 1, "y": 3})


def test_an_event_that_cannot_be_reached_in_time_is_named():
    result = solved(f"{SUPPLY}; k := 2 + size*sin(time); size = 1; off: at time > 1e9: size = 0", time_limit=0.3)
    assert (result.status, result.behaviour) == ("not_found", "unknown")
    assert "The event off may be still to come" in result.message


def test_a_species_that_a_rule_ties_to_time_is_reported_at_its_limit():
    settles(f"{SUPPLY}; k = 1; species S; S := 5*(1 - exp(-time))", X=1, S=5)


@pytest.mark.parametrize(("rule", "behaviour"), [("2 + sin(time)", "oscillates"), ("time/60", "unbounded")])
def test_a_species_that_a_rule_keeps_changing_has_not_settled(rule, behaviour):
    assert solved(f"{SUPPLY}; k = 1; species S; S := {rule}").behaviour == behaviour


def test_a_ramp_has_no_steady_state():
    result = solved("species X = 0, S; S := time; r1: -> X; S/(1 + S)*S; r2: X -> ; X*S")
    assert (result.status, result.behaviour) == ("not_found", "unbounded")


def test_an_event_that_only_the_error_of_integration_may_have_set_off_is_named():
    assert "threshold of gone" in solved("x = 1; x' = -x; n = 0; gone: at x < 1e-40: n = 1").message


def test_a_model_with_a_total_waits_for_an_event_beyond_what_steps_could_reach():
    settles("species A = 1, B = 0; r: A -> B; A - 2*B; at time > 1e25: A = A + 2", A=2, B=1)


def test_set_and_fix_reach_the_events():
    text = f"{SUPPLY}; k = 1; level = 4; species Y = 0; Y' = X - Y; at time > 9: k = level, X = 9"
    assert solved(text, set={"level": 7}).values["Y"] == pytest.approx(7)
    assert solved(text, fix={"X": 2}).values["Y"] == pytest.approx(2)


@pytest.mark.parametrize(
    "change", ["k = 1; at time > 50: k = 2*k + 2", "k := 4 - 3*exp(-time)", "k := 4*time/(1 + time)"]
)
def test_the_model_written_at_its_steady_state_stands_still(change):
    written = sbml_at_state(solved(f"{SUPPLY}; {change}").solution)
    assert steadystate.simulate(written, [0, 1, 100], ["X"])["X"].tolist() == pytest.approx([4, 4, 4])


def test_an_algebraic_rule_holds_after_an_event():
    result = solved("x = 0; x' = y - x; var y = 1; k = 1; 0 = y^3 - k; at x > 0.5: k = 27")
    assert result.status == "steady"
    assert result.values == pytest.approx({"x": 3, "y": 3})


def test_a_fast_reaction_is_balanced_after_an_event():
    document = libsbml.readSBMLFromString(sbml("species A = 4, B = 0; f: A -> B; 3*A - B; at time > 9: B = B + 4"))
    document.setLevelAndVersion(3, 1, False)
    document.getModel().getReaction("f").setFast(True)
    assert steadystate.solve(document).values == pytest.approx({"A": 2, "B": 6})


def test_a_delay_drops_out_after_an_event_and_leaves_the_behaviour_unknown():
    result = solved("x = 0; x' = k - delay(x, 1); k = 1; at time > 50: k = 4")
    assert (result.status, result.behaviour, result.stability) == ("steady", "unknown", "unknown")
    assert result.values["x"] == pytest.approx(4)
