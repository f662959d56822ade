"""The benchmarks' evaluator must pass what is steady, and fail what only looks so."""

import importlib
import math

import pytest
from support.formulas import sbml
from support.paths import ROOT

BINDING = "species A = 3, B = 0; r: A -> B; 2 * A - B"
HIDDEN_LEAK = "A = 1; B = 2; A' = 1e9 * (B - 2 * A) - 1e-30; B' = 2e9 * A - 1e9 * B"
CANCELLING = """
species X = 1, T = 1; make: -> X; 0.5 * (1 + X * bound); use: X -> ; 0.2; feed: -> T; 1 - T
bound := abs(T - 1e12 / 2 * (sqrt(1 + 4 * T / 1e12) - 1))
"""
SLIDING = "species A = 5, B = 0; -> A; {}; A -> B; piecewise(2, A > 0, 0); B -> ; B"


@pytest.fixture
def judge(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    evaluator = importlib.import_module("evaluator")
    return lambda text, values, **more: evaluator.judge(sbml(text), values, **more)


@pytest.mark.parametrize(
    ("text", "values", "sense"),
    [
        (BINDING, {"A": 1, "B": 2 + 1e-9}, "relative"),
        ("x = 1; x' = 2 - x^2", {"x": math.sqrt(2)}, "relative"),
        ("x = 1; y = 1; x' = x * (3 - x * y); y' = 3 - x * y", {"x": 7, "y": 3 / 7}, "relative"),
        (
            "x = 1; y = 3; z = 0; x' = -x; y' = -y; z' = x / (x + y) - z",
            {"x": 1e-300, "y": 3e-300, "z": 0.25},
            "relative",
        ),
        ("x = 0; x' = (1 - x)^2", {"x": 1 - 1e-12}, "relative"),
        ("x = 1; x' = x * ln(2 / x)", {"x": 0}, "relative"),
        ("x = 1; x' = time / (1 + time) + exp(-time) - x", {"x": 1}, "relative"),
        ("x = 1; x' = -x", {"x": 1e-20}, "absolute"),
        (SLIDING.format(1), {"A": 0, "B": 1}, "sliding"),
        ("species N = 1; -> N; 0.0999999999999998 * N; N -> ; 0.1 * N", {"N": 1}, "rounded"),
    ],
)
def test_a_steady_state_passes(judge, text, values, sense):
    finding = judge(text, values)
    assert (finding.unsteady, finding.sense, finding.totals) == ("", sense, "")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (BINDING, {"A": 1.00001, "B": 1.99999}),
        (CANCELLING, {"X": 1e3, "T": 1}),
        (HIDDEN_LEAK, {"A": 1, "B": 2}),
        ("species A = 1, B = 1; A -> B; 1e9 * (A - B); B -> ; 1e-200 * B", {"A": 1, "B": 1}),
        ("species X = 1; -> X; 2; X -> ; 2 * X / (1 + X)", {"X": 1e25}),
        ("x = 1; y = 1e-40; x' = y^10; y' = 0", {"x": 1, "y": 1e-40}),
        ("x = 0; x' = (1 - x)^2 + 1e-30", {"x": 1 - 1e-12}),
        ("x = 1; x' = exp(-x)", {"x": 1e4}),
        ("x = 1; x' = sin(time) - x", {"x": 0}),
        ("compartment V = 1; V' = V", {"V": 1e-300}),
        (SLIDING.format(3), {"A": 0, "B": 3}),
    ],
)
def test_a_state_that_only_looks_steady_fails(judge, text, values):
    assert judge(text, values).unsteady


def test_a_removable_singularity_has_its_limit_and_a_pole_has_none(judge):
    gate = "V = 0; m = 0; m' = (V + 40) / (1 - exp(-(V + 40) / 10)) - m"
    assert not judge(gate, {"m": 10}, changes={"V": -40}).unsteady
    assert judge(gate, {"m": 0}, changes={"V": -40}).unsteady
    assert judge("K = 1; m = 0; m' = 1 / K - m", {"m": 1}, changes={"K": 0}).unsteady


def test_totals_are_kept_however_small_and_however_spelled(judge):
    assert judge(BINDING, {"A": 2, "B": 4}).totals
    assert not judge(BINDING, {"A": 2, "B": 4}, changes={"A": 6}).totals
    scarce = "species E = 1e-12, S = 1, C = 0; E + S -> C; E * S - C"
    assert not judge(scarce, {"E": 5e-13, "S": 1, "C": 5e-13}).totals
    assert judge(scarce, {"E": 6e-13, "S": 1, "C": 6e-13}).totals
    ruled = "a = 1; b = 0; a' = 2 * (b - a); b' = a - b"
    assert not judge(ruled, {"a": 1 / 3, "b": 1 / 3}).totals
    assert judge(ruled, {"a": 0.5, "b": 0.5}).totals


def test_fluxes_must_balance_beside_a_fast_step(judge):
    chain = "species A = 1, B = 1; feed: -> A; 1e-6; fast: A -> B; 1e12 * (A - B); drain: B -> ; 1e-6 * B"
    fluxes = {"feed": 1e-6, "fast": 1e-6, "drain": 1e-6}
    assert not judge(chain, {"A": 1, "B": 1}, fluxes=fluxes).fluxes_fault
    assert judge(chain, {"A": 1, "B": 1}, fluxes=fluxes | {"fast": 0.0}).fluxes_fault
    assert judge(chain, {"A": 1, "B": 1}, fluxes=dict.fromkeys(fluxes, 2e-6)).fluxes_fault
