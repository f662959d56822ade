"""Tables as people and spreadsheets save them."""

import io
import math

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.samples import saved

from steadystate import InputError, Network
from steadystate.io.files import File
from steadystate.io.tables import read_initial, read_parameter_sets, read_rates

NETWORK = Network(
    [[1, 0], [0, 1]],
    [[0, 1], [1, 0]],
    species=["M_a", "M_b"],
    reactions=["R_PGI", "R_PFK"],
    names={"R_PFK": "phosphofructokinäse", "M_a": "sugar", "M_b": "sugar"},
    left_out={"R_EX_a": "exchange"},
    left_out_species=["M_gone"],
)
RATES = {"R_PGI": (1.5, 0.002), "R_PFK": (1250.0, 0.0)}
CLEAN = "reaction,kf,kr\nR_PGI,1.5,0.002\nR_PFK,1250,0\n"


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(stream)
    return stream.getvalue()


def file(content):
    return File("table.csv", content.encode() if isinstance(content, str) else content)


HEADER = ["reaction", "kf", "kr"]
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": "sep=;\nreaction;kf;kr\nR_PGI;1,5;2,0E-03\nR_PFK;1.250,0;0\n",
    "quoted decimal commas": 'reaction,kf,kr\nR_PGI,"1,5","0,002"\nR_PFK,1250,0\n',
    "other header": "KR (1/s),Note,Reaction ID, k_f \n0.002,,R_PGI,1.5\n0,a guess,R_PFK,1250\n",
    "title and gaps": "Rates, May 2024\n\n,,,\n,reaction,kf,kr,\n,R_PGI,1.5,0.002,\n\n# slow\n,R_PFK,1250,0,\n,,,\n",
    "stray spaces": "reaction , kf , kr\r\n R_PGI\xa0, 1.5 , 0.002 \r\nR_PFK , 1 250 , 0\r\n",
    "short ids and a name": "reaction,kf,kr\nPGI,1.5,0.002\nphosphofructokinäse,1250,0\n".encode("cp1252"),
    "a reaction that is left out": CLEAN + "EX_a,1,1\n",
    "header as a comment": "# fitted, 2024\n# " + CLEAN,
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "workbook": workbook(notes=[["hello"]], rates=[["Title"], [], HEADER, ["PGI", 1.5, "0.002"], ["PFK", 1250, 0]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_way_a_table_was_saved_makes_no_difference(form, tmp_path):
    assert read_rates(saved(tmp_path, FORMS[form], "rates.txt"), NETWORK) == RATES


def test_frames_and_mappings_are_tables():
    frame = pd.read_csv(io.StringIO(CLEAN))
    indexed = frame.set_index("reaction")
    for table in (frame, indexed, indexed.rename_axis(None), RATES, indexed.to_dict("index")):
        assert read_rates(table, NETWORK) == RATES
    assert read_initial(pd.Series({"a": 2, "b": math.nan, "gone": 1}), NETWORK) == {"M_a": 2}


def test_a_blank_cell_is_missing_and_not_zero():
    ((kf, kr),) = read_rates(file("reaction,kf,kr\nPGI,2,\n"), NETWORK).values()
    assert kf == 2
    assert math.isnan(kr)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "PGI,1,1\n", "row 4: R_PGI is given twice, here and in row 2"),
        ("reaction,kf,kr\n\nPGI,-1,1\n", "row 3: kf of R_PGI is -1. It cannot be negative"),
        ("reaction,kf,kr\nPGY,1,1\n", "row 2: .* no reaction 'PGY'. The nearest match is 'R_PGI'"),
        ("reaction,kf,kr\nPGI,fast,1\n", "row 2: kf is 'fast', which is not a number"),
        ("reaction,kf,kr\nPGI,1e999,1\n", "row 2: kf is 1e999, which is not finite"),
        ("reaction,kf,kr\nPGI,1,5,2\n", "row 2 has 4 cells, but the header has 3"),
        ("reaction,kf,kr\n,1,5\n", "row 2: the reaction is blank"),
        ("reaction\tkf\tkr\nPGI\t1,234\t2\n", "row 2: kf is '1,234', which could mean 1.234 or 1234"),
        ("reaction;kf;kr\nPGI;1.234;0,5\n", "row 2: kf is '1.234', which could mean 1.234 or 1234"),
        ("reaction,kf,kr,KF\nPGI,1,1,1\n", "row 1: the column 'kf' is there twice"),
        ("reaction,kf\nPGI,1\n", "row 1: there is no column kr"),
        ("PGI,1,1\n", "needs a header with the columns reaction, kf, kr"),
        ("reaction,kf,kr\n", "has a header but no rows"),
        ("", "is empty"),
        (workbook(a=[HEADER, ["PGI", "=1+1", 1]]), "sheet 'a', row 2: kf is '=1\\+1'"),
        (workbook(a=[HEADER], b=[HEADER]), "Both .* hold such a table"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "workbook",
)
def test_a_wrong_table_is_refused_with_its_row_and_the_cause(content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_rates(file(content), NETWORK)
    assert "table.csv" in str(refusal.value)


def test_a_name_that_two_species_share_is_ambiguous():
    with pytest.raises(InputError, match=r"row 2: .* 'sugar' is the name of M_a, M_b"):
        read_initial(file("species,concentration\nsugar,1\n"), NETWORK)


@pytest.mark.parametrize(
    "content",
    [
        "k1,Total enzyme\n0.5,2\n-1,\n",
        "Span of May\nyear;2024\n\nlabel;k1;Total enzyme\nlow;0,5;2\nhigh;-1;\n",
        ",k1,Total enzyme\n0,0.5,2\n1,-1,\n",
        workbook(sets=[["k1", "Total enzyme"], [0.5, 2], [-1]]),
    ],
    ids=range(4),
)
def test_each_row_of_a_parameter_table_is_one_set(content):
    assert read_parameter_sets(file(content)) == [{"k1": 0.5, "Total enzyme": 2}, {"k1": -1}]


def test_a_failed_formula_is_not_a_comment():
    with pytest.raises(InputError, match="row 2: k is '#DIV/0!'"):
        read_parameter_sets(file("k,n\n#DIV/0!,1\n2,1\n"))


def test_one_column_with_decimal_commas_is_not_two_columns():
    assert read_parameter_sets(file("k\n0,5\n1,25\n")) == [{"k": 0.5}, {"k": 1.25}]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0, 1e300), st.floats(0, 1e300), st.sampled_from([",.", "\t.", ";.", ";,"]))
def test_any_number_comes_back_exactly(kf, kr, dialect):
    delimiter, mark = dialect
    text = f"reaction|kf|kr\nPGI|{kf!r}|{kr!r}\n".replace(".", mark).replace("|", delimiter)
    assert read_rates(file(text), NETWORK) == {"R_PGI": (kf, kr)}
