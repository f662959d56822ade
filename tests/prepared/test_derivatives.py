"""The derivatives of a prepared solver, on the fast path and after the full solver."""

import numpy as np
import pytest
from support.prepared import is_fast, prepared

import steadystate

ENZYME = """compartment c = 2; species E in c, C in c = 0, S in c = 1
    -> S; k; on: E + S -> C; c*(a*E*S - C); cat: C -> E; c*C; S -> ; S^n
    E = 2*dose; dose = 1; k = 1; a = 3; n = 1.5; bound := C/(E + C)"""
LATE_EVENT = "; z = 0; at time > 1: z = 1"
"""It changes nothing, but sends every set to the full solver."""


def differences(solver, numbers):
    steps = 1e-5 * np.diag(numbers)
    return ((solver.solve(numbers + steps).values - solver.solve(numbers - steps).values) / (2e-5 * numbers[:, None])).T


@pytest.mark.filterwarnings("ignore:There is no value for z")
@pytest.mark.parametrize("event", ["", LATE_EVENT])
@pytest.mark.parametrize(
    ("values", "conditions"),
    [
        ({"k": 1.3, "a": 2, "n": 1.7, "dose": 0.8, "c": 3, "C": 0.2}, {}),
        ({"total(E)": 5, "C": 0.2, "c": 3}, {}),
        ({"C": 0.2, "dose": 0.7}, {"set": {"total(E)": 5}}),
        ({"k": 2, "c": 3}, {"start": {"status": "steady", "values": {"E": 1, "C": 0.5, "S": 2}}}),
    ],
)
def test_they_follow_initial_assignments_totals_and_volumes(values, conditions, event):
    select = ["S", "amount(C)", "on", "bound", "total(E)"]
    solver, numbers = prepared(ENZYME + event, list(values), select=select, **conditions), np.array([*values.values()])
    assert is_fast(solver, numbers).all() != bool(event)
    assert solver.solve(numbers, derivatives=True).derivatives == pytest.approx(differences(solver, numbers), abs=1e-6)


def test_they_follow_a_law_that_depends_on_the_parameters():
    solver = prepared("x' = (y - x^2)/u; y' = (x^2 - y)/w; x = 1; y = 2; u = 2; w = 3", ["u", "w"])
    numbers = np.array([1.5, 4.0])
    assert solver.solve(numbers, derivatives=True).derivatives == pytest.approx(differences(solver, numbers), abs=1e-8)


def test_a_dose_of_zero_has_one():
    solver = prepared("-> A; dose; A -> B; 2*A; B -> ; B + B^2; A = 0; B = 0; dose = 0", ["dose"])
    assert solver.solve([0], derivatives=True).derivatives == pytest.approx(np.array([[0.5], [1]]))


def test_a_change_that_upsets_a_total_has_none():
    solver = prepared("A -> B; k*A; B -> A; B; A -> ; leak*A; A = 2; B = 0; k = 1; leak = 0", ["k", "leak"])
    expected = np.array([[-0.5, np.nan], [0.5, np.nan]])
    assert solver.solve([1, 0], derivatives=True).derivatives == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "k"),
    [
        ("A -> y; A - y; A = 1; y = 0; k = 2; at time > 1: A = A + k", 2),
        ("A -> y; A - y; -> A; piecewise(k, time < 1, 0); A = 1; y = 0; k = 2", 2),
        ("A -> y; A - y; -> A; piecewise(k, time < 1, 0); A = 1; y = 0; k = 2", 0),
        ("-> P; k; P -> ; P; P = 0; k = 2; y = 0; at time > 1: y = 3*k", 2),
    ],
)
def test_there_is_none_where_the_way_leaves_a_mark(text, k):
    one = prepared(text, ["k"], select=["y"]).solve([k], derivatives=True)
    assert np.isfinite(one.values).all() and np.isnan(one.derivatives).all()


def test_a_network_in_logarithms_has_them():
    """A ⇌ B with a total amount of 5, in volumes of 1 and 2."""
    network = steadystate.Network([[1], [0]], [[0], [1]], np.zeros(2), initial=[1, 2], volumes=[1, 2])
    solver = steadystate.prepare(network, ["R1.kf", "S1"], select=["amount(S2)", "R1.kf"], method="rcsn")
    one = solver.solve([2, 1], derivatives=True)
    assert one.values == pytest.approx([4, 2])
    assert one.derivatives == pytest.approx(np.array([[0.4, 0.8], [1, 0]]))
