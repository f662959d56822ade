"""From what a user typed to the id that the model's file spells."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from steadystate.errors import InputError

_PREFIXES = ("M_", "R_")


class Lookup:
    """Finds an id by itself, with or without COBRA's prefix, or by a name that only one id has."""

    def __init__(self, ids: Iterable[str], names: Mapping[str, str], kind: str, source: str) -> None:
        self._ids = dict.fromkeys(ids)
        self._names = names
        self._kind = kind
        self._source = source
        self._by_name: dict[str, list[str]] | None = None

    def __call__(self, typed: str, place: str) -> str:
        """The id meant by `typed`. `place` says where it was typed, such as "--set" or "rates.csv, row 4"."""
        if typed in self._ids:
            return typed
        for prefix in _PREFIXES:
            for spelling in (prefix + typed, typed.removeprefix(prefix)):
                if spelling in self._ids:
                    return spelling
        named = self._ids_by_name().get(typed, [])
        if len(named) == 1:
            return named[0]
        if named:
            raise InputError(f"{place}: in {self._source}, '{typed}' is the name of {', '.join(named)}. Give the id.")
        raise InputError(f"{place}: {self._source} has no {self._kind} '{typed}'.{self._suggestion(typed)}")

    def _ids_by_name(self) -> dict[str, list[str]]:
        if self._by_name is None:
            self._by_name = {}
            for id_ in self._ids:
                if name := self._names.get(id_):
                    self._by_name.setdefault(name, []).append(id_)
        return self._by_name

    def _suggestion(self, typed: str) -> str:
        spellings = {name.lower(): ids[0] for name, ids in self._ids_by_name().items()}
        for id_ in self._ids:
            spellings[id_.lower()] = id_
            if id_.startswith(_PREFIXES):
                spellings[id_[2:].lower()] = id_
        nearest = difflib.get_close_matches(typed.lower(), spellings, n=1, cutoff=0.3)
        return f" The nearest match is '{spellings[nearest[0]]}'." if nearest else ""


def ids_of(given: Any, place: str) -> list[str]:
    """From a keyword that takes one id or several."""
    ids = [] if given is None else [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(id_, str) for id_ in ids):
        raise InputError(f"{place} takes ids, not {given!r}.")
    return ids
