"""The bounds that find switches hold every value of the formula, and are exact at a point."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from steadystate.kernels import operations as op
from steadystate.kernels.intervals import enclose
from steadystate.kernels.tape import run

OPERATIONS = range(op.ADD, op.NOT + 1)
ORDER = np.array([3])
ends = st.sampled_from([-2.0, -1.0, 0.0, 1.0, 2.0]) | st.floats(-8, 8).map(lambda value: round(value, 3))
spans = st.tuples(ends, ends).map(sorted) | ends.map(lambda value: [value, value])


def table(operation):
    return np.array([[op.LEAF, -1, -1, -1]] * 3 + [[operation, 0, 1, 2 if operation == op.SELECT else -1]])


def value(rows, a, b):
    memory = np.array([a, b, 0.25, 0.0])
    run(rows, ORDER, memory)
    return memory[3]


def bounds(rows, a, b):
    found = np.array([a, b, [0.25, 0.25], [0.0, 0.0]])
    enclose(rows, ORDER, found)
    return found[3]


@given(spans, spans)
def test_bounds_hold_every_value(a, b):
    for operation in OPERATIONS:
        rows = table(operation)
        low, high = bounds(rows, a, b)
        inner = [0.0] * (a[0] < 0 < a[1])
        for found in (value(rows, x, y) for x in [*np.linspace(*a, 9), *inner] for y in np.linspace(*b, 4)):
            assert not np.isfinite(found) or low <= found <= high, operation


@pytest.mark.parametrize("a", [-1.5, 0.0, 0.5, 3.0])
def test_bounds_at_a_point_are_its_value(a):
    for operation in OPERATIONS:
        rows = table(operation)
        np.testing.assert_array_equal(bounds(rows, [a, a], [2.0, 2.0]), [value(rows, a, 2.0)] * 2, str(operation))
