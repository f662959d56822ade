"""Stability and roots of models that are too large for dense matrices."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.large import Net, binding_web

from steadystate.model.kinetic.system import System
from steadystate.solvers.budget import Budget
from steadystate.solvers.kinetic import stability
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.roots import Roots

SIZE = 520


def at_start(net):
    """The balance of a network whose start is steady, that state, and its spectrum."""
    system = System.of(net.load(), {})
    balance = Balance(system)
    assert balance.imbalance(system.initial) < 1e-12
    return balance, system.initial, stability.spectrum(balance, system.initial, system.scale)


def with_brusselator(net, speed, b):
    """Its eigenvalues are speed·((b − 2)/2 ± i√(1 − (b − 2)²/4)). A faint exchange ties it into the web."""
    x, y = net.species(1, b)
    net.exchange([], [x], speed, speed)
    net.react([x], [y], b * speed)
    net.react([x, x, y], [x, x, x], speed)
    net.exchange([x], [2], 1e-5 * speed, 1e-5 * speed)
    return net


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_the_rightmost_are_those_of_the_whole_spectrum(seed):
    balance, x, found = at_start(binding_web(360, seed))
    every = np.sort(np.linalg.eigvalsh(balance.system.jacobian(x).toarray()))[::-1][len(balance.laws.leaders) :]
    assert found.stability == "stable"
    assert 1 <= len(found.eigenvalues) < 20
    assert found.eigenvalues == pytest.approx(every[: len(found.eigenvalues)], rel=1e-6)


@pytest.mark.parametrize("speed", [1e-7, 1e-2, 1.0, 1e5])
@pytest.mark.parametrize(("b", "verdict"), [(2.001, "unstable"), (1.999, "stable"), (3.0, "unstable")])
def test_an_oscillation_is_seen_at_any_frequency(speed, b, verdict):
    _, _, found = at_start(with_brusselator(binding_web(SIZE), speed, b))
    assert found.stability == verdict
    if verdict == "unstable":
        assert len(found.unstable) == 2
        assert found.eigenvalues[0].real == pytest.approx(speed * (b - 2) / 2, rel=0.02)
        assert found.eigenvalues[0].imag == pytest.approx(speed * (1 - (b - 2) ** 2 / 4) ** 0.5, rel=1e-3)


@pytest.mark.parametrize("rate", [1e-4, 1e-18, -1e-18])
def test_a_slow_mode_is_seen_behind_fast_reactions(rate):
    """All species are one pool, which one of them slowly feeds and drains."""
    net = Net()
    members = net.species(*np.ones(SIZE))
    for k in range(1, SIZE):
        net.exchange([members[k // 2]], [members[k]], 1e3, 1e3)
    net.react([1, 1], [1, 1, 1] if rate > 0 else [1], abs(rate))
    net.react([1], [] if rate > 0 else [1, 1], abs(rate))
    _, _, found = at_start(net)
    assert found.stability == ("unstable" if rate > 0 else "stable")
    assert found.eigenvalues[0] == pytest.approx(rate / SIZE, rel=1e-3, abs=0)


def test_a_long_cascade_and_a_long_ring_are_stable():
    for closed, rightmost in ((False, -1), (True, np.exp(2j * np.pi / SIZE) - 1)):
        net = Net()
        members = net.species(*np.ones(SIZE))
        net.react(members[-1:] if closed else [], members[:1], 1)
        for here, there in pairwise(members):
            net.react([here], [there], 1)
        if not closed:
            net.react(members[-1:], [], 1)
        _, _, found = at_start(net)
        assert (found.stability, found.eigenvalues[0]) == ("stable", pytest.approx(rightmost, rel=1e-8))


def test_an_absent_invader_makes_a_state_unstable():
    net = binding_web(SIZE)
    (invader,) = net.species(0)
    net.react([invader, 2], [invader, invader], 3e-9)
    net.react([invader], [2], 1e-9)
    assert at_start(net)[2].unstable == pytest.approx([2e-9], rel=1e-9, abs=0)


def test_a_continuum_is_marginal_and_is_recognised():
    """One member of the web is born as fast as it dies, at any amount."""
    net = binding_web(SIZE)
    net.react([2], [2, 2], 0.3)
    net.react([2], [], 0.1)
    net.react([2], [], 0.2)
    balance, x, found = at_start(net)
    assert (found.stability, found.singular, found.eigenvalues[0]) == ("marginal", True, 0)
    assert stability.in_continuum(Roots(balance, 1e-9, Budget()), x, x)
    assert not stability.in_continuum(Roots(at_start(binding_web(SIZE))[0], 1e-9, Budget()), x, x)


@pytest.mark.parametrize(("decades", "spread"), [(6, 1e-3), (24, 1e-3), (6, 1.0)])
def test_the_root_is_found_from_near_and_far(decades, spread):
    balance, x, _ = at_start(binding_web(SIZE, decades=decades))
    start = x * np.exp(np.random.default_rng(0).normal(0, spread, SIZE))
    assert Roots(balance, 1e-9, Budget()).descend(start, x) == pytest.approx(x, rel=1e-8)
