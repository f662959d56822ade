"""What XML goes through before libsbml sees it, which is slow on annotations and recurses without a limit."""

import re
from itertools import accumulate
from xml.parsers import expat

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.formats import after_prologue
from steadystate.model import limits

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>'
_OLD_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*>|\s*")
_DOCUMENT_TYPE = re.compile(rb"""<!DOCTYPE(?:[^\[>"']|"[^"]*"|'[^']*')*+([\[>])""")
_WITHOUT_MATHS = re.compile(
    rb"<(?:!--|!\[CDATA\[|(/?)(annotation|notes|listOfUnitDefinitions|listOfConstraints|layout:listOfLayouts"
    rb"|groups:listOfGroups|fbc:geneProductAssociation|fbc:listOfGeneProducts)(?:\s[^<>]*+)?>)"
)
# These say what a function definition stands for, such as a derivative or a random number.
_MEANINGFUL_ANNOTATION = b"http://sbml.org/annotations/"
# The parts of a composed model may refer to each other's units and constraints.
_COMPOSED = b"/comp/version"
_ENDS_EARLY = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def redeclared(text: bytes, source: str) -> bytes:
    """UTF-8 text under a declaration that says so, with no document type, and every line where it was."""
    if len(text) > limits.MAX_XML_TAGS and text.count(b"<") > limits.MAX_XML_TAGS:
        raise UnsupportedError(f"{source} has more XML tags than the limit of {limits.MAX_XML_TAGS:,}.")
    old = _OLD_DECLARATION.match(text)
    assert old is not None
    text = _DECLARATION + _line_ends(old[0]) + text[old.end() :].rstrip(b"\0\x1a")
    document_type = _DOCUMENT_TYPE.match(text, after_prologue(text))
    if document_type is None:
        return text
    if document_type[1] == b"[":
        raise UnsupportedError(f"{source} has a DOCTYPE with declarations. XML entities are never expanded: remove it.")
    return text[: document_type.start()] + _line_ends(document_type[0]) + text[document_type.end() :]


def without_extras(text: bytes) -> bytes:
    """The text with each part that has no bearing on the maths replaced by its line ends."""
    pieces = []
    kept_to = position = start = depth = 0
    outer = b""
    needed = (b"listOfUnitDefinitions", b"listOfConstraints") if _COMPOSED in text[:10_000] else ()
    while found := _WITHOUT_MATHS.search(text, position):
        position = found.end()
        if found[2] is None:
            position = text.find(b"-->" if found[0] == b"<!--" else b"]]>", position)
            if position < 0:
                break
        elif found[0].endswith(b"/>") or (found[2] != outer if depth else found[1]):
            continue
        elif not depth:
            start, outer, depth = found.start(), found[2], 1
        else:
            depth += -1 if found[1] else 1
            if not depth and outer not in needed and text.find(_MEANINGFUL_ANNOTATION, start, position) < 0:
                pieces += [text[kept_to:start], _line_ends(text[start:position])]
                kept_to = position
    return b"".join([*pieces, text[kept_to:]])


def check_xml(text: bytes, source: str) -> None:
    """Refuse text, from `redeclared`, that is not well formed or that libsbml would not survive."""
    tags, end_tags = text.count(b"<"), text.count(b"</")
    if tags - end_tags > limits.MAX_XML_ELEMENTS:
        raise UnsupportedError(f"{source} has more XML elements than the limit of {limits.MAX_XML_ELEMENTS:,}.")
    if re.search(rb"<(?:[^<=]*+=){%d}" % (limits.MAX_XML_ATTRIBUTES + 1), text):
        raise UnsupportedError(
            f"{source} has an element with more attributes than the limit of {limits.MAX_XML_ATTRIBUTES}."
        )
    parser = expat.ParserCreate(namespace_separator=" ")
    # A small document that is well formed cannot pass a limit, and is checked without a call for each element.
    if end_tags >= limits.MAX_NESTING_DEPTH or tags > limits.MAX_CHAINED_TERMS or b"formula" in text:
        _Depths(parser, source)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        if error.code in _ENDS_EARLY:
            raise InputError(f"{source} is cut short: it ends, at line {error.lineno}, inside its XML.") from None
        raise InputError(f"{source}, line {error.lineno}: broken XML ({expat.ErrorString(error.code)}).") from None


def _line_ends(text: bytes) -> bytes:
    return b"\n" * (text.count(b"\n") or text.count(b"\r"))


class _Depths:
    """Follows a parser, and measures how deep the elements lie and how deep libsbml's trees of them would be."""

    def __init__(self, parser: "expat.XMLParserType", source: str) -> None:
        self._parser = parser
        self._source = source
        self._heights = [0]
        """For each open element, the height of the tree that its children make so far."""
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end

    def _start(self, _: str, attributes: dict[str, str]) -> None:
        self._heights.append(0)
        if len(self._heights) > limits.MAX_NESTING_DEPTH + 1:
            raise self._too_deep()
        if "formula" in attributes:
            self._check_formula(attributes["formula"])

    def _end(self, name: str) -> None:
        heights = self._heights
        height = heights.pop()
        if name.startswith("http://www.w3.org/1998/Math/MathML"):
            if height > limits.MAX_CHAINED_TERMS:
                raise self._too_long()
            if not name.endswith(" math"):
                heights[-1] = max(heights[-1], height) + 1

    def _check_formula(self, formula: str) -> None:
        """Level 1 writes its maths as text."""
        if sum(map(formula.count, "+-*/^,")) > limits.MAX_CHAINED_TERMS:
            raise self._too_long()
        steps = (1 if bracket == "(" else -1 for bracket in formula if bracket in "()")
        if any(depth > limits.MAX_NESTING_DEPTH for depth in accumulate(steps)):
            raise self._too_deep()

    def _too_deep(self) -> UnsupportedError:
        return self._refusal(f"the nesting is deeper than the limit of {limits.MAX_NESTING_DEPTH:,} levels")

    def _too_long(self) -> UnsupportedError:
        return self._refusal(f"a formula chains more terms than the limit of {limits.MAX_CHAINED_TERMS:,}")

    def _refusal(self, cause: str) -> UnsupportedError:
        return UnsupportedError(f"{self._source}, line {self._parser.CurrentLineNumber}: {cause}.")
