"""Solving a small model for the verdict that it must have, and comparing values of any size."""

import math

import pytest
from hypothesis import strategies as st

import steadystate
from support.formulas import sbml


def solved(text, **options):
    return steadystate.solve(sbml(text), **options)


def judged(text, status, behaviour, **options):
    result = solved(text, **options)
    assert (result.status, result.behaviour) == (status, behaviour), result.message
    return result


def settles(text, **options):
    return judged(text, "steady", "settles", **options)


def stable(text, **options):
    result = settles(text, **options)
    assert result.stability == "stable", result.message
    return result


def close(expected, rel=1e-7):
    """With no absolute tolerance, under which zero would pass for any small value."""
    return pytest.approx(expected, rel=rel, abs=0)


def decades(low, high):
    """Numbers that are spread evenly in their logarithm."""
    return st.integers(0, 250).map(lambda step: low * math.exp(step / 250 * math.log(high / low)))
