"""A model gives the same result however it was saved, packed or handed over."""

import bz2
import codecs
import gzip
import io
import lzma
import sys

import pytest
from support.paths import MODELS
from support.samples import ENZYME, GLYCOLYSIS, edited, equations, saved, zipped

from steadystate import InputError, UnsupportedError, load
from steadystate.io.archives import list_models
from steadystate.io.files import File

TEXT = edited(GLYCOLYSIS, 'name="glucose"', 'name="glucosé"')
UNDECLARED = TEXT.partition("\n")[2]
MANIFEST = '<omexManifest><content location="./b/main.xml" format="sbml" master="true"/></omexManifest>'
FORMS = {
    "mark": codecs.BOM_UTF8 + TEXT.encode(),
    "UTF-16": TEXT.replace("UTF-8", "UTF-16").encode("utf-16"),
    "UTF-16 that says UTF-8": TEXT.encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "UTF-32": TEXT.encode("utf-32"),
    "Latin-1": TEXT.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "Latin-1 that says UTF-8": TEXT.encode("latin-1"),
    "UTF-8 that says Latin-1": TEXT.replace("UTF-8", "ISO-8859-1"),
    "one stray byte": TEXT.encode().replace(b"aldolase", b"aldolas\xe9"),
    "Mac Roman": TEXT.replace("UTF-8", "macintosh").encode("mac-roman"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "blank lines first": "\n \n" + TEXT,
    "no declaration": UNDECLARED,
    "comment first": "<!-- <notes> made by hand -->\n" + UNDECLARED,
    "document type": '<!DOCTYPE sbml SYSTEM "sbml.dtd">\n' + UNDECLARED,
    "broken notes": edited(TEXT, "<p>", "<p>&nbsp;<br><b>"),
    "annotations in annotations": edited(
        TEXT, "</notes>", "</notes><annotation><annotation/><annotation></annotation></annotation>"
    ),
    "wrong units": edited(TEXT, 'size="1"', 'size="1" units="no such unit" sboTerm="x" colour="red"'),
    "gzip": gzip.compress(TEXT.encode()),
    "gzip twice": gzip.compress(gzip.compress(TEXT.encode())),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped({"read me.txt": "hello", "__MACOSX/._m.xml": TEXT, "folder/m": TEXT}),
    "omex": zipped({"manifest.xml": MANIFEST, "a.xml": ENZYME, "b/main.xml": TEXT, "run.sedml": "<sedML/>"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_way_a_file_was_saved_makes_no_difference(form, tmp_path):
    network = load(saved(tmp_path, FORMS[form], "модель é.DAT"))
    assert equations(network) == equations(load(GLYCOLYSIS))
    assert network.names["glc"] == "glucosé"


def test_text_bytes_open_files_and_standard_input_are_read(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMS["gzip"])))
    for source in (TEXT, "\ufeff" + TEXT, TEXT.encode(), io.StringIO(TEXT), io.BytesIO(FORMS["zip"]), "-"):
        assert load(source).names["glc"] == "glucosé"


def test_a_loaded_model_is_passed_through():
    for model in (load(ENZYME), load(GLYCOLYSIS)):
        assert load(model) is model


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.xml")), ids=lambda path: path.stem)
def test_each_example_is_reachable_from_any_folder(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load(f"example:{path.stem}").species == load(path).species


def test_an_archive_of_several_models_lists_them_and_gives_each_by_its_path(tmp_path):
    content = zipped({"a.xml": ENZYME, "data.json": "{}", "b/c.xml.gz": FORMS["gzip"]})
    assert list_models(File("both.zip", content)) == ["a.xml", "b/c.xml.gz"]
    path = saved(tmp_path, content, "both.zip")
    with pytest.raises(InputError, match=r"holds 2 models .* as in .*both\.zip/a\.xml"):
        load(path)
    assert "glc" in load(path / "b" / "c.xml.gz").species


def test_a_member_that_points_out_of_its_archive_is_not_written_anywhere(tmp_path, monkeypatch):
    folder = tmp_path / "inner"
    folder.mkdir()
    monkeypatch.chdir(folder)
    assert "glc" in load(saved(folder, zipped({"../escaped.xml": TEXT}), "a.zip")).species
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.zip", "inner"]


def test_antimony_text_is_a_model():
    pytest.importorskip("antimony")
    model = load("r: A -> B; k*A\r\nA = 1; B = 0; k = 0.25")
    assert (model.species, model.parameters) == (("A", "B"), {"k": 0.25})
    with pytest.raises(InputError, match="not valid Antimony: line 2"):
        load("r: A -> B; k*A\nk = = 2\n")


def test_antimony_without_its_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "antimony", None)
    with pytest.raises(UnsupportedError, match=r"pip install '\.\[antimony\]'"):
        load("r: A -> B; k*A\n")
