"""Totals, knock-outs, starts, selections and observables in the rows of batches and ensembles."""

import json

import numpy as np
import pandas as pd
import pytest
from support.scripted_study import stored_rows

import steadystate
from steadystate.batch.ensemble import Design, Ensemble
from steadystate.batch.solving import checked
from steadystate.cli import main

# With both ways open, B / A = (k + leak) / back. The rate rule for m remembers nothing but its start.
CYCLE = """
compartment cell = 2; species A in cell = 3, B in cell = 1
on: A -> B; cell * k * A
bypass: A -> B; cell * leak * A
off: B -> A; cell * back * B
k = 1; leak = 2; back = 1
active := B / (A + B)
m = 5; m' = 0
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    pytest.importorskip("antimony")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cycle.ant").write_text(CYCLE)
    return "cycle.ant"


def answers(model, options, **design):
    """What a worker would answer, without starting one."""
    ensemble = Ensemble(model, Design(**design), checked(options))
    ensemble.work.prepare()
    return [ensemble.work.answer(ensemble.job(number).task) for number in range(len(ensemble))]


def test_a_table_may_be_a_dictionary_with_totals_and_the_observables_are_in_every_form(model, tmp_path):
    table = {"k": [1, 3], "total(A)": [16, 4]}
    frame = steadystate.solve_ensemble(model, "out", table=table, knock_out="bypass", workers=1)
    assert list(frame["observable:active"]) == pytest.approx([1 / 2, 3 / 4])
    assert list(frame["concentration:B"]) == pytest.approx([4, 1.5])
    assert list(frame["flux:bypass"]) == [0, 0]
    assert list(pd.read_csv("out/summary.csv")) == list(frame)
    conditions = {"model": model, "knock_out": ["bypass"]}
    assert frame.attrs["conditions"] == json.loads((tmp_path / "out/run.json").read_text())["conditions"] == conditions
    page = (tmp_path / "out/report.html").read_text()
    assert "<h2>Observables</h2>" in page and "bypass knocked out" in page


def test_a_rows_conditions_repeat_it(model):
    steadystate.solve(model, set={"m": 7, "A": 9}).save("rest.json")
    for row in answers(model, {"start": "rest.json", "set": {"back": 2}}, draws=2, vary=["k", "total(A)"]):
        assert row["conditions"]["start"] == "rest.json"
        assert row["values"]["m"] == 7
        total = row["conditions"]["set"]["total(A)"]
        assert 10 < total < 40 and total != 20
        assert row["amounts"]["A"] + row["amounts"]["B"] == pytest.approx(total)
        assert steadystate.solve(**row["conditions"]).values == pytest.approx(row["values"])


def test_a_column_wins_over_the_value_that_a_species_is_held_at(model):
    rows = answers(model, {"fix": {"A": 5}}, table={"A": [2, np.nan], "k": [1, 1]})
    assert [row["values"]["B"] for row in rows] == pytest.approx([6, 15])


def test_the_papers_draws_keep_a_total_and_a_knock_out():
    F = np.eye(3)
    triangle = steadystate.Network(
        F, np.roll(F, 1, axis=0), initial=[3, 2, 1], species="ABC", reactions=("ab", "bc", "ca")
    )
    for row in answers(triangle, {"set": {"total(A)": 12}, "knock_out": "ca"}, draws=2):
        assert sum(row["amounts"].values()) == pytest.approx(12)
        assert row["fluxes"] == pytest.approx({"ab": 0, "bc": 0, "ca": 0}, abs=1e-7)


def test_a_batch_takes_the_conditions_and_shows_what_is_selected(model, capsys):
    steadystate.solve(model, set={"m": 7}).save("rest.csv")
    line = (
        f"batch {model} -o out -j 1 --set total(A)=20 --knock-out bypass --start rest.csv --select amount(B),active,m"
    )
    assert main(line.split()) == 0
    assert "By behaviour: 1 settling." in capsys.readouterr().out
    for frame in (steadystate.read_results("out"), pd.read_csv("out/summary.csv")):
        assert frame.iloc[0, -3:].to_dict() == pytest.approx({"amount(B)": 10, "active": 0.5, "m": 7})
    assert steadystate.read_results("out")["observables"][0] == pytest.approx({"active": 0.5})
    assert stored_rows("out")[0]["conditions"]["start"] == "rest.csv"


def test_a_selection_narrows_an_ensembles_columns_and_its_page(model, tmp_path):
    frame = steadystate.solve_ensemble(model, "out", table={"k": [2]}, select=["[B]", "total(A)"], workers=1)
    assert frame.iloc[0, -3:].to_dict() == pytest.approx({"parameter:k": 2, "[B]": 3.2, "total(A)": 8})
    assert list(pd.read_csv("out/summary.csv")) == list(frame)
    assert "<h2>Fluxes</h2>" not in (tmp_path / "out/report.html").read_text()


def test_another_start_is_another_job(model):
    starts = [steadystate.solve(model, set={"m": m}) for m in (1, 1, 2)]
    keys = [Ensemble(model, Design(draws=1), checked({"start": start})).key(0) for start in starts]
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": "nothing"}, "no id 'nothing'"),
        ({"knock_out": "nothing"}, "no reaction 'nothing'"),
        ({"set": {"total(m)": 1}}, r"no total\(m\)"),
        ({"vary": "total(m)"}, r"no total\(m\)"),
        ({"start": 3}, "must be a result"),
    ],
)
def test_a_bad_condition_is_refused_before_anything_is_written(model, tmp_path, options, message):
    with pytest.raises(steadystate.InputError, match=message):
        steadystate.solve_ensemble(model, "out", draws=1, **options)
    assert not (tmp_path / "out").exists()
