"""From the text of an SBML file to its elements, in one pass of an XML parser that checks the grammar and the limits.

libsbml is not asked. It reads on past faults that change the maths, such as the number 1,5 or a second rate law,
and either says nothing or gives the code that it gives to harmless ones. It also builds an object of about 2 kB for
each element, which makes large models several times slower to read.
"""

import re
from itertools import accumulate
from xml.parsers import expat

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.reconstruction import check_model_size
from steadystate.io.sbml.elements import Document, Element, Token
from steadystate.io.sbml.grammar import COMMENTARY, CORE, DOCUMENT, IGNORED, UNCHECKED, Fault, Grammar, Limit, State
from steadystate.io.sbml.mathml import Formulas, too_long
from steadystate.io.sbml.packages import check_not_logical, check_packages, package_of
from steadystate.io.sbml.screening import ATTRIBUTE, line_ends, spliced, tag_end, without_extras
from steadystate.model import limits

AS_WRITTEN = " as written"
"""Under this attribute, a function definition has its own text, with any annotation that says what it stands for."""

_EDITION = re.compile(r"level(\d)(?:/version(\d))?")
_EDITIONS = ("1.1", "1.2", "2.1", "2.2", "2.3", "2.4", "2.5", "3.1", "3.2")
_ENDS_EARLY = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def parsed(text: bytes, source: str, *, has_lines: bool = True) -> Document:
    """`text` is from `redeclared`. It has no lines to cite if it is not what the user wrote."""
    builder = _Builder(without_extras(text), source, has_lines)
    model = next(builder.build().under("sbml", "model"), None)
    if model is None:
        raise InputError(f"{source} is SBML, but holds no model.")
    check_not_logical(model, source)
    check_model_size(len(model.listed("listOfSpecies")), len(model.listed("listOfReactions")), source)
    return Document(source, builder.level, model)


def for_libsbml(text: bytes, source: str) -> bytes:
    """All of a text from `redeclared`, checked, and with every number in the one form that libsbml cannot misread."""
    builder = _Respeller(text, source, True)
    for model in builder.build().under("sbml", "model"):
        check_not_logical(model, source)
    return spliced(text, builder.edits)


def maths_of(element: Element, document: Document) -> list[Token] | None:
    """Level 1 has its maths as text in an attribute, which libsbml turns into MathML."""
    if document.level > 1 or not (formula := element.text("formula").strip()):
        return element.maths
    import libsbml

    tree = libsbml.parseFormula(formula)
    if tree is None:
        raise InputError(f"cannot be read: '{formula[:80]}' is not a formula.")
    return _Builder(libsbml.writeMathMLToString(tree).encode(), document.source, False).build().maths


def parse(parser: "expat.XMLParserType", text: bytes, source: str) -> None:
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        if error.code in _ENDS_EARLY:
            raise InputError(f"{source} is cut short: it ends, at line {error.lineno}, inside its XML.") from None
        raise InputError(f"{source}, line {error.lineno}: broken XML ({expat.ErrorString(error.code)}).") from None


class _Builder:
    """`_start` and `_end` run for every element of a file, and are kept lean."""

    def __init__(self, text: bytes, source: str, has_lines: bool) -> None:
        if text.count(b"<") - text.count(b"</") > limits.MAX_XML_ELEMENTS:
            raise UnsupportedError(f"{source} has more XML elements than the limit of {limits.MAX_XML_ELEMENTS:,}.")
        self._text, self._source, self._has_lines = text, source, has_lines
        self._formulas = Formulas()
        self._grammar = Grammar(self._equip)
        self._states = [self._grammar.state(DOCUMENT)]
        self._elements = [Element(DOCUMENT, {}, 0)]
        self._namespaces: list[str] = []
        """Those of the last element that declared any, which starts at `_declared_at`."""
        self._declared_at = self._function_at = 0
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartNamespaceDeclHandler = self._declare

    @property
    def level(self) -> int:
        return self._grammar.edition[0]

    def build(self) -> Element:
        try:
            parse(self._parser, self._text, self._source)
        except Fault as fault:
            kind = UnsupportedError if isinstance(fault, Limit) else InputError
            line = f", line {fault.line}" if self._has_lines else ""
            raise kind(f"{self._source}{line}: {fault}.") from None
        # This object lies in a cycle with its parser, and must not keep the file until that is collected.
        self._text = b""
        return self._elements.pop()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        states = self._states
        try:
            states[-1], state = states[-1][name]
            states.append(state)
            if len(states) > limits.MAX_NESTING_DEPTH + 1:
                raise _too_deep()
            if attributes and len(attributes) > limits.MAX_XML_ATTRIBUTES:
                raise _too_wide()
            if state.opened:
                state.opened(name, attributes)
        except Fault as fault:
            raise fault.at(self._parser.CurrentLineNumber) from None

    def _end(self, _: str) -> None:
        state = self._states.pop()
        try:
            if state.fault:
                raise state.fault
            if state.closed:
                state.closed()
        except Fault as fault:
            raise fault.at(self._parser.CurrentLineNumber) from None

    def _declare(self, _: str | None, namespace: str | None) -> None:
        if self._declared_at != self._parser.CurrentByteIndex:
            self._declared_at, self._namespaces = self._parser.CurrentByteIndex, []
        self._namespaces.append(namespace or "")
        if len(self._namespaces) > limits.MAX_XML_ATTRIBUTES:
            raise _too_wide().at(self._parser.CurrentLineNumber)

    def _equip(self, state: State) -> None:
        if state.element == "math":
            state.opened, state.closed = self._open_maths, self._close_maths
        elif state.in_maths or state.element == COMMENTARY:
            state.opened, state.closed = self._formulas.hooks(state.element)
        elif state.element == "functionDefinition":
            state.opened, state.closed = self._open_function, self._close_function
        elif state.element not in (IGNORED, DOCUMENT):
            special = {"sbml": self._open_root, UNCHECKED: self._open_unchecked}
            state.opened, state.closed = special.get(state.element, self._open_core), self._close

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        element = Element(name, attributes, self._parser.CurrentLineNumber if self._has_lines else 0, [])
        self._elements[-1].children.append(element)
        self._elements.append(element)

    def _close(self) -> None:
        self._elements.pop()

    def _open_root(self, name: str, attributes: dict[str, str]) -> None:
        if " " not in name:
            raise Fault("the <sbml> element lacks the xmlns attribute that says which SBML it is")
        declared = _EDITION.search(name)
        level = attributes.get("level", declared[1] if declared else "").strip()
        version = attributes.get("version", (declared[2] or "1") if declared else "").strip()
        if f"{level}.{version}" not in _EDITIONS:
            raise Fault("there is no such level and version of SBML")
        if not CORE.fullmatch(namespace := name.rpartition(" ")[0]):
            raise Fault(f"'{namespace[:100]}' is not a namespace of SBML")
        self._grammar.edition = (int(level), int(version))
        if self.level > 2:
            check_packages(self._namespaces, attributes, self._source)
        self._open("sbml", attributes)

    def _open_core(self, _: str, attributes: dict[str, str]) -> None:
        name = self._states[-1].element
        if attributes:
            self._grammar.check_attributes(name, attributes)
            if "formula" in attributes:
                _check_formula(attributes["formula"])
        self._open(name, attributes)

    def _open_unchecked(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, name = name.rpartition(" ")
        self._open(name if CORE.fullmatch(namespace) else f"{package_of(namespace)}:{name}", attributes)

    def _open_function(self, name: str, attributes: dict[str, str]) -> None:
        self._function_at = self._parser.CurrentByteIndex
        self._open_core(name, attributes)

    def _close_function(self) -> None:
        written = self._text[self._function_at : self._parser.CurrentByteIndex]
        self._elements.pop().attributes[AS_WRITTEN] = written.decode(errors="replace")

    def _open_maths(self, *_: object) -> None:
        self._parser.CharacterDataHandler = self._formulas.texts.append

    def _close_maths(self) -> None:
        self._parser.CharacterDataHandler = None
        self._elements[-1].maths = self._formulas.finished()


class _Respeller(_Builder):
    def __init__(self, text: bytes, source: str, has_lines: bool) -> None:
        super().__init__(text, source, has_lines)
        self.edits: list[tuple[int, int, bytes]] = []
        self._number_at = 0

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        super()._start(name, attributes)
        if self._states[-1].element == "cn":
            self._number_at = self._parser.CurrentByteIndex

    def _end(self, name: str) -> None:
        is_number = self._states[-1].element == "cn"
        super()._end(name)
        if is_number:
            start, middle, end = self._number_at, tag_end(self._text, self._number_at), self._parser.CurrentByteIndex
            tag = ATTRIBUTE.sub(lambda found: b"" if found[1] == b"type" else found[0], self._text[start:middle])
            number = repr(self._formulas.tokens[-1][2]).encode()
            self.edits.append((start, end, tag + number + line_ends(self._text[middle:end])))


def _check_formula(formula: str) -> None:
    """libsbml recurses on the text of Level 1."""
    if sum(map(formula.count, "+-*/^,")) > limits.MAX_CHAINED_TERMS:
        raise too_long()
    steps = (1 if bracket == "(" else -1 for bracket in formula if bracket in "()")
    if any(depth > limits.MAX_NESTING_DEPTH for depth in accumulate(steps)):
        raise _too_deep()


def _too_deep() -> Limit:
    return Limit(f"the nesting is deeper than the limit of {limits.MAX_NESTING_DEPTH:,} levels")


def _too_wide() -> Limit:
    return Limit(f"an element has more attributes than the limit of {limits.MAX_XML_ATTRIBUTES}")
