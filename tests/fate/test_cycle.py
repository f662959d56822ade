"""The trough, peak and mean of the final cycle, against closed forms."""

import math

import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw
from support.verdicts import close, judged

DAILY = "due = 24; at time >= due: A = A + 10, due = due + 24"


def forced(text):
    return judged(text, "not_found", "oscillates")


def swing(trough, peak, mean):
    return close({"min": trough, "max": peak, "mean": mean}, rel=1e-6)


@pytest.mark.parametrize("doses_in_a_lifetime", [0.1, 3, 5000])
def test_repeated_doses_build_up_as_a_geometric_series(doses_in_a_lifetime):
    loss = 1 / doses_in_a_lifetime
    result = forced(f"A -> ; {loss}/24*A; A = 10; {DAILY}")
    trough = 10 / math.expm1(loss)
    assert (result.cycle["A"], result.period) == (swing(trough, trough + 10, 10 / loss), close(24))


@pytest.mark.parametrize("k", [0.1, 1e-5])
def test_oral_doses_peak_between_one_dose_and_the_next(k):
    result = forced(f"A -> C; A/2; C -> ; {k}*C; level := C/40; A = 10; C = 0; {DAILY}")
    slow, fast = (10 * 0.5 / (0.5 - k) / -math.expm1(-24 * rate) for rate in (k, 0.5))
    at = math.log(0.5 * fast / (k * slow)) / (0.5 - k)
    expected = slow - fast, slow * math.exp(-k * at) - fast * math.exp(-0.5 * at), 10 / (24 * k)
    assert result.cycle["C"] == swing(*expected)
    assert result.cycle["level"] == swing(*(value / 40 for value in expected))


@pytest.mark.parametrize("capacity", [20, 10.2])
def test_doses_build_up_against_a_saturable_clearance(capacity):
    """From peak to trough, 50·ln(peak / trough) + 10 is the capacity of a day."""
    result = forced(f"A -> ; {capacity}/24*A/(50 + A); A = 10; {DAILY}")
    trough = 10 / math.expm1((capacity - 10) / 50)
    assert result.cycle["A"] == swing(trough, trough + 10, 10 * (50 + trough + 5) / capacity)


@pytest.mark.parametrize("k", [0.2, 1e-5])
def test_an_infusion_for_two_hours_a_day(k):
    result = forced(f"-> A; piecewise(3, time - 24*floor(time/24) < 2, 0); A -> ; {k}*A; A = 0")
    peak = 3 / k * math.expm1(-2 * k) / math.expm1(-24 * k)
    assert (result.cycle["A"], result.period) == (swing(peak * math.exp(-22 * k), peak, 0.25 / k), close(24))


@pytest.mark.parametrize(("k", "frequency"), [(1, 1), (1e-4, 2), (50, 1e-3), (1e3, 1e4)])
def test_a_sinusoidal_supply_is_filtered_by_the_turnover(k, frequency):
    result = forced(f"-> A; 3 + 2*sin({frequency}*time); A -> ; {k}*A; A = 0")
    amplitude = 2 / math.hypot(k, frequency)
    assert result.cycle["A"] == swing(3 / k - amplitude, 3 / k + amplitude, 3 / k)
    assert result.period == close(2 * math.pi / frequency, rel=1e-6)


@pytest.mark.parametrize("pull", [10, 1e-4])
@pytest.mark.parametrize("start", [5.1, 9])
def test_a_circular_limit_cycle_is_reached_from_within_and_without(pull, start):
    text = f"u := x - 5; v := y - 3; g := {pull}*(4 - u^2 - v^2); x' = g*u - 3*v; y' = g*v + 3*u; square := u^2"
    result = judged(f"{text}; x = {start}; y = 3", "steady", "oscillates")
    assert (result.cycle["x"], result.cycle["y"]) == (swing(3, 7, 5), swing(1, 5, 3))
    assert result.cycle["square"] == pytest.approx({"min": 0, "max": 4, "mean": 2}, abs=4e-6)
    assert result.period == close(2 * math.pi / 3, rel=1e-6)


@pytest.mark.parametrize("rate", [1e-4, 1e-6])
def test_the_cycle_is_the_one_at_the_end_of_a_slow_drift(rate):
    text = f"g := m - x^2 - y^2; x' = g*x - y; y' = g*y + x; m' = {rate}*(0.01 - m); m = 2; x = 1; y = 0"
    cycle = judged(text, "steady", "oscillates").cycle
    assert (cycle["x"]["min"], cycle["x"]["max"]) == close((-0.1, 0.1), rel=1e-6)
    assert cycle["m"] == swing(0.01, 0.01, 0.01)


def test_lotka_and_volterras_cycle_is_the_one_through_its_start():
    """x − ln x + y − ln y is constant, and each has its extremes where the other is 1."""
    result = judged("x' = x*(1 - y); y' = y*(x - 1); x = 6; y = 1", "steady", "oscillates")
    expected = swing(-lambertw(-6 * math.exp(-6)).real, 6, 1)
    assert (result.cycle["x"], result.cycle["y"]) == (expected, expected)


def test_cells_that_outgrow_a_pulsed_therapy_cycle_above_zero():
    """Between pulses 1/N − 1 falls by e, and ln N gains 1 less the mean of N."""
    result = forced("N' = N*(1 - N); N = 1; due = 1; at time >= due: N = 0.4*N, due = due + 1")
    trough = (0.4 * math.e - 1) / (math.e - 1)
    assert result.cycle["N"] == swing(trough, trough / 0.4, 1 + math.log(0.4))


def test_cells_that_a_pulsed_therapy_outpaces_die_out():
    text = "N' = N*(1 - N); N = 1; due = 1; at time >= due: N = 0.3*N, due = due + 1"
    result = judged(text, "steady", "settles")
    assert (result.values["N"], result.cycle) == (0, None)


def test_repeated_doses_have_their_cycle_beside_an_area_under_the_curve():
    result = judged(f"A -> ; A/2400; AUC' = A; AUC = 0; A = 10; {DAILY}", "not_found", "unbounded")
    trough = 10 / math.expm1(0.01)
    assert result.cycle == {"A": swing(trough, trough + 10, 1000)}


def test_forcing_at_two_unrelated_frequencies_has_no_cycle():
    result = forced("-> A; 2 + sin(time) + sin(sqrt(2)*time); A -> ; A; A = 0")
    assert (result.period, result.cycle) == (None, None)


def test_a_cell_that_divides_at_a_size_cycles_between_that_and_its_half():
    result = forced("M' = M/10; M = 0.3; at M > 2: M = M/2")
    assert (result.cycle["M"], result.period) == (swing(1, 2, 1 / math.log(2)), close(10 * math.log(2), rel=1e-6))


def test_the_period_of_a_burster_is_that_of_its_bursts_and_not_of_its_spikes():
    """Hindmarsh and Rose's neuron, against SciPy's integrator. z passes 1.9 on its way down once a burst."""

    def rates(_, state):
        x, y, z = state
        return y - x**3 + 3 * x**2 - z + 2, 1 - 5 * x**2 - y, (4 * (x + 1.6) - z) / 500

    def resting(_, state):
        return state[2] - 1.9

    def turning(time, state):
        return rates(time, state)[0]

    resting.direction = -1
    course = solve_ivp(rates, (0, 1200), (-1, -5, 2), "DOP853", rtol=1e-10, atol=1e-10, events=(resting, turning))
    start, end = course.t_events[0][-2:]
    turns = course.y_events[1][(start < course.t_events[1]) & (course.t_events[1] < end), 0]
    assert (turns > 1).sum() > 2

    text = "x' = y - x^3 + 3*x^2 - z + 2; y' = 1 - 5*x^2 - y; z' = (4*(x + 1.6) - z)/500; x = -1; y = -5; z = 2"
    result = judged(text, "steady", "oscillates")
    assert result.period == close(end - start, rel=1e-6)
    assert (result.cycle["x"]["min"], result.cycle["x"]["max"]) == close((turns.min(), turns.max()), rel=1e-6)


def test_swings_that_shrink_onto_a_cycle_do_not_pass_for_those_of_the_stable_state_inside():
    growth = "q := (x - 2)^2 + (y - 2)^2; g := 1.39e-4*(q - 0.25)*(1 - q)"
    result = judged(
        f"{growth}; x' = g*(x - 2) - (y - 2); y' = g*(y - 2) + x - 2; x = 3.5; y = 2", "steady", "oscillates"
    )
    assert result.cycle["x"]["max"] == pytest.approx(3, rel=1e-6)
