"""BioNetGen's .net files."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import steadystate
from steadystate import InputError, UnsupportedError
from steadystate.model.kinetic.system import System

DIMER = """# Created by BioNetGen
substanceUnits("Number");
begin parameters
    1 total   3.0e0  # Constant
    2 kon     4
    3 koff    kon/\\
2  # ConstantExpression
    4 S1      0.5
end parameters
begin molecule types
    1 R(d)
end molecule types
begin functions
    1 share() bound/(free()+bound)
    2 free() all-bound
    3 making() S1*share()
end functions
begin species
    1 R(d) total
    2 R(d!1).R(d!1) 0
    3 @cell::$Gene() 6
    4 @cell::P() 0
end species
begin reactions
    1 1,1 2 0.5*kon #_R1
    2 2 1,1 koff #_reverse__R1
    3 3 4 making #_R2
    4 4 0 1 #_R3
end reactions
begin groups
    1 all     1,2*2
    2 bound   2*2
    3 none
end groups
"""


def network(parameters="", functions="", reactions="1 1 2 1", groups="1 A 1"):
    blocks = {"parameters": parameters, "species": "1 A() 2\n2 B() 3\n3 C() 5", "functions": functions}
    blocks |= {"reactions": reactions, "groups": groups}
    return "".join(f"begin {name}\n{text}\nend {name}\n" for name, text in blocks.items())


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_network_with_everything_in_it(line_end):
    result = steadystate.solve(DIMER.replace("\n", line_end).encode())
    assert result.values == pytest.approx({"S1": 1, "S2": 1, "S3": 6, "S4": 2})
    assert result.fluxes["R1"] == pytest.approx(2)
    assert "S1 is called S1_" in result.message


def test_patterns_are_names_and_groups_are_observables():
    model = steadystate.load(DIMER)
    assert dict(model.names) == {"S1": "R(d)", "S2": "R(d!1).R(d!1)", "S3": "@cell::Gene()", "S4": "@cell::P()"}
    assert model.observables == ("all", "bound", "none", "share", "free", "making")
    assert model.parameters == {"total": 3, "kon": 4, "koff": 2, "S1_": 0.5}


def test_what_depends_on_a_parameter_follows_it():
    result = steadystate.solve(DIMER, set={"total": 10, "kon": 7, "@cell::Gene()": 5})
    assert result.values == pytest.approx({"S1": 2, "S2": 4, "S3": 5, "S4": 2})


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2+3*4^2-6/3/2", 49),
        ("(-2)^2 + 2**-1 - -(3^2)", 13.5),
        ("-.5e1", -5),
        ("if((k>2)&&(k<=3), 7, 8) + if(k-3, 10, 20) + (k~=3 || !(k>=4))", 28),
        ("rint(2.5)+floor(1.5)+ceil(1.5)+abs(-1)", 7),
        ("ln(_e)+log10(100)+log2(8)+sqrt(16)+cos(_pi)+exp(0)+atan(0)", 10),
        ("min(4,k,5)+max(1,2)+sum(1,2,3)+avg(1,2,6)", 14),
    ],
)
def test_formulas(formula, value):
    assert steadystate.load(network(f"1 p {formula}\nk = 3")).parameters["p"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("reaction", "rate"),
    [
        ("1,1,2 3 0.5*k", 0.5 * 7 * 2 * 2 * 3),
        ("0 1 k", 7),
        ("1,2 3 2*Sat k K", 2 * 7 * 2 / (4 + 2) * 3),
        ("1,2 3 Sat k K 1", 7 * 2 / (4 + 2) * 3 / (1 + 3)),
        ("1,2 3 Sat k", 7),
        ("1,2 3 Hill k K 2", 7 * 4 / (16 + 4) * 3),
        ("1,2 3,2 MM k K", 7 * (9 - math.sqrt(81 - 24)) / 2),
        ("2 3 f", 7 * 2 * 3),
    ],
)
def test_rate_laws(reaction, rate):
    system = System.of(steadystate.load(network("1 k 7\n2 K 4", "1 f() k*A+time()", f"1 {reaction}")), {})
    assert system.terms(system.initial) == pytest.approx([rate])


def test_a_parameter_keeps_a_name_that_a_reaction_would_have():
    model = steadystate.load(network("1 R1 2", reactions="1 1 2 R1"))
    assert (model.reactions, model.parameters) == (("R_1",), {"R1": 2})


@pytest.mark.parametrize(
    ("text", "error", "cause"),
    [
        (network(functions="1 f() tfun([0,1],[1,2],time)"), UnsupportedError, "line 10: the function tfun"),
        (network(functions="1 f(x) A(x)"), UnsupportedError, "f takes arguments"),
        (network(reactions="1 1 2 Arrhenius 1 2"), UnsupportedError, "rate law Arrhenius"),
        (network() + "begin population maps\nend population maps", UnsupportedError, "'population maps'"),
        (network() + 'setConcentration("A()",1)', UnsupportedError, "action setConcentration"),
        (network("1 k " + "(" * 5000), UnsupportedError, "nested"),
        (network("1 k -2^2"), InputError, "Add the brackets"),
        (network("1 k 2^3^2"), InputError, "Add the brackets"),
        (network("1 k 1,5"), InputError, "line 2: the formula '1,5' has ','"),
        (network("1 k 2*"), InputError, "ends too soon"),
        (network("1 k j\n2 j k"), InputError, "circular"),
        (network("1 A 2"), InputError, "'A' is defined twice"),
        (network(reactions="1 1 2 kf"), InputError, "line 13: .* names 'kf'"),
        (network(reactions="1 1,9 2 1"), InputError, "no species with the number '9'"),
        (network(reactions="1 1 2"), InputError, "a reaction needs"),
        (network(reactions="1 1 2 MM 1 1"), InputError, "MM needs"),
        (network(reactions="1 1 2 1\n1 2 1 1"), InputError, "two reactions"),
        (network(groups="1 A 1;2"), InputError, "a group lists"),
        (network().removesuffix("end groups\n"), InputError, "cut short"),
        (network().replace("end species", ""), InputError, "'end species' is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_refusals_name_the_cause(text, error, cause):
    with pytest.raises(error, match=cause):
        steadystate.load(text)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.integers(0, len(DIMER)), st.integers(0, 6), st.text("019,*()^-.$#\\ \neS²", max_size=4))
def test_damage_raises_only_our_own_errors(start, length, insert):
    with contextlib.suppress(steadystate.Error):
        assert steadystate.load(DIMER[:start] + insert + DIMER[start + length :]).species
