"""The fast path says what `solve` says, keeps the common cases, and hands on the doubtful ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.formulas import sbml
from support.prepared import assert_as_solve, drawn, is_fast, prepared

import steadystate
from steadystate.model.kinetic.system import System
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.options import DEFAULT_TOLERANCE

BINDING = "on: E + S -> C; a*E*S; off: C -> E + S; b*C; E = 1; S = 3; C = 0; a = 2; b = 1"
BRUSSELATOR = "-> X; 1; X -> Y; b*X; 2 X + Y -> 3 X; X^2*Y; X -> ; X; X = 1.2; Y = 1; b = 1"
TOGGLE = "-> X; 4/(1 + Y^n); X -> ; X; -> Y; 4/(1 + X^n); Y -> ; Y; X = 0.1; Y = 0.2; n = 2.5"
STEP = "-> A; k + dose*piecewise(0, time < at_, 1); A -> ; A^2; A = 0; k = 1; dose = 0; at_ = 0"

KEPT = {
    "a closed network": (BINDING, {"a": 2, "b": 1, "E": 1}),
    "a total": (BINDING, {"total(E)": 1, "S": 3}),
    "a species that dies out": (
        "-> N; r*N*(1 - N); N -> ; d*N; -> B; 1 + N; B -> ; B; N = 1; B = 0; r = 1; d = 9",
        {"r": 1, "d": 9},
    ),
    "an absent species": (
        "-> S; 1; S -> ; d*S; S -> I; b*S*I; I -> ; 9*I; S = 0; I = 0; b = 1; d = 1",
        {"b": 1, "d": 1},
    ),
    "an absent enzyme": ("-> A; k; A -> ; A^2; A + E -> P + E; A*E; A = 0; E = 0; P = 0; k = 1", {"k": 1}),
    "a Hill exponent": ("-> X; V/(1 + Y^n); X -> Y; X; Y -> ; Y; X = 0; Y = 0; V = 3; n = 2.5", {"V": 3, "n": 2.5}),
    "functions": ("-> A; exp(-k*A) + tanh(k - A) + 2; A -> ; ln(1 + A) + sqrt(1 + A) + A; A = 0; k = 1", {"k": 1}),
    "a rare function": ("-> A; k + arctan(A); A -> ; 2*A + min(A, k); A = 0; k = 1", {"k": 1}),
    "rate rules": (
        "v' = (-60*m - v)/tau; m' = r*(1 - m*(1 + v^2/900)); v = -1; m = 0; tau = 2; r = 1",
        {"tau": 2, "r": 1},
    ),
    "a law that a volume tilts": (
        "x' = (y - k*x^2)/u; y' = (k*x^2 - y)/w; x = 1; y = 2; k = 1; u = 2; w = 3",
        {"u": 2, "w": 3},
    ),
    "a far switch": ("-> A; piecewise(k, A < 50, 0); A -> ; A^2; A = 1; k = 2", {"k": 2}),
    "an event that never fires": ("-> A; k; A -> ; A^2; A = 1; k = 2; at A > 50: k = 0", {"k": 2}),
    "an input that is on from the start": (STEP, {"k": 1, "dose": 2}),
    "an initial assignment": ("A -> B; k*A^2; B -> A; B; A = 3*dose; B = 0; dose = 1; k = 1", {"dose": 1, "k": 1}),
}


@pytest.mark.parametrize("case", KEPT)
def test_common_models_stay_on_the_fast_path(case):
    text, centre = KEPT[case]
    assert assert_as_solve(sbml(text), list(centre), drawn(list(centre.values()), 2, 6)).all()


HANDED_ON = {
    "an oscillator": (BRUSSELATOR, {"b": 3}),
    "an oscillator that starts at its focus": (BRUSSELATOR, {"b": 2.01, "X": 1, "Y": 2.01}),
    "the boundary between two basins": (TOGGLE, {"Y": 0.1}),
    "an absent invader": ("-> S; 1; S -> ; S; S -> I; b*S*I; I -> ; I; S = 0; I = 0; b = 0.5", {"b": 3}),
    "a continuum": ("A -> B; A; A -> C; k*A; A = 1; B = 0; C = 0; k = 1", {"k": 2}),
    "a saturated outflow": ("-> A; k; A -> ; A/(1 + A); A = 0; k = 0.5", {"k": 1.5}),
    "a slow leak beside fast rates": ("A -> B; 1e6*(A - B); -> A; k; A = 1; B = 0; k = 1", {"k": 1e-9}),
    "a rate that cancels": ("-> A; 0.5 + 1e17*(P - Q); A -> ; k; Q := P; P = 1; A = 1; k = 0.5", {"k": 0.2}),
    "a species below zero": ("-> A; 1 - k; A -> ; A; A = 1; k = 0", {"k": 2}),
    "a switch that is crossed": ("-> A; piecewise(k, A < 2, 9); A -> ; A; A = 0; k = 1", {"k": 3}),
    "an event that fires": ("-> A; k; A -> ; A; A = 0; k = 1; at A > 2: k = 0.5", {"k": 3}),
    "an input that switches": (STEP, {"dose": 3, "at_": 5}),
    "a rate that is not finite": ("-> A; k/A + 1; A -> ; A; A = 0; k = 1", {"k": 0}),
}


@pytest.mark.parametrize("case", HANDED_ON)
def test_doubtful_sets_go_to_the_full_solver(case):
    text, values = HANDED_ON[case]
    assert not assert_as_solve(sbml(text), list(values), [list(values.values())]).any()


@pytest.mark.parametrize("gate", ["m' = a*(1 - m) - b*m", "-> m; a*(1 - m); m -> ; b*m"])
def test_a_constant_that_has_lost_its_digits_is_handed_on(gate):
    text = f"{gate}; a := (25 - V)/(exp((25 - V)/10) - 1); m = 0; V = 25.0000000000001; b = 1"
    assert list(is_fast(prepared(text, ["V"]), [[24], [25], [25 + 1e-13]])) == [True, False, False]
    assert not is_fast(prepared(text, ["b"]), [2]).any()


def test_an_idle_input_is_told_set_by_set():
    assert list(assert_as_solve(sbml(STEP), ["dose", "at_"], [[0, 5], [3, 0], [3, 5]])) == [True, True, False]


def test_a_constant_of_zero_makes_a_law():
    text = "-> A; k; A -> ; k*A; A -> B; A^2; B -> A; B; A = 6; B = 0; k = 1"
    assert assert_as_solve(sbml(text), ["k"], [[1], [0], [2]]).all()


@pytest.mark.parametrize("gap", [1e-1, 1e-3, 1e-5, 1e-7])
def test_the_basin_is_right_however_near_its_boundary_a_set_starts(gap):
    """X − Y keeps its sign, and the change of variable hides that from the steps' errors."""
    text = "z' = 2*z*(4/(1 + Y^3) - X)/X; Y' = 4/(1 + X^3) - Y; X := sqrt(z); z = 1; Y = 0.3"
    found = prepared(text, ["z"], select=["X", "Y"]).fast(np.array([[(0.3 + gap) ** 2], [(0.3 - gap) ** 2]]))
    assert found.sure.all() or gap < 1e-4
    assert np.array_equal((found.values[:, 0] > found.values[:, 1])[found.sure], np.array([True, False])[found.sure])


def test_rounding_does_not_choose_the_side_of_a_symmetric_switch():
    text = """-> X; s*V/(1 + Y^8); X -> ; X; -> Y; s*V/(1 + X^8); Y -> ; Y
        s' = r*(1 - s); X = 0; Y = 0; s = 0; V = 3; r = 0.01"""
    assert not is_fast(prepared(text, ["V", "r"]), drawn([4, 0.02], 2, 2000)).any()


def test_a_species_that_comes_back_from_a_deep_trough_is_not_lost():
    """Once the drug has gone, N regrows and latches M, which then removes it for good."""
    text = """D' = -0.05*D; species N = 0.01; -> N; N*(1 - N); N -> ; (D + 3*M)*N
        M' = 0.1*((N^4/(0.2^4 + N^4) + M^4/(0.3^4 + M^4)) - M); D = 2; M = 0"""
    rows = prepared(text, ["D"], select=["N", "M"]).solve(np.linspace(2, 9, 8)[:, None])
    assert (rows.values[:, 0] == 0).all() and (rows.values[:, 1] > 0.9).all()


def test_the_depth_of_a_trough_decides_which_competitor_comes_back():
    """A falls further than B, by a factor of exp(−0.1·D/0.05), and so loses though it grows a little faster."""
    text = """D' = -0.05*D; species A = 1, B = 1; D = 5
        -> A; A*(1.01 - A - 2*B); A -> ; 1.1*D*A; -> B; B*(1 - B - 2*A); B -> ; D*B"""
    rows = prepared(text, ["D"], select=["A", "B"]).solve(np.linspace(4, 8, 5)[:, None])
    assert rows.values == pytest.approx(np.tile([0, 1], (5, 1)))


def test_no_step_leaps_the_pole_of_a_saturated_rate():
    """Beyond the pole, where ADP is negative, lies a second stable root."""
    text = "ATP' = V*ADP/(K + ADP) - ATP; ADP := 5 - ATP; ATP = 0.1; V = 50; K = 1e-4"
    found = prepared(text, ["V", "K"]).fast(drawn([50, 1e-4], 5, 40))
    assert found.sure.all() and ((found.values > 4.99) & (found.values < 5)).all()


def test_species_that_span_many_decades_are_all_accurate():
    steps = "; ".join(f"S{i} -> S{i + 1}; k{i}*S{i} - S{i + 1}; k{i} = 1; S{i + 1} = 0" for i in range(5))
    solver = prepared(f"S0 = 1; {steps}", [f"k{i}" for i in range(5)])
    table = 10 ** np.random.default_rng(0).uniform(-12, 3, (200, 5))
    shares = np.cumprod(np.hstack([np.ones((200, 1)), table]), axis=1)
    assert is_fast(solver, table).all()
    assert solver.solve(table).values == pytest.approx(shares / shares.sum(axis=1, keepdims=True), rel=1e-9, abs=0)


def test_the_net_rate_of_a_fast_reaction_is_not_lost():
    solver = prepared("-> A; k; fast: A -> B; 1e11*(A - B); B -> ; B^2; A = 0; B = 0; k = 1", ["k"], select=["fast"])
    assert solver.solve([0.3]).values == pytest.approx([0.3], rel=1e-9)


def test_conditions_hold_in_every_row():
    model = sbml(f"{BINDING}; make: -> S; k; lose: S -> ; S; k = 1")
    earlier, table = steadystate.solve(model), drawn([2, 1], 3, 4)
    for conditions in ({"knock_out": ["make", "lose"]}, {"fix": {"S": 2}}, {"set": {"a": 9, "total(E)": 4}}):
        assert assert_as_solve(model, ["a", "b"], table, **conditions).all()
    assert assert_as_solve(model, ["total(E)", "k"], [[0.1, 1], [5, 2]], start=earlier).all()


def test_a_network_takes_the_fast_path_and_keeps_its_knock_outs():
    F, R = [[2, 0, 1], [0, 1, 0], [0, 0, 0]], [[0, 0, 0], [1, 0, 0], [0, 1, 1]]
    network = steadystate.Network(F, R, np.zeros(6), initial=[1, 2, 3], volumes=[1, 2, 2])
    assert assert_as_solve(network, ["R1.kf", "R3.kf", "S2"], drawn([1, 1, 1], 3, 4), knock_out=["R3"]).all()


@pytest.mark.parametrize("options", [{"method": "rcsn"}, {"totals": "free"}])
def test_other_methods_go_to_the_full_solver(options):
    assert not assert_as_solve(sbml(BINDING), ["a"], [[3]], **options).any()


@pytest.fixture(scope="module")
def pathway():
    text = """-> S; k0/(1 + (P/K)^n); E + S -> C; k1*E*S - k2*C; C -> E + I; k3*C; S -> ; k4*S
        I + T -> P + D; k5*(I*T - P*D/q)/(1 + I); D -> T; k6*D*(1 - T/3); P -> ; k7*P
        S = 0; E = 1; C = 0; I = 0; P = 0; T = 2; D = 0
        k0 = 1; K = 2; n = 1.5; k1 = 1e4; k2 = 1e4; k3 = 2; k4 = 0.1; k5 = 1e3; q = 5; k6 = 9; k7 = 1"""
    model = steadystate.load(sbml(text))
    ids = [id_ for id_, value in model.parameters.items() if value > 0]
    amounts = [f"amount({id_})" for id_ in model.equations.variables]
    return model, ids, steadystate.prepare(model, ids, select=amounts)


@given(st.integers(0, 2**32), st.sampled_from([1.2, 10.0, 1000.0]))
def test_every_set_that_is_passed_also_passes_the_check(pathway, seed, factor):
    model, ids, solver = pathway
    table = drawn([model.parameters[id_] for id_ in ids], factor, 8, seed)
    found = solver.fast(table)
    assert found.sure.any() or factor > 1.2
    for row in np.flatnonzero(found.sure):
        balance = Balance(System.of(model, dict(zip(ids, table[row], strict=True))))
        assert balance.imbalance(found.values[row]) <= found.imbalance[row] + 1e-15 <= DEFAULT_TOLERANCE


def test_a_rows_bits_depend_on_nothing_else():
    text = f"{TOGGLE}; {BINDING}; S -> ; tanh(X)*S*exp(-Y); -> S; ln(2 + max(X, abs(Y)))"
    solver, table = prepared(text, ["n", "X", "a", "b"]), drawn([2.5, 0.2, 2, 1], 2, 150) ** [1, 1, 8, 8]
    order = np.random.default_rng(0).permutation(len(table))
    expected = solver.solve(table, derivatives=True, threads=1)
    assert np.array_equal(solver.solve(table[7]).values, expected.values[7])
    solver.expect(10**7)
    assert solver._fast._general._assembled.spans[:, 2].any()
    again = solver.solve(table[order], derivatives=True, threads=3)
    assert np.array_equal(again.values, expected.values[order])
    assert np.array_equal(again.derivatives, expected.derivatives[order])


def test_stability_agrees_with_the_eigenvalues():
    """Of linear systems that start at their root, so that nothing else can tell."""
    size, ids = 5, [f"a{i}{j}" for i in range(5) for j in range(5)]
    rules = [f"x{i}' = " + " + ".join(f"a{i}{j}*(x{j} - 1)" for j in range(size)) + f"; x{i} = 1" for i in range(size)]
    generator = np.random.default_rng(0)
    matrices = (generator.normal(size=(400, size, size)) - 1.5 * np.eye(size)) * 10 ** generator.uniform(
        -3, 3, (400, size, 1)
    )
    solver = prepared("; ".join([*rules, *(f"{id_} = {-(id_[1] == id_[2]) + 0.1}" for id_ in ids)]), ids)
    stable = np.linalg.eigvals(matrices).real.max(axis=1) < 0
    found = solver.fast(matrices.reshape(400, -1), eigenvalues=True)
    assert 100 < stable.sum() < 300 and np.array_equal(found.sure, stable)
    row = stable.argmax()
    assert found.eigenvalues(row) == pytest.approx(np.sort(np.linalg.eigvals(matrices[row]))[::-1])
