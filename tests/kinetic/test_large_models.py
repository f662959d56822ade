"""Whole solves of models with hundreds to thousands of species."""

import math

import numpy as np
import pytest
from support.large import Net, binding_web, scaffold

import steadystate
from steadystate.model.kinetic.system import System
from steadystate.solvers.kinetic.sparse_factors import SparseFactors

SITES = 10


@pytest.fixture(scope="module")
def protein():
    return scaffold(SITES).load()


def test_a_scaffold_with_a_thousand_complexes(protein):
    """Each site is bound with the share p = KL/(1 + KL), where K = 0.2 and the free ligand is L = 10·(1 − p)."""
    share = (5 - math.sqrt(9)) / 4
    result = steadystate.solve(protein, sensitivities={"rows": ["S1"], "columns": ["R1", "R2"]})
    assert (result.status, result.behaviour, result.stability) == ("steady", "settles", "stable")
    bound = np.array([bin(state).count("1") for state in range(2**SITES)])
    expected = [SITES * (1 - share), *share**bound * (1 - share) ** (SITES - bound)]
    assert list(result.values.values()) == pytest.approx(expected, rel=1e-9)
    # Speeding up both directions of one binding leaves an equilibrium where it is.
    control = result.concentration_control["S1"]
    assert control["R1"] < 0
    assert control["R1"] == pytest.approx(-control["R2"], rel=1e-6)


@pytest.mark.parametrize("gamma", [1e-3, 1e7])
def test_incomplete_factors_are_used_only_as_long_as_gmres_converges(protein, gamma):
    system = System.of(protein, {})
    factors, (rows, columns) = SparseFactors(system.pattern, system.size), system.pattern
    entries = (rows == columns) - gamma * system.jacobian_entries(np.ones(system.size)) / 3**SITES * 1e3
    right = np.random.default_rng(0).normal(size=system.size)
    assert factors.factorise(entries, np.full(system.size, 1e6))
    residual = np.bincount(rows, entries * factors.solve(right)[columns]) - right
    assert (factors.exact_from == math.inf) == (gamma < 1)
    assert np.abs(residual).max() < (1e-7 if gamma < 1 else 1e-1)


def test_a_long_chain_settles():
    net = Net()
    members = net.species(*np.zeros(600))
    for here, there in zip([[], *zip(members)], [*zip(members), []], strict=True):
        net.react(here, there, 2.0 if here else 1.0)
    result = steadystate.solve(net.load())
    assert (result.behaviour, result.stability) == ("settles", "stable")
    assert list(result.values.values()) == pytest.approx([0.5] * 600)


@pytest.mark.parametrize(("b", "behaviour"), [(1.5, "settles"), (3.0, "oscillates")])
def test_an_oscillator_within_a_large_model(b, behaviour):
    net = binding_web(400, decades=2)
    x, y = net.species(1.2, b)
    net.exchange([], [x], 1, 1)
    net.react([x], [y], b)
    net.react([x, x, y], [x, x, x], 1)
    net.react([x], [x, 2], 1)
    net.react([2], [], 1)
    result = steadystate.solve(net.load())
    assert result.behaviour == behaviour
    assert result.period == (pytest.approx(7.157, rel=1e-3) if b > 2 else None)
