import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.formulas import sbml

import steadystate
from steadystate.model.kinetic.system import System
from steadystate.solvers.budget import Budget
from steadystate.solvers.dynamics.flow import Flow
from steadystate.solvers.dynamics.stretch import Care

FUNCTIONS = ["exp", "ln", "log10", "sqrt", "abs", "sec", "csc", "coth", "arcsinh", "arctanh"]
FUNCTIONS += [form.format(name) for name in ("sin", "cos", "tan") for form in ("{}", "{}h", "arc{}")]
OTHERS = ["x^y", "y^3", "rem(7*y, x)", "min(x, y)", "max(x, y)", "arccosh(2 + x*y)", "piecewise(x*x, x < y, y)", "-x/y"]


def system_of(text):
    return System.of(steadystate.load(sbml(text)), {})


def differences(system, x):
    steps = 1e-6 * np.eye(len(x))
    return np.array([system.derivative(x + step) - system.derivative(x - step) for step in steps]).T / 2e-6


@pytest.mark.parametrize("formula", [f"{name}(x*y)" for name in FUNCTIONS] + OTHERS)
def test_each_operation_has_the_slope_that_differences_give(formula):
    system = system_of(f"x' = {formula}; y' = x; x = 0.4; y = 0.9")
    assert system.jacobian(system.initial) == pytest.approx(differences(system, system.initial), rel=1e-6, abs=1e-9)


formulas = st.recursive(
    st.sampled_from(["x", "y", "z", "k", "2", "0.3"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({}/(1 + ({})^2))".format, inner, inner),
        st.builds("{}({})".format, st.sampled_from(["tanh", "sin", "-"]), inner),
    ),
    max_leaves=10,
)


@settings(max_examples=60)
@given(formulas, formulas)
def test_random_rules_and_rate_laws_have_their_value_and_their_slopes(rule, law):
    system = system_of(f"species z = 0.7; x' = {rule}; y' = -({rule})/k; 2 z -> ; {law}; x = 0.4; y = 1.3; k = 1.7")
    x = system.initial
    names = {"x": 0.4, "y": 1.3, "z": 0.7, "k": 1.7, "tanh": math.tanh, "sin": math.sin}
    ruled, rate = (eval(formula.replace("^", "**"), names) for formula in (rule, law))
    assume(abs(ruled) + abs(rate) < 1e3)
    expected = {"x": ruled, "y": -ruled / 1.7, "z": -2 * rate}
    assert system.derivative(x) == pytest.approx([expected[id_] for id_ in system.variables], abs=1e-12)
    assert system.jacobian(x) == pytest.approx(differences(system, x), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(("formula", "value"), [("x*y/(x + y)", 0.0), ("x/(2*x)", 0.5), ("1/(1 + (1/x)^2)", 0.0)])
def test_at_zero_a_rate_is_its_limit_and_its_slopes_are_finite(formula, value):
    system = system_of(f"x' = {formula}; y' = -y; x = 0; y = 0")
    assert system.derivative(system.initial)[system.variables.index("x")] == pytest.approx(value)
    assert np.isfinite(system.jacobian(system.initial)).all()


@pytest.mark.parametrize("formula", ["x/(x + y)", "1/x", "ln(x)"])
def test_a_rate_with_no_limit_at_zero_is_not_given_one(formula):
    system = system_of(f"x' = {formula}; y' = -y; x = 0; y = 0")
    assert not np.isfinite(system.derivative(system.initial)).all()


def flow_of(system, care):
    return Flow(system, None, system.initial >= 0, care, Budget())


@pytest.mark.parametrize("in_logarithms", [False, True])
@pytest.mark.parametrize("bystanders", [0, 110])
def test_each_integrator_follows_a_stiff_logistic_curve(bystanders, in_logarithms):
    others = "".join(f"; z{i}' = -z{i}/9; z{i} = 1" for i in range(bystanders))
    system = system_of(f"x' = x*(1 - x); y' = 1e7*(x - y); x = 0.01; y = 0{others}")
    blocks = np.where(np.array(system.variables) == "x", 0, -1) if in_logarithms else None
    times, states, _, failure = flow_of(system, Care(1e-10, 1e-13, blocks)).advance(8.0, 5000)
    assert failure is None and times[-1] >= 8
    assert states[:, system.variables.index("x")] == pytest.approx(1 / (1 + 99 * np.exp(-times)), rel=1e-6)


def test_the_small_integrator_is_of_order_four():
    system = system_of("x' = x*(1 - x); x = 0.2")

    def error(step):
        flow = flow_of(system, Care(1.0, 1.0))
        flow.longest_step = step
        times, states, *_ = flow.advance(2.0, 1000)
        return np.abs(states[:, 0] - 1 / (1 + 4 * np.exp(-times))).max()

    assert math.log2(error(0.04) / error(0.02)) == pytest.approx(4, abs=0.3)
