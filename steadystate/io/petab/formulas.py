"""PEtab's formulas as nodes of a graph, straight from the parse tree. No text is ever executed."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from steadystate.errors import InputError, UnsupportedError
from steadystate.kernels import operations as op
from steadystate.model.kinetic.graph import Graph, Node

Token: TypeAlias = float | str | tuple[str, int]
"""A number, an id, or an operator or function with the number of its operands."""

IDENTIFIER = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf}
_LONGEST = 100_000  # Characters. The parser takes some seconds over as many.

_TRIGONOMETRIC = [arc + name + h for name in ("sin", "cos", "tan") for arc in ("", "arc") for h in ("", "h")]
_OPERATIONS = {
    **{(name, 1): getattr(op, name.upper()) for name in ("exp", "ln", "log10", "sqrt", "abs", *_TRIGONOMETRIC)},
    ("-", 1): op.NEGATE,
    ("!", 1): op.NOT,
    ("log", 1): op.LN,
    ("+", 2): op.ADD,
    ("-", 2): op.SUBTRACT,
    ("*", 2): op.MULTIPLY,
    ("/", 2): op.DIVIDE,
    ("^", 2): op.POWER,
    ("pow", 2): op.POWER,
    ("min", 2): op.MIN,
    ("max", 2): op.MAX,
    ("<", 2): op.LESS,
    ("<=", 2): op.AT_MOST,
    ("==", 2): op.EQUAL,
    ("!=", 2): op.UNEQUAL,
    ("&&", 2): op.AND,
    ("||", 2): op.OR,
}
_RECIPROCALS = {name + h: of + h for name, of in (("csc", "sin"), ("sec", "cos"), ("cot", "tan")) for h in ("", "h")}
# The others, in terms of those above. The operands are a and b.
_DERIVED = {
    ("+", 1): "a",
    (">", 2): "b < a",
    (">=", 2): "b <= a",
    ("log", 2): "ln(a) / ln(b)",
    ("log2", 1): "ln(a) / ln(2)",
    ("sign", 1): "(0 < a) - (a < 0)",
    **{(name, 1): f"1 / {of}(a)" for name, of in _RECIPROCALS.items()},
    **{(f"arc{name}", 1): f"arc{of}(1 / a)" for name, of in _RECIPROCALS.items()},
}


class Formula(NamedTuple):
    text: str
    place: str = ""
    """What a message calls it: "observables.tsv, row 3: the noiseFormula"."""

    def node(self, graph: Graph, meaning: Callable[[str], Node | None]) -> Node:
        """`meaning` gives the node for an id, or None if there is no such id."""
        stack: list[Node] = []
        for token in self._tokens():
            if isinstance(token, float):
                stack.append(graph.number(token))
            elif isinstance(token, str):
                if (node := meaning(token)) is None:
                    raise InputError(f"{self.place} uses '{token}', which neither the model nor a table defines.")
                stack.append(node)
            else:
                first = len(stack) - token[1]
                stack[first:] = [self._applied(graph, token[0], stack[first:])]
        return stack[0]

    def _tokens(self) -> tuple[Token, ...]:
        if len(self.text) > _LONGEST:
            raise UnsupportedError(f"{self.place} is longer than the limit of {_LONGEST:,} characters.")
        try:
            return _parsed(self.text)
        except RecursionError:
            raise UnsupportedError(f"{self.place} is nested too deeply.") from None
        except ValueError as error:
            raise InputError(f"{self.place} is '{self.text[:60]}', which is no PEtab formula ({error}).") from None

    def _applied(self, graph: Graph, name: str, operands: list[Node]) -> Node:
        key = (name, len(operands))
        if key in _OPERATIONS:
            return graph.apply(_OPERATIONS[key], *operands)
        if key in _DERIVED:
            return Formula(_DERIVED[key]).node(graph, dict(zip("ab", operands, strict=False)).get)
        if name == "piecewise" and len(operands) % 2:
            node = operands[-1]
            for value, condition in reversed(list(zip(operands[::2], operands[1::2], strict=False))):
                node = graph.apply(op.SELECT, condition, value, node)
            return node
        if name == "piecewise" or any(name == known for known, _ in (*_OPERATIONS, *_DERIVED)):
            raise InputError(f"{self.place} gives '{name}' {len(operands)} operands, which it does not take.")
        raise InputError(f"{self.place} calls '{name}', which is not a function of PEtab.")


@lru_cache(maxsize=4096)
def _parsed(text: str) -> tuple[Token, ...]:
    """Operands first."""
    if _NUMBER.fullmatch(text):
        return (float(text),)
    if IDENTIFIER.fullmatch(text):
        return (_WORDS.get(text, text),)
    tokens: list[Token] = []
    # There is no recursion, since a sum is nested as deep as it is long.
    waiting = [_tree(text)]
    while waiting:
        part = waiting.pop()
        children = list(getattr(part, "children", None) or ())
        if not children:
            word = part.getText()
            tokens.append(_WORDS.get(word, word) if IDENTIFIER.fullmatch(word) else float(word))
        elif len(children) == 1:
            waiting += children
        elif len(children) == 2:
            tokens.append((children[0].getText(), 1))
            waiting.append(children[1])
        elif len(children) == 4:  # name ( arguments )
            arguments = children[2].children[::2]
            tokens.append((children[0].getText(), len(arguments)))
            waiting += arguments
        elif not children[0].getChildCount():  # ( formula )
            waiting.append(children[1])
        else:
            tokens.append((children[1].getText(), 2))
            waiting += children[::2]
    return tuple(reversed(tokens))


def _tree(text: str) -> Any:
    from antlr4 import CommonTokenStream, InputStream
    from petab.v1.math.sympify import MathErrorListener, PetabMathExprLexer, PetabMathExprParser

    # Version 1 had no grammar at first, and its problems often write a power as Python does.
    lexer = PetabMathExprLexer(InputStream(text.replace("**", "^")))
    parser = PetabMathExprParser(CommonTokenStream(lexer))
    for reader in (lexer, parser):
        reader.removeErrorListeners()
        reader.addErrorListener(MathErrorListener())
    return parser.petabExpression().getChild(0)
