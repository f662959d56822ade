"""Composed models, and where their parts may come from."""

import math

import pytest
from support.formulas import sbml
from support.samples import saved

import steadystate
from steadystate.io.sbml.writer import sbml_at_state

DECAY = sbml("model decay() species A = 2; r: A -> ; k*A; k = 1; end")
HEAD = """<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" comp:required="true"
  xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1">"""


def parts(*references):
    entries = (f'<comp:submodel comp:id="s{k}" comp:modelRef="{id_}"/>' for k, id_ in enumerate(references))
    return f"<comp:listOfSubmodels>{''.join(entries)}</comp:listOfSubmodels>"


def taking(source):
    external = f'<comp:externalModelDefinition comp:id="e" comp:source="{source}"/>'
    externals = f"<comp:listOfExternalModelDefinitions>{external}</comp:listOfExternalModelDefinitions>"
    return f'{HEAD}<model id="top">{parts("e")}</model>{externals}</sbml>'


def defining(**definitions):
    entries = (f'<comp:modelDefinition id="{id_}">{body}</comp:modelDefinition>' for id_, body in definitions.items())
    listed = f"<comp:listOfModelDefinitions>{''.join(entries)}</comp:listOfModelDefinitions>"
    return f'{HEAD}<model id="top">{parts("m0")}</model>{listed}</sbml>'


@pytest.fixture
def folder(tmp_path):
    """The model's folder, which has a valid model beside it and one below it."""
    (tmp_path / "own" / "below").mkdir(parents=True)
    saved(tmp_path, DECAY, "outside.xml")
    saved(tmp_path / "own" / "below", DECAY, "a part.xml")
    return tmp_path / "own"


def test_submodels_share_what_the_parent_replaces():
    part = "model part(X, k) species X; feed: -> X; k; loss: X -> ; X; k = 1; end"
    text = sbml(f"{part}\nmodel *whole() species S = 0; a = 1; b = 5; p: part(S, a); q: part(S, b); end", composed=True)
    result = steadystate.solve(text)
    assert result.values == pytest.approx({"S": 3})
    assert result.fluxes["q__feed"] == 5
    assert steadystate.simulate(sbml_at_state(result.solution.kinetic), [0])["[S]"].tolist() == pytest.approx([3])


def test_a_chain_of_files_below_the_model_is_read(folder):
    saved(folder / "below", taking("a%20part.xml"), "middle.xml")
    course = steadystate.simulate(saved(folder, taking("below/middle.xml")), [1])
    assert course["[s0__s0__A]"].iloc[0] == pytest.approx(2 / math.e)


def test_a_part_may_be_of_an_older_level(folder):
    libsbml = pytest.importorskip("libsbml")
    document = libsbml.readSBMLFromString(DECAY)
    assert document.setLevelAndVersion(2, 4, False)
    saved(folder, libsbml.writeSBMLToString(document), "old.xml")
    assert steadystate.simulate(saved(folder, taking("old.xml")), [1]).iloc[0, 0] == pytest.approx(2 / math.e)


@pytest.mark.parametrize(
    "source", ["../outside.xml", "{}/outside.xml", "file:../outside.xml", "%2e%2e/outside.xml", "link.xml"]
)
def test_a_file_outside_the_folder_is_refused(folder, source):
    (folder / "link.xml").symlink_to(folder.parent / "outside.xml")
    with pytest.raises(steadystate.UnsupportedError, match="outside the model's folder"):
        steadystate.load(saved(folder, taking(source.format(folder.parent))))


@pytest.mark.parametrize("source", ["file://{}/outside.xml", "urn:example:decay"])
def test_a_url_is_refused(folder, source):
    with pytest.raises(steadystate.UnsupportedError, match="URLs are not fetched"):
        steadystate.load(saved(folder, taking(source.format(folder.parent))))


def test_text_has_no_folder_to_read_from(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    with pytest.raises(steadystate.UnsupportedError, match="was not read from a folder"):
        steadystate.load(taking("outside.xml"))


@pytest.mark.parametrize(
    ("source", "cause"), [("gone.xml", "no such file"), ("model.xml", "contains itself"), ("cut.xml", "cut short")]
)
def test_a_part_that_cannot_be_used_is_named(folder, source, cause):
    saved(folder, DECAY[:300], "cut.xml")
    with pytest.raises(steadystate.InputError, match=cause):
        steadystate.load(saved(folder, taking(source)))


@pytest.mark.parametrize(
    ("definitions", "cause"),
    [
        ({"m0": parts("m1"), "m1": parts("m0")}, "contains itself"),
        ({"m0": parts("nothing")}, "no model 'nothing'"),
        ({f"m{k}": parts(f"m{k + 1}", f"m{k + 1}") for k in range(40)} | {"m40": ""}, "more elements than the limit"),
        ({f"m{k}": parts(f"m{k + 1}") for k in range(80)} | {"m80": ""}, "nests submodels past the limit"),
    ],
)
def test_definitions_that_cannot_be_written_out_are_refused(definitions, cause):
    with pytest.raises(steadystate.Error, match=cause):
        steadystate.load(defining(**definitions))
