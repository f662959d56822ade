"""The rate laws that a .net file names. Each takes the nodes of its constants and of the reactants, in their order."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from steadystate.kernels import operations as op
from steadystate.model.kinetic.graph import Graph, Node


class RateLaw(NamedTuple):
    rate: Callable[[Graph, list[Node], list[Node]], Node]
    fits: Callable[[int, int], bool]
    """Given the numbers of constants and of reactants."""
    needs: str


def _elementary(graph: Graph, constants: list[Node], reactants: list[Node]) -> Node:
    return graph.fold(op.MULTIPLY, [*constants, *reactants], 1.0)


def _saturating(graph: Graph, constants: list[Node], reactants: list[Node]) -> Node:
    """k·Π x/(K + x) over the reactants that have a K, times the others. With no K at all, the rate is k."""
    k, *halves = constants
    shares = [graph.apply(op.DIVIDE, x, graph.apply(op.ADD, K, x)) for K, x in zip(halves, reactants, strict=False)]
    return _elementary(graph, [k], shares + reactants[len(halves) :]) if halves else k


def _hill(graph: Graph, constants: list[Node], reactants: list[Node]) -> Node:
    """V·xⁿ/(Kⁿ + xⁿ) in the first reactant, times the others."""
    most, half, exponent = constants
    power = graph.apply(op.POWER, reactants[0], exponent)
    share = graph.apply(op.DIVIDE, power, graph.apply(op.ADD, graph.apply(op.POWER, half, exponent), power))
    return _elementary(graph, [most], [share, *reactants[1:]])


def _michaelis_menten(graph: Graph, constants: list[Node], reactants: list[Node]) -> Node:
    """kcat times the complex C that total substrate S and total enzyme E form: (S − C)(E − C) = Km·C.

    C = 2SE / (S + E + Km + √((S − E)² + Km·(Km + 2(S + E)))), a form in which no digits cancel.
    """
    add, times = partial(graph.apply, op.ADD), partial(graph.apply, op.MULTIPLY)
    (kcat, km), substrate, enzyme = constants, reactants[0], graph.fold(op.ADD, reactants[1:], 0.0)
    two, both, gap = graph.number(2), add(substrate, enzyme), graph.apply(op.SUBTRACT, substrate, enzyme)
    root = graph.apply(op.SQRT, add(times(gap, gap), times(km, add(km, times(two, both)))))
    return graph.apply(op.DIVIDE, _elementary(graph, [kcat, two], [substrate, enzyme]), add(add(both, km), root))


RATE_LAWS = {
    "Ele": RateLaw(_elementary, lambda constants, _: constants == 1, "one constant"),
    "Sat": RateLaw(
        _saturating,
        lambda constants, reactants: constants <= reactants + 1,
        "a rate constant, and at most one more constant for each reactant",
    ),
    "Hill": RateLaw(
        _hill, lambda constants, reactants: constants == 3 and reactants > 0, "three constants and a reactant"
    ),
    "MM": RateLaw(
        _michaelis_menten,
        lambda constants, reactants: constants == 2 and reactants > 1,
        "two constants, a substrate and an enzyme",
    ),
}
