"""Ids and names from a model, made harmless for where they go. They are text, whatever they look like."""

import re

# Control characters, line separators, marks that turn the direction of writing, and what XML cannot hold.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Unicode has a visible sign for each ASCII control character, such as ␍.
_SIGNS = {code: 0x2400 + code for code in range(32)} | {0x7F: 0x2421}
_MEANT = {sign: code for code, sign in _SIGNS.items()}
# In much of Europe a spreadsheet splits a CSV file at semicolons, so a formula can also start after one.
# At a cell's start, a reader would drop a space, and take # for a comment.
_TO_GUARD = r"""^{0}(?='*[=+\-@# ])|(?<=;){0}(?='*[ "]*[=+\-@])"""
_UNGUARDED, _GUARD = (re.compile(_TO_GUARD.format(guard)) for guard in ("", "'"))


def one_line(text: str) -> str:
    """With a space for each character that would start a line or steer a terminal."""
    return text if text.isprintable() else _CONTROL.sub(" ", text)


def xml_text(text: str) -> str:
    """With a space for each character that XML cannot hold, even escaped. Lines and tabs stay."""
    return text if text.isprintable() else _NOT_IN_XML.sub(" ", text)


def inert_cell(text: str) -> str:
    """For a CSV file: on one line, and with an apostrophe before what a spreadsheet would run as a formula."""
    return _UNGUARDED.sub("'", one_line(text.translate(_SIGNS)))


def plain_cell(text: str) -> str:
    """The text that `inert_cell` was given."""
    if "'" in text:
        text = _GUARD.sub("", text)
    return text if text.isascii() else text.translate(_MEANT)
