"""From bytes in whatever encoding an editor or a spreadsheet chose to UTF-8."""

import codecs
import re
from contextlib import suppress

from steadystate.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]+)["']""")


def as_utf8(data: bytes, name: str) -> bytes:
    """Text as UTF-8 with no byte-order mark. What is not Unicode is in its declared code page, or else Windows-1252."""
    if wide := _wide_encoding(data):
        try:
            data = data.decode(wide).encode()
        except UnicodeError:
            raise InputError(f"{name} starts like {wide.upper()} text, but is cut short or is not text.") from None
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    if data.isascii():
        return data
    # Valid UTF-8 outranks a declaration: editors re-encode a file and leave its first line as it was.
    for encoding in ("utf-8", _declared_encoding(data)):
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding).encode()
    # Byte by byte, so that one stray byte does not garble a file that is UTF-8 otherwise.
    return data.decode(errors="surrogateescape").translate(_STRAY_BYTES).encode()


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of the first two characters give UTF-16 away.
    pattern = "".join("x" if byte else "0" for byte in data[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(pattern)


def _declared_encoding(data: bytes) -> str:
    found = _DECLARED.match(data)
    declared = found[1].decode() if found else "utf-8"
    return "utf-8" if declared.lower().startswith(("utf", "ucs")) else declared
