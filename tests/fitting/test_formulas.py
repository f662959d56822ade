"""PEtab's formulas in our graph."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from steadystate import Error
from steadystate.fitting.evaluation import tape_of
from steadystate.io.petab.formulas import Formula
from steadystate.model.kinetic.graph import Graph

sympify_petab = pytest.importorskip("petab.v1.math").sympify_petab


def value_of(text):
    graph = Graph()
    node = Formula(text, "here").node(graph, {"a": graph.number(0.5), "b": graph.number(3)}.get)
    return tape_of(graph, "")[1][node]


TRIGONOMETRIC = [
    f"{arc}{name}{h}({'b' if arc and name + h in ('sec', 'csc', 'cosh', 'coth') else 'a'})"
    for name in ("sin", "cos", "tan", "sec", "csc", "cot")
    for arc in ("", "arc")
    for h in ("", "h")
]
OTHERS = "exp(a) ln(b) log(b) log(a,b) log2(b) log10(b) sqrt(b) abs(-b) sign(-b) pow(b,a) min(a,b) max(a,b) -b^2 2^b^a"


@pytest.mark.parametrize("text", [*TRIGONOMETRIC, *OTHERS.split(), "piecewise(1, a > b, 2, b >= 3, 4)", "+a-b/2*1e-1"])
def test_each_function_has_the_value_that_the_library_gives_it(text):
    expression = sympify_petab(text)
    numbers = {symbol: {"a": 0.5, "b": 3}[symbol.name] for symbol in expression.free_symbols}
    assert value_of(text) == pytest.approx(float(expression.subs(numbers)))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("b**2", 9),
        ("(a < b) + (a != b) + (a == b) + !a + (a && false) + (0 || b)", 3),
        ("-inf", -math.inf),
        ("9^9^9^9^9", math.inf),
        ("+".join("a" * 1500), 750),
    ],
    ids=lambda text: str(text)[:12],
)
def test_formulas_with_known_values(text, value):
    assert value_of(text) == value


def test_python_in_a_formula_is_refused_and_never_run(tmp_path):
    with pytest.raises(Error, match="is no PEtab formula"):
        value_of(f"open('{tmp_path}/ran', 'w')")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("c + 1", "uses 'c'"),
        ("exit(1)", "calls 'exit'"),
        ("exp(a, b)", "2 operands"),
        ("(" * 999 + "a" + ")" * 999, "deep"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_formula_is_named(text, words):
    with pytest.raises(Error, match=f"here.*{words}"):
        value_of(text)


@given(st.lists(st.sampled_from([*"ab1.e()+-*/^,<!& ", "exp", "piecewise", "inf", "true"]), max_size=8))
def test_any_text_is_a_number_or_an_error_of_ours(pieces):
    try:
        assert isinstance(value_of("".join(pieces)), float)
    except Error as error:
        assert str(error).startswith("here")
