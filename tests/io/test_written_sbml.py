"""A written model is valid SBML, has the user's conditions in it, and keeps all that can still act."""

import math

import libsbml
import pytest
from support.formulas import sbml

from steadystate import load, simulate, solve
from steadystate.io.sbml.writer import sbml_at_state, sbml_with_values

EDITIONS = [(3, 2), (3, 1), (2, 4), (2, 1), (1, 2)]


def converted(text, edition=(3, 2)):
    document = libsbml.readSBMLFromString(sbml(text))
    assert document.setLevelAndVersion(*edition, False)
    return libsbml.writeSBMLToString(document)


def valid(text):
    document = libsbml.readSBMLFromString(text.decode())
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    assert not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR), document.getErrorLog().toString()
    return text


def at_rest(text, **conditions):
    return valid(sbml_at_state(solve(text, **conditions).solution.kinetic))


def test_a_dose_still_acts_after_the_model_has_come_to_rest():
    rest = at_rest(sbml("species L; L = dose; dose = 0; R = r0; r0 = 3; -> R; 1; R -> ; 0.1*R*(1 + L)"))
    assert simulate(rest, [0])["[R]"].tolist() == pytest.approx([10])
    assert solve(rest, set={"dose": 5}).values == pytest.approx({"L": 5, "R": 10 / 6})


def test_a_value_that_was_set_outranks_its_initial_assignment():
    rest = at_rest(sbml("-> A; k - A; A = 0; k = 2*a; a = 1"), set={"k": 7})
    assert solve(rest).values == pytest.approx({"A": 7})


def test_an_event_that_has_not_fired_still_can():
    rest = at_rest(sbml("-> A; k - A; A = 0; k = 1; dose = 0; at dose > 0: k = dose"))
    assert solve(rest).values == pytest.approx({"A": 1})
    assert solve(rest, set={"dose": 5}).values == pytest.approx({"A": 5})


def test_a_rate_rule_of_zero_is_not_taken_for_a_held_value():
    rest = at_rest(sbml("-> A; x - A; A = 0; x = 1; x' = 0; k = 0; at k > 1, t0 = false: x = 4"))
    assert solve(rest, set={"k": 2}).values["A"] == pytest.approx(4)


@pytest.mark.parametrize("origin", ["Ki = 1/z", "Ki = 1; at time > 1: Ki = 1/z"])
def test_an_infinite_value_is_kept(origin):
    text = sbml(f"-> A; 2/(1 + A/Ki) - A; A = 0; z = 0; {origin}").replace('id="Ki" c', 'id="Ki" value="0.1" c')
    rest = at_rest(text)
    assert libsbml.readSBMLFromString(rest.decode()).getModel().getParameter("Ki").getValue() == math.inf
    assert solve(rest).values == pytest.approx({"A": 2})


@pytest.mark.parametrize("edition", EDITIONS[:4])
@pytest.mark.parametrize("others", ["", ", k = 2", "; at time > 6: k = 2"])
def test_an_event_does_not_move_what_is_held(edition, others):
    text = converted(f"A -> B; k*A - B; A = 1; B = 0; k = 2; at time > 5: A = 3{others}", edition)
    rest = at_rest(text, fix={"A": 1})
    assert b'variable="A"' not in rest
    assert simulate(rest, [100])["[B]"].tolist() == pytest.approx([2])


@pytest.mark.parametrize("edition", EDITIONS)
def test_a_knock_out_and_a_held_variable_are_written(edition):
    text = converted("-> A; x; r1: A -> ; A; r2: A -> ; 3*A; A = 0; x = 1; x' = 1", edition)
    result = solve(at_rest(text, knock_out=["r2"], fix={"x": 4}))
    assert (result.values["A"], result.fluxes["r2"]) == pytest.approx((4, 0))


@pytest.mark.parametrize("growth", ["c' = size - c", "at size > 1, t0 = false: c = size"])
def test_a_held_concentration_stays_where_the_volume_changes(growth):
    text = sbml(f"compartment c = 1; species A in c = 3, B in c = 0; A -> B; A - B; size = 1; {growth}")
    result = solve(at_rest(text, fix={"A": 3}), set={"size": 2})
    assert (result.concentrations["A"], result.amounts["A"]) == pytest.approx((3, 6))


def test_new_values_change_nothing_else():
    text = sbml("compartment c = 2; species A in c = 2*a; -> A; k - A; k = 3*a; a = 1; at time > 5: A = 0")
    model = load(text)
    assert sbml_with_values(model, {}) == model.declared.text
    written = valid(sbml_with_values(model, {"k": 1 / 3, "a": 4}))
    assert load(written).parameters == {"k": 1 / 3, "a": 4}
    assert simulate(written, [0])["[A]"].tolist() == [8]
