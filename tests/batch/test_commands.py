import shutil
from collections import Counter

import pytest
from support.paths import MODELS
from support.scripted_study import stored_rows

import steadystate
from steadystate.batch.progress import Bar
from steadystate.cli import main


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_batch_gives_each_model_the_row_that_solve_would_and_redoes_only_a_changed_file(tmp_path, capsys):
    for name in ("glycolysis.xml", "toggle_switch.xml"):
        shutil.copy(MODELS / name, tmp_path)
    (tmp_path / "page.xml").write_text("<html><body>Not found</body></html>")
    command = ["batch", ".", "-o", "out", "-j", "1", "--seed", "3"]
    assert main(command) == 0
    assert "3 models: 2 steady, 0 not found, 1 error." in capsys.readouterr().out
    network, page, kinetic = stored_rows("out")
    assert "page.xml is a web page" in page["message"]
    for row in (network, kinetic):
        alone = steadystate.solve(row["file"], seed=3).to_dict()
        assert {key: row[key] for key in alone} | {"seconds": 0} == alone | {"seconds": 0}

    shutil.copy(MODELS / "enzyme.xml", "page.xml")
    assert main(command) == 0
    assert "Resuming: 2 of 3" in capsys.readouterr().err
    again = stored_rows("out")
    assert (again[0], again[1]["status"], again[2]) == (network, "steady", kinetic)


def test_ensemble_solves_each_row_of_a_table_and_a_bad_row_costs_only_itself(tmp_path):
    (tmp_path / "sets.csv").write_text("S,E\n2,0.5\n-1,0.5\n4,\n")
    assert main(["ensemble", "example:enzyme", "--table", "sets.csv", "-o", "out", "-j", "1"]) == 0
    frame = steadystate.read_results("out")
    assert list(frame["status"]) == ["steady", "error", "steady"]
    assert list(frame["parameter:S"]) == [2, -1, 4]
    alone = steadystate.solve("example:enzyme", set={"S": 4})
    assert frame["concentration:P"][2] == pytest.approx(alone.concentrations["P"], rel=1e-12)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("batch missing -o out", "no such file"),
        ("batch example:enzyme -o taken", "Name a folder"),
        ("batch example:enzyme -o out --tolerance 5", "tolerance"),
        ("batch example:enzyme -o out --rates missing.csv", "no such file"),
        ("ensemble example:enzyme -o out", "--draws"),
        ("ensemble example:enzyme -o out --draws 2 --vary k=much", "not a number"),
    ],
)
def test_bad_usage_exits_with_2_and_one_message(tmp_path, capsys, command, message):
    (tmp_path / "taken").touch()
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_the_bar_shows_the_counts_and_the_time_left(capsys):
    counts = Counter(steady=2)
    bar = Bar(counts, 10, shown=True)
    counts.update(["error", "not_found"])
    bar.close()
    assert "4/10, 2 steady, 1 not found, 1 error, 00:00 left" in capsys.readouterr().err
