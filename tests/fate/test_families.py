"""Families whose fate is known for all parameters, drawn over many decades."""

import math

import pytest
from hypothesis import given, settings
from support.verdicts import close, decades, judged, stable

few = settings(max_examples=10)


@given(r=decades(1e-9, 1e9), K=decades(1e-20, 1e20), start=decades(1e-100, 1e20))
def test_logistic_growth_ends_at_the_capacity(r, K, start):
    result = stable(f"-> N; {r}*N; N -> ; {r}*N^2/{K}; N = {start * K}")
    assert result.values["N"] == close(K)
    assert result.eigenvalues == [close((-r, 0), rel=1e-6)]


@given(a=decades(1e-6, 1e3), K=decades(1e-3, 1e15), kill=decades(1e-2, 500), start=decades(1e-30, 1e3))
def test_gompertz_growth_under_therapy_ends_above_zero(a, K, kill, start):
    result = stable(f"-> T; {a}*T*ln({K}/T); T -> ; {a * kill}*T; T = {start * K}")
    assert result.values["T"] == close(K * math.exp(-kill), rel=1e-6)
    assert result.eigenvalues == [close((-a, 0), rel=1e-6)]


def epidemic(R0, births, size, seed):
    return (
        f"-> S; mu*N; S -> I; {R0}*(1 + mu)*S*I/N; I -> R; I; S -> ; mu*S; I -> ; mu*I; R -> ; mu*R;"
        f"mu = {births}; N = {size}; S = N; I = {seed}*N; R = 0"
    )


POPULATIONS = {"births": decades(1e-6, 0.1), "size": decades(1, 1e10), "seed": decades(1e-12, 1e-2)}


@given(excess=decades(1e-2, 100), **POPULATIONS)
def test_an_infection_above_its_threshold_becomes_endemic(excess, births, size, seed):
    result = stable(epidemic(1 + excess, births, size, seed))
    immune = size * excess / (1 + excess) / (1 + births)
    assert result.values == close({"S": size / (1 + excess), "I": births * immune, "R": immune}, rel=1e-6)
    assert "below zero" not in result.message


@few
@given(R0=decades(1e-3, 0.99), **POPULATIONS)
def test_an_infection_below_its_threshold_dies_out(R0, births, size, seed):
    assert stable(epidemic(R0, births, size, seed)).values == close({"S": size, "I": 0, "R": 0})


def predation(K, prey, speed, unit):
    """Rosenzweig and MacArthur's model. Predators break even at `prey`, and the Hopf point is K = 1 + 2·prey."""
    return (
        f"-> N; N*(1 - N/({K}*u)); N -> ; N*P/(u + N); -> P; {speed}*N*P/(u + N); P -> ; {speed * prey / (1 + prey)}*P;"
        f"u = {unit}; N = {K / 2}*u; P = u/10"
    )


HABITATS = {"prey": decades(0.03, 10), "speed": decades(1e-2, 10), "unit": decades(1e-9, 1e9)}


@few
@given(share=decades(1e-3, 0.99), **HABITATS)
def test_predators_starve_in_a_poor_habitat(share, prey, speed, unit):
    assert stable(predation(share * prey, prey, speed, unit)).values == close({"N": share * prey * unit, "P": 0})


@few
@given(share=decades(1e-3, 0.99), **HABITATS)
def test_predators_and_prey_come_to_rest_below_the_hopf_point(share, prey, speed, unit):
    K = prey + share * (1 + prey)
    expected = {"N": prey * unit, "P": (1 - prey / K) * (1 + prey) * unit}
    assert stable(predation(K, prey, speed, unit)).values == close(expected, rel=1e-6)


@few
@given(richness=decades(1.01, 10), **HABITATS)
def test_predators_and_prey_cycle_in_a_rich_habitat_and_neither_dies_out(richness, prey, speed, unit):
    K = richness * (1 + 2 * prey)
    result = judged(predation(K, prey, speed, unit), "steady", "oscillates")
    expected = {"N": prey * unit, "P": (1 - prey / K) * (1 + prey) * unit}
    assert (result.values, result.stability) == (close(expected, rel=1e-6), "unstable")
    assert 0 <= result.cycle["N"]["min"] < prey * unit < result.cycle["N"]["max"] < K * unit * (1 + 1e-6)


def test_a_cycle_with_a_trough_of_1e_minus_79_has_its_period():
    """The values are from DOP853 at 1e-10, in logarithms."""
    result = judged(predation(8.04032, 0.044, 6.71, 0.115), "steady", "oscillates", time_limit=120)
    assert result.period == close(207.512092, rel=1e-6)
    assert math.log(result.cycle["N"]["min"] / 0.115) == close(-179.975, rel=1e-4)


def ramped(a, first, last, rate):
    """A Brusselator whose B goes slowly from `first` to `last` times its value at the Hopf point."""
    hopf = 1 + a * a
    return (
        f"-> X; {a}; 2 X + Y -> 3 X; X^2*Y; X -> Y; B*X; X -> ; X; B' = {rate}*({last * hopf} - B);"
        f"X = {1.2 * a}; Y = 1; B = {first * hopf}"
    )


RAMPS = {"a": decades(0.3, 3), "gap": decades(1e-3, 0.5), "rate": decades(1e-8, 1e-2)}
either_side = pytest.mark.parametrize("first", [0.5, 1.5])


@either_side
@settings(max_examples=6)
@given(**RAMPS)
def test_a_brusselator_whose_ramp_ends_below_the_hopf_point_settles(first, a, gap, rate):
    B = (1 - gap) * (1 + a * a)
    assert stable(ramped(a, first, 1 - gap, rate)).values == close({"X": a, "Y": B / a, "B": B})


@either_side
@settings(max_examples=6)
@given(**RAMPS)
def test_a_brusselator_whose_ramp_ends_above_the_hopf_point_oscillates(first, a, gap, rate):
    B = (1 + gap) * (1 + a * a)
    result = judged(ramped(a, first, 1 + gap, rate), "steady", "oscillates")
    assert (result.values, result.stability) == (close({"X": a, "Y": B / a, "B": B}), "unstable")
    # (X + Y)' = a − X, so X averages a over any cycle.
    assert result.cycle["X"]["mean"] == close(a, rel=1e-6)
    assert (result.cycle["B"]["min"], result.cycle["B"]["max"]) == close((B, B), rel=1e-6)
