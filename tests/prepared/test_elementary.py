"""The vector forms of powers, exponentials and logarithms, through the states that they lead to."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.prepared import prepared


@pytest.fixture(scope="module")
def solver():
    text = "x' = a - x; p' = x^n - p; e' = exp(-x) - e; l' = ln(1 + x) - l; x = 1; p = 1; e = 1; l = 1; a = 2; n = 1.5"
    return prepared(text, ["a", "n"], select=["p", "e", "l"])


@given(st.floats(1e-3, 50), st.floats(-6, 6).filter(lambda n: abs(n) > 1e-3))
def test_values_and_derivatives_have_their_closed_forms(solver, a, n):
    assert solver.fast([[a, n]]).sure.all()
    one = solver.solve([a, n], derivatives=True)
    assert one.values == pytest.approx([a**n, np.exp(-a), np.log1p(a)], rel=1e-9, abs=0)
    expected = [[n * a ** (n - 1), a**n * np.log(a)], [-np.exp(-a), 0], [1 / (1 + a), 0]]
    assert one.derivatives == pytest.approx(np.array(expected), rel=1e-8, abs=1e-12 * a**n)
