"""Prepared solvers for small models, and their comparison with `solve`."""

import numpy as np
import pytest

import steadystate
from support.formulas import sbml


def prepared(text, parameters, **keywords):
    return steadystate.prepare(sbml(text), parameters, **keywords)


def drawn(centre, factor, count, seed=0):
    return np.array(centre, float) * factor ** np.random.default_rng(seed).uniform(-1, 1, (count, len(centre)))


def is_fast(solver, table):
    """For each set, whether the fast path keeps it."""
    found = solver.fast(np.atleast_2d(table))
    return found.sure | found.marginal


def assert_as_solve(model, parameters, table, **keywords):
    """Returns which sets the fast path kept."""
    model = steadystate.load(model)
    solver = steadystate.prepare(model, parameters, **keywords)
    rows, given = solver.solve(table), keywords.pop("set", {})
    for k, numbers in enumerate(np.array(table, float).tolist()):
        changes = given | dict(zip(parameters, numbers, strict=True))
        result = steadystate.solve(model, **keywords | {"set": changes, "select": solver.selected})
        verdicts = (result.status, result.behaviour, result.stability)
        assert (rows.status[k], rows.behaviour[k], rows.stability[k]) == verdicts, changes
        expected = list(result.selected.values()) if verdicts[:2] == ("steady", "settles") else np.nan
        assert rows.values[k] == pytest.approx(expected, rel=1e-7, abs=0, nan_ok=True), changes
    return is_fast(solver, table) if solver.has_fast_path else np.zeros(len(table), bool)
