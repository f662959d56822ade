"""JSON and YAML text as plain lists and dictionaries, within the limits."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from steadystate.errors import InputError, UnsupportedError
from steadystate.model import limits


class Repeating(dict[str, Any]):
    """A mapping in whose text a key stands more than once."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def pairs_of(mapping: dict[str, Any]) -> Iterable[tuple[str, Any]]:
    """Every entry as it was written, repeated keys too."""
    return mapping.pairs if isinstance(mapping, Repeating) else mapping.items()


def parse_json(text: bytes, source: str) -> Any:
    if text.count(b",") + text.count(b"[") + text.count(b"{") > limits.MAX_VALUES:
        raise _too_many(source)
    try:
        return json.loads(text.decode(), object_pairs_hook=_mapping, parse_int=float, strict=False)
    except RecursionError:
        raise _too_deep(source) from None
    except json.JSONDecodeError as error:
        if error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated"):
            raise InputError(f"{source} is cut short: it ends inside its JSON.") from None
        raise InputError(f"{source}, line {error.lineno}, column {error.colno}: broken JSON ({error.msg}).") from None


def parse_yaml(text: bytes, source: str) -> Any:
    """Every scalar stays text, since YAML's own guesses make the species NO false and 1e-3 no number."""
    import yaml

    if text.count(b"\n") + text.count(b",") > limits.MAX_VALUES:
        raise _too_many(source)
    try:
        return _yaml_tree(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)), source)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{source}, line {mark.line + 1}" if mark else source
        raise InputError(f"{place}: broken YAML ({getattr(error, 'problem', 'a character is not text')}).") from None


def _yaml_tree(events: Iterator[Any], source: str) -> Any:
    """Built in a loop, because the libraries' own builders recurse, and do not count what an alias stands for."""
    import yaml

    unfinished: list[tuple[Any, list[Any], int]] = [(None, [], 0)]
    anchors: dict[str, tuple[Any, int]] = {}
    count = 0
    for event in events:
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((event, [], count))
            if len(unfinished) > limits.MAX_NESTING_DEPTH:
                raise _too_deep(source)
            continue
        if isinstance(event, yaml.ScalarEvent):
            value, size, anchor = event.value, 1, event.anchor
        elif isinstance(event, yaml.CollectionEndEvent):
            start, items, count_before = unfinished.pop()
            value = _collection(start, items, isinstance(event, yaml.MappingEndEvent), source)
            size, anchor, count = count - count_before + 1, start.anchor, count_before
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"{source}: the alias *{event.anchor} is not defined before it is used.")
            (value, size), anchor = anchors[event.anchor], None
        else:
            continue
        if anchor:
            anchors[anchor] = value, size
        if (count := count + size) > limits.MAX_VALUES:
            raise _too_many(source)
        unfinished[-1][1].append(value)
    return next(iter(unfinished[0][1]), None)


def _collection(start: Any, items: list[Any], is_mapping: bool, source: str) -> Any:
    if is_mapping:
        if not all(isinstance(key, str) for key in items[::2]):
            raise InputError(f"{source}, line {start.start_mark.line + 1}: a key is not text.")
        return _mapping(list(zip(items[::2], items[1::2], strict=True)))
    # cobra writes each mapping as an ordered one: a list of mappings with one entry each.
    if str(start.tag).endswith(":omap") and all(isinstance(item, dict) for item in items):
        return _mapping([pair for item in items for pair in pairs_of(item)])
    return items


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    return mapping if len(mapping) == len(pairs) else Repeating(pairs)


def _too_many(source: str) -> UnsupportedError:
    return UnsupportedError(f"{source} holds more values than the limit of {limits.MAX_VALUES:,}.")


def _too_deep(source: str) -> UnsupportedError:
    return UnsupportedError(
        f"{source}: the nesting is too deep; the limit is about {limits.MAX_NESTING_DEPTH:,} levels."
    )
