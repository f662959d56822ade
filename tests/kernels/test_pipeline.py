"""Kernels that are compiled as parts and entries behave as Numba's own do."""

import itertools
import sys
from unittest.mock import Mock

import numba
import numpy as np
import pytest

from steadystate.kernels import pipeline
from steadystate.kernels.code_cache import CodeCache
from steadystate.kernels.compiling import kernel


@pytest.fixture(autouse=True)
def nothing_is_cached(monkeypatch):
    monkeypatch.setattr(CodeCache, "load", lambda *_: None)
    monkeypatch.setattr(CodeCache, "save", lambda *_: None)


@kernel
def scale_row(row, factor):
    for i in range(len(row)):
        row[i] *= factor


@kernel
def doubled(row):
    copy = row.copy()
    scale_row(copy, 2)
    return copy


@kernel
def sum_of_doubled(row):
    return doubled(row)[1:].sum()


@kernel(nogil=True)
def scale_rows(pair):
    matrix, sums = pair
    scale_row(matrix[0], 3)
    scale_row(matrix[1], 4)
    for i in range(matrix.shape[0]):
        sums[i] = sum_of_doubled(matrix[i])


@kernel
def second_row(matrix):
    return matrix[1]


@kernel
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


def counts_references(function):
    return [part.target_context.enable_nrt for part in function._parts.values()]


def test_a_kernel_that_only_borrows_arrays_counts_no_references_and_may_call_one_that_does():
    matrix, sums = np.ones((2, 3)), np.zeros(2)
    held = sys.getrefcount(matrix)
    scale_rows((matrix, sums))
    assert sums.tolist() == [12, 16]
    assert sys.getrefcount(matrix) == held
    assert counts_references(scale_rows) == [False]
    assert counts_references(sum_of_doubled) == counts_references(doubled) == [True]
    # One part for the constants 2, 3 and 4, and no machine code of its own.
    assert counts_references(scale_row) == [False]
    assert not scale_row.overloads


def test_a_view_that_is_returned_keeps_its_array_alive():
    matrix = np.arange(6.0).reshape(2, 3)
    held = sys.getrefcount(matrix)
    row = second_row(matrix)
    assert row.tolist() == [3, 4, 5]
    assert sys.getrefcount(matrix) == held + 1


def test_a_kernel_may_call_itself_and_be_called_by_a_plain_numba_function():
    assert factorial(5) == 120
    assert numba.njit(lambda n: factorial(n) + 1)(3) == 7


@kernel(rare=True)
def seldom(x) -> int:
    return x


def test_ctrl_c_while_a_rare_kernel_compiles_passes_through_its_caller(monkeypatch):
    caller = kernel(nogil=True)(lambda x: seldom(x) if x else 0)
    assert caller(0) == 0
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pipeline, "part_of", Mock(side_effect=KeyboardInterrupt))
        caller(7)
    assert caller(7) == 7


def shuffle(cube, flags, small, i, j):
    cube[i, j, -1] = cube[-1, 0, i] + small[j]
    flags[i] = not flags[j]
    small[np.uint32(1)] = cube[1, j, 0]
    row = cube[j]
    row[i, 2] += flags[-2]
    return cube[i, j, i]


@pytest.mark.parametrize("layout", "CF")
def test_indexing_means_what_it_does_in_numpy(layout):
    compiled = kernel(shuffle)
    for i, j in itertools.product(range(-2, 2), repeat=2):
        arrays = np.arange(24.0).reshape(2, 3, 4).copy(layout), np.array([True, False, True]), np.int32([5, 6, 7])
        copies = [array.copy("K") for array in arrays]
        assert compiled(*arrays, i, j) == shuffle(*copies, i, j)
        assert all(map(np.array_equal, arrays, copies))


@pytest.mark.parametrize("step", ["part_of", "entry_to"])
def test_numbas_own_pipeline_takes_over_if_ours_no_longer_fits(monkeypatch, step):
    monkeypatch.delattr(pipeline, step)
    inner = kernel(lambda x: x + 1)
    assert kernel(lambda x: 2 * inner(x))(20) == 42
