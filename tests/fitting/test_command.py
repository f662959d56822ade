"""`steadystate fit`, its files, and its page of the manual."""

import csv
import json
import re
import shlex

import pytest
from support.commands import command
from support.formulas import sbml
from support.paths import ROOT

import steadystate

MANUAL = (ROOT / "docs" / "fit.md").read_text(encoding="utf-8")
FIT = ("fit", "model.xml", "--data", "data.csv", "--parameters", "V,K", "--starts", 2)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """P settles at V·S / (K + S), and the data were made with V = 6 and K = 2."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.xml").write_text(sbml("-> P; V*S/(K + S); P -> ; P; P = 0; S = 10; V = 1; K = 1"))
    (tmp_path / "data.csv").write_text("S,P,P_sd\n0,0,0.1\n1,2,0.1\n2,3,0.1\n4,4,0.1\n")
    return tmp_path


def test_each_kind_of_file_holds_the_fit(folder):
    run = command(*FIT, "--json", *(f"-ofit.{suffix}" for suffix in ("json", "tsv", "xml", "html")))
    stored = json.loads((folder / "fit.json").read_text())
    assert (run.code, json.loads(run.out)) == (0, stored)
    assert stored["parameters"] == pytest.approx({"V": 6, "K": 2})
    rows = csv.DictReader((folder / "fit.tsv").read_text().splitlines(), delimiter="\t")
    assert {row["parameter"]: float(row["standard_error"]) for row in rows} == stored["standard_errors"]
    assert steadystate.solve("fit.xml").values == pytest.approx({"P": 5})
    assert 'aria-label="P against S"' in (folder / "fit.html").read_text()
    assert [key for key in stored if f"`{key}`" not in MANUAL] == ["format", "version"]


def test_the_text_names_a_bound_and_a_model_that_misses_its_data(folder):
    run = command(*FIT, "--bounds", "V=:2")
    assert re.search(r"\nV +2 .* at its bound\n", run.out)
    assert "too much for chance" in run.out


def test_a_time_limit_ends_the_fit_and_still_writes_it(folder):
    run = command(*FIT[:-1], 10**6, "--time-limit", 1, "-o", "fit.json")
    assert run.code == 1
    assert "the time limit of 1 s was reached" in json.loads((folder / "fit.json").read_text())["message"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("-o", "data.csv"), "is an input"),
        (("-o", "fit.pdf"), "the extension must be"),
        (("--bounds", "K=1"), "ID=LOW:HIGH"),
        (("--bounds", "K=1:2,V=1:2"), "repeat the option"),
    ],
)
def test_bad_options_are_refused_before_the_work(folder, options, words):
    run = command(*FIT, *options)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


def test_a_model_with_a_format_version_of_its_own_is_no_petab_problem(folder):
    reaction = {"id": "r", "metabolites": {"A": -1, "B": 1}}
    model = {"notes": {"format_version": 1}, "metabolites": [{"id": "A"}, {"id": "B"}], "reactions": [reaction]}
    (folder / "model.json").write_text(json.dumps(model))
    assert command("solve", "model.json").code == 0


def test_the_command_of_the_manual_prints_what_is_shown(folder):
    line, shown = re.findall(r"```console\n\$ steadystate (.*?)\n(.*?)```", MANUAL, re.DOTALL)[0]
    pattern = ".*".join(re.escape(part.strip()) for part in shown.split("..."))
    assert re.search(pattern, command(*shlex.split(line)).out, re.DOTALL)


def test_the_recipe_of_the_manual_finds_the_same_parameters():
    names = {}
    exec(re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)[0], names)
    assert names["function"].parameters(names["best"].x) == pytest.approx({"kcat1": 0.01756, "kcat3": 0.159}, rel=1e-2)
