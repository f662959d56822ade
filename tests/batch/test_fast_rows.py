"""An ensemble's rows from the fast path, beside those of `solve`."""

import numpy as np
import pytest

import steadystate
from steadystate.batch.ensemble import Design, Ensemble
from steadystate.batch.solving import checked, with_cause
from steadystate.model.answer import strict_json

# The feedback makes it oscillate when the Hill coefficient n is above 8 or so.
GOODWIN = """
compartment cell = 2; species X in cell = 0.1, Y in cell = 0.1, Z in cell = 0.1
-> X; cell * v / (1 + Z^n)
X -> ; cell * X / 4
-> Y; cell * X
Y -> ; cell * Y / 4
-> Z; cell * Y
Z -> ; cell * Z / 4
v = 1; n = 2; ratio := X / Z; m = 0; m' = Z - m
"""
OWN_FIGURES = ("seconds", "imbalance", "objective", "iterations", "settling_time")


@pytest.fixture(scope="module")
def goodwin(tmp_path_factory):
    pytest.importorskip("antimony")
    path = tmp_path_factory.mktemp("model") / "goodwin.ant"
    path.write_text(GOODWIN)
    return steadystate.load(path)


def in_a_chunk(model, options, **design):
    ensemble = Ensemble(model, Design(**design), checked(options))
    ensemble.work.prepare()
    return ensemble, list(ensemble.work.easy_answers(ensemble.chunking.task(range(len(ensemble)))))


def assert_as_from_solve(row, model, options):
    full = with_cause(steadystate.solve(model, **options | {"set": options.get("set", {}) | row["parameters"]}))
    row = strict_json(row)
    assert set(full) - {"settling_time"} <= set(row) and row["imbalance"] <= 1e-9 and 0 <= row["objective"] < 1e-15
    for key in full.keys() - OWN_FIGURES:
        if key == "eigenvalues":
            np.testing.assert_allclose(row[key], full[key], rtol=1e-6, atol=1e-9)
        elif key in ("values", "amounts", "concentrations", "log_concentrations", "fluxes", "observables", "selected"):
            assert list(row[key]) == list(full[key])
            mine, theirs = (np.array(list(one[key].values()), float) for one in (row, full))
            np.testing.assert_allclose(mine, theirs, rtol=1e-7, atol=1e-12, err_msg=key)
        else:
            assert row[key] == full[key], key


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("example:mapk", {"select": ["[Mpp]", "total(M)"]}),
        ("example:enzyme", {"fix": ["S", "P"], "set": {"total(E)": 2.0}}),
        (steadystate.Network(np.eye(2), np.eye(2)[::-1], [0, 1, 2, 0], initial=[1, 2]), {}),
    ],
)
def test_a_row_of_a_chunk_has_all_that_solve_gives(model, options):
    _, rows = in_a_chunk(model, options, draws=3)
    for row in rows:
        assert_as_from_solve(row, model, options)


def test_a_chunk_leaves_out_what_does_not_settle_and_a_row_is_the_same_alone(goodwin):
    ensemble, rows = in_a_chunk(goodwin, {}, table={"n": [2, 20, 3, 1], "X": [1, 1, np.nan, -1]})
    assert [row is not None for row in rows] == [True, False, True, False]
    for number in (0, 2):
        assert_as_from_solve(rows[number], goodwin, {})
        job = ensemble.job(number)
        assert {**job.label, **ensemble.work.answer(job.task), "seconds": 0} == rows[number] | {"seconds": 0}
    assert ensemble.work.answer(ensemble.job(1).task)["behaviour"] == "oscillates"


def test_a_state_that_a_trace_of_an_absent_species_would_move_is_marginal(tmp_path):
    pytest.importorskip("antimony")
    (tmp_path / "seed.ant").write_text("-> A; v\nA -> ; A\n2 B -> ; A * B^2\nA = 0; B = 0; v = 1")
    _, (row,) = in_a_chunk(tmp_path / "seed.ant", {}, draws=1)
    assert row["stability"] == "marginal" and row["values"]["A"] == pytest.approx(row["parameters"]["v"])
    assert steadystate.solve(**row["conditions"]).stability == "marginal" and row["eigenvalues"] is None


def test_a_question_that_only_the_full_solver_answers_is_still_answered(goodwin):
    ensemble, rows = in_a_chunk(goodwin, {"sensitivities": True}, draws=1, vary="v")
    assert rows == [None]
    assert ensemble.work.answer(ensemble.job(0).task)["sensitivities"]["Z"]["v"] > 0
