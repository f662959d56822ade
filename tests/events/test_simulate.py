"""The function and the command: columns, options, files and bad input."""

import io
import math
import runpy

import numpy as np
import pandas as pd
import pytest
from support.commands import command
from support.formulas import sbml
from support.paths import ROOT, shared
from support.samples import saved

import steadystate

TEXT = "compartment v = 2; species A in v = 3, B in v = 0; r: A -> B; v*k*A; k = 1; at time >= 0.3: k = 0"


@pytest.fixture
def path(tmp_path):
    return saved(tmp_path, sbml(TEXT))


def test_the_frame_has_a_row_for_each_time_and_a_column_for_each_choice(path):
    course = steadystate.simulate(path, [0.1, 0.1, 0.2], select=["A", "[A]", "k", "r", "v", "time"])
    assert course.index.name == "time"
    left = 3 * math.exp(-0.2)
    assert course.loc[0.2].to_dict() == pytest.approx(
        {"A": 2 * left, "[A]": left, "k": 1, "r": 2 * left, "v": 2, "time": 0.2}
    )


def test_simulating_changes_neither_the_model_nor_a_later_course(path):
    model = steadystate.load(path)
    first = steadystate.simulate(model, [0, 1])
    steadystate.simulate(model, [0, 1], set={"k": 9}, fix=["A"])
    assert steadystate.simulate(model, [0, 1]).equals(first)


def test_a_network_relaxes_at_the_sum_of_its_constants():
    network = steadystate.Network([[1], [0]], [[0], [1]], np.log([2.0, 1.0]), species=["A", "B"], initial=[3, 0])
    assert steadystate.simulate(network, [0.5])["[A]"].iloc[0] == pytest.approx(1 + 2 * math.exp(-1.5))


def test_drawn_constants_are_announced():
    with pytest.warns(UserWarning, match=r"drawn at random \(seed 4\)"):
        steadystate.simulate(steadystate.Network([[1], [0]], [[0], [1]]), [1], seed=4)


def test_a_model_that_blows_up_says_when():
    with pytest.raises(steadystate.UnsupportedError, match=r"cannot be simulated to t = 2: at t = (1|0\.9999\d*),"):
        steadystate.simulate(sbml("x = 1; x' = x^2"), [2])


def test_a_rate_that_is_not_finite_is_named():
    with pytest.raises(steadystate.UnsupportedError, match="at t = 1, the rate of r is not finite"):
        steadystate.simulate(sbml("species A = 1; r: A -> ; A/k; k = 1; at time >= 1: k = 0"), [2])


def test_a_piecewise_formula_that_runs_out_of_pieces_is_named():
    with pytest.raises(steadystate.UnsupportedError, match="at t = 1, the rule for x has no value, because no piece"):
        steadystate.simulate(sbml("x = 0; x' = piecewise(1, time < 1)"), [2])


@pytest.mark.parametrize("times", [[], [2, 1], [-1, 0], [0, math.nan], [math.inf], 5, "12", [[1, 2]], ["a"]])
def test_times_that_make_no_course_are_refused(path, times):
    with pytest.raises(steadystate.InputError, match="times must be"):
        steadystate.simulate(path, times)


def test_the_command_prints_the_course_as_csv(path):
    run = command("simulate", path, "--end", 0.9, "--points", 10, "--set", "k=2")
    course = pd.read_csv(io.StringIO(run.out), index_col="time")
    assert (run.code, list(course.columns)) == (0, ["[A]", "[B]", "k"])
    assert course.loc[0.3].tolist() == pytest.approx([3 * math.exp(-0.6), 3 - 3 * math.exp(-0.6), 0])


def test_the_command_writes_a_table_and_a_picture(path):
    pytest.importorskip("matplotlib")
    table, picture = path.with_name("course.tsv"), path.with_name("course.svg")
    run = command("simulate", path, "--end", 1, "--select", "B,[A]", "--fix", "A=1", "-o", table, "--plot", picture)
    assert (run.code, run.out) == (0, "")
    assert pd.read_csv(table, sep="\t").iloc[-1].to_dict() == pytest.approx({"time": 1, "B": 0.6, "[A]": 1})
    drawn = picture.read_text()
    assert "<!-- B -->" in drawn and "<!-- amount -->" in drawn and "<!-- [A] -->" not in drawn


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--end", "0"], "--end must be"),
        (["--end", "nan"], "--end must be"),
        (["--end", "1", "--points", "1"], "--points must be"),
        (["--end", "1", "--select", "Aa"], "The nearest match is 'A'"),
        (["--end", "1", "--select", "[k]"], "k is not a species"),
        (["--end", "1", "--tolerance", "0"], "tolerance must be"),
        (["--end", "1", "--plot", "course.doc"], "the extension must be"),
        (["--end", "1", "-o", "no/such/folder.csv"], "there is no folder"),
    ],
)
def test_a_bad_option_is_named(path, arguments, cause):
    run = command("simulate", path, *arguments)
    assert (run.code, run.out) == (2, "")
    assert cause in run.err


@pytest.mark.filterwarnings("ignore:The file gives no size")
def test_a_sample_of_the_sbml_test_suite_passes():
    archive = shared("sbml-test-suite.tar.xz")
    suite = runpy.run_path(str(ROOT / "benchmarks" / "sbml_suite.py"))
    with suite["unpacked"](archive, every=23) as cases:
        verdicts = [suite["judge"](case) for case in cases]
    assert len(verdicts) > 40
    assert [verdict for verdict in verdicts if verdict.outcome not in ("passed", "refused")] == []
