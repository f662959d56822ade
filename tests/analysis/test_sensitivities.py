import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.formulas import sbml
from support.networks import random_network, written
from support.paths import shared

import steadystate
from steadystate import InputError, solve

CONTROL = ("flux_control", "concentration_control")
PATHWAY = "r1: $S -> X; k1*S - k2*X; r2: X -> ; k3*X; S = 1; k1 = 3; k2 = 1; k3 = 2.4; X = 0"

# Two compartments, a moiety, a held species, a feedback, rules, and initial assignments that reach a total.
CYCLE = """
compartment cell = 2, store = 0.5
species S in cell, A in cell, B in cell, N in cell, NH in cell, P in store, Q in cell
r1: $S -> A; cell * V1 * (S - A / Keq) / (1 + S + (B / Ki)^2)
r2: A + N -> B + NH; cell * k2 * A * N
r3: NH -> N; cell * V3 * gate * NH / (K3 + NH)
r4: B -> 2 P; k4 * B
r5: P -> ; store * k5 * P
r6: A -> ; cell * k6 * A
gate' = (A / (1 + A) - gate) / tau
Q := A + B
S = 2; A = 1; B = 1; P = 0; N = 0.75 * pool; NH = 0.25 * pool; gate = 0.5
V1 = 3; Keq = 4; Ki = 1.5; k2 = 0.7; V3 = 2 * V1; K3 = 0.4; k4 = 1.3; k5 = 0.8; k6 = 0.2; pool = 3; tau = 5
"""


def difference_quotients(model, id_, value, **keywords):
    step = 1e-5 * (value or 1.0)
    low, high = (solve(model, set={id_: value + sign * step}, tolerance=1e-12, **keywords) for sign in (-1, 1))
    low, high = (result.values | result.concentrations | result.fluxes for result in (low, high))
    return {row: (high[row] - low[row]) / (2 * step) for row in high}


def assert_match_differences(model, values, **keywords):
    table = solve(model, sensitivities={"columns": list(values)}, **keywords).unscaled["sensitivities"]
    assert table
    for id_, value in values.items():
        expected = difference_quotients(model, id_, value, **keywords)
        found = {row: entries[id_] for row, entries in table.items()}
        assert found == pytest.approx({row: expected[row] for row in found}, rel=1e-5, abs=1e-7), id_


def test_two_steps_share_the_control_of_their_flux_as_5_to_12():
    result = solve(sbml(PATHWAY), sensitivities=True)
    assert result.flux_control["r2"] == pytest.approx({"r1": 12 / 17, "r2": 5 / 17}, rel=1e-12)
    assert result.concentration_control["X"] == pytest.approx({"r1": 12 / 17, "r2": -12 / 17}, rel=1e-12)
    assert result.unscaled["concentration_control"]["X"] == pytest.approx({"r1": 1 / 3.4, "r2": -1 / 3.4})
    assert result.elasticities["r1"] == pytest.approx({"S": 17 / 12, "X": -5 / 12})
    assert result.unscaled["elasticities"]["r1"] == pytest.approx({"S": 3, "X": -1})


def test_the_shared_pathway_has_its_expected_flux_control():
    expected = json.loads(shared("cases/expected.json").read_text())["two_step_pathway"]["flux_control"]
    control = solve(shared("cases/two_step_pathway.xml"), sensitivities=True).flux_control
    assert control["r1"] == pytest.approx(expected, rel=1e-10)


def test_sensitivities_match_differences_through_volumes_rules_and_initial_assignments():
    model = steadystate.load(sbml(CYCLE))
    assert_match_differences(model, model.parameters | {"cell": 2.0, "store": 0.5, "S": 2.0, "N": 2.25, "A": 1.0})


def test_a_total_is_raised_by_adding_the_species_that_leads_it():
    result = solve(sbml(CYCLE), sensitivities=True)
    assert result.totals == {"total(N)": {"N": 1.0, "NH": 1.0}}
    expected = difference_quotients(sbml(CYCLE), "N", 2.25)
    for row, entries in result.unscaled["sensitivities"].items():
        assert 2 * entries["total(N)"] == pytest.approx(expected[row], rel=1e-5, abs=1e-8)


def test_a_parameter_inside_a_conservation_law_moves_the_total():
    model = sbml("A' = -k * (A - B) / V1; B' = k * (A - B) / V2; V1 = 1; V2 = 2; A = 3; B = 0; k = 1")
    # A = 3·V1 / (V1 + V2)
    assert solve(model, sensitivities=True).unscaled["sensitivities"]["A"] == pytest.approx(
        {"V1": 2 / 3, "V2": -1 / 3, "k": 0, "total(A)": 1 / 3}
    )


def test_a_held_species_is_a_parameter():
    result = solve(sbml("r1: A -> B; 2*A; r2: B -> ; B^2; A = 1; B = 0"), fix={"A": 8}, sensitivities=True)
    assert result.sensitivities["B"]["A"] == pytest.approx(0.5)
    assert "A" not in result.sensitivities


def test_a_parameter_of_zero_has_a_derivative_unless_it_opens_a_leak():
    model = sbml("r1: A -> B; A; r2: B -> A; B; r3: A -> B; k*A; r4: A -> ; leak*A; k = 0; leak = 0; A = 2; B = 0")
    result = solve(model, sensitivities=True)
    assert result.unscaled["sensitivities"]["A"]["k"] == pytest.approx(-0.5)
    assert "leak" not in result.unscaled["sensitivities"]["A"]
    assert "r4" not in result.unscaled["concentration_control"]["A"]


def test_a_fast_reaction_does_not_drown_a_slow_flux():
    model = sbml("r1: -> A; 1; r2: A -> B; 1e15 * (A - B); r3: B -> ; 2 * B; r4: A -> ; 2 * A; A = 0; B = 0")
    control = solve(model, sensitivities=True).flux_control
    assert control["r2"] == pytest.approx({"r1": 1, "r2": 0, "r3": 0.5, "r4": -0.5}, abs=1e-9)


def test_after_an_event_the_parameter_is_changed_where_it_was_left():
    model = sbml("-> X; v; X -> ; k*X; at time > 50: v = 8; v = 1; k = 2*half; half = 1; X = 0")
    result = solve(model, sensitivities={"columns": ["v", "half"], "rows": "X"})
    assert result.unscaled["sensitivities"] == {"X": pytest.approx({"v": 0.5, "half": -4})}
    assert "not run again" in result.message


def test_an_algebraic_rule_takes_part_in_the_response():
    assert_match_differences(
        sbml("-> X; v; X -> ; y; 0 = y^3 + y - k*X; var y = 1; X = 1; v = 2; k = 3"), {"v": 2, "k": 3}
    )


def test_a_continuum_gets_an_explanation_and_no_table():
    result = solve(sbml("S + I -> 2 I; S*I; I -> R; I; S = 3; I = 0.1; R = 0"), sensitivities=True)
    assert result.flux_control == result.concentration_control == result.sensitivities == {}
    assert "singular" in result.message
    assert result.unscaled["elasticities"]


def test_a_zero_flux_has_unscaled_coefficients_only():
    result = solve(sbml(f"{PATHWAY}; side: X -> Y; X - 3*Y; Y = 0"), sensitivities=True)
    assert list(result.flux_control) == ["r1", "r2"]
    assert "side" in result.unscaled["flux_control"]
    assert "flux through side is zero" in result.message
    assert "null" not in json.dumps(result.to_dict()["unscaled"])


def test_a_species_that_dies_out_where_its_rate_is_zero_over_zero_has_no_scaled_coefficients():
    model = sbml("die: T -> ; T*T/T; make: -> N; 2; lose: N -> ; 4*N; T = 1; N = 0")
    result = solve(model, sensitivities=True)
    assert result.values["T"] == 1e-300
    assert result.concentration_control == {"N": pytest.approx({"die": 0, "make": 1, "lose": -1})}
    assert "die" not in result.flux_control


def test_species_that_nothing_makes_do_not_block_the_rest():
    result = solve(sbml(f"{PATHWAY}; r3: 2 D -> ; D^2; D = 0"), sensitivities=True)
    assert result.flux_control["r2"]["r1"] == pytest.approx(12 / 17)
    assert "nothing makes" in result.message


def test_without_a_steady_state_or_the_request_there_are_no_tables():
    assert "no sensitivities" in solve(sbml("-> P; 1; P = 0"), sensitivities=True).message
    assert not {"flux_control", "unscaled", "states", "totals"} & set(solve(sbml(PATHWAY)).to_dict())


def test_chosen_rows_and_columns_are_those_of_the_whole_tables():
    whole = solve("example:textbook", sensitivities=True)
    for choice in ({"rows": ["atp_c", "PFK"]}, {"rows": ["atp_c", "PFK"], "columns": ["PGK", "PFK.kf"]}):
        part = solve("example:textbook", sensitivities=choice)
        assert list(part.sensitivities) == ["M_atp_c", "R_PFK"]
        assert part.flux_control["R_PFK"]["R_PGK"] == pytest.approx(whole.flux_control["R_PFK"]["R_PGK"])
        assert part.sensitivities["M_atp_c"]["R_PFK.kf"] == pytest.approx(whole.sensitivities["M_atp_c"]["R_PFK.kf"])
    assert list(part.concentration_control["M_atp_c"]) == ["R_PGK"]


@pytest.mark.parametrize(
    ("choice", "words"),
    [({"rows": ["Y"]}, "rows.*'Y'"), ({"columns": "k9"}, "columns.*'k9'"), ({"row": []}, "keys"), ("X", "True")],
)
def test_a_wrong_choice_is_refused(choice, words):
    with pytest.raises(InputError, match=words):
        solve(sbml(PATHWAY), sensitivities=choice)


def test_a_network_in_logarithms_matches_differences():
    model = steadystate.load("example:textbook")
    for id_, keywords in (("R_PFK.kr", {}), ("M_atp_c", {}), ("M_o2_e", {"fix": "M_o2_e"})):
        table = solve(model, set={id_: 1.5}, sensitivities={"columns": id_}, **keywords).unscaled["sensitivities"]
        expected = difference_quotients(model, id_, 1.5, **keywords)
        assert len(table) > 100
        assert [row[id_] for row in table.values()] == pytest.approx(
            [expected[row] for row in table], rel=1e-4, abs=1e-6
        )


def test_concentrations_below_the_range_of_floats_still_have_scaled_coefficients():
    network = written({"A -> 400 B": (1, 1), "B -> C": (1, 1), "400 C -> D": (1, 1)}, dict.fromkeys("ABCD", 1e-4))
    result = solve(network, sensitivities=True)
    assert result.concentrations["A"] == 0
    # A = B⁴⁰⁰·kr/kf, and B is half of the total.
    assert result.sensitivities["A"]["R1.kf"] == pytest.approx(-1)
    assert result.sensitivities["A"][next(iter(result.totals))] == pytest.approx(400)


def assert_theorems(result):
    """Summation in the scaled coefficients. Connectivity, C·ε·link = 0 and −link, in the unscaled ones."""
    assert result.concentration_control
    for table, total in ((result.flux_control, 1), (result.concentration_control, 0)):
        for row in table.values():
            assert sum(row.values()) == pytest.approx(total, abs=1e-6 * max(1, *map(abs, row.values())))
    unscaled, species = result.unscaled, list(result.unscaled["concentration_control"])
    reactions = list(unscaled["flux_control"])
    of_fluxes, of_species = (np.array([list(row.values()) for row in unscaled[name].values()]) for name in CONTROL)
    slopes = np.array([[unscaled["elasticities"].get(j, {}).get(i, 0.0) for i in species] for j in reactions])
    # The changes of state that keep the totals are those that the reactions can make.
    link = of_species
    for control, expected in ((of_fluxes, 0 * of_fluxes), (of_species, -link)):
        gross = np.abs(control) @ np.abs(slopes) @ np.abs(link)
        assert np.abs(control @ slopes @ link - expected).max() <= 1e-6 * max(gross.max(), 1)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_the_summation_and_connectivity_theorems_hold_in_random_networks(seed):
    result = solve(random_network(seed), sensitivities=True)
    assume(result.totals is not None and (result.model.F != result.model.R).nnz)
    assert_theorems(result)


@settings(max_examples=6)
@given(st.lists(st.floats(0.3, 3), min_size=5, max_size=5))
def test_the_summation_and_connectivity_theorems_hold_with_saturation_feedback_and_a_moiety(values):
    model = sbml(CYCLE.replace("gate' = (A / (1 + A) - gate) / tau", "").replace("Q := A + B", "Q = 0"))
    assert_theorems(
        solve(model, set=dict(zip(("V1", "Ki", "k2", "K3", "pool"), values, strict=True)), sensitivities=True)
    )


def test_the_summation_and_connectivity_theorems_hold_in_logarithms():
    assert_theorems(solve("example:textbook", sensitivities=True))


def test_at_genome_scale_the_largest_rows_are_given_and_sum_rightly():
    result = solve(shared("networks/iJR904.xml.gz"), sensitivities=True)
    assert "--rows" in result.message
    assert [sum(row.values()) for row in result.flux_control.values()] == pytest.approx([1] * len(result.flux_control))
    assert len(result.flux_control) > 20


def test_an_interruption_leaves_the_state_and_says_so():
    result = solve(sbml(PATHWAY), sensitivities=True, progress=lambda doing: "sensitivities" in doing)
    assert (result.status, result.flux_control) == ("steady", {})
    assert "not finished: it was interrupted" in result.message
