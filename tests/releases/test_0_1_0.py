"""Programs written for release 0.1.0 keep working, and what it stored still opens. It wrote the files in 0.1.0/."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from support import surface
from support.commands import command

import steadystate

STORED = Path(__file__).parent / "0.1.0"
SURFACE = json.loads((STORED / "surface.json").read_text())
OPEN = {"S": 3, "P": None}
MAY_CHANGE = {"version", "message", "seconds", "iterations", "imbalance", "objective"}


@pytest.fixture
def beside(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def assert_holds(new, old):
    """All that is in `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys()
        for key in old.keys() - MAY_CHANGE:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-8, abs=1e-12) if isinstance(old, float) else old)


def rows_of(path):
    with open(path, newline="") as file:
        return [{key: number_or_text(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


@pytest.mark.parametrize("name", SURFACE["python"])
def test_a_public_name_takes_every_call_that_it_took(name):
    old, new = SURFACE["python"][name], surface.python_names()[name]
    positional = [argument for argument in old["arguments"] if argument[1].startswith("POSITIONAL")]
    assert new["arguments"][: len(positional)] == positional
    assert [argument for argument in old["arguments"] if argument not in new["arguments"]] == []
    added = [argument for argument in new["arguments"] if argument not in old["arguments"]]
    assert [argument for argument in added if argument[2] is None and not argument[1].startswith("VAR")] == []
    assert set(old["members"]) <= set(new["members"])


@pytest.mark.parametrize("name", SURFACE["flags"])
def test_a_command_takes_every_flag_that_it_took(name):
    old, new = SURFACE["flags"][name], surface.flags()[name]
    for flag, was in old.items():
        assert new[flag]["takes_value"] == was["takes_value"] and set(was["choices"]) <= set(new[flag]["choices"])
    assert [flag for flag, now in new.items() if now["required"] and not old.get(flag, {}).get("required")] == []


def test_a_result_keeps_its_keys_and_values_as_attributes_and_as_json():
    result = steadystate.solve(STORED / "enzyme.xml", fix=OPEN, all=True, sensitivities=True)
    old = json.loads((STORED / "result.json").read_text())
    assert isinstance(result, steadystate.Result)
    assert_holds(result.to_dict(), old)
    assert [key for key in old if not hasattr(result, key)] == ["format", "version"]


def test_a_result_keeps_its_columns_and_rows_as_csv(beside):
    assert command("solve", "enzyme.xml", "--fix", "S=3", "--fix", "P", "-o", "new.csv").code == 0
    new, old = rows_of("new.csv"), rows_of("result.csv")
    assert list(new[0])[: len(old[0])] == list(old[0])
    assert_holds(new[: len(old)], old)


def test_a_stored_state_starts_a_solve():
    old = json.loads((STORED / "result.json").read_text())
    assert steadystate.solve(STORED / "result.xml").values == pytest.approx(old["values"])
    again = steadystate.solve(STORED / "enzyme.xml", fix=["S", "P"], initial=STORED / "result.csv")
    assert again.values == pytest.approx(old["values"])


def test_a_seed_gives_the_same_draw():
    result = steadystate.solve(STORED / "glycolysis.xml", seed=7)
    assert_holds(result.to_dict(), json.loads((STORED / "drawn.json").read_text()))


def test_a_scan_keeps_its_keys_and_points(beside):
    scan = steadystate.scan("enzyme.xml", "k2", 1, 2, fix=["S", "P"], select=["ES"])
    assert_holds(scan.to_dict(), json.loads(Path("scan.json").read_text()))
    scan.save("new.csv")
    assert_holds(rows_of("new.csv"), rows_of("scan.csv"))


@pytest.mark.parametrize(
    ("folder", "line"),
    [
        ("batch", "batch enzyme.xml glycolysis.xml"),
        ("ensemble", "ensemble enzyme.xml --fix S --fix P --draws 3 --seed 5"),
        ("drawn_ensemble", "ensemble glycolysis.xml --draws 2 --seed 5"),
    ],
)
def test_a_stored_folder_opens_whole_and_running_into_it_again_loses_no_row(folder, line, beside):
    stored = Path(folder, "results.jsonl").read_text()
    frame = steadystate.read_results(folder)
    assert list(frame["status"]) == ["steady"] * len(stored.splitlines())
    assert command(*line.split(), "-o", folder, "-j", 1).code == 0
    assert Path(folder, "superseded.jsonl").read_text() == stored
    assert list(steadystate.read_results(folder)["status"]) == list(frame["status"])


@pytest.mark.parametrize(
    ("folder", "model", "options"),
    [("ensemble", "enzyme.xml", {"fix": ["S", "P"], "draws": 3}), ("drawn_ensemble", "glycolysis.xml", {"draws": 2})],
)
def test_a_seed_gives_the_same_ensemble(folder, model, options, beside):
    old, new = steadystate.read_results(folder), steadystate.solve_ensemble(model, seed=5, workers=1, **options)
    assert set(old.columns) <= set(new.columns)
    for column in old.filter(regex="^(parameter|concentration|flux):"):
        assert list(new[column]) == pytest.approx(list(old[column]), rel=1e-7, abs=1e-10), column
