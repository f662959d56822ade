"""Changes to the text of an SBML file that leave all else in it byte for byte."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from xml.parsers import expat

from steadystate.io.sbml.elements import Element
from steadystate.io.sbml.parsing import parse
from steadystate.io.sbml.screening import ATTRIBUTE, spliced, tag_end

_COMMENTARY = ("notes", "annotation", "annotation-xml")


@dataclass(slots=True)
class Span(Element):
    """An element with its place in the text. Its maths is among its children."""

    prefix: str = ""
    """With its colon."""
    start: int = 0
    closing: int = 0
    """Where its end tag starts, if it has one."""


class Editor:
    def __init__(self, text: bytes, source: str) -> None:
        self._text = text
        self._edits: list[tuple[int, int, bytes]] = []
        self.symbols: list[Span] = []
        """Every <csymbol>."""
        self.root = self._tree(source)

    def edited(self) -> bytes:
        # What is inserted before an element comes first, and an element before what is inside it.
        return spliced(self._text, sorted(self._edits, key=lambda edit: (edit[0], edit[0] != edit[1], -edit[1])))

    def set(self, element: Span, attributes: Mapping[str, str | None]) -> None:
        """None removes an attribute. Call this once for an element."""
        end = tag_end(self._text, element.start)
        tag = self._text[element.start : end]
        tag = ATTRIBUTE.sub(lambda found: b"" if found[1].decode() in attributes else found[0], tag)
        added = "".join(f' {name}="{value}"' for name, value in attributes.items() if value is not None).encode()
        closing = b"/>" if tag.endswith(b"/>") else b">"
        self._edits.append((element.start, end, tag.removesuffix(closing).rstrip() + added + closing))

    def replace(self, element: Span, text: str) -> None:
        self._edits.append((element.start, self._end(element), text.encode()))

    def wrap(self, element: Span, before: str, after: str) -> None:
        end = self._end(element)
        self._edits.append((element.start, end, before.encode() + self._text[element.start : end] + after.encode()))

    def insert_before(self, element: Span, text: str) -> None:
        self._edits.append((element.start, element.start, text.encode()))

    def prune(self, listing: Span, unwanted: Callable[[Span], bool]) -> bool:
        """Remove entries from a list, and the list with its last, since few levels allow an empty one.

        Returns whether the list went.
        """
        removed = list(filter(unwanted, listing.children))
        emptied = 0 < len(removed) == len(listing.children)
        for element in [listing] if emptied else removed:
            self.replace(element, "")
        return emptied

    def _end(self, element: Span) -> int:
        end = tag_end(self._text, element.start)
        return end if self._text[end - 2 : end] == b"/>" else tag_end(self._text, element.closing)

    def _tree(self, source: str) -> Span:
        parser = expat.ParserCreate("utf-8")
        top = Span("", {}, 0)
        unclosed: list[Span | None] = [top]

        def start(tag: str, attributes: dict[str, str]) -> None:
            name, parent, element = tag.rpartition(":")[2], unclosed[-1], None
            if parent is not None and name not in _COMMENTARY:
                element = Span(name, attributes, 0, prefix=tag.removesuffix(name), start=parser.CurrentByteIndex)
                parent.children.append(element)
                if name == "csymbol":
                    self.symbols.append(element)
            unclosed.append(element)

        def end(_: str) -> None:
            if element := unclosed.pop():
                element.closing = parser.CurrentByteIndex

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parse(parser, self._text, source)
        return top.children[0]
