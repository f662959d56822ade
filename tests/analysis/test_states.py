import json
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.formulas import sbml
from support.networks import written
from support.paths import shared

from steadystate import solve
from steadystate.analysis.states.deflation import away_from
from steadystate.analysis.states.kinetic import roots_of
from steadystate.analysis.states.network import network_states
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.system import System
from steadystate.solvers.options import Options

CUBIC = "x' = -(x - 1) * (x - 2) * (x - 4); x = 0.5"


def listed(result, *ids):
    return sorted((*(round(state["values"][id_], 7) for id_ in ids), state["stability"]) for state in result.states)


@pytest.mark.parametrize("case", ["toggle", "cubic_switch"])
def test_the_shared_switches_have_their_three_states(case):
    expected = json.loads(shared("cases/expected.json").read_text())[case]["all"]
    states = solve(shared(f"cases/{case}.xml"), all=True).states
    found = sorted((state["values"] for state in states), key=lambda values: list(values.values()))
    assert found == [pytest.approx(values, rel=1e-8) for values in expected]


def test_each_state_has_its_eigenvalues():
    expected = json.loads(shared("cases/expected.json").read_text())["two_volumes"]["eigenvalues"]
    (state,) = solve(shared("cases/two_volumes.xml"), all=True).states
    assert sorted(real for real, _ in state["eigenvalues"]) == pytest.approx(expected)


@settings(max_examples=2)
@example([0, 4, 12])
@given(st.lists(st.integers(-12, 12), min_size=3, max_size=3, unique=True))
def test_the_roots_of_a_cubic_are_found_whatever_their_sizes(powers):
    a, b, c = sorted(2.0**power for power in powers)
    result = solve(
        sbml(f"-> X; {a * b * c} + {a + b + c}*X^2; X -> ; X^3 + {a * b + a * c + b * c}*X; X = 0"), all=True
    )
    assert sorted(state["values"]["X"] for state in result.states) == pytest.approx([a, b, c], rel=1e-7)
    assert [(state["values"]["X"], state["stability"]) for state in result.states if state["settles"]] == [
        (pytest.approx(a), "stable")
    ]
    assert max(state["imbalance"] for state in result.states) <= 1e-9
    assert not result.states_complete
    assert "does not prove" in result.message


def test_competing_species_have_three_boundary_states_and_a_saddle():
    model = sbml("-> A; 3*A; A -> ; A*(A + 2*B); -> B; 3*B; B -> ; B*(B + 2*A); A = 1; B = 0")
    assert listed(solve(model, all=True), "A", "B") == [
        (0, 0, "unstable"),
        (0, 3, "stable"),
        (1, 1, "unstable"),
        (3, 0, "stable"),
    ]


def test_every_state_of_a_phosphorylation_switch_has_the_given_total():
    result = solve("example:mapk", set={"M": 480}, all=True)
    assert sorted(state["stability"] for state in result.states) == ["stable", "stable", "unstable"]
    assert [sum(state["values"][id_] for id_ in ("M", "Mp", "Mpp")) for state in result.states] == pytest.approx(
        [480] * 3
    )


def test_a_species_is_never_negative_but_a_voltage_may_be():
    assert listed(solve(sbml("-> X; 4; X -> ; X^2; X = 1"), all=True), "X") == [(2, "stable")]
    assert listed(solve(sbml("V' = V^2 - 4; V = 1"), all=True), "V") == [(-2, "stable"), (2, "unstable")]


def test_a_continuum_is_one_entry():
    (state,) = solve(sbml("S + I -> 2 I; S*I; I -> R; I; S = 3; I = 0.1; R = 0"), all=True).states
    assert (state["continuum"], state["settles"]) == (["S", "R"], True)


def test_continua_that_differ_in_a_fixed_variable_are_kept_apart():
    result = solve(sbml(f"{CUBIC}; y' = z*y; z' = -z; y = 1; z = 1"), all=True)
    assert sorted((round(state["values"]["x"]), state["continuum"]) for state in result.states) == [
        (1, ["y"]),
        (2, ["y"]),
        (4, ["y"]),
    ]


def test_a_double_root_is_one_isolated_state():
    result = solve(sbml("-> X; 4 + 6*X^2; X -> ; X^3 + 9*X; X = 5"), all=True)
    assert sorted(state["values"]["X"] for state in result.states) == pytest.approx([1, 4], rel=1e-4)
    assert not any(state["continuum"] for state in result.states)


def test_no_state_is_marked_in_an_oscillator():
    result = solve(sbml("-> X; 1; 2 X + Y -> 3 X; X^2*Y; X -> Y; 3*X; X -> ; X; X = 1.2; Y = 1"), all=True)
    assert [(state["settles"], state["stability"]) for state in result.states] == [(False, "unstable")]


@pytest.mark.parametrize(
    ("text", "proof"),
    [
        ("-> A; 1; A -> B; A; B -> ; B; A = 0; B = 0", "linear"),
        ("A + B -> C; A*B - C; A = 1; B = 2; C = 0", "deficiency"),
    ],
)
def test_uniqueness_is_claimed_with_its_proof(text, proof):
    result = solve(sbml(text), all=True)
    assert (result.states_complete, len(result.states)) == (True, 1)
    assert proof in result.message


def test_deficiency_zero_proves_nothing_where_a_species_can_die_out():
    result = solve(sbml("A + B -> 2 B; A*B - B^2; A = 1; B = 3"), all=True)
    assert not result.states_complete
    assert listed(result, "A", "B") == [(2, 2, "stable"), (4, 0, "unstable")]


def test_states_are_those_of_the_equations_after_the_last_event():
    result = solve(sbml("x' = -(x - 1) * (x - 2) * (x - c); at time > 100: c = 5; c = 4; x = 0.5"), all=True)
    assert listed(result, "x") == [(1, "stable"), (2, "unstable"), (5, "stable")]


def test_a_forced_model_gets_an_explanation():
    result = solve(sbml("x' = 1 + sin(time) - x; x = 0"), all=True)
    assert (result.status, result.states) == ("not_found", [])
    assert "depends on time" in result.message


def test_deflation_leads_away_from_a_known_root():
    state = solve(sbml(CUBIC)).solution
    roots, start = roots_of(state.system, state.x, 1e-9, Budget()), np.array([1.2])
    assert roots.descend(start, state.scale) == pytest.approx([1])
    other = away_from([np.array([1.0])], roots, start, state.scale)
    assert round(other[0], 7) in (2, 4)


def test_a_network_in_logarithms_shows_schloegls_three_states():
    # 8 − 14·X + 7·X² − X³ = −(X − 1)(X − 2)(X − 4)
    network = written({"2 X -> 3 X": (7, 1), "X -> ": (14, 8)}, {"X": 0.5})
    with np.errstate(all="ignore"):
        found = network_states(System(network, keeps_totals=True), [], Options(), Budget())
    assert sorted(math.exp(x[0]) for x in found) == pytest.approx([1, 2, 4])


def test_an_interruption_keeps_what_was_found_and_says_so():
    result = solve(sbml(CUBIC), all=True, progress=lambda doing: "other states" in doing)
    assert (result.status, len(result.states), result.states_complete) == ("steady", 1, False)
    assert "it was interrupted" in result.message
