"""MathML, as libsbml parses it, to nodes of a graph. No text of a model is ever executed."""

import math
from collections.abc import Callable, Container, Mapping
from itertools import pairwise
from typing import Any, TypeAlias

import libsbml

from steadystate.errors import InputError, UnsupportedError
from steadystate.kernels import operations as op
from steadystate.model.kinetic.graph import Graph, Node
from steadystate.model.limits import MAX_EXPRESSION_NODES

Token: TypeAlias = tuple[int, int, Any]
"""The kind of a MathML element, the number of its operands, and its name or value."""
Build: TypeAlias = Callable[[Graph, list[Node]], Node]

_AVOGADRO = 6.02214179e23  # The value that SBML Level 3 fixes.
_DEEPEST_CALL = 200
_NAME, _CALL, _NUMBER = libsbml.AST_NAME, libsbml.AST_FUNCTION, libsbml.AST_REAL
_CONSTANTS = {
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: _AVOGADRO,
}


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


def _builders() -> dict[int, tuple[Build, float, float]]:
    """For each kind of element: how to build it, and the least and most operands that it takes."""
    table: dict[str, tuple[Build, float, float]] = {
        "PLUS": (_folded(op.ADD, 0.0), 0, math.inf),
        "TIMES": (_folded(op.MULTIPLY, 1.0), 0, math.inf),
        "MINUS": (_minus, 1, 2),
        "DIVIDE": (_plain(op.DIVIDE), 2, 2),
        "POWER": (_plain(op.POWER), 2, 2),
        "NAME_TIME": (lambda graph, _: graph.time, 0, 0),
        "FUNCTION_LOG": (_log, 1, 2),
        "FUNCTION_ROOT": (_root, 1, 2),
        "FUNCTION_PIECEWISE": (_piecewise, 0, math.inf),
        "FUNCTION_REM": (_plain(op.REMAINDER), 2, 2),
        "LOGICAL_NOT": (_plain(op.NOT), 1, 1),
        "LOGICAL_IMPLIES": (_implies, 2, 2),
        "RELATIONAL_NEQ": (_plain(op.UNEQUAL), 2, 2),
        "RELATIONAL_EQ": (_chained(op.EQUAL), 0, math.inf),
    }
    for name in ("POWER", "QUOTIENT", "DELAY"):
        table[f"FUNCTION_{name}"] = (_plain(getattr(op, name)), 2, 2)
    for name in ("MIN", "MAX"):
        table[f"FUNCTION_{name}"] = (_folded(getattr(op, name), math.nan), 1, math.inf)
    for name in ("EXP", "LN", "ABS", "FACTORIAL", "FLOOR", "CEILING"):
        table[f"FUNCTION_{name}"] = (_plain(getattr(op, name)), 1, 1)
    for name, inverse in {"SIN": "CSC", "COS": "SEC", "TAN": "COT"}.items():
        for h in ("", "H"):
            direct, arc = getattr(op, name + h), getattr(op, f"ARC{name}{h}")
            table[f"FUNCTION_{name}{h}"] = (_plain(direct), 1, 1)
            table[f"FUNCTION_ARC{name}{h}"] = (_plain(arc), 1, 1)
            table[f"FUNCTION_{inverse}{h}"] = (_reciprocal_of(direct), 1, 1)
            table[f"FUNCTION_ARC{inverse}{h}"] = (_of_reciprocal(arc), 1, 1)
    for name, empty in {"AND": 1.0, "OR": 0.0, "XOR": 0.0}.items():
        table[f"LOGICAL_{name}"] = (_logical(getattr(op, name), empty), 0, math.inf)
    for less, greater, operation in (("LT", "GT", op.LESS), ("LEQ", "GEQ", op.AT_MOST)):
        table[f"RELATIONAL_{less}"] = (_chained(operation), 0, math.inf)
        table[f"RELATIONAL_{greater}"] = (_chained(operation, swapped=True), 0, math.inf)
    return {getattr(libsbml, f"AST_{name}"): entry for name, entry in table.items()}


_BUILDERS = _builders()
_COMMON = {
    libsbml.AST_TIMES: op.MULTIPLY,
    libsbml.AST_PLUS: op.ADD,
    libsbml.AST_MINUS: op.SUBTRACT,
    libsbml.AST_DIVIDE: op.DIVIDE,
}
"""With two operands these are nearly all of a model, and take a short cut."""


def _tokens(tree: libsbml.ASTNode) -> list[Token]:
    """The tree with operands first. There is no recursion, since libsbml nests a long sum as deep as it is long."""
    tokens: list[Token] = []
    waiting = [tree]
    while waiting:
        element = waiting.pop()
        kind = element.getType()
        if kind == _NAME:
            tokens.append((kind, 0, element.getName()))
        elif kind == libsbml.AST_INTEGER:
            tokens.append((_NUMBER, 0, float(element.getInteger())))
        elif kind in (_NUMBER, libsbml.AST_REAL_E, libsbml.AST_RATIONAL):
            tokens.append((_NUMBER, 0, element.getReal()))
        elif kind in _CONSTANTS:
            tokens.append((_NUMBER, 0, _CONSTANTS[kind]))
        else:
            count = element.getNumChildren()
            name = None if count == 2 and kind in _COMMON else element.getName() or element.getOperatorName()
            tokens.append((kind, count, name))
            waiting.extend(map(element.getChild, range(count)))
    tokens.reverse()
    return tokens


class Maths:
    """Turns the formulas of one model into nodes, with its functions expanded in place."""

    def __init__(
        self, graph: Graph, ids: Container[str], functions: Mapping[str, Any], source: str, assumptions: list[str]
    ) -> None:
        """`ids` are those that a formula may name, and `functions` the model's function definitions by id."""
        self._assumptions = assumptions
        self._graph, self._ids, self._functions, self._source = graph, ids, functions, source
        self._bodies: dict[str, tuple[list[str], list[Token]]] = {}
        self._expanded: dict[tuple[str, tuple[Node, ...]], Node] = {}
        self._calling: list[str] = []
        self._sizes: dict[str, int] = {}
        self._work = 0

    def node(self, owner: libsbml.SBase, place: str, local: Mapping[str, Node] | None = None) -> Node | None:
        """The node for an element's maths, or None if it has none. `place` is what a message calls the element."""
        tree = owner.getMath()
        if tree is None and not (owner.getLevel() == 1 and owner.getFormula()):
            return None
        try:
            if tree is None:
                raise InputError(f"cannot be read: '{owner.getFormula()[:80]}' is not a formula.")
            tokens = _tokens(tree)
            self._work += self._size(tokens)
            if self._work > MAX_EXPRESSION_NODES:
                raise UnsupportedError(f"takes the model's maths past the limit of {MAX_EXPRESSION_NODES:,} terms.")
            return self._build(tokens, local or {})
        except (InputError, UnsupportedError) as error:
            line = f", line {owner.getLine()}" if owner.getLine() else ""
            inside = f" (in the function {self._calling[-1]})" if self._calling else ""
            raise type(error)(f"{self._source}{line}: {place}{inside} {error}") from None

    def _build(self, tokens: list[Token], local: Mapping[str, Node]) -> Node:
        graph = self._graph
        stack: list[Node] = []
        for kind, count, detail in tokens:
            if kind == _NAME:
                stack.append(local[detail] if detail in local else self._symbol(detail))
            elif kind == _NUMBER:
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

    def _element(self, kind: int, name: str | None, operands: list[Node]) -> Node:
        if kind == _CALL:
            return self._call(str(name), operands)
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            for id_, symbol in self._graph.symbols.items():
                if operands == [symbol]:
                    return self._graph.rate_of(id_)
            raise InputError("uses rateOf on something that is not a single id.")
        if kind not in _BUILDERS:
            raise UnsupportedError(f"uses the MathML element '{name or 'unknown'}', which is not supported.")
        build, least, most = _BUILDERS[kind]
        if not least <= len(operands) <= most:
            raise InputError(f"gives '{name}' {len(operands)} operands, which is not a number that it takes.")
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
        for name in [name for kind, _, name in tokens if kind == _CALL and depth <= _DEEPEST_CALL]:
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
            if definition.getBody() is None:
                raise InputError(f"calls the function '{name}', which has no formula.")
            parameters = [definition.getArgument(k).getName() for k in range(definition.getNumArguments())]
            if len(set(parameters)) < len(parameters):
                raise InputError(f"calls the function '{name}', two of whose arguments have one name.")
            self._bodies[name] = (parameters, self._meaning(definition, parameters))
        return self._bodies[name]

    def _meaning(self, definition: libsbml.FunctionDefinition, parameters: list[str]) -> list[Token]:
        """COPASI and libsbml write what a level of SBML lacks as a function with an annotation and a stand-in body."""
        annotation = definition.getAnnotationString() if definition.isSetAnnotation() else ""
        if "sbml.org/annotations/symbols" in annotation and "wiki/Derivative" in annotation and len(parameters) == 1:
            return [(_NAME, 0, parameters[0]), (libsbml.AST_FUNCTION_RATE_OF, 1, "rateOf")]
        if "sbml.org/annotations/distribution" in annotation:
            self._assumptions.append(
                f"The function {definition.getId()} stands for a random number, and none is drawn: "
                "the fixed formula that the file gives for it is used."
            )
        return _tokens(definition.getBody())
