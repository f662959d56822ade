"""MathML, as an XML parser passes over it, to tokens. The grammar has checked how its elements nest."""

import math
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from steadystate.io.sbml.elements import Token
from steadystate.io.sbml.grammar import CALLED, COMMENTARY, Fault, Limit
from steadystate.model import limits

Hooks: TypeAlias = tuple[Callable[..., None] | None, Callable[[], None] | None]

# The kinds of token that are not named after their operator. FOREIGN is a symbol of a package.
NAME, NUMBER, CALL, FOREIGN = "(name)", "(number)", "(call)", "(foreign)"

_AVOGADRO = 6.02214179e23  # The value that SBML Level 3 fixes.
_CONSTANTS = {"exponentiale": math.e, "pi": math.pi, "true": 1.0, "false": 0.0}
_CONSTANTS |= {"infinity": math.inf, "notanumber": math.nan}
_SYMBOLS = "http://www.sbml.org/sbml/symbols/"
_WRAPPERS = ("math", "semantics", "piece", "otherwise", "degree", "logbase")
_SEPARATOR = "\0"  # No XML text holds it.
_REAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_PARTS = {"real": 1, "integer": 1, "e-notation": 2, "rational": 2}
_LARGEST_EXPONENT = sys.float_info.max_10_exp


class Formulas:
    """Collects one formula at a time. The parser hands its text to `texts`, and calls each element's `hooks`."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        """The pieces of text so far, but for those of the names and numbers that have ended."""
        self.tokens: list[Token] = []
        self._heights: list[int] = []
        """For each value that waits for its operator: how deep a tree of pairs it would make, at most."""
        self._operations: list[tuple[str, str | None, int]] = []
        """For each open one: its kind, its name, and how many values were waiting before its operands."""
        self._first_piece = 0
        self._attributes: dict[str, str] = {}

    def hooks(self, element: str) -> Hooks:
        """What to call with its name and attributes when it opens, and what to call when it closes."""
        with_text = {
            "ci": self._close_name,
            "cn": self._close_number,
            "csymbol": self._close_symbol,
            CALLED["ci"]: lambda: self._operate(CALL, self._text()),
            CALLED["csymbol"]: lambda: self._operate(*self._symbol()),
            COMMENTARY: self._drop_text,
        }
        if element in with_text:
            return self._open_text, with_text[element]
        if element in ("apply", "piecewise", "lambda", "bvar"):
            return partial(self._open_operation, element), self._close_operation
        if element in _CONSTANTS:
            return None, partial(self._leaf, (NUMBER, 0, _CONSTANTS[element]))
        if element == "sep":
            return None, partial(self.texts.append, _SEPARATOR)
        return None, None if element in _WRAPPERS else partial(self._operate, element, None)

    def finished(self) -> list[Token]:
        if stray := "".join(self.texts).split():
            raise Fault(f"the maths that ends here has '{stray[0][:40]}' outside any <ci> or <cn>")
        tokens, self.tokens = self.tokens, []
        self.texts.clear()
        self._heights.clear()
        return tokens

    def _leaf(self, token: Token) -> None:
        self.tokens.append(token)
        self._heights.append(1)

    def _open_operation(self, kind: str, _name: str, _attributes: dict[str, str]) -> None:
        self._operations.append((kind, None, len(self._heights)))

    def _operate(self, kind: str, name: str | None) -> None:
        if self._operations:  # Otherwise the grammar refuses the element around this one.
            self._operations[-1] = (kind, name, self._operations[-1][2])

    def _close_operation(self) -> None:
        kind, name, first = self._operations.pop()
        heights = self._heights
        count = len(heights) - first
        heights[first:] = [max(heights[first:]) + count if count else 1]
        if heights[-1] > limits.MAX_CHAINED_TERMS:
            raise too_long()
        self.tokens.append((kind, count, name))

    def _open_text(self, _: str, attributes: dict[str, str]) -> None:
        self._first_piece, self._attributes = len(self.texts), attributes

    def _drop_text(self) -> None:
        del self.texts[self._first_piece :]

    def _text(self) -> str:
        text = "".join(self.texts[self._first_piece :]).strip()
        del self.texts[self._first_piece :]
        return text

    def _close_name(self) -> None:
        self._leaf((NAME, 0, self._text()))

    def _close_number(self) -> None:
        self._leaf((NUMBER, 0, _number([part.strip() for part in self._text().split(_SEPARATOR)], self._attributes)))

    def _close_symbol(self) -> None:
        kind, name = self._symbol()
        self._leaf((NUMBER, 0, _AVOGADRO) if kind == "avogadro" else (kind, 0, name))

    def _symbol(self) -> tuple[str, str]:
        text, address = self._text(), self._attributes.get("definitionURL", "").strip()
        if not address.startswith(_SYMBOLS):
            raise Fault(f"the maths cannot be read: SBML has no <csymbol> with the definitionURL '{address[:100]}'")
        name = address.removeprefix(_SYMBOLS)
        return (name, text) if name in ("time", "avogadro", "delay", "rateOf") else (FOREIGN, name.rpartition("/")[2])


def too_long() -> Limit:
    return Limit(f"a formula chains more terms than the limit of {limits.MAX_CHAINED_TERMS:,}")


def _number(parts: list[str], attributes: dict[str, str]) -> float:
    """Of a <cn>, whose text <sep/> has cut into parts. One that is no integer, though it says so, is what it reads."""
    kind = attributes.get("type", "real")
    for part in parts:
        if not _REAL.fullmatch(part):
            raise Fault(f"'{part[:40]}' is not a number")
    if kind not in _PARTS or attributes.get("base", "10").strip() != "10":
        raise Fault(f"SBML has no numbers of this type or base. Write '{parts[0][:40]}' as a decimal number")
    if len(parts) > _PARTS[kind]:
        raise Fault('a number with <sep/> needs type="e-notation" or type="rational"')
    value, second = float(parts[0]), float(parts[-1])
    if len(parts) == 2 and kind == "rational":
        value = value / second if second else math.nan
    elif len(parts) == 2:
        value = value * 10.0**second if second.is_integer() and second <= _LARGEST_EXPONENT else math.nan
    if not math.isfinite(value):
        raise Fault(f"'{('/' if kind == 'rational' else 'e').join(parts)[:40]}' is not a number")
    return value
