"""What tables and pictures call a model and its parts: the file's own title, names and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import TYPE_CHECKING

from steadystate.model.network import Network

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel

_WRAPPED = re.compile(r"(\[|(?:amount|total|flux|initial|final)\()(.+)([\])])")


@dataclass(frozen=True)
class Labels:
    title: str = ""
    names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, model: "Network | KineticModel | None") -> "Labels":
        if model is None:
            return cls()
        return cls(model.title or PurePath(model.source).name, dict(model.names), units_of(model))

    def name(self, text: str) -> str:
        """An id, or a text such as `[A]`, with the name in place of the id."""
        if text not in self.names and (found := _WRAPPED.fullmatch(text)):
            return f"{found[1]}{self.names.get(found[2]) or found[2]}{found[3]}"
        return self.names.get(text) or text

    def legend(self, texts: list[str]) -> list[str]:
        """Their names. Two that share one keep their ids beside it."""
        names = [self.name(text) for text in texts]
        return [f"{text}: {name}" if names.count(name) > 1 else name for text, name in zip(texts, names, strict=True)]

    def unit(self, text: str) -> str:
        if text not in self.units and (found := _WRAPPED.fullmatch(text)) and found[1] not in ("[", "amount("):
            return self.units.get(f"amount({found[2]})" if found[1] == "total(" else found[2], "")
        return self.units.get(text, "")

    def common_unit(self, texts: list[str]) -> str:
        """The unit that they all have, if they have one."""
        units = {self.unit(text) for text in texts}
        return units.pop() if len(units) == 1 else ""

    def axis(self, text: str) -> str:
        return with_unit(self.name(text), self.unit(text))


def units_of(model: "Network | KineticModel") -> Mapping[str, str]:
    return {} if isinstance(model, Network) else model.declared.units


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text
