"""Fits to a table. The expected values come from closed forms."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, curve_fit
from support.fits import CONVERSION, assert_gradient_matches_differences
from support.formulas import sbml

import steadystate
from steadystate import InputError, UnsupportedError

DOSES = np.array([0.1, 0.3, 1, 3, 10, 30])


@pytest.fixture(scope="module")
def uptake():
    """P settles at V·S / (K + S) / d."""
    text = "v: -> P; V*S/(K + S); out: P -> ; d*P; P = 0; const species S = 1; V = 1; K = 1; d = 2; unused = 1"
    return steadystate.load(sbml(text + "; twice := 2*P"))


def rate(dose, most=5.0, half=2.0):
    return most * dose / (half + dose)


@settings(max_examples=5)
@given(st.floats(-2, 2), st.floats(-0.7, 1.2))
def test_exact_data_give_back_the_parameters_that_made_them(uptake, log_most, log_half):
    truth = {"V": 10**log_most, "K": 10**log_half}
    fitted = steadystate.fit(uptake, {"S": DOSES, "v": rate(DOSES, *truth.values())}, ["V", "K"], starts=2)
    assert fitted.parameters == pytest.approx(truth, rel=1e-6)
    assert (fitted.status, fitted.starts_at_best, fitted.unidentifiable) == ("fitted", 2, [])


@pytest.mark.parametrize("known", [False, True])
def test_values_and_standard_errors_are_those_of_a_regression_on_the_closed_form(uptake, known):
    doses = np.repeat(DOSES, 2)
    deviations = 0.05 + 0.03 * rate(doses) if known else np.full(12, 0.1)
    data = {"S": doses, "v": rate(doses) + np.random.default_rng(1).normal(0, deviations)}
    values, covariance = curve_fit(rate, doses, data["v"], [5, 2], deviations, absolute_sigma=known)
    fitted = steadystate.fit(uptake, data | ({"v_sd": deviations} if known else {}), ["V", "K"], starts=1)
    assert list(fitted.parameters.values()) == pytest.approx(values, rel=1e-5)
    assert list(fitted.standard_errors.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_a_table_may_have_blanks_replicates_units_and_labels(uptake, tmp_path):
    (tmp_path / "data.csv").write_text(
        "Uptake assay\n\nsample;replicate;S (mM);d;[P];[P];twice;sd(twice);by\n"
        "a;1;2;;1,25;1,25;;;me\nb;1;;5;;;0,666666666667;0,1;me\nc;2;8;1;4;;8;;you\n"
    )
    fitted = steadystate.fit(uptake, tmp_path / "data.csv", ["V", "K"], starts=1)
    assert fitted.parameters == pytest.approx({"V": 5, "K": 2})
    assert [row["measured"] for row in fitted.measurements if row["id"] == "P"] == [1.25, 1.25, 4]
    assert "Where P and twice has no standard deviation" in fitted.message


def test_the_unit_of_a_measurement_does_not_change_the_fit():
    def fitted(factor):
        model = sbml(f"-> P; k; P -> ; P; P = 0; k = 1; y := {factor}*P")
        return steadystate.fit(model, {"P": [1.0], "y": [2.0 * factor]}, ["k"], starts=1).parameters["k"]

    assert [fitted(1), fitted(1e-9)] == pytest.approx([1.2, 1.2])


def test_totals_and_initial_values_can_be_conditions_or_be_fitted():
    model = steadystate.load(sbml(CONVERSION))
    data = pd.DataFrame({"total(A)": [1, 4, None], "initial(B)": [None, None, 6], "B": [0.75, 3, 6]})
    assert steadystate.fit(model, data, ["k1"], starts=1).parameters == pytest.approx({"k1": 1.8})
    for id_ in ("total(A)", "A", "a0"):
        fitted = steadystate.fit(model, {"k2": [0.8, 0.2], "B": [3.5, 5.6]}, [id_], starts=1)
        assert fitted.parameters == pytest.approx({id_: 7})
        assert_gradient_matches_differences(fitted.function, [0.2])


def test_what_an_event_leaves_behind_can_be_measured():
    model = sbml("-> P; k; P -> ; P; P = 0; k = 2; kept = 0; at time > 1: kept = 3*k")
    fitted = steadystate.fit(model, {"final(kept)": [12]}, ["k"], starts=1)
    assert fitted.parameters == pytest.approx({"k": 4})


def test_the_conditions_of_solve_hold_in_every_experiment():
    model = sbml("-> P; k*S; P -> ; d*P; leak: P -> ; 9*P; S -> ; S; P = 0; S = 1; k = 1; d = 1")
    changes = {"set": {"d": 4}, "fix": ["S"], "knock_out": ["leak"]}
    fitted = steadystate.fit(model, {"S": [1, 2], "P": [3, 6]}, ["k"], starts=1, **changes)
    assert fitted.parameters == pytest.approx({"k": 12})


def test_the_constants_of_a_network_can_be_fitted():
    network = steadystate.Network([[1], [0]], [[0], [1]], species=["A", "B"], reactions=["r"])
    changes = {"set": {"r.kf": 1, "r.kr": 2, "A": 1, "B": 0}}
    fitted = steadystate.fit(network, {"initial(A)": [4, 8], "B": [3, 6]}, ["r.kf"], starts=1, **changes)
    assert fitted.parameters == pytest.approx({"r.kf": 6})


def test_both_branches_of_a_bistable_switch_give_back_its_parameters():
    def change(x, signal):
        return signal + 4 * x**2 / (2.1**2 + x**2) - 0.9 * x

    low = [(signal, 0, brentq(change, 0, 0.55, args=signal)) for signal in (0.02, 0.1, 0.2)]
    high = [(signal, 10, brentq(change, 2.3, 10, args=signal)) for signal in (0.02, 0.1, 0.2, 0.6)]
    data = pd.DataFrame([*low, *high, (0.6, 0, high[-1][2])], columns=["s", "initial(X)", "X"])
    model = sbml("-> X; s + V*X^2/(K^2 + X^2); X -> ; 0.9*X; X = 0; s = 0; V = 6; K = 1.5")
    fitted = steadystate.fit(model, data, ["V", "K"], starts=4)
    assert fitted.parameters == pytest.approx({"V": 4, "K": 2.1}, rel=1e-6)
    assert_gradient_matches_differences(fitted.function, fitted.x + np.array([0.01, 0.003]))


def test_parameters_that_only_act_as_a_ratio_or_not_at_all_are_named(uptake):
    fitted = steadystate.fit(uptake, {"S": DOSES, "P": rate(DOSES)}, ["V", "K", "d", "unused"], starts=1)
    assert fitted.unidentifiable == [["V", "d"], ["unused"]]
    assert fitted.parameters["V"] / fitted.parameters["d"] == pytest.approx(5)
    assert [math.isinf(error) for error in fitted.standard_errors.values()] == [True, False, True, True]
    assert "cannot tell V and d apart" in fitted.message


def test_doses_far_below_saturation_cannot_tell_its_two_constants_apart(uptake):
    doses = DOSES / 1000
    data = {"S": doses, "v": rate(doses), "v_sd": 0.05 * rate(doses)}
    fitted = steadystate.fit(uptake, data, ["V", "K"], starts=1)
    assert fitted.unidentifiable == [["V", "K"]]
    assert math.isfinite(fitted.standard_errors["K"])


def test_a_parameter_that_starts_where_it_has_no_effect_is_brought_back(uptake):
    data, changes = {"S": DOSES, "v": rate(DOSES)}, {"set": {"K": 1e-20}, "bounds": {"K": (1e-25, 100)}}
    fitted = steadystate.fit(uptake, data, ["V", "K"], starts=1, **changes)
    assert fitted.parameters == pytest.approx({"V": 5, "K": 2})


def test_the_objective_can_be_sent_to_another_process(uptake):
    function = steadystate.fit(uptake, {"S": DOSES, "v": rate(DOSES)}, ["V", "K"], starts=0).function
    assert pickle.loads(pickle.dumps(function))([0.1, 0.2])[0] == function([0.1, 0.2])[0] > 0


def test_a_bound_holds_and_is_reported(uptake):
    fitted = steadystate.fit(uptake, {"S": DOSES, "v": rate(DOSES)}, ["V", "K"], bounds={"K": (3, None)}, starts=1)
    assert (fitted.parameters["K"], fitted.at_bounds) == (pytest.approx(3), ["K"])


@pytest.mark.parametrize(("value", "bounds", "truth"), [(-1, {}, 2), (0, {}, 2), (1, {"b": (-5, 5)}, -2)])
def test_a_parameter_that_is_not_positive_is_fitted_as_it_is(value, bounds, truth):
    model = sbml(f"-> P; 1; P -> ; P; P = 0; y := P + b; b = {value}")
    fitted = steadystate.fit(model, {"y": [1 + truth]}, ["b"], bounds=bounds, starts=2)
    assert (fitted.parameters["b"], fitted.function.scales) == (pytest.approx(truth), ("lin",))


SATURATED = "-> S; supply; S -> ; V*S/(1 + S); S = 0; supply = 1; V = 3"
"""S settles at supply / (V − supply), and grows without end where the supply is larger."""


@pytest.mark.parametrize("first", [3, 0.5])
def test_a_set_without_a_steady_state_is_a_rejected_step(first):
    data = {"supply": [0.5, 1], "S": [0.5 / 0.55, 20]}
    fitted = steadystate.fit(sbml(SATURATED), data, ["V"], set={"V": first}, starts=1)
    assert fitted.parameters == pytest.approx({"V": 1.05})
    assert fitted.rejected > 0
    value, gradient = fitted.function([-1.0])
    assert (value, list(gradient)) == (math.inf, [0])


def test_no_steady_state_within_the_bounds_is_a_result_that_says_where():
    fitted = steadystate.fit(sbml(SATURATED), {"supply": [0.1, 9], "S": [1, 2]}, ["V"], bounds={"V": (1, 2)}, starts=1)
    assert (fitted.status, fitted.parameters) == ("not_found", {})
    assert "the data, row 2" in fitted.message


def test_the_end_of_an_irreversible_race_can_be_fitted():
    model = sbml("A -> B; k*A; A -> C; A; A = 1; B = 0; C = 0; k = 1")
    assert steadystate.fit(model, {"B": [0.75]}, ["k"], starts=1).parameters == pytest.approx({"k": 3}, rel=1e-4)


@pytest.mark.parametrize("how", ["Ctrl-C", "progress"])
def test_an_interrupted_fit_keeps_the_best_so_far(uptake, how):
    def progress(line):
        if line.startswith("start 2 of 20, best so far") and how == "Ctrl-C":
            raise KeyboardInterrupt
        return line.startswith("start 2")

    fitted = steadystate.fit(uptake, {"S": DOSES, "v": rate(DOSES)}, ["V", "K"], progress=progress)
    assert (fitted.status, fitted.starts) == ("stopped", 2)
    assert fitted.parameters == pytest.approx({"V": 5, "K": 2})


def test_the_seed_decides_the_starts(uptake):
    def ends(seed):
        data = {"S": [1], "v": [1]}
        return steadystate.fit(uptake, data, ["V", "K"], starts=3, seed=seed).objectives[1:]

    assert ends(1) == ends(1) != ends(2)


@pytest.mark.parametrize(
    ("data", "keywords", "words"),
    [
        ({"S": [1], "Q": [1]}, {}, "no id 'Q'"),
        ({"S": [1]}, {}, "nothing is measured"),
        ({"S": [1], "v": [None]}, {}, "all blank"),
        ({"S": [1, -1], "v": [1, 1]}, {}, "row 2: the species S cannot be negative"),
        ({"S": [1, 2], "v": [1, "high"]}, {}, "row 2: v is 'high'"),
        ({"v": [1], "v_sd": [0]}, {}, "row 1: v_sd is 0"),
        ({"v": [1], "P_sd": [1]}, {}, "P is not measured"),
        ({"sample": ["a", "b", "Total"], "v": [1, 2, 3]}, {}, "row 3: 'Total' looks like a summary"),
        ({"v": [1], "V": [1]}, {}, "V cannot be fitted"),
        ({"v": [1], "time": [5]}, {}, "only steady states"),
        ({"v": [1]}, {"parameters": ["twice"]}, "twice follows from the model"),
        ({"v": [1]}, {"parameters": []}, "to fit"),
        ({"v": [1]}, {"bounds": {"K": (1, 2)}}, "K is not fitted"),
        ({"v": [1]}, {"bounds": {"V": (2, 1)}}, "must be below"),
        ({"v": [1]}, {"bounds": {"V": 2}}, "needs .lower, upper."),
        ({"v": [1]}, {"starts": -1}, "starts must be"),
    ],
)
def test_bad_input_is_named(uptake, data, keywords, words):
    with pytest.raises((InputError, UnsupportedError), match=words):
        steadystate.fit(uptake, data, **{"parameters": ["V"]} | keywords)
