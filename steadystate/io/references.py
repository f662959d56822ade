"""What an XML file says of other files, such as the entries of a manifest."""

from contextlib import suppress
from xml.parsers import expat

from steadystate.errors import InputError
from steadystate.io.encoding import as_utf8


def attributes_of(element: str, data: bytes) -> list[dict[str, str]]:
    """Those of each element of this name, without prefixes, as far as the text is well formed."""
    found = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if name.rpartition(":")[2] == element:
            found.append({key.rpartition(":")[2]: value for key, value in attributes.items()})

    def stop(*_: object) -> None:
        raise InputError("XML entities are never expanded.")

    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EntityDeclHandler = start, stop
    with suppress(expat.ExpatError, InputError):
        parser.Parse(as_utf8(data, "").lstrip(), True)
    return found
