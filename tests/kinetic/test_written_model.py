import re

import libsbml
import pytest
from support.commands import command
from support.formulas import sbml
from support.paths import MODELS

import steadystate


def written(tmp_path, text, *options):
    (tmp_path / "in.xml").write_text(text)
    run = command("solve", tmp_path / "in.xml", "-o", tmp_path / "out.xml", *options)
    assert run.code == 0, run.err
    return (tmp_path / "out.xml").read_text()


def course(text, *select):
    return steadystate.simulate(text, [0, 1, 1000], select=list(select))[list(select)].to_numpy()


def test_annotations_and_notes_stay_byte_for_byte(tmp_path):
    text = (MODELS / "mapk.xml").read_text()
    before, after = (re.findall(r"<(annotation|notes)\b(.*?)</\1>", t, re.S) for t in (text, written(tmp_path, text)))
    assert before and after == before


def test_the_written_model_starts_at_the_state_with_every_digit(tmp_path):
    text = (MODELS / "mapk.xml").read_text()
    model = libsbml.readSBMLFromString(written(tmp_path, text)).getModel()
    starts = {species.getId(): species.getInitialConcentration() for species in model.getListOfSpecies()}
    assert starts == steadystate.solve(text).concentrations


def test_initial_assignments_do_not_move_the_state_or_the_parameters(tmp_path):
    text = sbml("compartment c = 2; species A in c = 3*a, B in c = 0; A -> B; k*A - B; k = A; a = 1")
    assert course(written(tmp_path, text), "[A]", "[B]", "k").ravel() == pytest.approx([0.75, 2.25, 3.0] * 3)


def test_set_and_held_values_are_written(tmp_path):
    text = sbml("A -> B; k*A - B; x' = 1; k = 1; A = 1; B = 0; x = 0")
    after = written(tmp_path, text, "--set", "k=2", "--fix", "A=3", "--fix", "x=7")
    assert course(after, "A", "B", "x").ravel() == pytest.approx([3.0, 6.0, 7.0] * 3)


def test_an_event_that_has_happened_does_not_happen_again(tmp_path):
    text = sbml("-> X; k - X; X = 0; k = 1; at time > 50: k = 2*k")
    assert course(written(tmp_path, text), "X").ravel() == pytest.approx([2.0] * 3)


def test_a_level_1_model_is_written_in_its_own_terms(tmp_path):
    document = libsbml.readSBMLFromString(sbml("compartment c = 2; species A in c = 4, B in c = 0; A -> B; 3*A - B"))
    assert document.setLevelAndVersion(1, 2, False)
    after = written(tmp_path, libsbml.writeSBMLToString(document))
    assert course(after, "A", "B").ravel() == pytest.approx([2.0, 6.0] * 3)
