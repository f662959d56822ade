import gzip
import io
import os
import sys
import zipfile
from pathlib import Path

import pytest
from support.paths import MODELS

import steadystate
from steadystate.batch.collection import Collection
from steadystate.batch.jobs import answered, decoded
from steadystate.batch.solving import checked

SBML = b"<sbml/>"
COMPOSED = b'<sbml xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1">%s</sbml>'


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, data in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def composed(*sources):
    return COMPOSED % b"".join(b'<comp:externalModelDefinition comp:source="%s"/>' % source for source in sources)


def jobs(*paths, **options):
    study = Collection(paths, checked(options))
    return {job.label["file"].replace(os.sep, "/"): job for job in map(study.job, range(len(study)))}


def test_a_folder_gives_its_models_and_its_broken_xml_but_not_other_files():
    write({"in/a.xml": SBML, "in/deep/b.xml.gz": gzip.compress(SBML), "in/c.json": b'{"metabolites": []}'})
    write({"in/empty.xml": b"", "in/404.xml": b"<html>"})
    write({"in/expected.json": b"{}", "in/notes.txt": b"x", "in/._a.xml": SBML, "in/run.xml": b"<sedML/>"})
    write({"in/out/run.json": b'{"reactions": 1}', "in/out/results.jsonl": b""})
    assert set(jobs("in")) == {"in/a.xml", "in/deep/b.xml.gz", "in/c.json", "in/empty.xml", "in/404.xml"}


def test_a_model_that_several_paths_lead_to_is_one_job_and_twins_are_two():
    write({"in/a.xml": SBML, "in/deep/a.xml": SBML, "odd[1].xml": SBML})
    assert set(jobs("in/**/*.xml", "in", "./in/a.xml", "odd[1].xml")) == {"in/a.xml", "in/deep/a.xml", "odd[1].xml"}


def test_archives_give_their_members_also_when_nested():
    omex = zipped({"manifest.xml": b"<omexManifest/>", "model.xml": b"<sbml>1</sbml>", "run.sedml": b"<sedML/>"})
    write({"all.zip": zipped({"x/a.xml": SBML, "b.omex": omex, "__MACOSX/x/._a.xml": b"?"})})
    found = {name: job.task.data for name, job in jobs("all.zip").items()}
    assert found == {"all.zip/x/a.xml": SBML, "all.zip/b.omex/model.xml": b"<sbml>1</sbml>"}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_what_cannot_be_read_is_a_job_that_says_so():
    write({"in/cut.zip": zipped({"a.xml": SBML})[:30], "in/none.omex": zipped({"a.txt": b""})})
    os.mkfifo("in/pipe.xml")
    os.symlink("gone.xml", "in/link.xml")
    os.symlink(".", "in/loop")
    problems = {name: job.task.problem for name, job in jobs("in").items()}
    assert set(problems) == {"in/cut.zip", "in/none.omex", "in/pipe.xml", "in/link.xml"}
    assert all(name in problem for name, problem in problems.items())


@pytest.mark.parametrize(
    ("path", "message"), [("missing.xml", "no such file"), ("*.xml", "matches"), (".", "no model")]
)
def test_a_path_that_gives_nothing_is_refused(path, message):
    with pytest.raises(steadystate.InputError, match=message):
        jobs(path)


def test_the_largest_model_starts_first():
    write({"a.xml": SBML, "b.xml": SBML + b" " * 99, "c.xml": SBML + b" "})
    assert list(jobs(".")) == ["b.xml", "c.xml", "a.xml"]


def test_a_key_follows_content_and_options_but_not_their_spelling():
    def key(**options):
        return jobs("a.xml", **options)["a.xml"].key

    write({"a.xml": SBML, "k.csv": b"1"})
    keys = [key(), key(seed=1), key(set={"k": 1}), key(set={"k": 2}), key(fix=["k"]), key(rates="k.csv")]
    assert key(seed=0, time_limit=60, set={}) == keys[0]
    write({"k.csv": b"2"})
    keys.append(key(rates="k.csv"))
    write({"a.xml": b"<sbml />"})
    assert len({*keys, key()}) == 8


def test_a_composed_model_travels_with_its_parts_and_changes_with_them():
    write({"in/top.xml": gzip.compress(composed(b"parts/a.xml", b"../outside.xml")), "outside.xml": SBML})
    write({"in/parts/a.xml": composed(b"b.xml"), "in/parts/b.xml": SBML})
    before = jobs("in/top.xml")["in/top.xml"]
    assert set(before.task.submodels) == {"parts/a.xml", "parts/b.xml"}
    write({"in/parts/b.xml": b"<sbml />"})
    assert jobs("in/top.xml")["in/top.xml"].key != before.key


WRAPPER = b"""<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
  xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true">
<model id="top"><comp:listOfSubmodels><comp:submodel comp:id="a" comp:modelRef="part"/></comp:listOfSubmodels></model>
<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="part" comp:source="my%20part.xml"/>
</comp:listOfExternalModelDefinitions></sbml>"""


def answer(path, name, **options):
    """The row that a worker would send, without starting one."""
    return decoded(answered(Collection([path], checked(options)).work, jobs(path, **options)[name]).line)


def test_a_composed_model_in_an_archive_is_solved_and_a_broken_part_is_named():
    enzyme = MODELS / "enzyme.xml"
    write({"good.omex": zipped({"top.xml": WRAPPER, "my part.xml": enzyme.read_bytes()})})
    write({"bad.omex": zipped({"top.xml": WRAPPER, "my part.xml": b"<sbml"})})
    solved = answer("good.omex", "good.omex/top.xml")["concentrations"]
    assert solved["a__P"] == pytest.approx(steadystate.solve(enzyme).concentrations["P"])
    assert answer("bad.omex", "bad.omex/top.xml")["message"].startswith(os.path.join("bad.omex", "my part.xml"))


@pytest.mark.parametrize(
    ("options", "cause"), [({}, None), ({"time_limit": 0}, "time_limit"), ({"max_iterations": 1}, "iteration_limit")]
)
def test_a_row_names_the_limit_that_ended_its_solve(options, cause):
    assert answer("example:textbook", "example:textbook", **options)["cause"] == cause


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_that_is_not_utf8_survives_in_its_row():
    name = os.fsdecode(b"mod\xe8le.xml")
    write({name: b""})
    assert answer(".", name)["file"] == name
