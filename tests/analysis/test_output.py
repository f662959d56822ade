import csv
import io
import json
import pickle
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from support.commands import command
from support.formulas import sbml
from support.networks import written
from support.samples import saved

import steadystate
from steadystate.report.chart import Chart, Series, svg
from steadystate.report.result_page import result_page

SWITCH = "make: -> X; p + 6*X^2; lose: X -> ; X^3 + 10*X; X = 0.1; p = 4"
RANGE = ("--parameter", "p", "--from", 1, "--to", 8)


@pytest.fixture
def switch(tmp_path):
    return saved(tmp_path, sbml(SWITCH))


@pytest.fixture(scope="module")
def scanned():
    return steadystate.scan(sbml(SWITCH), "p", 1, 8)


def test_solve_prints_the_states_and_the_control(switch):
    run = command("solve", switch, "--all", "--sensitivities")
    assert run.code == 0
    for words in ("3 steady states (2 stable and 1 unstable)", "the model settles here", "flux control (scaled)"):
        assert words in run.out


def test_rows_and_columns_ask_for_sensitivities_by_themselves(switch):
    result = json.loads(command("solve", switch, "--rows", "X,lose", "--columns", "p", "--json").out)
    assert {row: list(entries) for row, entries in result["sensitivities"].items()} == {"X": ["p"], "lose": ["p"]}
    assert "states" not in result


def test_scan_prints_csv_and_says_on_standard_error_where_the_folds_are(switch):
    run = command("scan", switch, *RANGE)
    rows = list(csv.DictReader(io.StringIO(run.out)))
    assert list(rows[0]) == ["branch", "p", "stability", "bifurcation", "X", "make", "lose"]
    assert [float(row["p"]) for row in rows if row["bifurcation"] == "fold"] == pytest.approx([5.0886621, 2.9113379])
    assert (run.code, "2 folds" in run.err) == (0, True)


def test_scan_writes_json_and_a_picture_with_the_unstable_branch_dashed(switch, tmp_path):
    run = command("scan", switch, *RANGE, "--json", "-o", tmp_path / "a.json", "--plot", tmp_path / "a.svg")
    assert json.loads(run.out) == json.loads((tmp_path / "a.json").read_text())
    lines = [path for path in ElementTree.parse(tmp_path / "a.svg").iter() if path.get("d", "").count("L") > 10]
    assert ["stroke-dasharray" in line.attrib for line in lines] == [False, True, False]


def test_a_scan_with_no_state_exits_with_1_and_a_wrong_extension_with_2(tmp_path):
    path = saved(tmp_path, sbml("-> X; p; X = 0; p = 1"))
    assert command("scan", path, *RANGE, "-o", tmp_path / "none.svg").code == 1
    assert command("scan", path, *RANGE, "-o", tmp_path / "a.doc").code == 2


def test_a_scan_is_a_png_a_frame_and_a_notebook_picture(scanned, tmp_path):
    pytest.importorskip("matplotlib")
    scanned.save(tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert list(scanned.to_frame().query("bifurcation == 'fold'").X) == pytest.approx(
        [2 - (2 / 3) ** 0.5, 2 + (2 / 3) ** 0.5]
    )
    assert "<svg" in scanned._repr_html_()


def test_the_page_has_every_part_without_being_asked_and_fetches_nothing(switch, tmp_path):
    assert command("solve", switch, "-o", tmp_path / "a.html").code == 0
    page = (tmp_path / "a.html").read_text()
    for title in ("The course in time", "Eigenvalues", "State", "Fluxes", "Flux control"):
        assert f"<h2>{title}</h2>" in page
    assert page.count("<svg") == 4
    assert "src=" not in page
    assert "href=" not in page


def test_making_a_page_leaves_the_result_as_it_was():
    result = steadystate.solve("example:textbook")
    before = result.to_dict()
    assert "Convergence" in result_page(result)
    assert result.to_dict() == before


@pytest.mark.parametrize("text", ["-> P; 1; P = 0", "S + I -> 2 I; S*I; I -> R; I; S = 3; I = 0.1; R = 0", "k = 1"])
def test_a_result_with_little_to_show_still_has_a_page(text):
    result = steadystate.solve(sbml(text))
    assert result.message.replace("'", "&#x27;") in result_page(result)


def test_a_models_text_stays_text():
    network = written({"A -> B": (1, 2), "B -> ": (1, 1), "A -> ": (3, 1)}, {"A": 1, "B": 1})
    hostile = network.replace(species=["<script>a", "B"], reactions=["</svg><i>", "B", "c"], names={"B": "<img src=x>"})
    result = steadystate.solve(hostile.replace(reactions=["</svg><i>", "r", "c"]), sensitivities=True)
    for html in (result_page(result), result._repr_html_()):
        assert not any(text in html for text in ("<script>a", "<i>", "<img"))
        assert "&lt;/svg&gt;" in html


def test_a_result_with_analyses_pickles():
    result = steadystate.solve(sbml("-> X; 1; X -> ; X; X = 0"), all=True, sensitivities=True)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize("spacing", ["linear", "log", "signed log"])
@pytest.mark.parametrize(
    "values", [[], [0, 0], [5, 5], [1e-300, 1e300], [-1e300, 1e300], [np.nan, np.inf, 1], [1, 1 + 1e-7]]
)
def test_any_numbers_make_a_well_formed_chart(values, spacing):
    values = np.array(values, float)
    picture = svg([Chart("x", "y", [Series(values, values)], spacing, spacing)])
    assert ElementTree.fromstring(picture).tag.endswith("svg")
    assert "nan" not in picture


def test_a_plain_solve_imports_no_analysis():
    code = "import sys; from steadystate.cli import main; main(['solve', 'example:mapk']); print(list(sys.modules))"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "steadystate.api" in modules
    assert "steadystate.analysis" not in modules
    assert "steadystate.report" not in modules
