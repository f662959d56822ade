"""Sweeps over values, tables and knock-outs, against closed forms."""

import io
import json
import math
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from support.commands import command
from support.formulas import sbml

import steadystate
from steadystate import InputError, Network, sweep
from steadystate.report.plane import REGIONS, Plane

# A = (s + b)/d, and B = A/2.
CHAIN = """
species A = 0, B = 0; s = 1; b = 3; d = 2
supply: -> A; s; basal: -> A; b; use: A -> B; d*A; loss: B -> ; 2*d*B
ratio := B/A; sum := A + B
"""
BRUSSELATOR = "species X = 1, Y = 1; a = 1; b = 1; -> X; a; X -> Y; b*X; Y -> X; X^2*Y; X -> ; X"
VERDICTS = ["status", "behaviour", "stability"]
TABLE = "condition,s,knock_out,note\nwild type,,,as published\nfed,5,,\nmutant,2,basal,\n"


@pytest.fixture(scope="module")
def chain():
    return steadystate.load(sbml(CHAIN))


@pytest.fixture
def beside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chain.xml").write_text(sbml(CHAIN))
    (tmp_path / "table.csv").write_text(TABLE)
    return tmp_path


def test_every_combination_is_a_row_and_the_last_id_changes_fastest(chain):
    frame = sweep(chain, over={"s": [1, 5], "d": np.array([1, 2, 4])}, select=["[A]", "use", "sum"])
    assert list(frame) == ["s", "d", *VERDICTS, "[A]", "use", "sum"]
    assert list(frame["s"]) == [1, 1, 1, 5, 5, 5] and list(frame["d"]) == [1, 2, 4] * 2
    expected = (frame["s"] + 3) / frame["d"]
    assert (
        pytest.approx(np.array([expected, frame["s"] + 3, 1.5 * expected])) == frame[["[A]", "use", "sum"]].to_numpy().T
    )


def test_only_rows_that_settle_have_values():
    frame = sweep(sbml(BRUSSELATOR), over={"b": [1.5, 3]})  # The Hopf point is at b = 1 + a².
    assert list(frame["behaviour"]) == ["settles", "oscillates"]
    assert list(frame["Y"]) == pytest.approx([1.5, math.nan], nan_ok=True)


def test_a_total_is_swept_from_an_earlier_result():
    model = steadystate.load(sbml("species A = 4, B = 0; A -> B; 3*A - B"))
    frame = sweep(model, over={"total(A)": [0.4, 4, 40]}, start=steadystate.solve(model), select="B")
    assert list(frame["B"]) == pytest.approx([0.3, 3, 30])


def test_a_swept_initial_value_and_its_final_value_have_different_titles():
    model = steadystate.load(sbml("species A = 4, B = 0; A -> B; 3*A - B"))
    assert sweep(model, {"A": [8]}).loc[0, ["A", "final(A)"]].tolist() == pytest.approx([8, 2])
    assert sweep(model, {"A": [8]}, select="A").loc[0, ["initial(A)", "A"]].tolist() == pytest.approx([8, 2])


def test_each_knock_out_follows_the_model_as_it_is(chain):
    frame = sweep(chain, knock_outs=True).set_index("knock_out")
    assert list(frame.index) == ["(none)", "supply", "basal", "use", "loss"]
    assert list(frame["A"]) == pytest.approx([2, 1.5, 0.5, math.nan, math.nan], nan_ok=True)
    assert list(frame["behaviour"][-2:]) == ["unbounded"] * 2


def test_a_network_is_swept_too():
    network = Network([[1], [0]], [[0], [1]], [0, 0], species=["A", "B"], reactions=["r"], initial=[3, 1])
    frame = sweep(network, {"r.kf": [1, 3]}, knock_outs=True, select="B")
    assert list(frame["B"]) == pytest.approx([2, 3, 1, 1])


def test_a_steady_state_has_values_where_the_model_was_not_followed(chain):
    frame = sweep(chain, {"s": [5]}, method="rcsn")
    assert frame.loc[0, ["behaviour", "A"]].tolist() == ["unknown", pytest.approx(4)]


@pytest.mark.parametrize(
    "table",
    [
        lambda: "table.csv",
        lambda: pd.read_csv(io.StringIO(TABLE)),
        lambda: pd.read_csv(io.StringIO(TABLE), index_col=0),
        lambda: {"wild type": {}, "fed": {"s": 5}, "mutant": {"s": 2, "knock_out": ["basal"]}},
        lambda: {"name": ["wild type", "fed", "mutant"], "s": [None, 5, 2], "knock-out": ["", "", "basal"]},
    ],
)
def test_a_table_names_its_conditions_and_a_blank_changes_nothing(table, chain, beside):
    frame = sweep(chain, table=table(), select="A")
    assert list(frame) == ["condition", "knock_out", "s", *VERDICTS, "A"]
    assert list(frame["condition"]) == ["wild type", "fed", "mutant"] and list(frame["s"]) == [1, 5, 2]
    assert list(frame["A"]) == pytest.approx([2, 4, 1])


def test_a_row_of_blanks_is_a_condition_and_a_title_may_differ_in_case(chain):
    assert list(sweep(chain, table=pd.DataFrame([{}, {"D": 4}]))["A"]) == pytest.approx([2, 1])


def test_a_table_may_hold_no_number(chain, beside):
    (beside / "table.csv").write_text("My mutants\nstrain;knock-outs\nparent;\ndouble;supply + basal\n")
    assert list(sweep(chain, table="table.csv")["A"]) == pytest.approx([2, 0])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "Say what to sweep, with `over`, `table` or `knock_outs`"),
        ({"over": {"z": [1]}}, "^over: .* no parameter or species 'z'"),
        ({"over": {"s": []}}, "finite numbers"),
        ({"over": {"s": [1, math.nan]}}, "finite numbers"),
        ({"over": {"A": [-1]}}, "cannot be negative"),
        ({"over": {"sum": [1]}}, "a rule sets"),
        ({"over": {"total(A)": [1]}}, "no conserved total"),
        ({"over": {"s": "0:1:5:log"}}, "above zero"),
        ({"over": {"s": "0:1:0.1"}}, "counts the values"),
        ({"over": {"s": "0:1:20000", "d": "1:2:20000"}}, "over the limit"),
        ({"over": {"s": [1]}, "table": {"s": [2]}}, "swept twice"),
        ({"table": {"a": {"knock_out": "usage"}}}, "row 1: .* no reaction 'usage'"),
        ({"table": {"s": [1, 2], "d": [1]}}, "same number of values"),
        ({"over": {"s": [1], "d": [1], "b": [1]}, "output": "x.svg"}, "room for two"),
    ],
)
def test_a_wrong_request_is_refused(keywords, message, chain):
    with pytest.raises(InputError, match=message):
        sweep(chain, **keywords)


def test_a_swept_id_that_nothing_uses_is_named():
    with pytest.warns(UserWarning, match="The change to dose has no effect"):
        sweep(sbml(CHAIN + "; dose = 0"), {"dose": [1, 2]})


def test_the_command_prints_csv_or_json(beside):
    line = ["sweep", "chain.xml", "--over", "s=0.1:10:3:log", "--over", "d=1,2", "--select", "A", "--set", "b=0"]
    frame = pd.read_csv(io.StringIO(command(*line).out))
    assert list(frame["s"]) == [0.1, 0.1, 1, 1, 10, 10] and list(frame["A"]) == pytest.approx(frame["s"] / frame["d"])
    stored = json.loads(command(*line, "--json").out)
    assert stored["columns"]["A"] == pytest.approx(list(frame["A"]))
    assert stored["conditions"] == {"model": "chain.xml", "set": {"b": 0}}


def test_no_input_is_overwritten(beside):
    assert command("sweep", "chain.xml", "--table", "table.csv", "-o", "table.csv").code == 2
    assert (beside / "table.csv").read_text() == TABLE


@pytest.mark.parametrize(
    ("options", "drawn"),
    [
        ("--over s=0:4:5", {"s", "A"}),
        ("--over d=1:4:5 --table table.csv", {"wild type", "mutant"}),
        ("--over s=1,2 --over d=0,1", {"behaviour", "settles", "unbounded", "A"}),
        ("--table table.csv", {"fed", "2", "0.5"}),
        ("--knock-outs", {"no basal", "0.25", "grows without bound"}),
    ],
)
def test_each_kind_of_sweep_has_its_picture(options, drawn, beside):
    pytest.importorskip("matplotlib")
    run = command(*f"sweep chain.xml {options} --select A -o a.svg -o a.html -o a.png".split())
    assert run.code == 0, run.err
    assert drawn <= {element.text for element in ElementTree.parse("a.svg").iter()}
    assert (beside / "a.svg").read_text() in (beside / "a.html").read_text()
    assert (beside / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_map_colours_a_cell_by_its_value_or_else_by_its_behaviour():
    regions, values = np.array([["settles", "settles", "oscillates"]]), np.array([[1, 2, math.nan]])
    low, high, bare = Plane("", "", "", np.arange(3.0), np.zeros(1), regions, values).pixels()[0]
    assert low.sum() < high.sum() and f"#{bytes(bare).hex()}" == REGIONS["oscillates"]
