"""What `prepare` takes and gives."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support.paths import MODELS, ROOT
from support.prepared import drawn, prepared

import steadystate

CHAIN = "compartment c = 2; species A in c = 0; -> A; k; out: A -> ; c*d*A^2; k = 8; d = 1; twice := 2*A"


@pytest.fixture(scope="module")
def solver():
    return prepared(CHAIN, ["k", "d"], select=["A", "amount(A)", "out", "twice"])


def test_one_set_has_no_leading_axis(solver):
    one = solver.solve([18, 1], derivatives=True)
    assert (one.status, one.behaviour, one.stability) == ("steady", "settles", "stable")
    assert one.values == pytest.approx([3, 6, 18, 6])
    assert one.derivatives == pytest.approx(np.array([[1 / 12, -1.5], [1 / 6, -3], [1, 0], [1 / 6, -3]]))
    assert solver.solve([18, 1]).derivatives is None


def test_a_frame_is_read_by_its_labels_and_keeps_its_index(solver):
    frame = solver.solve(pd.DataFrame({"d": [1, 4], "k": [2, 32]}, ["low", "high"])).to_frame()
    assert list(frame.columns) == ["k", "d", "status", "behaviour", "stability", "A", "amount(A)", "out", "twice"]
    assert frame["A"].to_dict() == pytest.approx({"low": 1, "high": 2})
    assert solver.solve({"d": 1, "k": [2, 8]}).values[:, 0] == pytest.approx([1, 2])


def test_by_default_the_keys_of_values_are_selected():
    path = MODELS / "mapk.xml"
    solver, result = steadystate.prepare(path, []), steadystate.solve(path)
    assert dict(zip(solver.selected, solver.solve([]).values, strict=True)) == pytest.approx(result.values)


def test_an_empty_table_gives_empty_arrays(solver):
    rows = solver.solve(np.empty((0, 2)), derivatives=True)
    assert (rows.values.shape, rows.derivatives.shape, len(rows.to_frame())) == ((0, 4), (0, 4, 2), 0)


def test_one_bad_set_gives_one_bad_row():
    table = [[8, 1, 0], [np.nan, 1, 0], [8, 1, -1], [8, 0, 0], [2, 1, 5]]
    rows = prepared(CHAIN, ["k", "d", "A"]).solve(table, derivatives=True)
    assert list(rows.status) == ["steady", "not_found", "not_found", "not_found", "steady"]
    assert rows.values[:, 0] == pytest.approx([2, np.nan, np.nan, np.nan, 1], nan_ok=True)
    assert np.isnan(rows.derivatives[1:4]).all()
    assert "finite" in rows.messages[1] and "cannot be negative" in rows.messages[2]
    assert rows.behaviour[3] == "unbounded"


@pytest.mark.parametrize(
    ("sets", "keywords", "message"),
    [
        ([1, 2, 3], {}, r"shape must be \(2,\)"),
        ([[1, 2], [3]], {}, "rows of equal length"),
        (["a", "b"], {}, "must be numbers"),
        ({"k": 1}, {}, "no column d"),
        ({"k": 1, "d": 1, "e": 1}, {}, "column e"),
        ([1, 2], {"threads": 0}, "threads must be"),
    ],
)
def test_wrong_sets_are_refused(solver, sets, keywords, message):
    with pytest.raises(steadystate.InputError, match=message):
        solver.solve(sets, **keywords)


@pytest.mark.parametrize(
    ("parameters", "select", "message"),
    [
        (["kk"], None, "nearest match is 'k'"),
        (["k", "k"], None, "named twice"),
        (["twice"], None, "a rule sets"),
        (["total(A)"], None, "no conserved total"),
        (["k"], ["B"], "no id 'B'"),
    ],
)
def test_wrong_ids_are_refused_at_once(parameters, select, message):
    with pytest.raises(steadystate.InputError, match=message):
        prepared(CHAIN, parameters, select=select)


def test_a_parameter_that_nothing_uses_is_named():
    with pytest.warns(UserWarning, match="spare has no effect"):
        prepared(f"{CHAIN}; spare = 1", ["spare"])


def test_a_copy_and_several_threads_give_the_same_bits(solver):
    table = drawn([8, 1], 10, 300)
    expected, copy = solver.solve(table, derivatives=True), pickle.loads(pickle.dumps(solver))
    with ThreadPoolExecutor(3) as pool:
        for rows in pool.map(lambda _: copy.solve(table, derivatives=True), range(3)):
            assert np.array_equal(rows.values, expected.values)
            assert np.array_equal(rows.derivatives, expected.derivatives)


def test_progress_can_stop_a_table_and_the_rows_so_far_are_kept(solver):
    lines = []
    rows = solver.solve(drawn([8, 1], 2, 10_000), threads=1, progress=lambda line: lines.append(line) or len(lines) > 1)
    assert lines[0] == "0 of 10,000 sets"
    assert rows.status[0] == "steady" and rows.status[-1] == "not_found" and "stopped" in rows.messages[9999]
    assert np.array_equal(np.isnan(rows.values[:, 0]), rows.status == "not_found")


def test_an_interrupt_ends_every_thread(solver):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solver.solve(drawn([8, 1], 2, 100_000), threads=2, progress=interrupt)


def test_a_plain_solve_imports_none_of_this():
    script = f"import sys, steadystate; steadystate.solve({str(MODELS / 'mapk.xml')!r}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "steadystate.solvers.routing" in modules and "kernels.lanes" not in modules


def test_the_manuals_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec((ROOT / "docs" / "prepare.md").read_text(encoding="utf-8").split("```python")[1].split("```")[0], {})
    assert "[10000 rows x 7 columns]" in capsys.readouterr().out
