"""The YAML file of a problem: which files belong to it. They are always local."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from steadystate.errors import Error, InputError, UnsupportedError, optional_module
from steadystate.io.encoding import as_utf8
from steadystate.io.files import File, located, read_file
from steadystate.io.trees import parse_yaml

_KEYS = re.compile(
    rb"""(?:^|[\r\n{,])[ \t]*["']?(format_version|problems|(?:parameter|model|measurement)_files?)["']?\s*:"""
)
_URL = re.compile(r"[A-Za-z][\w+.-]+://")
_TABLES = ("condition", "experiment", "observable", "measurement", "mapping")
_LARGEST = 2**20  # Bytes. An index is a list of file names, so anything larger is something else.


class Index(NamedTuple):
    source: str
    version: int
    model: Path
    tables: dict[str, list[Path]]
    """By kind, such as "measurement"."""

    def paths(self) -> Iterator[Path]:
        yield self.model
        for paths in self.tables.values():
            yield from paths


def is_problem(source: Any) -> bool:
    """Whether this is the path of a problem's YAML file. It is asked of every model, so it reads no large one."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(path := os.path.expanduser(source)):
        return False
    try:
        text = as_utf8(read_file(path).data, path) if os.path.getsize(path) <= _LARGEST else b""
    except Error:
        return False
    # One such key may be a model's own, in its notes.
    return not text.lstrip().startswith(b"<") and len(set(_KEYS.findall(text))) > 1


def read_index(path: str | os.PathLike[str]) -> Index:
    file = read_file(path)
    content = parse_yaml(as_utf8(file.data, file.name), file.name)
    version = _checked_version(content, file)
    if version == 1:
        lists = _only(content["problems"], "problems", file)
        model, parameters = _only(lists["sbml_files"], "models", file), content["parameter_file"]
    else:
        lists, parameters = content, content["parameter_files"]
        entry = _only(list(content["model_files"].values()), "models", file)
        if entry["language"].lower() != "sbml":
            raise UnsupportedError(
                f"{file.name}: the model language '{entry['language']}' is not supported, only SBML."
            )
        model = entry["location"]
    extensions = content.get("extensions")
    for name, extension in extensions.items() if isinstance(extensions, dict) else ():
        if not isinstance(extension, dict) or extension.get("required") is not False:
            raise UnsupportedError(f"{file.name} needs the PEtab extension '{name}', which is not supported.")
    names = {kind: lists.get(f"{kind}_files", []) for kind in _TABLES} | {"parameter": parameters}
    tables = {
        kind: [_local(name, path) for name in (listed if isinstance(listed, list) else [listed])]
        for kind, listed in names.items()
    }
    return Index(file.name, version, _local(model, path), tables)


def _checked_version(content: Any, file: File) -> int:
    """Once the content has passed that version's schema."""
    if not isinstance(content, dict) or "format_version" not in content:
        raise InputError(f"{file.name} is not a PEtab problem: it has no format_version.")
    major = str(content["format_version"]).partition(".")[0]
    if major not in ("1", "2"):
        raise UnsupportedError(
            f"{file.name}: PEtab version {content['format_version']} is not supported, only 1 and 2."
        )
    library = optional_module("petab.v1", "fit", "Reading a PEtab problem")
    import jsonschema

    # Our YAML reader leaves every scalar as text, and a key with nothing after it as "".
    for key in [key for key, value in content.items() if value in ("", "null", "~")]:
        del content[key]
    for extension in content["extensions"].values() if isinstance(content.get("extensions"), dict) else ():
        if isinstance(extension, dict) and "required" in extension:
            extension["required"] = str(extension["required"]).lower() not in ("false", "no")
    try:
        library.validate_yaml_syntax(content | {"format_version": f"{major}.0.0"})
    except (jsonschema.ValidationError, ValueError) as error:
        where = "".join(f", {key}" for key in getattr(error, "absolute_path", ()) if isinstance(key, str))
        cause = getattr(error, "message", str(error))[:200]
        raise InputError(f"{file.name}{where}: {cause}. See the format of PEtab version {major}.") from None
    return int(major)


def _only(entries: list[Any], what: str, file: File) -> Any:
    if not entries:
        raise InputError(f"{file.name} lists no {what}.")
    if len(entries) > 1:
        raise UnsupportedError(f"{file.name} lists {len(entries)} {what}, and only one is supported.")
    return entries[0]


def _local(name: Any, index: str | os.PathLike[str]) -> Path:
    if not isinstance(name, str) or not name:
        raise InputError(f"{index}: {name!r} is not the name of a file.")
    if _URL.match(name):
        raise UnsupportedError(f"{index} names the URL {name}. URLs are not fetched: download it, and give its path.")
    path = located(index).parent / name
    if not os.path.isfile(path):
        raise InputError(f"{index} names {name}, but there is no such file{' beside it' * (not os.path.isabs(name))}.")
    return path
