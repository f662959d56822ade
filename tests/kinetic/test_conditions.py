"""Totals, knock-outs, a start at an earlier result, and what `select` means, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.commands import command
from support.formulas import sbml

import steadystate
from steadystate import InputError, Network, solve
from steadystate.model.totals import Pools

pytestmark = pytest.mark.filterwarnings("ignore:The (start|clock)")

BINDING = """
compartment cell = 2; species E in cell = 1, S in cell = 3, ES in cell = 0
bind: E + S -> ES; cell*(kon*E*S - koff*ES); kon = 1; koff = 1
bound := ES/(E + ES)
"""
MEMORY = (
    "species X = 0; make: -> X; s + 10*m^2/(1 + m^2); lose: X -> ; X; m' = X - m; m = 0; s = 0; species Y; Y := 2*X"
)
DOSED = "species R = 0, L, M = 1; L = dose; dose = 0; make: -> R; 1; decay: R -> ; 0.1*R*(1 + L); use: M -> ; 0*M"


def complex_at(enzyme, substrate):
    """The smaller root of (e − c)(s − c) = c."""
    half = (enzyme + substrate + 1) / 2
    return half - math.sqrt(half**2 - enzyme * substrate)


def binding_network():
    F, R = [[1], [1], [0]], [[0], [0], [1]]
    return Network(F, R, [0, 0], species=["E", "S", "ES"], reactions=["bind"], initial=[1, 3, 0], volumes=[2, 2, 2])


@pytest.mark.parametrize("model", [lambda: sbml(BINDING), binding_network])
@pytest.mark.parametrize("amount", [10, 0.1, 0])
@pytest.mark.parametrize("equilibrated", [False, True])
def test_a_total_is_set_in_amounts_and_the_others_are_kept(model, amount, equilibrated):
    model = steadystate.load(model())
    start = solve(model) if equilibrated else None
    result = solve(model, set={"total(E)": amount}, start=start, select=["total(E)", "total(S)", "amount(ES)", "[ES]"])
    bound = complex_at(amount / 2, 3)
    assert result.status == "steady" and min(result.values.values()) >= 0
    assert result.selected == pytest.approx({"total(E)": amount, "total(S)": 6, "amount(ES)": 2 * bound, "[ES]": bound})


def test_a_total_that_cannot_be_had_is_refused():
    model = steadystate.load(sbml(BINDING))
    with pytest.raises(InputError, match="unless a species is negative"):
        solve(model, set={"total(E)": -1})
    with pytest.raises(InputError, match=r"counted in total\(E\) and total\(S\)"):
        solve(model, set={"total(ES)": 1})


def test_any_species_that_one_total_has_to_itself_names_it():
    model = sbml("species A = 4, D = 0; 2 A -> D; A^2 - D")  # A + 2 D is conserved, and D = A².
    assert solve(model, set={"total(D)": 5}).values == pytest.approx({"A": 2, "D": 4})


def test_a_knock_out_can_make_a_total():
    model = sbml("species A = 1, B = 0; r: A -> B; A - 3*B; leak: B -> ; B")
    assert solve(model, knock_out="leak", set={"total(A)": 8}).values == pytest.approx({"A": 6, "B": 2})
    with pytest.raises(InputError, match="no conserved total"):
        solve(model, set={"total(A)": 8})


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**32 - 1))
def test_any_totals_that_some_state_has_are_met_with_nothing_negative(seed):
    generator = np.random.default_rng(seed)
    amounts, other = generator.lognormal(0, 2, (2, 6)) * (generator.random((2, 6)) < 0.8)
    pools = Pools(list("ABCDEF"), amounts, np.zeros(6, bool), generator.integers(-1, 2, (6, 3)).astype(float))
    totals = pools.totals()
    wanted = totals.laws @ other
    moved = totals.moved_to(dict(zip(totals.names, wanted, strict=True)), amounts, pools.signed)
    assert (moved >= 0).all() and totals.laws @ moved == pytest.approx(wanted, abs=1e-9)


def test_a_knocked_out_rate_is_zero_wherever_it_is_used():
    model = sbml("species A = 0; a: -> A; 2; b: -> A; 1 + exp(-A); c: A -> ; 4*A; supply := a + b")
    result = solve(model, knock_out=["b"])
    assert (result.values["A"], result.fluxes["b"], result.observables["supply"]) == pytest.approx((0.5, 0, 2))
    assert steadystate.simulate(model, [1], knock_out="b")["[A]"].iloc[0] == pytest.approx(0.5 * (1 - math.exp(-4)))


def test_a_knock_out_in_a_network_wins_over_its_constants():
    result = solve(binding_network(), knock_out="bind", set={"bind.kf": 5})
    assert result.values == {"E": 1, "S": 3, "ES": 0}


@pytest.mark.parametrize(
    "option", ["--start on.json", "--start on.csv", "--start on.tsv", "--start on.xml", "--initial on.csv"]
)
def test_a_switch_stays_on_when_it_starts_from_any_stored_form(option, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.xml").write_text(sbml(MEMORY))
    assert command("solve", "model.xml", "--set", "s=2", "-o", option.split()[1]).code == 0
    assert f"{5 + math.sqrt(24):.6g}" in command("solve", "model.xml", *option.split()).out


def test_a_start_says_which_change_it_leaves_behind():
    model = steadystate.load(sbml(MEMORY))
    result = solve(model, start=solve(model, set={"s": 2}))
    assert result.values["m"] == pytest.approx(5 + math.sqrt(24)) and "not its change to s" in result.message


def test_a_dose_acts_after_pre_equilibration_through_its_initial_assignment():
    model = steadystate.load(sbml(DOSED))
    rest = solve(model, set={"M": 7})
    course = steadystate.simulate(model, [0, 1], start=rest, set={"dose": 5})
    assert list(course["[R]"]) == pytest.approx([10, 10 / 6 + (10 - 10 / 6) * math.exp(-0.6)])
    assert solve(model, start=rest, set={"dose": 5}).values == pytest.approx({"R": 10 / 6, "L": 5, "M": 7})
    assert solve(model, start=rest, set={"M": 2}).values["M"] == 2


def test_a_parameter_that_records_an_initial_value_does_not_follow_the_start():
    model = steadystate.load(sbml("species A = 2; -> A; 6; A -> ; A; first = A; fold := A/first"))
    assert solve(model, start=solve(model)).observables["fold"] == pytest.approx(3)


def test_what_events_assigned_carries_over_and_a_true_trigger_does_not_fire_again():
    text = "species A = 0; -> A; k; A -> ; A; k = 2; count = 0; at (A > 1), t0=false: count = count + 1"
    model = steadystate.load(sbml(text))
    high = solve(model)
    assert solve(model, start=high).set_by_events == {"count": 1}
    low = solve(model, start=high, set={"k": 0.5})
    assert solve(model, start=low, set={"A": 5}).set_by_events == {"count": 2}


def test_the_clock_starts_again():
    model = steadystate.load(sbml("species A = 1, B = 0; A -> B; A; dose = 0; at (time > 5): A = A + dose"))
    result = solve(model, start=solve(model), set={"dose": 3})
    assert result.values["B"] == pytest.approx(4) and "clock starts again" in result.message


def test_a_schedule_starts_again_with_the_clock():
    earlier = solve("example:dosing")
    course = steadystate.simulate("example:dosing", [0, 12], start=earlier, set={"dose": 50})
    first = earlier.values["drug"] + 1
    assert list(course["[drug]"]) == pytest.approx([first, first * math.exp(-1.2) + 1])


def test_a_start_at_a_state_that_was_never_reached_says_so():
    start = solve("example:repressilator")
    assert "did not settle into" in solve("example:repressilator", start=start, set={"n": 1}).message


def test_a_start_from_another_model_is_refused():
    with pytest.raises(InputError, match="has none of the variables"):
        solve(sbml(MEMORY), start=solve(binding_network()))


def test_simulate_takes_a_first_time_and_a_state_under_one_option(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.xml").write_text(sbml(BINDING))
    command("solve", "model.xml", "-o", "rest.json")
    line = "simulate model.xml --start rest.json --start 1e-9 --end 1 --points 2 --select ES,total(E),bound"
    first = command(*line.split()).out.splitlines()[1]
    assert list(map(float, first.split(","))) == pytest.approx([1e-9, 2 * complex_at(1, 3), 2, complex_at(1, 3)])
