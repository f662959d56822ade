"""The units that an SBML file declares, as short text for people. No number is ever converted."""

import math
from collections.abc import Iterable
from typing import TypeAlias

from steadystate.io.sbml.elements import Document, Element
from steadystate.model.kinetic.declarations import Quantity

Unit: TypeAlias = tuple[tuple[str, float, float], ...]
"""A product. Each factor is SBML's name of a base unit, a multiplier of that, and the exponent of both."""

_SYMBOLS = {
    **{"mole": "mol", "litre": "L", "second": "s", "metre": "m", "gram": "g", "molar": "M", "katal": "kat"},
    **{"volt": "V", "ampere": "A", "siemens": "S", "farad": "F", "coulomb": "C", "ohm": "Ω", "kelvin": "K"},
    **{"joule": "J", "watt": "W", "newton": "N", "pascal": "Pa", "hertz": "Hz"},
}
_SYNONYMS = {"liter": ("litre", 1.0), "meter": ("metre", 1.0), "kilogram": ("gram", 1e3)}
_WRITTEN_OUT = (
    "dimensionless item avogadro Celsius becquerel candela gray henry lumen lux radian sievert steradian tesla weber"
)
_KINDS = frozenset([*_SYMBOLS, *_SYNONYMS, *_WRITTEN_OUT.split()]) - {"molar"}
_PREFIXES = {1e-18: "a", 1e-15: "f", 1e-12: "p", 1e-9: "n", 1e-6: "µ", 1e-3: "m", 1e-2: "c", 0.1: "d", 1: "", 1e3: "k"}
_TIMES = {60: "min", 3600: "h", 86400: "d", 604800: "week", 31536000: "year", 31557600: "year"}
_SIZES = {3.0: "volume", 2.0: "area", 1.0: "length"}
_DEFAULTS: dict[str, Unit] = {"volume": (("litre", 1, 1),), "time": (("second", 1, 1),)}
"""Of Levels 1 and 2. They complete a declared unit of substance, but on their own they show only that nobody chose."""


class Units:
    """Fills `found` by id, as the reader comes to each element."""

    def __init__(self, document: Document, found: dict[str, str]) -> None:
        model, self._found, self._level = document.model, found, document.level
        self._defined = {document.id_of(entry): _product(entry) for entry in model.listed("listOfUnitDefinitions")}
        self._texts: dict[tuple[str, str], str] = {}
        self._sizes: dict[str | None, str] = {}
        roles = ("substance", "time", "extent", *_SIZES.values())
        # Before Level 3 a file declares its units by defining those that bear the roles' names.
        self._usual = {role: role for role in roles} | {"extent": "substance"}
        if self._level > 2:
            self._usual = {role: model.text(f"{role}Units") for role in roles}
        self._note("time", self._usual["time"])

    def of_compartment(self, id_: str, compartment: Element, dimensions: float | None) -> None:
        role = _SIZES.get(dimensions or 0.0, "")
        self._sizes[id_] = compartment.text("units") or self._usual.get(role, "")
        self._note(id_, self._sizes[id_])

    def of_parameter(self, id_: str, parameter: Element) -> None:
        self._note(id_, parameter.text("units"))

    def of_species(self, id_: str, species: Element, quantity: Quantity) -> None:
        substance = species.text("units" if self._level == 1 else "substanceUnits") or self._usual["substance"]
        self._note(f"amount({id_})", substance)
        if size := species.text("spatialSizeUnits") or self._sizes.get(quantity.compartment):
            self._note(f"[{id_}]", substance, size)
        if text := self._found.get(f"amount({id_})" if quantity.means_amount else f"[{id_}]"):
            self._found[id_] = text

    def of_reactions(self, ids: Iterable[str]) -> None:
        if self._usual["time"] and (text := self._text(self._usual["extent"], self._usual["time"])):
            self._found.update(dict.fromkeys(ids, text))

    def _note(self, key: str, unit: str, per: str = "") -> None:
        if unit and (text := self._text(unit, per)):
            self._found[key] = text

    def _text(self, unit: str, per: str) -> str:
        """Of the quotient of two units, by their ids. It is empty if either is unknown."""
        if (unit, per) not in self._texts:
            above = self._unit(unit)
            below = self._unit(per) or (_DEFAULTS.get(per) if self._level < 3 else None) if per else ()
            known = above is not None and below is not None
            inverse = [(kind, multiplier, -exponent) for kind, multiplier, exponent in below or ()]
            self._texts[unit, per] = _spelled((*(above or ()), *inverse)) if known else ""
        return self._texts[unit, per]

    def _unit(self, id_: str) -> Unit | None:
        if id_ in self._defined:
            return self._defined[id_]
        return (_factor(id_, 1, 1),) if id_ in _KINDS else None


def _product(definition: Element) -> Unit | None:
    """None for a definition that is empty or faulty."""
    factors = []
    for unit in definition.listed("listOfUnits"):
        try:
            multiplier = float(unit.text("multiplier") or 1) * 10.0 ** int(unit.text("scale") or 0)
            exponent = float(unit.text("exponent") or 1)
        except (ValueError, OverflowError):
            return None
        if unit.text("kind") not in _KINDS or not (0 < multiplier < math.inf and math.isfinite(exponent)):
            return None
        factors.append(_factor(unit.text("kind"), multiplier, exponent))
    return tuple(factors) or None


def _factor(kind: str, multiplier: float, exponent: float) -> tuple[str, float, float]:
    kind, scale = _SYNONYMS.get(kind, (kind, 1.0))
    return kind, float(f"{multiplier * scale:.9g}"), exponent


def _spelled(unit: Unit) -> str:
    powers: dict[tuple[str, float], float] = {}
    for kind, multiplier, exponent in unit:
        powers[kind, multiplier] = powers.get((kind, multiplier), 0) + exponent
    powers.pop(("dimensionless", 1), None)
    moles = next((key for key in powers if key[0] == "mole"), None)
    if moles and powers.get(("litre", 1)) == -powers[moles]:
        powers = {("molar", key[1]) if key == moles else key: n for key, n in powers.items() if key != ("litre", 1)}
    above, below = (
        [_symbol(*key) + (f"^{abs(n):g}" if abs(n) != 1 else "") for key, n in powers.items() if sign * n > 0]
        for sign in (1, -1)
    )
    if not below:
        return "·".join(above) or "dimensionless"
    return f"{'·'.join(above) or 1}/" + (below[0] if len(below) == 1 else f"({'·'.join(below)})")


def _symbol(kind: str, multiplier: float) -> str:
    if kind == "second" and multiplier in _TIMES:
        return _TIMES[int(multiplier)]
    if multiplier == 1 or (kind in _SYMBOLS and multiplier in _PREFIXES):
        return _PREFIXES[multiplier] + _SYMBOLS.get(kind, kind)
    return f"{multiplier:g}" if kind == "dimensionless" else f"({multiplier:g} {_SYMBOLS.get(kind, kind)})"
