"""The text of an SBML file made ready for a parser: declared as UTF-8, and cut down to what bears on the maths."""

import re

from steadystate.errors import UnsupportedError
from steadystate.io.formats import after_prologue
from steadystate.model import limits

TAG = re.compile(rb"""<(?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+>""")
ATTRIBUTE = re.compile(rb"""\s+([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')""")

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>'
_OLD_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*>|\s*")
_DOCUMENT_TYPE = re.compile(rb"""<!DOCTYPE(?:[^\[>"']|"[^"]*"|'[^']*')*+([\[>])""")
# In XML, < always starts markup, except inside these three.
_VERBATIM_ENDS = {b"<!--": b"-->", b"<![CDATA[": b"]]>", b"<?": b"?>"}
_WITHOUT_MATHS = re.compile(
    rb"<(?:!--|!\[CDATA\[|\?|(/?)(annotation|notes|listOfConstraints|layout:listOfLayouts|groups:listOfGroups"
    rb"""|fbc:geneProductAssociation|fbc:listOfGeneProducts)(?:\s(?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+)?>)"""
)
# These say what a function definition stands for, such as a derivative or a random number.
_MEANINGFUL_ANNOTATION = b"http://sbml.org/annotations/"


def redeclared(text: bytes, source: str) -> bytes:
    """UTF-8 text under a declaration that says so, with no document type, and every line where it was."""
    if len(text) > limits.MAX_XML_TAGS and text.count(b"<") > limits.MAX_XML_TAGS:
        raise UnsupportedError(f"{source} has more XML tags than the limit of {limits.MAX_XML_TAGS:,}.")
    old = _OLD_DECLARATION.match(text)
    assert old is not None
    text = _DECLARATION + line_ends(old[0]) + text[old.end() :].rstrip(b"\0\x1a")
    document_type = _DOCUMENT_TYPE.match(text, after_prologue(text))
    if document_type is None:
        return text
    if document_type[1] == b"[":
        raise UnsupportedError(f"{source} has a DOCTYPE with declarations. XML entities are never expanded: remove it.")
    return text[: document_type.start()] + line_ends(document_type[0]) + text[document_type.end() :]


def without_extras(text: bytes) -> bytes:
    """Text from `redeclared`, with each comment and each part that has no bearing on the maths cut to its line ends.

    This comes before any parser, since notes are often not well formed, and annotations can be most of a file.
    It judges nothing: what it leaves is checked in `parsing.py`.
    """
    cuts = []
    position = start = depth = 0
    outer = b""
    while found := _WITHOUT_MATHS.search(text, position):
        position = found.end()
        if found[2] is None:
            closing = _VERBATIM_ENDS[found[0]]
            end = text.find(closing, position)
            if end < 0:
                break
            position = end + len(closing)
            if found[0] == b"<!--" and not depth:
                cuts.append((found.start(), position))
        elif found[0].endswith(b"/>") or (found[2] != outer if depth else found[1]):
            continue
        elif not depth:
            start, outer, depth = found.start(), found[2], 1
        else:
            depth += -1 if found[1] else 1
            if not depth and (outer != b"annotation" or text.find(_MEANINGFUL_ANNOTATION, start, position) < 0):
                cuts.append((start, position))
    return spliced(text, [(start, end, line_ends(text[start:end])) for start, end in cuts])


def spliced(text: bytes, edits: list[tuple[int, int, bytes]]) -> bytes:
    """Each (start, end, replacement) carried out, in the given order. One that lies inside an earlier is dropped."""
    pieces, done = [], 0
    for start, end, replacement in edits:
        if start >= done:
            pieces += [text[done:start], replacement]
            done = end
    return b"".join([*pieces, text[done:]])


def tag_end(text: bytes, start: int) -> int:
    """Where the tag ends that a parser has met at `start`."""
    found = TAG.match(text, start)
    assert found is not None
    return found.end()


def line_ends(text: bytes) -> bytes:
    return b"\n" * (text.count(b"\n") or text.count(b"\r"))
