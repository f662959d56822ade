"""An SBML file as a tree of its elements, with each formula as a list of tokens."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

Token: TypeAlias = tuple[str, int, Any]
"""The kind of a MathML element, the number of its operands, and its name or value. Operands come first."""

_TARGETS = ("symbol", "species", "specie", "compartment", "name")


@dataclass(slots=True)
class Element:
    name: str
    """That of a package's element has the package first, as in fbc:objective."""
    attributes: dict[str, str]
    line: int
    """0 if the user has no such file."""
    children: list[Self] = field(default_factory=list)
    """Without notes, annotations and maths."""
    maths: list[Token] | None = None

    def child(self, name: str) -> Self | None:
        for child in self.children:
            if child.name == name:
                return child
        return None

    def listed(self, name: str) -> list[Self]:
        """The entries of the list of this name."""
        listing = self.child(name)
        return [] if listing is None else listing.children

    def under(self, *path: str) -> Iterator[Self]:
        """The elements that these names lead to. * stands for any."""
        for child in self.children:
            if path[0] in (child.name, "*"):
                yield from child.under(*path[1:]) if path[1:] else (child,)

    def text(self, name: str) -> str:
        return self.attributes.get(name, "")

    def number(self, name: str) -> float | None:
        """The grammar has made sure that it is one."""
        text = self.attributes.get(name)
        return float(text) if text and not text.isspace() else None

    def switch(self, name: str, default: bool = False) -> bool:
        text = self.attributes.get(name, "").strip()
        return text in ("true", "1") if text else default

    def of_package(self, name: str) -> str:
        """An attribute in whichever namespace it is."""
        return next((value for key, value in self.attributes.items() if key.rpartition(" ")[2] == name), "")


@dataclass(frozen=True)
class Document:
    source: str
    level: int
    model: Element

    def id_of(self, element: Element) -> str:
        return element.text("name" if self.level == 1 else "id")

    def name_of(self, element: Element) -> str:
        return "" if self.level == 1 else element.text("name")

    def size_of(self, compartment: Element) -> float | None:
        size = compartment.number("volume" if self.level == 1 else "size")
        return 1.0 if size is None and self.level == 1 else size

    def place(self, element: Element) -> str:
        return f"{self.source}, line {element.line}" if element.line else self.source

    @property
    def title(self) -> str:
        """The model's name, or else its id, unless that is the one that Antimony gives a model without any."""
        title = " ".join((self.model.text("name") or self.model.text("id")).split())
        return "" if title == "__main" else title


def species_of(reference: Element) -> str:
    return reference.attributes.get("species") or reference.text("specie")


def stoichiometry_of(reference: Element) -> float:
    """What its attributes say. Level 1 writes a fraction as two whole numbers."""
    value, denominator = reference.number("stoichiometry"), reference.number("denominator")
    value = 1.0 if value is None else value
    return value if denominator is None else value / denominator if denominator else math.inf


def target_of(rule: Element) -> str:
    """The id that a rule or an assignment sets. Level 1 has an attribute for each kind of id."""
    names = ("variable",) if rule.name in ("assignmentRule", "rateRule", "eventAssignment") else _TARGETS
    return next(filter(None, map(rule.attributes.get, names)), "") if rule.name != "algebraicRule" else ""


def is_rate_rule(rule: Element) -> bool:
    return rule.name == "rateRule" or (rule.name != "assignmentRule" and rule.text("type") == "rate")
