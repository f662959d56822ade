"""A model's ids and names stay text in tables, on the terminal and in pictures, and come back from our own tables."""

import csv
import io
import json
import re
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.commands import command
from support.samples import saved

from steadystate import InputError, load
from steadystate.io.inert import inert_cell, plain_cell
from steadystate.io.tables import read_initial, read_rates
from steadystate.report.chart import Chart, Series, svg

IDS = ["a\x1b[31m", "=1+1", "b;=2+2", "c\r=3+3", "d\nstatus: not_found", " =4+4", "-e", "'+f", "#g"]
MODEL = json.dumps(
    {
        "metabolites": [{"id": id_, "name": f"x\r{id_}"} for id_ in IDS],
        "reactions": [{"id": f"r{k}", "metabolites": {a: -1, b: 1}} for k, (a, b) in enumerate(pairwise(IDS))],
    }
)


@settings(max_examples=200, derandomize=True)
@given(st.text("=+-@#'\"; ,\t\r\n\x1bab", max_size=8))
def test_a_cell_is_no_formula_in_any_spreadsheet_and_comes_back(text):
    cell = inert_cell(text)
    assert cell.isprintable()
    assert not re.search(r'^ *[=+\-@]|;[ "]*[=+\-@]', cell)
    assert plain_cell(cell) == text


@pytest.mark.parametrize("name", ["state.csv", "state.tsv"])
def test_a_written_state_holds_no_formula_and_is_read_back(name, tmp_path):
    path = saved(tmp_path, MODEL, "model.json")
    assert command("solve", path, "-o", tmp_path / name).code == 0
    text = (tmp_path / name).read_bytes().decode()
    for delimiter in ",;\t":
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
        assert len(rows) == 2 * len(IDS)
        assert not [cell for row in rows for cell in row if cell.lstrip().startswith("=")]
    assert list(read_initial(tmp_path / name, load(path))) == IDS


@pytest.mark.parametrize(
    "arguments", [["solve", "--full"], ["info"], ["simulate", "--end", "1"], ["solve", "--set", "d\nstatus=1"]]
)
def test_no_escape_and_no_line_of_a_model_reaches_the_terminal(arguments, tmp_path):
    run = command(arguments[0], saved(tmp_path, MODEL, "model.json"), *arguments[1:])
    assert "not_found" in run.out + run.err
    assert not re.search("[\x1b\r]|\nstatus", run.out + run.err)


def test_a_picture_is_well_formed_whatever_its_labels():
    line = np.arange(2.0)
    chart = Chart(IDS[0], "\ud800\uffff" + IDS[4], [Series(line, line, label=id_) for id_ in IDS])
    assert "=1+1" in ElementTree.fromstring(svg([chart]).encode()).itertext()


def test_a_note_beside_a_table_is_passed_over_but_a_slipped_cell_is_not(tmp_path):
    model, book = load(MODEL), openpyxl.Workbook()
    book.active.append(["reaction", "kf", "kr"])
    book.active.append(["r0", 1.5, 5, None, None, "from the 2001 paper"])
    book.save(tmp_path / "rates.xlsx")
    for text in ("reaction,kf,kr,,\nr0,1.5,5,,2001\n", "reaction;kf;kr\nr0;1,5;5;a note\n"):
        assert read_rates(saved(tmp_path, text, "rates.csv"), model) == {"r0": (1.5, 5)}
    assert read_rates(tmp_path / "rates.xlsx", model) == {"r0": (1.5, 5)}
    for text in ("reaction,kf,kr,\nr0,1,5,5\n", "reaction,kf,kr,note\nr0,1,5,5,a note\n"):
        with pytest.raises(InputError, match="cells, but the header has"):
            read_rates(saved(tmp_path, text, "rates.csv"), model)
