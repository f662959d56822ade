"""A kinetic model's own file, starting at the state that was found.

The text is edited in place, so that annotations, notes and layout stay byte for byte, and numbers keep all 17 digits
(libsbml writes 15).
"""

import math
import re
from xml.parsers import expat

import numpy as np

from steadystate.errors import UnsupportedError
from steadystate.io.sbml.screening import check_xml
from steadystate.model.kinetic.tape import indices
from steadystate.model.solution import KineticSolution

_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")
_ATTRIBUTE = re.compile(rb"""\s+([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')""")
_NUMBER_ATTRIBUTE = {"compartment": "size", "parameter": "value", "localParameter": "value"}


def sbml_at_state(state: KineticSolution) -> bytes:
    declared = state.model.declared
    if declared.text is None:
        raise UnsupportedError(f"{declared.source} was not read from SBML, so it cannot be written back as SBML.")
    check_xml(declared.text, declared.source)
    return _Editor(declared.text, state).edited()


class _Editor:
    """Notes a replacement for each span of the text that must change, as the parser passes over it."""

    def __init__(self, text: bytes, state: KineticSolution) -> None:
        self._text, self._declared, self._system = text, state.model.declared, state.system
        equations = state.model.equations
        stored = list(equations.quantities.stored)
        nodes = [equations.graph.symbols[id_] for id_ in stored] + list(equations.quantities.amounts.values())
        numbers = state.system.values_of(indices(nodes), state.reported).tolist()
        self._values = dict(zip(stored, numbers, strict=False))
        self._amounts = dict(zip(equations.quantities.amounts, numbers[len(stored) :], strict=True))
        zero = self._declared.graph.zero
        self._held = {id_ for id_, rule in self._declared.rate_rules.items() if rule == zero}
        self._edits: list[tuple[int, int, bytes]] = []
        self._open: list[tuple[str, int, dict[str, str]]] = []
        self._level = 3
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end

    def edited(self) -> bytes:
        self._parser.Parse(self._text, True)
        pieces, done = [], 0
        for start, end, replacement in sorted(self._edits, key=lambda edit: (edit[0], -edit[1])):
            if start >= done:  # Otherwise it lies in an element that is removed.
                pieces += [self._text[done:start], replacement]
                done = end
        return b"".join([*pieces, self._text[done:]])

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        inert = name in ("annotation", "notes") or bool(self._open and not self._open[-1][0])
        self._open.append(("" if inert else name, self._parser.CurrentByteIndex, attributes))
        if inert:
            return
        if name == "sbml":
            self._level = int(attributes["level"])
        elif name == "trigger" and self._level > 2:
            self._set({"initialValue": "true"})  # Whatever is true at the end has already fired.
        elif (id_ := self._quantity(name, attributes)) in self._values:
            self._set(self._numbers(name, id_))

    def _end(self, tag: str) -> None:
        name, start, attributes = self._open.pop()
        target = attributes.get("variable", "")
        if name == "listOfInitialAssignments" or (name == "eventAssignment" and target in self._held):
            self._edits.append((start, self._end_of(start), b""))
        elif name == "rateRule" and target in self._held:
            end = self._end_of(start)
            zero = b'<math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0</cn></math>'
            self._edits.append((_tag_end(self._text, start), self._text.rindex(b"<", start, end), zero))
        elif name == "csymbol" and attributes.get("definitionURL", "").endswith("/time") and self._system.time:
            # The clock goes on from where the state was reached, so that no dose or switch comes again.
            end, prefix = self._end_of(start), tag.removesuffix(name)
            clock = np.format_float_positional(self._system.time, trim="0")
            later = f"<{prefix}apply><{prefix}plus/><{prefix}cn>{clock}</{prefix}cn>".encode()
            self._edits.append((start, end, later + self._text[start:end] + f"</{prefix}apply>".encode()))

    def _quantity(self, name: str, attributes: dict[str, str]) -> str:
        if name not in (*_NUMBER_ATTRIBUTE, "species", "specie", "speciesReference"):
            return ""
        key = "name" if self._level == 1 else "id"
        reactions = [outer.get(key) for outer_name, _, outer in self._open if outer_name == "reaction"]
        local = reactions and name != "speciesReference"
        return f"{reactions[0]}.{attributes.get(key)}" if local else attributes.get(key, "")

    def _numbers(self, name: str, id_: str) -> dict[str, str | None]:
        quantity, value = self._declared.quantities[id_], self._values[id_]
        if not math.isfinite(value):
            return {}
        if quantity.kind != "species":
            attribute = "volume" if self._level == 1 and name == "compartment" else _NUMBER_ATTRIBUTE.get(name)
            return {attribute or "stoichiometry": repr(value)}
        as_amount = quantity.means_amount or self._level == 1
        return {
            "initialAmount": repr(self._amounts[id_]) if as_amount else None,
            "initialConcentration": None if as_amount else repr(value),
        } | ({"boundaryCondition": "true"} if id_ in self._held else {})

    def _set(self, attributes: dict[str, str | None]) -> None:
        """Give the element just opened these attributes. None removes one."""
        start = self._open[-1][1]
        end = _tag_end(self._text, start)
        tag = _ATTRIBUTE.sub(lambda found: b"" if found[1].decode() in attributes else found[0], self._text[start:end])
        added = "".join(f' {name}="{value}"' for name, value in attributes.items() if value is not None).encode()
        closing = b"/>" if tag.endswith(b"/>") else b">"
        self._edits.append((start, end, tag.removesuffix(closing).rstrip() + added + closing))

    def _end_of(self, start: int) -> int:
        """The end of the element that is being closed."""
        end = _tag_end(self._text, start)
        return end if self._text[end - 2 : end] == b"/>" else _tag_end(self._text, self._parser.CurrentByteIndex)


def _tag_end(text: bytes, start: int) -> int:
    found = _TAG.match(text, start)
    assert found is not None  # The parser has just read a tag here.
    return found.end()
