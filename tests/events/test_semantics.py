"""What SBML's continuous constructs mean, each against a closed form."""

import math

import libsbml
import numpy as np
import pytest
from support.formulas import sbml

import steadystate

TIMES = np.array([0.0, 0.5, 1.0, 2.0])


def follows(text, **expected):
    """Each keyword is a column, with c_A for [A]."""
    columns = [f"[{key[2:]}]" if key.startswith("c_") else key for key in expected]
    course = steadystate.simulate(text if text.startswith("<") else sbml(text), TIMES, columns)
    for column, values in zip(columns, expected.values(), strict=True):
        np.testing.assert_allclose(course[column], values, rtol=1e-6, atol=1e-9, err_msg=column)


def at_level(text, level, version):
    document = libsbml.readSBMLFromString(text)
    assert document.setLevelAndVersion(level, version, False)
    return libsbml.writeSBMLToString(document)


@pytest.mark.parametrize("level", [(1, 2), (2, 1), (2, 4), (3, 1), (3, 2)])
def test_decay_is_exponential_in_every_level(level):
    text = sbml("compartment c = 1; species A in c = 3, B in c = 0; r: A -> 2 B; c*k*A; k = 0.7")
    follows(at_level(text, *level), A=3 * np.exp(-0.7 * TIMES), B=6 * (1 - np.exp(-0.7 * TIMES)))


def test_a_rate_law_is_an_amount_per_time_and_an_id_a_concentration():
    text = "compartment u = 2, v = 5; species A in u = 3, B in v = 0; r: A -> B; A"
    left = 6 * np.exp(-TIMES / 2)
    follows(text, A=left, c_A=left / 2, c_B=(6 - left) / 5, r=left / 2)


def test_an_id_is_an_amount_where_the_species_says_so():
    follows("compartment u = 2; substanceOnly species A in u; A = 6; r: A -> ; A", A=6 * np.exp(-TIMES))


def test_a_growing_compartment_dilutes_what_is_in_it():
    follows("compartment v = 1; v' = 1; species A in v = 4", A=4, c_A=4 / (1 + TIMES))


def test_a_rate_rule_for_a_species_is_about_its_concentration():
    follows("compartment v = 1; v' = 1; species A in v = 4; A' = 1", c_A=4 + TIMES, A=(4 + TIMES) * (1 + TIMES))


def test_reactions_leave_a_boundary_species_alone():
    follows("species $A = 2, B = 0; r: A -> B; A", A=2, B=2 * TIMES)


def test_an_initial_assignment_holds_at_the_start_and_an_assignment_rule_always():
    follows("x = 1; x' = 1; once = 2*x; always := 2*x", once=2, always=2 + 2 * TIMES)


def test_a_local_parameter_hides_a_global_one():
    document = libsbml.readSBMLFromString(sbml("species A = 0; r: -> A; k; k = 1"))
    local = document.getModel().getReaction("r").getKineticLaw().createLocalParameter()
    local.setId("k")
    local.setValue(5)
    follows(libsbml.writeSBMLToString(document), A=5 * TIMES, k=1)


def test_functions_call_functions():
    follows("function f(a) a^2 end; function g(a, b) f(b) - a end; x = 0; x' = g(1, 3)", x=8 * TIMES)


def test_a_conversion_factor_scales_what_reactions_do_to_a_species():
    document = libsbml.readSBMLFromString(sbml("species A = 9, B = 0; r: A -> B; 1; const f = 3"))
    document.getModel().getSpecies("B").setConversionFactor("f")
    follows(libsbml.writeSBMLToString(document), A=9 - TIMES, B=3 * TIMES)


@pytest.mark.parametrize("level", [(2, 4), (3, 2)])
def test_a_stoichiometry_may_change_in_time(level):
    follows(at_level(sbml("species A = 0; r: -> n A; 1; n := 2*time"), *level), A=TIMES**2)


def test_rate_of_a_concentration_includes_dilution():
    follows("compartment v = 1; v' = 1; species A in v = 4; y := rateOf(A)", y=-4 / (1 + TIMES) ** 2)


def annotated(body, annotation):
    document = libsbml.readSBMLFromString(sbml(f"function f(a) {body} end; x = 1; x' = -2*x; y := f(x)"))
    document.getModel().getFunctionDefinition("f").setAnnotation(annotation)
    return libsbml.writeSBMLToString(document)


def test_a_function_annotated_as_a_derivative_is_rate_of():
    symbols = 'xmlns="http://sbml.org/annotations/symbols" definition="http://en.wikipedia.org/wiki/Derivative"'
    follows(annotated("0/0", f"<symbols {symbols}/>"), y=-2 * np.exp(-2 * TIMES))


def test_a_function_annotated_as_random_is_not_used_in_silence():
    text = annotated("a", '<distribution xmlns="http://sbml.org/annotations/distribution" definition="normal"/>')
    with pytest.warns(UserWarning, match="f stands for a random number"):
        follows(text, y=np.exp(-2 * TIMES))
    assert "f stands for a random number" in steadystate.solve(text).message


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("log(2, 8)", 3),
        ("root(3, 27)", 3),
        ("factorial(4)", 24),
        ("quotient(7, 2) + rem(7, 2)", 4),
        ("floor(-1.5) + ceil(1.5)", 0),
        ("min(3, 1, 2) + max(3, 1, 2)", 4),
        ("arccot(2) + sech(1)", math.atan(0.5) + 1 / math.cosh(1)),
        ("piecewise(1, 2 < 1, 5, xor(true, false), 9)", 5),
        ("avogadro / 1e23", 6.02214179),
    ],
)
def test_mathml_has_its_usual_meaning(formula, value):
    follows(f"y := {formula}", y=value)


def test_an_algebraic_rule_holds_throughout():
    follows("x = 1; x' = -y; var y = 7; 0 = y^3 - 8*x^3", x=np.exp(-2 * TIMES), y=2 * np.exp(-2 * TIMES))


def test_a_fast_reaction_is_in_equilibrium_from_the_start():
    text = at_level(sbml("species A = 4, B = 0; f: A -> B; 3*A - B; s: B -> ; B"), 3, 1)
    document = libsbml.readSBMLFromString(text)
    document.getModel().getReaction("f").setFast(True)
    follows(libsbml.writeSBMLToString(document), A=np.exp(-0.75 * TIMES), B=3 * np.exp(-0.75 * TIMES))


def test_delay_is_refused_by_name():
    with pytest.raises(steadystate.UnsupportedError, match="delay function"):
        steadystate.simulate(sbml("x = 1; x' = -delay(x, 1)"), TIMES)
