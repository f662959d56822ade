import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq
from support.formulas import sbml
from support.paths import MODELS, shared

import steadystate


def solved(text, **options):
    return steadystate.solve(sbml(text), **options)


def settled(text, **options):
    result = solved(text, **options)
    assert (result.status, result.behaviour) == ("steady", "settles"), result.message
    return result


@pytest.mark.parametrize("method", ["auto", "rcsn"])
def test_binding_matches_the_quadratic_formula(method):
    result = solved("E + L -> C; 5*E*L - 2*C; E = 3; L = 4; C = 0", method=method)
    assert result.status == "steady"
    assert result.values["C"] == pytest.approx((7.4 - math.sqrt(7.4**2 - 48)) / 2, rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "rcsn"])
def test_a_saturable_outflow_matches_its_closed_form(method):
    result = solved("-> S; 2; S -> ; 3*S/(0.5 + S); S = 0", method=method)
    assert (result.status, result.stability) == ("steady", "stable")
    assert result.values["S"] == pytest.approx(1.0, rel=1e-12)
    assert result.eigenvalues == [pytest.approx((-1.5 / 1.5**2, 0.0))]


def test_binders_eight_decades_apart_give_no_negative_amount():
    result = settled("P + A -> PA; 1e6*P*A - 1e-2*PA; P + B -> PB; P*B - PB; P = 1; A = 2; B = 50; PA = 0; PB = 0")
    free = brentq(lambda p: p + 2 * p / (1e-8 + p) + 50 * p / (1 + p) - 1, 0, 1, xtol=1e-30)
    assert result.values["P"] == pytest.approx(free, rel=1e-9)
    assert min(result.values.values()) > 0


def test_the_positive_root_of_a_pool_is_taken():
    result = settled("A -> B; A; B -> A; B*B; A = 6; B = 0")
    assert result.values == pytest.approx({"A": 4.0, "B": 2.0})


def test_a_species_listed_twice_counts_twice():
    assert settled("A + A -> D; A*A - D; A = 3; D = 0").values == pytest.approx({"A": 1.0, "D": 1.0})


def test_a_slow_drift_behind_fast_equilibria_is_followed_to_its_end():
    result = settled("A -> B; 1e8*(A - B); C -> D; 1e8*(C - D); B -> C; 1e-7*(B - 3*C); A = 2; B = 2; C = 2; D = 2")
    assert result.values == pytest.approx({"A": 3, "B": 3, "C": 1, "D": 1}, rel=1e-10)
    assert result.eigenvalues[0][0] == pytest.approx(-2e-7, rel=1e-6)


def test_that_drift_is_not_steady_at_its_start():
    text = "A' = 1e8*B - 1e8*A; B' = 1e8*A - 1e8*B - 1e-5*B; A = 1; B = 1"
    result = solved(text, max_iterations=0)
    assert (result.status, result.imbalance) == ("not_found", 1.0)
    assert settled(text).values == {"A": 0.0, "B": 0.0}


def test_an_epidemic_ends_at_its_final_size():
    result = settled("S -> I; 0.002*S*I; I -> R; I; S = 999; I = 1; R = 0")
    spared = brentq(lambda s: s - 999 * math.exp(-0.002 * (1000 - s)), 1, 499)
    assert result.values == pytest.approx({"S": spared, "I": 0.0, "R": 1000 - spared}, rel=1e-7)
    assert "continuum" in result.message


def test_a_state_with_a_zero_eigenvalue_need_not_be_one_of_a_continuum():
    result = settled("A + A -> ; A*A; A = 1")
    assert (result.values, result.stability) == ({"A": 0.0}, "marginal")
    assert "continuum" not in result.message


@pytest.mark.parametrize(("start", "end"), [(0.999, 0.0), (1.001, 3.0)])
def test_a_switch_falls_to_the_side_on_which_it_starts(start, end):
    assert settled("x' = -x*(x - 1)*(x - 3); x = 2", set={"x": start}).values == pytest.approx({"x": end})


def test_rcsn_goes_to_an_unstable_root_and_does_not_say_that_the_model_does():
    result = solved("x' = -x*(x - 1)*(x - 3); x = 1.05", method="rcsn")
    assert (result.status, result.behaviour, result.stability) == ("steady", "unknown", "unstable")
    assert result.values["x"] == pytest.approx(1.0)


def test_rcsn_needs_no_random_start_where_products_begin_at_zero():
    first, second = (steadystate.solve(MODELS / "mapk.xml", set={"MAPKK": 30}, method="rcsn", seed=k) for k in (0, 1))
    assert first.status == "steady"
    assert first.history["objective"] == second.history["objective"]


def test_a_trace_of_an_invader_takes_over():
    assert settled("-> N; N*(1 - N); N = 1e-40; -> Y; 1 - Y; Y = 1").values["N"] == pytest.approx(1.0)


def test_a_species_that_falls_far_below_the_tolerance_comes_back():
    assert settled("D' = -0.01*D; N' = N*(1 - N - D); D = 2; N = 1e-3").values["N"] == pytest.approx(1.0)


def test_a_species_that_falls_below_the_range_of_floats_comes_back_too():
    assert settled("D' = -0.01*D; N' = N*(1 - N - D); D = 50; N = 1").values["N"] == pytest.approx(1.0)


def test_an_absent_invader_stays_absent_and_the_state_is_called_unstable():
    result = settled("-> N; N*(1 - N); N = 0; -> Y; 1 + N - Y; Y = 3")
    assert (result.values, result.stability) == (pytest.approx({"N": 0.0, "Y": 1.0}), "unstable")


def test_a_weakly_damped_oscillation_settles():
    result = settled("x' = y; y' = 2 - x - 1e-4*y; x = 1; y = 0")
    assert (result.values, result.stability) == (pytest.approx({"x": 2.0, "y": 0.0}), "stable")


def test_a_tiny_amount_keeps_its_digits():
    assert settled("-> A; 1e-60*B; A -> ; A; -> B; 2 - B; A = 1; B = 0").values["A"] == pytest.approx(
        2e-60, rel=1e-9, abs=0
    )


def test_what_a_nearly_closed_switch_lets_through_is_resolved():
    result = settled("z' = -15 - z; a' = 1 + tanh(z) - a; z = 0; a = 1")
    assert result.values["a"] == pytest.approx(1 + math.tanh(result.values["z"]), rel=1e-6, abs=0)


def test_eigenvalues_depend_on_the_volumes():
    text = "compartment a = 1, b = 4; species A in a = 0, B in b = 0; -> A; 2; A -> B; A; B -> ; B"
    result = settled(text)
    assert (result.values["B"], result.amounts["B"]) == pytest.approx((2.0, 8.0))
    assert [real for real, _ in result.eigenvalues] == pytest.approx([-0.25, -1.0])


def test_amounts_are_conserved_while_a_compartment_grows():
    text = "compartment c = 1; c' = 4 - c; species A in c = 6, B in c = 0; A -> B; c*(2*A - B)"
    assert settled(text).concentrations == pytest.approx({"A": 0.5, "B": 1.0})


def test_a_model_of_rate_rules_keeps_its_total():
    result = settled("A' = (B - k*A)/2; B' = k*A/2 - B/2; k = 3; A = 8; B = 0")
    assert (result.values, result.stability) == (pytest.approx({"A": 2.0, "B": 6.0}), "stable")


def test_totals_and_initial_assignments_follow_a_set_value():
    model = steadystate.load(sbml("A -> B; k*A - B; k = 1; total = 2; A = total/2; B = total/2"))
    assert steadystate.solve(model, set={"total": 8, "k": 3}).values == pytest.approx({"A": 2, "B": 6})
    assert steadystate.solve(model, set={"A": 5}).values == pytest.approx({"A": 3, "B": 3})
    assert steadystate.solve(model).values == pytest.approx({"A": 1, "B": 1})


def test_a_rate_constant_set_to_zero_makes_a_conservation_law():
    result = settled("A -> B; A - B; B -> ; k*B; k = 1; A = 4; B = 0", set={"k": 0})
    assert (result.values, result.stability) == (pytest.approx({"A": 2, "B": 2}), "stable")


def test_a_held_species_opens_the_model():
    assert settled("A -> B; 2*A - B; A = 4; B = 0", fix={"A": 5}).values == pytest.approx({"A": 5, "B": 10})


@pytest.mark.parametrize("outflow", ["sqrt(X)", "2/(1 + (1/X)^2.5)", "2*X^2/(X + X^2)"])
def test_a_rate_with_no_plain_slope_or_value_at_zero_is_followed_from_zero(outflow):
    assert settled(f"-> X; 1; X -> ; {outflow}; X = 0").values["X"] == pytest.approx(1.0)


def test_a_state_at_which_a_rate_is_0_over_0_keeps_a_trace_so_that_others_can_evaluate_it():
    result = settled("T -> ; T*L/(T + L) + T; L -> ; L; T = 1; L = 1")
    assert all(0 < value < 1e-290 for value in result.values.values())


@pytest.mark.parametrize("bystanders", [0, 110])
@pytest.mark.parametrize("half_saturation", [1e-2, 1e-9])
def test_a_saturated_outflow_empties_its_pool_and_stops(half_saturation, bystanders):
    others = "".join(f"; Y{i} -> ; Y{i}; Y{i} = 1" for i in range(bystanders))
    result = settled(f"S -> P; 1e-6*S/({half_saturation} + S); S = 1e5; P = 0{others}")
    assert (result.values["S"], result.values["P"]) == (0.0, pytest.approx(1e5))


def test_a_negative_amount_is_put_down_to_the_equations():
    result = settled("A -> ; 1 + A; A = 1")
    assert result.values["A"] == pytest.approx(-1.0)
    assert "own equations take A below zero" in result.message


def test_a_long_chain_is_solved_with_sparse_matrices():
    steps = "; ".join(f"X{i} -> X{i + 1}; {i + 3}*X{i}/(1 + X{i}); X{i + 1} = 0" for i in range(130))
    result = settled(f"-> X0; 1; X0 = 0; {steps}; X130 -> ; X130")
    assert [result.values[f"X{i}"] for i in range(130)] == pytest.approx(1 / (np.arange(130) + 2), rel=1e-10)


def test_an_algebraic_rule_is_one_more_equation():
    result = solved("var z = 1; -> X; 6; X -> ; z*X; X = 1; 0 = z - X - 1")
    assert (result.status, result.stability) == ("steady", "unknown")
    assert result.values == pytest.approx({"X": 2.0, "z": 3.0})


def test_a_delay_drops_out_and_leaves_the_fate_unknown():
    result = solved("x' = 3 - delay(x, 5); x = 0")
    assert (result.status, result.behaviour, result.stability) == ("steady", "unknown", "unknown")
    assert result.values["x"] == pytest.approx(3.0)


def test_the_bundled_cascade_ends_where_a_long_time_course_does():
    model = steadystate.load(MODELS / "mapk.xml")
    result = steadystate.solve(model)
    late = steadystate.simulate(model, [0, 1e7], select=[f"[{id_}]" for id_ in model.species])
    assert (result.behaviour, result.stability) == ("settles", "stable")
    assert list(result.concentrations.values()) == pytest.approx(
        late.iloc[-1, -len(model.species) :].tolist(), rel=1e-5
    )


def test_the_shared_cases_give_their_verdicts_and_amounts():
    for name, case in json.loads(shared("cases/expected.json").read_text()).items():
        result = steadystate.solve(shared(f"cases/{name}.xml"), set=case.get("set"))
        assert (result.status, result.behaviour) == (case["status"], case["behaviour"]), name
        # The file lists a species by its amount, which differs from its value where the volume is not 1.
        state = result.values | result.amounts
        assert {id_: state[id_] for id_ in case.get("values", {})} == pytest.approx(
            case.get("values", {}), rel=1e-6, abs=0
        ), name
