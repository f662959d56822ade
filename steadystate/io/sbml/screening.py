"""What XML goes through before libsbml sees it, which is slow on annotations and recurses without a limit."""

import re

DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>'
_OLD_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*>|\s*")
_WITHOUT_MATHS = re.compile(
    rb"<(?:!--|!\[CDATA\[|(/?)(annotation|notes|layout:listOfLayouts|groups:listOfGroups"
    rb"|fbc:geneProductAssociation|fbc:listOfGeneProducts)(?:\s[^<>]*)?>)"
)
# These say what a function definition stands for, such as a derivative or a random number.
_MEANINGFUL_ANNOTATION = b"http://sbml.org/annotations/"


def redeclared(text: bytes) -> bytes:
    """UTF-8 text under a declaration that says so, with nothing before it, and every line where it was."""
    old = _OLD_DECLARATION.match(text)
    assert old is not None
    return DECLARATION + b"\n" * old[0].count(b"\n") + text[old.end() :]


def screened(text: bytes, source: str) -> str:
    return _essentials(text).decode()


def _essentials(text: bytes) -> bytes:
    """The text with each part that has no bearing on the maths replaced by its line ends."""
    pieces = []
    kept_to = position = start = depth = 0
    outer = b""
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
            if not depth and text.find(_MEANINGFUL_ANNOTATION, start, position) < 0:
                pieces += [text[kept_to:start], b"\n" * text.count(b"\n", start, position)]
                kept_to = position
    return b"".join([*pieces, text[kept_to:]])
