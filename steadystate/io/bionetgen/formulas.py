"""A formula of a .net file as a node of a model's graph."""

import math
import re
from collections.abc import Mapping

from steadystate.errors import InputError, UnsupportedError
from steadystate.kernels import operations as op
from steadystate.model import limits
from steadystate.model.kinetic.graph import Graph, Node

NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(rf"{NUMBER.pattern}|{NAME.pattern}|\*\*|&&|\|\||[<>=!~]=|\S")
_DEEPEST = 100  # Brackets within brackets. Each takes a few of Python's thousand frames.
_INFIX = {
    "||": (1, op.OR),
    "&&": (2, op.AND),
    "==": (3, op.EQUAL),
    "!=": (3, op.UNEQUAL),
    "~=": (3, op.UNEQUAL),
    "<": (3, op.LESS),
    ">": (3, op.LESS),
    "<=": (3, op.AT_MOST),
    ">=": (3, op.AT_MOST),
    "+": (4, op.ADD),
    "-": (4, op.SUBTRACT),
    "*": (5, op.MULTIPLY),
    "/": (5, op.DIVIDE),
}
"""How tightly each binds, and its operation."""
_POWERS = ("^", "**")
_OF_ONE = {name: getattr(op, name.upper()) for name in ("exp", "ln", "log10", "sqrt", "abs", "floor")}
_OF_ONE |= {name: getattr(op, name.upper()) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
_OF_ONE |= {f"a{name}": getattr(op, f"ARC{name.upper()}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
_OF_ONE["ceil"] = op.CEILING
_OF_MANY = {"min": op.MIN, "max": op.MAX, "sum": op.ADD, "avg": op.ADD}
_ARGUMENTS = dict.fromkeys([*_OF_ONE, "log2", "rint"], 1) | {"if": 3}
_CONSTANTS = {"_pi": math.pi, "_e": math.e}


def check_size(graph: Graph, more: int, place: str) -> None:
    """Refuse to add as many as `more` nodes to a graph that has no room for them."""
    if len(graph.rows) + more > limits.MAX_EXPRESSION_NODES:
        raise UnsupportedError(f"{place}: the maths passes the limit of {limits.MAX_EXPRESSION_NODES:,} terms.")


class Formulas:
    def __init__(self, graph: Graph, meanings: Mapping[str, Node]) -> None:
        """`meanings` has the node of each parameter, group and function, by its name in the file."""
        self._graph, self._meanings = graph, meanings

    def node(self, text: str, place: str) -> Node:
        self._text, self._place = text, place
        check_size(self._graph, len(text), place)
        self._waiting = ["", *reversed(_TOKEN.findall(text))]
        node = self._formula(0, 0)
        self._expect("")
        return node

    def _formula(self, looser: int, depth: int) -> Node:
        """As far as its operators bind more tightly than `looser`."""
        node = self._signed(depth)
        while (infix := _INFIX.get(self._waiting[-1])) and infix[0] > looser:
            swapped = self._waiting.pop().startswith(">")
            other = self._formula(infix[0], depth)
            node = self._graph.apply(infix[1], *((other, node) if swapped else (node, other)))
        return node

    def _signed(self, depth: int, is_exponent: bool = False) -> Node:
        signs = []
        while self._waiting[-1] in ("-", "+", "!", "~"):
            if (sign := self._waiting.pop()) != "+":
                signs.append(op.NEGATE if sign == "-" else op.NOT)
        node = self._operand(depth)
        if self._waiting[-1] in _POWERS:
            # BioNetGen's generator and its simulator read -a^b differently, and so do their versions a^b^c.
            if signs or is_exponent:
                readings = "(a^b)^c or a^(b^c)" if is_exponent else "(-a)^b or -(a^b)"
                raise self._error(f"has a power that could mean {readings}. Add the brackets")
            self._waiting.pop()
            node = self._graph.apply(op.POWER, node, self._signed(depth, True))
        for operation in reversed(signs):
            node = self._graph.apply(operation, node)
        return node

    def _operand(self, depth: int) -> Node:
        if depth > _DEEPEST:
            raise UnsupportedError(f"{self._place}: brackets are nested more than {_DEEPEST} deep, which is the limit.")
        token = self._waiting.pop()
        if token == "(":
            node = self._formula(0, depth + 1)
            self._expect(")")
            return node
        if NUMBER.fullmatch(token):
            if math.isinf(value := float(token)):
                raise self._error("has a number that is too large")
            return self._graph.number(value)
        if not NAME.fullmatch(token):
            raise self._misplaced(token)
        if self._waiting[-2:] == [")", "("]:
            del self._waiting[-2:]
        elif self._waiting[-1] == "(":
            return self._call(token, depth + 1)
        if token in self._meanings:
            return self._meanings[token]
        if token in _CONSTANTS:
            return self._graph.number(_CONSTANTS[token])
        if token == "time":
            return self._graph.time
        raise self._error(f"names '{token[:60]}', which is no parameter, group or function of the file")

    def _call(self, name: str, depth: int) -> Node:
        graph = self._graph
        if name not in _ARGUMENTS and name not in _OF_MANY:
            advice = " Write ln or log10." if name == "log" else ""
            raise UnsupportedError(f"{self._place}: the function {name[:60]}(...) is not supported.{advice}")
        arguments: list[Node] = []
        while not arguments or self._waiting[-1] == ",":
            self._waiting.pop()
            arguments.append(self._formula(0, depth))
        self._expect(")")
        if name in _OF_MANY:
            node = graph.fold(_OF_MANY[name], arguments, 0.0)
            return graph.apply(op.DIVIDE, node, graph.number(len(arguments))) if name == "avg" else node
        if len(arguments) != _ARGUMENTS[name]:
            raise self._error(f"gives {name} {len(arguments)} arguments, and it takes {_ARGUMENTS[name]}")
        if name == "log2":
            return graph.apply(op.DIVIDE, graph.apply(op.LN, *arguments), graph.number(math.log(2)))
        if name == "rint":
            return graph.apply(op.FLOOR, graph.apply(op.ADD, arguments[0], graph.number(0.5)))
        return graph.apply(op.SELECT if name == "if" else _OF_ONE[name], *arguments)

    def _expect(self, wanted: str) -> None:
        if (token := self._waiting.pop()) != wanted:
            raise self._misplaced(token)

    def _misplaced(self, token: str) -> InputError:
        return self._error(f"has '{token[:60]}' where it cannot stand" if token else "ends too soon")

    def _error(self, clause: str) -> InputError:
        return InputError(f"{self._place}: the formula '{self._text[:60]}' {clause}.")
