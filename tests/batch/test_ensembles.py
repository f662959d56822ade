import math
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from support.paths import MODELS

import steadystate
from steadystate.batch.draws import DetailedBalance
from steadystate.batch.ensemble import Design, Ensemble
from steadystate.batch.solving import checked

NAN = math.nan
ENZYME = MODELS / "enzyme.xml"


def triangle(log_rate_constants=None):
    """A ⇌ B ⇌ C ⇌ A."""
    F = np.eye(3)
    return steadystate.Network(
        F, np.roll(F, 1, axis=0), log_rate_constants, species="ABC", reactions=("ab", "bc", "ca")
    )


def study(model, options=None, **design):
    return Ensemble(model, Design(**design), checked(options or {}))


def drawn(ensemble):
    return pd.DataFrame([ensemble.job(number).task for number in range(len(ensemble))])


def answers(ensemble):
    """What a worker would answer, without starting one."""
    work = pickle.loads(pickle.dumps(ensemble.work))
    work.prepare()
    return [work.answer(ensemble.job(number).task) for number in range(len(ensemble))]


def test_log_uniform_draws_fill_the_range_around_the_value_that_was_set():
    values = drawn(study(triangle([0] * 6), {"set": {"ab.kf": 5}}, draws=2000, vary={"ab.kf": 10, "bc.*": None}))
    assert list(values) == ["ab.kf", "bc.kf", "bc.kr"]
    assert 0.5 <= values["ab.kf"].min() < 0.52 and 48 < values["ab.kf"].max() <= 50
    assert np.log(values["bc.kr"]).std() == pytest.approx(math.log(2) / math.sqrt(3), rel=0.05)


def test_log_normal_draws_have_the_spread_as_their_geometric_standard_deviation():
    values = np.log(drawn(study(triangle([1] * 6), draws=2000, vary="ab.kf", spread=3, distribution="log-normal")))
    assert (values["ab.kf"].mean(), values["ab.kf"].std()) == pytest.approx((1, math.log(3)), abs=0.06)


def test_a_kinetic_model_varies_every_constant_unless_told():
    values, centres = drawn(study(ENZYME, draws=50)), pd.Series(steadystate.load(ENZYME).parameters)
    assert set(values) == set(centres.index)
    assert ((values / centres).stack().between(0.5, 2)).all()


def test_a_draw_depends_on_the_seed_and_its_number_but_not_on_how_many_there_are():
    few, many, other = study(ENZYME, draws=2), study(ENZYME, draws=9), study(ENZYME, {"seed": 1}, draws=9)
    assert few.job(1) == many.job(1)
    assert not set(drawn(many).stack()) & set(drawn(other).stack())
    assert many.key(1) != other.key(1)


def test_a_changed_model_or_table_row_changes_the_key():
    assert study(triangle(), draws=1).key(0) != study(triangle([0] + [NAN] * 5), draws=1).key(0)
    text = ENZYME.read_text()
    assert study(text, draws=1).key(0) == study(text, draws=1).key(0) != study(text + "\n<!-- -->", draws=1).key(0)
    before, after = (study(triangle(), table=pd.DataFrame({"ab.kf": [1, last]})) for last in (2, 3))
    assert [before.key(row) == after.key(row) for row in (0, 1)] == [True, False]


def test_a_heading_in_another_case_finds_its_id():
    assert study(triangle(), table=pd.DataFrame({"AB.KF": [2], "c": [3]})).job(0).task == {"ab.kf": 2, "C": 3}


def test_a_row_of_the_papers_draws_is_what_solve_gives_for_its_seed():
    options = {"set": {"ab.kf": 7.0}}
    for row in answers(study(triangle(), options, draws=2)):
        assert row["concentrations"] == steadystate.solve(triangle(), seed=row["seed"], **options).concentrations
        assert row["drawn"] == {"rate_constants": 5, "initial_values": 3}
        assert list(row["parameters"]) == ["bc.kf", "ca.kf", "ab.kr", "bc.kr", "ca.kr", "A", "B", "C"]


def test_with_thermodynamic_draws_nothing_flows_around_a_closed_cycle():
    for thermodynamic in (True, False):
        rows = answers(study(triangle(), draws=3, thermodynamic=thermodynamic))
        assert [abs(row["fluxes"]["ab"]) < 1e-8 for row in rows] == [thermodynamic] * 3


@given(st.integers(0, 10**6))
def test_detailed_balance_holds_around_every_cycle_and_keeps_the_given_constants(seed):
    generator = np.random.default_rng(seed)
    F, R = generator.integers(0, 3, (2, 4, 9))
    reverse = generator.uniform(-3, 3, 9)
    consistent = np.concatenate([reverse + (R - F).T @ generator.uniform(-2, 2, 4), reverse])
    given_ = generator.random(18) < 0.5
    balance = DetailedBalance(steadystate.Network(F, R, np.where(given_, consistent, NAN)))
    w = balance(np.where(given_, consistent, generator.uniform(-1, 1, 18)))
    assert np.array_equal(w[given_], consistent[given_])
    assert np.abs((w[:9] - w[9:]) @ scipy.linalg.null_space(R - F)).max() < 1e-9


def test_given_constants_that_break_detailed_balance_are_refused():
    parallel = steadystate.Network([[1, 1, 1], [0, 0, 0]], [[0, 0, 0], [1, 1, 1]], [0, 1, NAN, 0, 0, NAN])
    with pytest.raises(steadystate.InputError, match=r"not consistent.*through R[12]"):
        study(parallel, draws=1, thermodynamic=True)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({}, "either the number of draws"),
        ({"draws": 0}, "whole number"),
        ({"draws": 1, "vary": "nothing"}, "no parameter 'nothing'"),
        ({"draws": 1, "vary": "z*"}, "matches no parameter"),
        ({"draws": 1, "spread": 0.5}, "above 1"),
        ({"draws": 1, "distribution": "normal"}, "log-uniform or log-normal"),
        ({"draws": 1, "thermodynamic": True}, "for the paper's draws"),
        ({"draws": 1, "set": {"nothing": 1}}, "has no .* 'nothing'"),
        ({"draws": 1, "tolerence": 1}, "no option 'tolerence'"),
        ({"draws": 1, "workers": 0}, "above zero"),
        ({"table": pd.DataFrame({"nothing": [1]})}, "header: .* 'nothing'"),
        ({"table": pd.DataFrame({"S": [1]}), "vary": "S"}, "A table gives the values"),
    ],
)
def test_a_bad_design_is_refused_before_anything_is_written(tmp_path, design, message):
    with pytest.raises(steadystate.InputError, match=message):
        steadystate.solve_ensemble(ENZYME, tmp_path / "out", **design)
    assert not (tmp_path / "out").exists()


def test_rows_do_not_depend_on_the_workers_or_the_order_and_the_summary_equals_the_frame(tmp_path):
    frame = steadystate.solve_ensemble(triangle(), tmp_path, draws=12, workers=2)
    alone = [steadystate.solve(triangle(), seed=seed).concentrations["A"] for seed in frame["seed"][::-1]]
    assert list(frame["draw"]) == list(range(12))
    assert list(frame["concentration:A"]) == alone[::-1]
    totals = (frame[[f"{kind}:{id_}" for id_ in "ABC"]].sum(axis=1) for kind in ("parameter", "concentration"))
    assert list(next(totals)) == pytest.approx(list(next(totals)))
    summary = pd.read_csv(tmp_path / "summary.csv", float_precision="round_trip")
    pd.testing.assert_frame_equal(summary.drop(columns="cause"), frame.drop(columns="cause"), check_exact=True)
