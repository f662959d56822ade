import math

import numpy as np
import pytest
from support.formulas import sbml

from steadystate import InputError, scan, solve


def points(found):
    return [(point["kind"], point["parameter"]) for point in found.bifurcations]


def near(kind, value):
    return kind, pytest.approx(value, abs=1e-6)


def test_the_brusselator_has_its_hopf_point_at_one_plus_a_squared():
    model = sbml("-> X; a; 2 X + Y -> 3 X; X^2*Y; X -> Y; b*X; X -> ; X; a = 1.5; b = 1; X = 1; Y = 1")
    found = scan(model, "b", 0.5, 5)
    assert points(found) == [near("hopf", 3.25)]
    assert found.bifurcations[0]["period"] == pytest.approx(2 * math.pi / 1.5)
    (branch,) = found.branches
    b = np.array(branch["parameter"])
    assert branch["values"]["Y"] == pytest.approx(b / 1.5)
    assert set(np.array(branch["stability"])[b > 3.26]) == {"unstable"}
    assert set(np.array(branch["stability"])[b < 3.24]) == {"stable"}


def test_a_bistable_switch_has_its_two_folds():
    found = scan(sbml("-> X; p + 6*X^2; X -> ; X^3 + 10*X; X = 1; p = 2"), "p", 8, 0.5, log=True)
    # p = X³ − 6X² + 10X turns at X = 2 ± √(2/3).
    assert points(found) == [near("fold", 4 + sign * 4 / 3 * math.sqrt(2 / 3)) for sign in (-1, 1)]
    (branch,) = found.branches
    x = np.array(branch["values"]["X"])
    assert (branch["parameter"][0], branch["parameter"][-1]) == (0.5, 8)
    assert branch["parameter"] == pytest.approx(x**3 - 6 * x**2 + 10 * x)
    assert set(np.array(branch["stability"])[np.abs(x - 2) < 0.8]) == {"unstable"}
    assert max(branch["imbalance"]) <= 1e-9


def test_a_population_invades_at_a_branch_point():
    found = scan(sbml("-> X; r*X; X -> ; X + X^2; X = 1; r = 2"), "r", 0, 3)
    assert points(found) == [near("branch_point", 1)]
    assert sorted(branch["ends"] for branch in found.branches) == [["boundary", "range"], ["range", "range"]]
    assert min(min(branch["values"]["X"]) for branch in found.branches) == 0


@pytest.mark.parametrize(
    ("text", "at"),
    [
        ("x' = a/(1 + y^2) - x; y' = a/(1 + x^2) - y; a = 3; x = 1; y = 0", 2),
        ("x' = a*(x - 2) - (x - 2)^3; x = 1; a = 1", 0),
    ],
)
def test_a_pitchfork_is_one_branch_point_on_two_branches(text, at):
    found = scan(sbml(text), "a", at - 1, at + 2)
    assert points(found) == [near("branch_point", at)]
    assert [branch["ends"] for branch in found.branches] == [["range", "range"]] * 2


def test_a_closed_branch_is_followed_once():
    found = scan(sbml("x' = 1 - (x - 3)^2 - (r - 3)^2; x = 3; r = 3"), "r", 0, 6)
    assert points(found) == [near("fold", 2), near("fold", 4)]
    assert [branch["ends"] for branch in found.branches] == [["closed", "closed"]]


def test_a_branch_that_runs_to_infinity_is_said_to():
    found = scan(sbml("-> X; v; X -> ; X / (1 + X); X = 1; v = 0.5"), "v", 0, 2)
    assert "infinity near v = 1." in found.message
    assert not found.bifurcations


@pytest.mark.parametrize(("parameter", "named", "offset"), [("total(A)", "total(A)", 0), ("A", "initial(A)", 1)])
def test_a_total_is_scanned_by_name_or_through_an_initial_value(parameter, named, offset):
    found = scan(sbml("A -> B; A^2 - B; A = 2; B = 1"), parameter, 0.1, 10)
    (branch,) = found.branches
    totals = np.array(branch["parameter"]) + offset
    assert branch["values"]["A"] == pytest.approx((np.sqrt(1 + 4 * totals) - 1) / 2)
    assert (found.parameter, branch["ends"]) == (named, ["range", "range"])


def test_initial_assignments_and_conservation_laws_follow_the_parameter():
    (branch,) = scan(sbml("A' = (B - A); B' = (A - B) / V; V = 2*h; h = 1; A = 3; B = 0"), "h", 0.1, 5).branches
    assert branch["values"]["B"] == pytest.approx(3 / (1 + 2 * np.array(branch["parameter"])))


def test_after_an_event_its_parameter_is_scanned_where_it_was_left():
    model = sbml("-> X; v; X -> ; k*X; at time > 50: k = 4, v = later; v = 1; later = 2; k = 1; X = 0")
    (branch,) = scan(model, "v", 1, 3).branches
    assert branch["values"]["X"] == pytest.approx(np.array(branch["parameter"]) / 4)
    assert "moves no state" in scan(model, "later", 1, 3).message


@pytest.mark.parametrize(("parameter", "fix"), [("R_PFK.kf", None), ("M_atp_c", None), ("M_o2_e", "M_o2_e")])
def test_a_network_in_logarithms_ends_where_solve_does(parameter, fix):
    (branch,) = scan("example:textbook", parameter, 0.5, 20, log=True, fix=fix, select=["adp_c", "PGK"]).branches
    last = solve("example:textbook", set={parameter: 20}, fix=fix)
    assert branch["log_concentrations"]["M_adp_c"][-1] == pytest.approx(last.log_concentrations["M_adp_c"])
    assert branch["fluxes"]["R_PGK"][-1] == pytest.approx(last.fluxes["R_PGK"], rel=1e-6)
    assert list(branch["values"]) == ["M_adp_c"]


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        (("kk", 0, 1), {}, "no parameter or species 'kk'"),
        (("k", 1, 1), {}, "must differ"),
        (("k", 0, math.inf), {}, "finite"),
        (("k", 0, 1), {"log": True}, "above zero"),
        (("A", -1, 1), {}, "cannot be negative"),
        (("both", 0, 1), {}, "a rule sets"),
        (("total(B)", 0, 1), {}, r"counted in total\(A\)"),
        (("k", 0, 1), {"select": ["Z"]}, "^select:"),
    ],
)
def test_a_wrong_request_is_refused(arguments, keywords, words):
    with pytest.raises(InputError, match=words):
        scan(sbml("A -> B; k*A - B; both := A + B; k = 1; A = 2; B = 1"), *arguments, **keywords)


def test_an_interruption_keeps_the_part_that_was_followed():
    found = scan(
        sbml("-> X; v; X -> ; X; v = 0; X = 1"), "v", 0, 1, progress=lambda doing: "at 5" in doing and "0%" in doing
    )
    assert found.branches[0]["ends"] == ["range", "stopped"]
    assert "not complete: it was interrupted" in found.message
