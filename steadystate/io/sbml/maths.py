"""The tokens of MathML to nodes of a graph. No text of a model is ever executed."""

import math
from collections.abc import Callable, Container, Mapping
from itertools import pairwise
from typing import TypeAlias

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.sbml.elements import Document, Element, Token
from steadystate.io.sbml.mathml import CALL, FOREIGN, NAME, NUMBER
from steadystate.io.sbml.parsing import AS_WRITTEN, maths_of
from steadystate.kernels import operations as op
from steadystate.model.kinetic.graph import Graph, Node
from steadystate.model.limits import MAX_EXPRESSION_NODES

Build: TypeAlias = Callable[[Graph, list[Node]], Node]

_DEEPEST_CALL = 200


def _plain(operation: int) -> Build:
    return lambda graph, operands: graph.apply(operation, *operands)


def _reciprocal_of(operation: int) -> Build:
    return lambda graph, operands: graph.apply(op.DIVIDE, graph.number(1), graph.apply(operation, *operands))


def _of_reciprocal(operation: int) -> Build:
    return lambda graph, operands: graph.apply(operation, graph.apply(op.DIVIDE, graph.number(1), *operands))


def _folded(operation: int, empty: float) -> Build:
    return lambda graph, operands: graph.fold(operation, operands, empty)


def _logical(operation: int, empty: float) -> Build:
    # A lone operand still becomes true or false.
    return lambda graph, operands: graph.fold(operation, operands + [graph.number(empty)] * (len(operands) == 1), empty)


def _chained(operation: int, swapped: bool = False) -> Build:
    """a < b < c is a < b and b < c."""

    def build(graph: Graph, operands: list[Node]) -> Node:
        pairs = pairwise(operands[::-1] if swapped else operands)
        return graph.fold(op.AND, (graph.apply(operation, a, b) for a, b in pairs), 1.0)

    return build


def _minus(graph: Graph, operands: list[Node]) -> Node:
    return graph.apply(op.SUBTRACT if len(operands) == 2 else op.NEGATE, *operands)


def _log(graph: Graph, operands: list[Node]) -> Node:
    if len(operands) == 1 or graph.numbers.get(operands[0]) == 10:
        return graph.apply(op.LOG10, operands[-1])
    return graph.apply(op.DIVIDE, graph.apply(op.LN, operands[1]), graph.apply(op.LN, operands[0]))


def _root(graph: Graph, operands: list[Node]) -> Node:
    if len(operands) == 1 or graph.numbers.get(operands[0]) == 2:
        return graph.apply(op.SQRT, operands[-1])
    return graph.apply(op.POWER, operands[1], graph.apply(op.DIVIDE, graph.number(1), operands[0]))


def _piecewise(graph: Graph, operands: list[Node]) -> Node:
    node = operands[-1] if len(operands) % 2 else graph.number(math.nan)
    for value, condition in reversed(list(zip(operands[::2], operands[1::2], strict=False))):
        node = graph.apply(op.SELECT, condition, value, node)
    return node


def _implies(graph: Graph, operands: list[Node]) -> Node:
    return graph.apply(op.OR, graph.apply(op.NOT, operands[0]), operands[1])


def _code(name: str) -> int:
    return getattr(op, name.upper())


def _builders() -> dict[str, tuple[Build, float, float]]:
    """For each kind of element: how to build it, and the least and most operands that it takes."""
    table: dict[str, tuple[Build, float, float]] = {
        "plus": (_folded(op.ADD, 0.0), 0, math.inf),
        "times": (_folded(op.MULTIPLY, 1.0), 0, math.inf),
        "minus": (_minus, 1, 2),
        "divide": (_plain(op.DIVIDE), 2, 2),
        "power": (_plain(op.POWER), 2, 2),
        "time": (lambda graph, _: graph.time, 0, 0),
        "log": (_log, 1, 2),
        "root": (_root, 1, 2),
        "piecewise": (_piecewise, 0, math.inf),
        "rem": (_plain(op.REMAINDER), 2, 2),
        "not": (_plain(op.NOT), 1, 1),
        "implies": (_implies, 2, 2),
        "neq": (_plain(op.UNEQUAL), 2, 2),
        "eq": (_chained(op.EQUAL), 0, math.inf),
    }
    for name in ("quotient", "delay"):
        table[name] = (_plain(_code(name)), 2, 2)
    for name in ("min", "max"):
        table[name] = (_folded(_code(name), math.nan), 1, math.inf)
    for name in ("exp", "ln", "abs", "factorial", "floor", "ceiling"):
        table[name] = (_plain(_code(name)), 1, 1)
    for name, inverse in {"sin": "csc", "cos": "sec", "tan": "cot"}.items():
        for h in ("", "h"):
            direct, arc = _code(name + h), _code(f"arc{name}{h}")
            table[f"{name}{h}"] = (_plain(direct), 1, 1)
            table[f"arc{name}{h}"] = (_plain(arc), 1, 1)
            table[f"{inverse}{h}"] = (_reciprocal_of(direct), 1, 1)
            table[f"arc{inverse}{h}"] = (_of_reciprocal(arc), 1, 1)
    for name, empty in {"and": 1.0, "or": 0.0, "xor": 0.0}.items():
        table[name] = (_logical(_code(name), empty), 0, math.inf)
    for less, greater, operation in (("lt", "gt", op.LESS), ("leq", "geq", op.AT_MOST)):
        table[less] = (_chained(operation), 0, math.inf)
        table[greater] = (_chained(operation, swapped=True), 0, math.inf)
    return table


_BUILDERS = _builders()
_COMMON = {"times": op.MULTIPLY, "plus": op.ADD, "minus": op.SUBTRACT, "divide": op.DIVIDE}
"""With two operands these are nearly all of a model, and take a short cut."""


class Maths:
    """Turns the formulas of one model into nodes, with its functions expanded in place."""

    def __init__(self, document: Document, graph: Graph, ids: Container[str], assumptions: list[str]) -> None:
        """`ids` are those that a formula may name."""
        self._document, self._graph, self._ids, self._assumptions = document, graph, ids, assumptions
        self._functions: dict[str, Element] = {}
        for function in document.model.listed("listOfFunctionDefinitions"):
            if self._functions.setdefault(function.text("id"), function).maths != function.maths:
                raise InputError(f"{document.place(function)}: the function {function.text('id')} is defined twice.")
        self._bodies: dict[str, tuple[list[str], list[Token]]] = {}
        self._expanded: dict[tuple[str, tuple[Node, ...]], Node] = {}
        self._calling: list[str] = []
        self._sizes: dict[str, int] = {}
        self._work = 0

    def node(self, owner: Element, place: str, local: Mapping[str, Node] | None = None) -> Node | None:
        """The node for an element's maths, or None if it has none. `place` is what a message calls the element."""
        try:
            tokens = maths_of(owner, self._document)
            if not tokens:
                return None
            self._work += self._size(tokens)
            if self._work > MAX_EXPRESSION_NODES:
                raise UnsupportedError(f"takes the model's maths past the limit of {MAX_EXPRESSION_NODES:,} terms.")
            return self._build(tokens, local or {})
        except (InputError, UnsupportedError) as error:
            inside = f" (in the function {self._calling[-1]})" if self._calling else ""
            raise type(error)(f"{self._document.place(owner)}: {place}{inside} {error}") from None

    def _build(self, tokens: list[Token], local: Mapping[str, Node]) -> Node:
        graph = self._graph
        stack: list[Node] = []
        for kind, count, detail in tokens:
            if kind == NAME:
                stack.append(local[detail] if detail in local else self._symbol(detail))
            elif kind == NUMBER:
                stack.append(graph.number(detail))
            elif count == 2 and kind in _COMMON:
                second = stack.pop()
                stack[-1] = graph.apply(_COMMON[kind], stack[-1], second)
            else:
                first = len(stack) - count
                stack[first:] = [self._element(kind, detail, stack[first:])]
        return stack[0]

    def _symbol(self, id_: str) -> Node:
        if id_ not in self._ids:
            raise InputError(f"uses '{id_}', which the model does not define.")
        return self._graph.symbol(id_)

    def _element(self, kind: str, name: str | None, operands: list[Node]) -> Node:
        if kind == CALL:
            return self._call(str(name), operands)
        if kind == "rateOf":
            for id_, symbol in self._graph.symbols.items():
                if operands == [symbol]:
                    return self._graph.rate_of(id_)
            raise InputError("uses rateOf on something that is not a single id.")
        if kind in (FOREIGN, "lambda", "bvar"):
            raise UnsupportedError(f"uses the MathML element '{name or kind}', which is not supported.")
        if kind not in _BUILDERS:
            raise InputError(f"uses <{kind}>, so the maths cannot be read: SBML has no such operator.")
        build, least, most = _BUILDERS[kind]
        if not least <= len(operands) <= most:
            raise InputError(f"gives '{kind}' {len(operands)} operands, which is not a number that it takes.")
        return build(self._graph, operands)

    def _call(self, name: str, arguments: list[Node]) -> Node:
        key = (name, tuple(arguments))
        if key in self._expanded:
            return self._expanded[key]
        if name in self._calling:
            circle = " calls ".join([*self._calling[self._calling.index(name) :], name])
            raise InputError(f"uses circular functions: {circle}.")
        if len(self._calling) >= _DEEPEST_CALL:
            raise UnsupportedError(f"nests function calls past the limit of {_DEEPEST_CALL}.")
        parameters, body = self._body(name)
        if len(parameters) != len(arguments):
            raise InputError(f"gives {len(arguments)} arguments to the function {name}, which takes {len(parameters)}.")
        self._calling.append(name)
        self._expanded[key] = self._build(body, dict(zip(parameters, arguments, strict=True)))
        self._calling.pop()
        return self._expanded[key]

    def _size(self, tokens: list[Token], depth: int = 0) -> int:
        """With every call written out. It is counted first, so that a refusal does not wait for the writing."""
        size = len(tokens)
        for name in [name for kind, _, name in tokens if kind == CALL and depth <= _DEEPEST_CALL]:
            if name not in self._sizes:
                self._sizes[name] = 0  # A circle is reported when it is expanded.
                self._sizes[name] = self._size(self._body(name)[1], depth + 1)
            size += self._sizes[name]
        return size

    def _body(self, name: str) -> tuple[list[str], list[Token]]:
        if name not in self._bodies:
            if name not in self._functions:
                raise InputError(f"calls the function '{name}', which the model does not define.")
            definition = self._functions[name]
            tokens = definition.maths or []
            # A lambda's tokens are a name and a bvar for each argument, then its formula, then itself.
            parameters = [argument[2] for argument, (kind, _, _) in pairwise(tokens) if kind == "bvar"]
            body = tokens[2 * len(parameters) : -1]
            are_names = all(kind == "bvar" for kind, _, _ in tokens[1 : 2 * len(parameters) : 2])
            if not (body and are_names) or tokens[-1][:2] != ("lambda", len(parameters) + 1):
                raise InputError(f"calls the function '{name}', which has no formula.")
            if len(set(parameters)) < len(parameters):
                raise InputError(f"calls the function '{name}', two of whose arguments have one name.")
            self._bodies[name] = (parameters, self._meaning(definition, parameters) or body)
        return self._bodies[name]

    def _meaning(self, definition: Element, parameters: list[str]) -> list[Token] | None:
        """COPASI and libsbml write what a level of SBML lacks as a function with an annotation and a stand-in body."""
        annotation = definition.text(AS_WRITTEN)
        if "sbml.org/annotations/symbols" in annotation and "wiki/Derivative" in annotation and len(parameters) == 1:
            return [(NAME, 0, parameters[0]), ("rateOf", 1, None)]
        if "sbml.org/annotations/distribution" in annotation:
            self._assumptions.append(
                f"The function {definition.text('id')} stands for a random number, and none is drawn: "
                "the fixed formula that the file gives for it is used."
            )
        return None
