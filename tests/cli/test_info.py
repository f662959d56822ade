"""`steadystate info`."""

import json

from support.commands import command
from support.samples import ENZYME, edited, saved


def facts_of(model):
    return json.loads(command("info", model, "--json").out, parse_constant=ValueError)


def test_an_enzyme_conserves_itself_and_its_substrate():
    facts = facts_of("example:enzyme")
    assert (facts["kinetics"], facts["species"], facts["reactions"]) == ("mass action", 4, 2)
    assert facts["conservation_laws"] == [
        {"coefficients": {"E": 1, "ES": 1}, "total": 1},
        {"coefficients": {"S": 1, "ES": 1, "P": 1}, "total": 10},
    ]
    assert facts["parameters"]["k1"] == 10


def test_both_kinds_of_model_have_the_same_keys():
    kinetic, plain = facts_of("example:mapk"), facts_of("example:glycolysis")
    assert list(kinetic) == list(plain)
    assert (kinetic["kinetics"], plain["kinetics"]) == ("rate laws", "none")
    assert plain["conservation_laws"][0] == {"coefficients": {"atp": 1, "adp": 1, "amp": 1}, "total": None}


def test_the_text_lists_every_reaction_left_out_with_its_reason():
    run = command("info", "example:textbook")
    assert run.code == 0
    assert "21 reactions (20 exchange, 1 biomass)" in run.out
    assert "11 conservation laws" in run.out
    assert "148 rate constants and 72 initial values" in run.out
    assert all(id_ in run.out and reason in run.out for id_, reason in facts_of("example:textbook")["left_out"].items())


def test_a_model_with_a_missing_value_is_described_but_not_solved(tmp_path):
    path = saved(tmp_path, edited(ENZYME, ' value="10"', ""))
    assert facts_of(path)["parameters"]["k1"] is None
    run = command("solve", path)
    assert (run.code, "k1" in run.err) == (2, True)
