import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support.exact_check import exact_imbalance
from support.networks import complete, random_network, solved
from support.paths import shared

import steadystate

SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.sampled_from([1, 5, 20]), st.booleans(), st.sampled_from(["auto", "rcsn"]), st.booleans())
def test_every_reversible_network_has_a_steady_state(seed, spread, conserves_mass, method, keep):
    network = random_network(seed, spread, conserves_mass)
    result = solved(network, method=method, totals="keep" if keep else "free")
    assert result.status == "steady"
    assert exact_imbalance(network, result.log_concentrations, totals=keep) < 2e-9


@given(SEEDS)
def test_zero_initial_values_keep_the_mass_and_end_steady(seed):
    network = random_network(seed)
    network = network.replace(
        initial=network.initial * (np.random.default_rng(seed).random(len(network.species)) < 0.6)
    )
    result = solved(network)
    assert result.status == "steady"
    S, A = (network.R - network.F).toarray(), np.hstack([network.F.toarray(), network.R.toarray()])
    u = np.array(list(result.concentrations.values()))
    rates = np.exp(network.log_rate_constants) * (u[:, None] ** A).prod(axis=0)
    assert np.hstack([S, -S]) @ rates == approx(0, abs=1e-8 * rates.sum())
    moved = (u - network.initial) * network.volumes
    assert S @ np.linalg.lstsq(S, moved)[0] == approx(moved, abs=1e-7)


@given(SEEDS)
def test_the_one_equilibrium_does_not_depend_on_the_order_of_species(seed):
    network, generator = random_network(seed), np.random.default_rng(seed)
    energies, order = generator.uniform(-4, 4, len(network.species)), generator.permutation(len(network.species))
    w = np.concatenate([energies @ network.F, energies @ network.R])
    network = network.replace(log_rate_constants=w)
    shuffled = network.replace(
        F=network.F[order],
        R=network.R[order],
        species=np.array(network.species)[order],
        initial=network.initial[order],
        volumes=network.volumes[order],
    )
    assert solved(shuffled).log_concentrations == approx(solved(network).log_concentrations, abs=1e-7)


@pytest.mark.parametrize("model", ["example:textbook", "networks/iIT341.xml.gz"])
def test_a_real_network_passes_a_check_in_exact_arithmetic(model):
    network = complete(steadystate.load(shared(model) if "/" in model else model))
    result = solved(network)
    assert result.status == "steady"
    assert exact_imbalance(network, result.log_concentrations) < 1e-9


def test_both_checks_see_an_error_in_the_rarest_species():
    network = complete(steadystate.load("example:textbook"))
    logs = solved(network).log_concentrations
    logs[min(logs, key=logs.get)] += 1e-6
    restarted = network.replace(initial=np.exp(list(logs.values())))
    ours = solved(restarted, totals="free", max_iterations=0).imbalance
    assert ours == approx(exact_imbalance(network, logs, totals=False), rel=1e-3)
    assert ours > 1e-7


@pytest.mark.parametrize(("name", "seed", "totals"), [("iMP429_fixed", 10, "keep"), ("iIT341", 0, "free")])
def test_a_genome_scale_network_is_solved_through_folds_and_stalls(name, seed, totals):
    result = solved(complete(steadystate.load(shared(f"networks/{name}.xml.gz")), seed), totals=totals)
    assert result.status == "steady"
    assert min(result.history["step"]) < 0 or totals == "free"
    assert len({len(series) for series in result.history.values()}) == 1


def test_what_was_drawn_is_said_and_the_seed_repeats_it():
    first, again, other = (steadystate.solve("example:textbook", seed=seed) for seed in (3, 3, 4))
    assert first.drawn == {"rate_constants": 2 * len(first.fluxes), "initial_values": len(first.values)}
    assert "drawn at random (seed 3)" in first.message
    assert first.values == again.values != other.values
