"""What a result shows and keeps: observables, units, conditions, frames, files and plots. And no change is lost."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from support.commands import command
from support.formulas import sbml

import steadystate
from steadystate import InputError, solve

# [A] = s/d, so the signal is 2s/d and its sensitivities to s, d and gain are 1, −1 and 1.
MODEL = """
model decay
  unit substance = 1e-3 mole; unit time_unit = 60 second; unit volume = litre; unit extent = 1e-3 mole
  compartment cell = 2; species A in cell = 0; A is "adenosine $x"
  make: -> A; cell*s; lose: A -> ; cell*d*A; s = 6; d = 2; gain = 2; spare = 1
  signal := gain*A; outflow := lose
end
decay is "A model of decay"
"""
EXCHANGE = (
    "compartment cell = 2; species A in cell = 4, B in cell = 0; r: A -> B; cell*(k*A - B); k = 3; share := B/(A + B)"
)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.xml").write_text(sbml(MODEL))
    return "model.xml"


def test_observables_are_in_every_form_of_a_result(path):
    run = command("solve", path, "-o", "r.csv", "-o", "r.html", "-o", "r.json")
    assert ["signal", "6"] in [line.split() for line in run.out.splitlines()]
    assert pd.read_csv("r.csv", index_col="id").loc["signal", ["kind", "value"]].tolist() == [
        "observable",
        pytest.approx(6),
    ]
    with open("r.json") as file, open("r.html", encoding="utf-8") as page:
        assert json.load(file)["observables"] == pytest.approx({"signal": 6, "outflow": 12})
        assert "<td>signal</td>" in page.read()


def test_an_observable_has_sensitivities(path):
    result = solve(path, sensitivities=True)
    assert result.to_frame("sensitivities").loc["signal", ["s", "d", "gain"]].tolist() == pytest.approx([1, -1, 1])
    assert result.to_frame("sensitivities", scaled=False).loc["outflow", "s"] == pytest.approx(2)
    assert list(solve(path, sensitivities={"rows": ["signal", "[A]"]}).sensitivities) == ["A", "signal"]


def test_a_control_table_has_a_row_for_what_responds(path):
    result = solve(path, sensitivities=True)
    assert result.to_frame("concentration_control").loc["A"].to_dict() == pytest.approx({"make": 1, "lose": -1})
    assert result.to_frame("flux_control").loc["lose"].to_dict() == pytest.approx({"make": 1, "lose": 0})
    with pytest.raises(InputError, match="all=True"):
        result.to_frame("states")


def test_a_scan_reports_observables_amounts_and_totals():
    model = steadystate.load(sbml(EXCHANGE))
    frame = steadystate.scan(model, "k", 1, 3).to_frame()
    assert list(frame["share"]) == pytest.approx(list(frame["k"] / (1 + frame["k"])))
    frame = steadystate.scan(model, "total(A)", 1, 3, select=["amount(B)", "total(A)", "share"]).to_frame()
    assert list(frame["amount(B)"]) == pytest.approx(list(0.75 * frame["total(A)"]))
    assert list(frame["share"]) == pytest.approx([0.75] * len(frame))


def test_a_total_keeps_its_name_after_a_start():
    model = steadystate.load(sbml(EXCHANGE))
    rest = solve(model)  # Now B is the larger.
    assert list(solve(model, start=rest, sensitivities=True).totals) == ["total(A)"]
    assert steadystate.scan(model, "total(A)", 1, 2, start_from=rest).branches


def test_info_gives_the_name_of_each_total():
    assert "total(E)" in command("info", "example:enzyme").out


def test_the_stored_conditions_repeat_the_run(path):
    first = solve(path, set={"s": np.float32(4)}, fix=[], knock_out="make", start=solve(path), seed=np.int64(3))
    stored = json.loads(json.dumps(first.to_dict()))
    assert stored["conditions"].keys() == {"model", "set", "knock_out", "start", "seed"}
    assert solve(**stored["conditions"]) == first != solve(path)


@pytest.mark.parametrize("name", ["r.json", "r.csv", "r.tsv", "r.html", "r.xml"])
def test_every_stored_form_has_the_conditions(name, path, tmp_path):
    solve(path, set={"d": 7.125}).save(name)
    text = (tmp_path / name).read_text(encoding="utf-8")
    assert "7.125" in text.rpartition("onditions")[2] and "model.xml" in text


def test_a_result_is_not_saved_over_its_model(path):
    with pytest.raises(InputError, match="will not be overwritten"):
        solve(path).save(path)


def test_the_title_names_and_units_are_the_files_own(path):
    pytest.importorskip("matplotlib").use("agg")
    result = solve(path)
    assert (result.units["A"], result.units["time"], result.to_frame().loc["A", "unit"]) == ("mM", "min", "mM")
    assert "concentration (mM)" in command("solve", path).out
    figure = result.plot()
    figure.canvas.draw()
    assert figure.get_suptitle() == "A model of decay" and figure.axes[0].get_xlabel() == "time (min)"
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [r"adenosine \$x"]
    assert [bar.get_width() for bar in figure.axes[1].patches] == pytest.approx([3, 6, 12])
    assert steadystate.scan(path, "s", 1, 2, select="A").plot().axes[0].get_ylabel() == r"adenosine \$x (mM)"


def test_a_frame_is_a_start_and_a_series_sets_or_fixes(path):
    result = solve(path, set=pd.Series({"s": 8}))
    assert steadystate.simulate(path, [0], start=result.to_frame())["[A]"].tolist() == pytest.approx([4])
    assert solve(path, fix=pd.Series({"A": 5.0})).values == {"A": 5}
    assert solve(path, fix=pd.Series(["A"]), start=pickle.loads(pickle.dumps(result))).values == pytest.approx({"A": 4})


def test_writing_to_the_parameters_warns_unless_they_are_passed(path):
    model = steadystate.load(path)
    model.parameters["s"] = 8
    with pytest.warns(UserWarning, match=r"set=\{'s'") as caught:
        assert solve(model).values["A"] == pytest.approx(3)
    assert caught[0].filename == __file__
    values = model.parameters
    values.update(s=8)
    with warnings.catch_warnings(action="error"):
        result = solve(model, set=values)
    assert result.values["A"] == pytest.approx(4) and "no effect" not in result.message


def test_a_change_that_cannot_act_is_named(path):
    assert "The change to spare has no effect" in solve(path, set={"spare": 2, "gain": 3}).message
    assert "The change to s has no effect" in solve(path, set={"s": 2}, knock_out="make").message
    dosed = steadystate.load(sbml("species L; L = dose; dose = 0; L -> ; L"))
    assert "no effect" not in solve(dosed, set={"dose": 1}).message
    assert "The change to dose has no effect" in solve(dosed, set={"dose": 1, "L": 2}).message


def test_a_second_parameter_of_a_scan_is_named(path):
    run = command("scan", path, "--parameter", "s", "--parameter", "d", "--from", 1, "--to", 2)
    assert run.code == 0 and run.out.startswith("branch,d,") and "ignores --parameter s" in run.err


def test_a_page_warns_of_drawn_constants_as_the_terminal_does(tmp_path):
    run = command("solve", "example:glycolysis", "-o", tmp_path / "r.html")
    (warning,) = (line for line in run.out.splitlines() if line.startswith("DRAWN"))
    assert warning in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_an_error_names_a_keyword_in_python_and_an_option_on_the_command_line(path):
    with pytest.raises(InputError, match=r"^knock_out: model.xml has no reaction 'x--set'"):
        solve(path, knock_out="x--set")
    with pytest.raises(steadystate.UnsupportedError, match=r"^method='dca' is for .* `set` changes"):
        solve("example:mapk", method="dca")
    assert command("solve", path, "--knock-out", "x").err.startswith("error: --knock-out: ")


def test_a_cycle_is_in_the_frames_and_the_page():
    result = solve("example:dosing")
    peak = 2 / (1 - np.exp(-1.2))
    expected = pytest.approx([peak - 2, 2 / 1.2, peak], rel=1e-6)
    for frame in (result.to_frame(), result.to_frame("cycle")):
        assert frame.loc["drug", ["min", "mean", "max"]].tolist() == expected
    assert "Max (mg/L)" in result._repr_html_()
