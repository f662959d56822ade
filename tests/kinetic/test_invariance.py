import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.formulas import sbml
from support.networks import random_network
from support.networks import solved as solved_in_logarithms

import steadystate
from steadystate.model.kinetic.mass_action import MassAction, as_kinetic

# In these, u is the unit of amount and s that of rate.
MODELS = {
    "binding": ["E + L -> C; s*(3*E*L/u - C)", "E = u", "L = 5*u", "C = 0"],
    "from nothing": ["-> A; s*u", "A -> B; 2*s*u*A/(u + A)", "B -> ; s*B", "A = 0", "B = 0"],
    "epidemic": ["S -> I; 3*s*S*I/u", "I -> R; s*I", "S = u", "I = 1e-3*u", "R = 0"],
    "cycle": ["X' = s*(u - 4*X + X^2*Y/u^2)", "Y' = s*(3*X - X^2*Y/u^2)", "X = 2*u", "Y = u"],
    "heap": ["-> A; s*u", "A -> P; s*A", "A = 0", "P = 0"],
}
POWERS = st.sampled_from([1e-12, 1e-5, 1.0, 1e7, 1e12])


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=10)
@given(amount=POWERS, rate=POWERS, data=st.data())
def test_units_and_order_change_no_verdict_and_no_answer(name, amount, rate, data):
    lines = MODELS[name]
    plain = steadystate.solve(sbml("; ".join([*lines, "u = 1; s = 1"])))
    shuffled = sbml("; ".join([*data.draw(st.permutations(lines)), "u = 1; s = 1"]))
    result = steadystate.solve(shuffled, set={"u": amount, "s": rate})
    assert (result.status, result.behaviour, result.stability) == (plain.status, plain.behaviour, plain.stability)
    if plain.status == "steady":
        assert {id_: value / amount for id_, value in result.values.items()} == pytest.approx(plain.values, rel=1e-6)
    if plain.period:
        assert result.period * rate == pytest.approx(plain.period, rel=1e-3)


@given(st.integers(0, 10**6))
def test_a_network_survives_the_way_to_rate_laws_and_back(seed):
    network = random_network(seed)
    back = MassAction(as_kinetic(network), {}).network
    assert (back.F != network.F).nnz == (back.R != network.R).nnz == 0
    used = np.tile((network.F + network.R).sum(axis=0) > 0, 2)
    assert back.log_rate_constants[used] == pytest.approx(network.log_rate_constants[used])
    assert back.volumes == pytest.approx(network.volumes)


@given(st.integers(0, 10**6))
def test_the_dynamics_and_the_network_solver_agree_where_the_state_is_unique(seed):
    network = random_network(seed, spread=1.0)
    reference = solved_in_logarithms(network)
    result = steadystate.solve(as_kinetic(network))
    assert result.status == "steady"
    assert min(result.concentrations.values()) > 0
    if reference.behaviour == "settles":
        assert np.allclose(*([*found.log_concentrations.values()] for found in (result, reference)), atol=1e-7)


def test_a_mass_action_file_gives_the_papers_method_its_own_constants():
    text = "compartment c = 2; species A in c = 3, B in c = 1; A -> B; c*(4*A - B)"
    result = steadystate.solve(sbml(text), method="rcsn-dc")
    assert (result.status, result.drawn) == ("steady", {})
    assert result.values["B"] / result.values["A"] == pytest.approx(4.0)
