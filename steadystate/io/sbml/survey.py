"""One pass of an XML parser over a file, before libsbml sees it: the limits, the grammar and the numbers."""

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate
from xml.parsers import expat

from steadystate.errors import Error, InputError, UnsupportedError
from steadystate.io.reconstruction import check_model_size
from steadystate.io.sbml.grammar import COMMENTARY, EXTENSION, IGNORED, Fault, Grammar, State
from steadystate.io.sbml.numbers import corrected
from steadystate.io.sbml.screening import ATTRIBUTE, line_ends, spliced, tag_end
from steadystate.model import limits

_EDITION = re.compile(r"level(\d)(?:/version(\d))?")
_EDITIONS = ("1.1", "1.2", "2.1", "2.2", "2.3", "2.4", "2.5", "3.1", "3.2")
_SEPARATOR = "\0"  # No XML text holds it.
_ENDS_EARLY = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def surveyed(text: bytes, source: str) -> bytes:
    """Text from `redeclared`, with each number in a form that libsbml reads rightly.

    What is not well formed is refused, and so is what libsbml would misread or would not survive.
    """
    if text.count(b"<") - text.count(b"</") > limits.MAX_XML_ELEMENTS:
        raise UnsupportedError(f"{source} has more XML elements than the limit of {limits.MAX_XML_ELEMENTS:,}.")
    return _Surveyor(text, source).survey()


def parse(parser: "expat.XMLParserType", text: bytes, source: str) -> None:
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        if error.code in _ENDS_EARLY:
            raise InputError(f"{source} is cut short: it ends, at line {error.lineno}, inside its XML.") from None
        raise InputError(f"{source}, line {error.lineno}: broken XML ({expat.ErrorString(error.code)}).") from None


class _Surveyor:
    """`_start` and `_end` run for every element of a file, and are kept lean."""

    def __init__(self, text: bytes, source: str) -> None:
        self._text, self._source = text, source
        self._grammar = Grammar(self._equip)
        self._open = [self._grammar.state("(document)")]
        self._heights = [0]
        """For each open element of a formula, the height of the tree that libsbml makes of its children so far."""
        self._counts: defaultdict[str, int] = defaultdict(int)
        self._edits: list[tuple[int, int, bytes]] = []
        self._declarations = (0, 0)
        """Where the last namespace was declared, and how many were declared there."""
        self._texts: list[str] = []
        """The pieces of text in the open <math>, but for those of the names and numbers that have ended."""
        self._first_piece = 0
        """Of the open name or number."""
        self._number: tuple[int, dict[str, str]] = (0, {})
        """Where the open number starts, and its attributes."""
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartNamespaceDeclHandler = self._declare

    def survey(self) -> bytes:
        parse(self._parser, self._text, self._source)
        counts = self._counts
        check_model_size(counts["species"] + counts["specie"], counts["reaction"], self._source)
        # This object lies in a cycle with its parser, and must not keep the text until that is collected.
        text, self._text = self._text, b""
        return spliced(text, self._edits)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        states = self._open
        try:
            states[-1], state = states[-1][name]
            states.append(state)
            if len(states) > limits.MAX_NESTING_DEPTH + 1:
                raise self._too_deep()
            if attributes and len(attributes) > limits.MAX_XML_ATTRIBUTES:
                raise self._too_wide()
            if state.in_maths:
                self._heights.append(0)
            if state.opened:
                state.opened(name, attributes)
        except Fault as fault:
            raise self._refusal(fault) from None

    def _end(self, _: str) -> None:
        state = self._open.pop()
        if state.in_maths:
            heights = self._heights
            height = heights.pop()
            heights[-1] = (height if height > heights[-1] else heights[-1]) + 1
            if height > limits.MAX_CHAINED_TERMS:
                raise self._too_long()
            if state.fault:
                raise self._refusal(state.fault)
        if state.closed:
            state.closed()

    def _declare(self, *_: str) -> None:
        place, (last, count) = self._parser.CurrentByteIndex, self._declarations
        self._declarations = (place, count + 1 if place == last else 1)
        if self._declarations[1] > limits.MAX_XML_ATTRIBUTES:
            raise self._too_wide()

    def _equip(self, state: State) -> None:
        if state.in_maths:
            hooks: dict[str, tuple[Callable[..., None], Callable[[], None] | None]] = {
                "math": (self._open_maths, self._close_maths),
                "cn": (self._open_number, self._close_number),
                "sep": (self._open_separator, None),
                "ci": (self._open_text, self._close_text),
                "csymbol": (self._open_text, self._close_text),
            }
            state.opened, state.closed = hooks.get(state.element, (None, None))
        elif state.element == "sbml":
            state.opened = self._open_root
        elif state.element == COMMENTARY:
            state.opened, state.closed = self._open_text, self._close_text
        elif state.element not in (EXTENSION, IGNORED):
            state.opened = self._open_sbml

    def _open_root(self, name: str, attributes: dict[str, str]) -> None:
        declared = _EDITION.search(name)
        if " " not in name:
            raise InputError(
                f"{self._source}: the <sbml> element lacks the xmlns attribute that says which SBML it is."
            )
        level = attributes.get("level", declared[1] if declared else "3").strip()
        version = attributes.get("version", (declared[2] or "1") if declared else "2").strip()
        if f"{level}.{version}" not in _EDITIONS:
            raise Fault("there is no such level and version of SBML")
        self._grammar.edition = (int(level), int(version))

    def _open_sbml(self, _: str, attributes: dict[str, str]) -> None:
        if attributes:
            element = self._open[-1].element
            self._counts[element] += 1
            self._grammar.check_attributes(element, attributes)
            if "formula" in attributes:
                self._check_formula(attributes["formula"])

    def _open_maths(self, *_: object) -> None:
        self._parser.CharacterDataHandler = self._texts.append

    def _close_maths(self) -> None:
        self._parser.CharacterDataHandler = None
        if stray := "".join(self._texts).split():
            raise self._refusal(Fault(f"the maths that ends here has '{stray[0][:40]}' outside any <ci> or <cn>"))
        self._texts.clear()

    def _open_text(self, *_: object) -> None:
        self._first_piece = len(self._texts)

    def _close_text(self) -> None:
        del self._texts[self._first_piece :]

    def _open_number(self, _: str, attributes: dict[str, str]) -> None:
        self._first_piece, self._number = len(self._texts), (self._parser.CurrentByteIndex, attributes)

    def _open_separator(self, *_: object) -> None:
        self._texts.append(_SEPARATOR)

    def _close_number(self) -> None:
        start, attributes = self._number
        parts = "".join(self._texts[self._first_piece :]).split(_SEPARATOR)
        self._close_text()
        try:
            number = corrected([part.strip(" \t\r\n") for part in parts], attributes)
        except Fault as fault:
            raise self._refusal(fault) from None
        if number is not None:
            middle, end = tag_end(self._text, start), self._parser.CurrentByteIndex
            tag = ATTRIBUTE.sub(lambda found: b"" if found[1] == b"type" else found[0], self._text[start:middle])
            self._edits.append((start, end, tag + number.encode() + line_ends(self._text[middle:end])))

    def _check_formula(self, formula: str) -> None:
        """Level 1 writes its maths as text."""
        if sum(map(formula.count, "+-*/^,")) > limits.MAX_CHAINED_TERMS:
            raise self._too_long()
        steps = (1 if bracket == "(" else -1 for bracket in formula if bracket in "()")
        if any(depth > limits.MAX_NESTING_DEPTH for depth in accumulate(steps)):
            raise self._too_deep()

    def _too_deep(self) -> Error:
        return self._refusal(f"the nesting is deeper than the limit of {limits.MAX_NESTING_DEPTH:,} levels")

    def _too_long(self) -> Error:
        return self._refusal(f"a formula chains more terms than the limit of {limits.MAX_CHAINED_TERMS:,}")

    def _too_wide(self) -> Error:
        return self._refusal(f"an element has more attributes than the limit of {limits.MAX_XML_ATTRIBUTES}")

    def _refusal(self, cause: Fault | str) -> Error:
        """For a fault, or for a limit."""
        kind = InputError if isinstance(cause, Fault) else UnsupportedError
        return kind(f"{self._source}, line {self._parser.CurrentLineNumber}: {cause}.")
