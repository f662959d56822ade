"""`steadystate solve`, from the arguments to the text, the files and the exit code."""

import csv
import json
import math
import os
import signal
import subprocess
import sys

import libsbml
import numpy as np
import pytest
from support.commands import command
from support.paths import ROOT
from support.samples import ENZYME, as_mat, edited, saved

from steadystate import load, solve
from steadystate.cli import progress

TABLES = ("--rates", "example:glycolysis_rates", "--initial", "example:glycolysis_initial")


def result_of(*arguments):
    return json.loads(command("solve", *arguments, "--json").out, parse_constant=pytest.fail)


def test_the_verdict_comes_first_and_a_small_model_is_shown_whole():
    run = command("solve", "example:mapk")
    assert run.code == 0
    assert run.out.splitlines()[0].split() == ["status:", "steady", "behaviour:", "settles", "stability:", "stable"]
    assert "MAPK-PP" in run.out
    assert "more" not in run.out
    assert "DRAWN" not in run.out


def test_the_closed_enzyme_reaches_the_haldane_equilibrium():
    state = result_of("example:enzyme", "--set", "k2=4")["concentrations"]
    assert state["P"] / state["S"] == pytest.approx(10 * 4 / (5 * 0.4))


def test_the_open_enzyme_runs_at_the_michaelis_menten_rate():
    result = result_of("example:enzyme", "--fix", "substrate=3", "--fix", "P")
    assert result["fluxes"]["catalysis"] == pytest.approx(2 * 3 / (3 + (5 + 2) / 10))


def test_tables_give_a_network_its_equilibrium_constants_and_totals():
    result = result_of("example:glycolysis", *TABLES)
    state = result["concentrations"]
    assert state["f6p"] / state["g6p"] == pytest.approx(0.4)
    assert state["atp"] + state["adp"] + state["amp"] == pytest.approx(1.96)
    assert result["drawn"] == {}


def test_a_large_model_is_cut_to_the_screen_below_a_notice_of_what_was_drawn(monkeypatch):
    monkeypatch.setenv("LINES", "30")
    lines = command("solve", "example:textbook", "--seed", "3").out.splitlines()
    assert len(lines) <= 30
    assert lines[3].startswith("DRAWN AT RANDOM (seed 3): 148 rate constants and 72 initial values.")
    assert len(command("solve", "example:textbook", "--full").out.splitlines()) > 72 + 74


def test_a_concentration_below_the_range_of_floats_is_printed_from_its_logarithm(tmp_path):
    """2 A ⇌ A at equilibrium has A = kr / kf."""
    half = 400 * math.log(10)
    path = saved(tmp_path, as_mat({"F": [[2]], "R": [[1]], "kin": [half, math.log(2.5) - half]}))
    assert "2.5e-800" in command("solve", path).out
    assert "beyond the range" in command("solve", path, "-o", tmp_path / "out.xml").err


def test_the_papers_methods_print_their_objective_exactly():
    arguments = ("example:glycolysis", "--method", "dca", "--max-iterations", "2")
    assert f"objective {result_of(*arguments)['objective']!r}," in command("solve", *arguments).out.splitlines()[-1]


def test_no_steady_state_exits_with_1_and_writes_no_model(tmp_path):
    outputs = ("-o", tmp_path / "out.xml", "-o", tmp_path / "out.json")
    run = command("solve", "example:textbook", "--max-iterations", "1", *outputs)
    assert (run.code, run.out.split()[:2]) == (1, ["status:", "not_found"])
    assert "out.xml was not written" in run.err
    assert [path.name for path in tmp_path.iterdir()] == ["out.json"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.xml"], "no such file"),
        ([], "required: MODEL"),
        (["example:enzyme", "--method", "newton"], "invalid choice"),
        (["example:enzyme", "--set", "k1"], "--set ID=VALUE"),
        (["example:enzyme", "--set", "k1=1,5"], "decimals with a point"),
        (["example:enzyme", "--set", "k1=nan"], "finite"),
        (["example:enzyme", "--set", "k1=1", "--set", "k1=2"], "twice"),
        (["example:enzyme", "--set", "k11=1"], "nearest match"),
        (["example:enzyme", "--tolerance", "-1"], "tolerance"),
        (["example:enzyme", "-o", "out.pdf"], ".json, .csv"),
        (["example:enzyme", "-o", "no/such/folder.json"], "no folder"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(arguments, message):
    run = command("solve", *arguments)
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


def test_the_model_is_not_overwritten(tmp_path):
    path = saved(tmp_path, ENZYME)
    assert command("solve", path, "-o", path).code == 2
    assert path.read_text() == ENZYME


@pytest.mark.parametrize(("name", "delimiter"), [("state.csv", ","), ("STATE.TSV", "\t")])
def test_a_written_table_is_exact_and_serves_as_an_initial_state(name, delimiter, tmp_path):
    result = result_of("example:enzyme", "--set", "S=2", "-o", tmp_path / name)
    rows = list(csv.DictReader((tmp_path / name).read_text().splitlines(), delimiter=delimiter))
    for kind, key in (("species", "values"), ("flux", "fluxes")):
        assert {row["id"]: float(row["value"]) for row in rows if row["kind"] == kind} == result[key]
    assert result_of("example:enzyme", "--initial", tmp_path / name)["values"] == pytest.approx(result["values"])


def test_a_name_can_steer_neither_the_terminal_nor_a_spreadsheet(tmp_path):
    path = saved(tmp_path, edited(ENZYME, 'name="substrate"', 'name="=1+1&#x9b;2J"'))
    assert "\x9b" not in command("solve", path, "-o", tmp_path / "out.csv").out
    assert ",'=1+1" in (tmp_path / "out.csv").read_text(encoding="utf-8")


def test_a_network_is_written_as_valid_sbml_with_its_drawn_constants(tmp_path):
    ids = {"mets": np.array(["1-a[c]", "b", "w"], object), "rxns": np.array(["b", "r 2"], object)}
    path = saved(tmp_path, as_mat({"F": [[2, 0], [0, 0.5], [0, 1]], "R": [[0, 1], [1, 0], [0, 0]]} | ids))
    result = result_of(path, "--fix", "w=2", "--fix", "b", "-o", tmp_path / "out.xml")
    document = libsbml.readSBMLFromFile(str(tmp_path / "out.xml"))
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    again = solve(load(tmp_path / "out.xml"), set={"1-a[c]": 5.0})
    assert list(again.concentrations.values()) == pytest.approx(list(result["concentrations"].values()))
    assert list(again.fluxes.values()) == pytest.approx(list(result["fluxes"].values()))
    assert abs(result["fluxes"]["b"]) > 1e-3


def test_ctrl_c_ends_a_solve_with_its_best_point_and_a_terminal_shows_progress(monkeypatch):
    def interrupt(text):
        shown.append(text)
        if text:
            signal.raise_signal(signal.SIGINT)
            assert signal.getsignal(signal.SIGINT) == signal.SIG_DFL

    shown = []
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "show_progress", interrupt)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = result_of("example:textbook")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (result["status"], len(result["concentrations"])) == ("not_found", 72)
    assert "interrupted" in result["message"]
    assert [bool(text) for text in shown] == [True, False]


def test_help_imports_no_numpy():
    script = "import sys; from steadystate.cli import main; main(['solve', '--help']); sys.exit('numpy' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, "--time-limit" in run.stdout) == (0, True)


def test_a_closed_pipe_is_no_traceback_and_the_file_is_still_written(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    arguments = [sys.executable, ROOT / "cli.py", "solve", "example:mapk", "-o", tmp_path / "out.json"]
    run = subprocess.run(arguments, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (run.returncode, "Error" in run.stderr) == (141, False)
    assert json.loads((tmp_path / "out.json").read_text())["status"] == "steady"
