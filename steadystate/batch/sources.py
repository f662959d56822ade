"""From files, folders, globs and archives to the models in them, as bytes that can be sent anywhere."""

import contextlib
import functools
import glob
import io
import os
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

from steadystate.batch.folder import is_own_file
from steadystate.errors import Error, InputError
from steadystate.io.archives import member_bytes
from steadystate.io.encoding import as_utf8
from steadystate.io.files import File, decompressed, located, read_at_most
from steadystate.io.formats import HEAD_BYTES, MODEL_SUFFIXES, holds_model, is_archive_name, is_hidden
from steadystate.io.references import attributes_of
from steadystate.model import limits

_EXTERNAL = "externalModelDefinition"
_BESIDE_MODELS = re.compile(rb"<(?:\w+:)?(?:omexManifest|sedML|RDF|sbgn|COPASI|vcml)\b")


@dataclass(frozen=True)
class Source:
    """A file, or a member of an archive (of an archive...)."""

    name: str
    path: Path
    members: tuple[str, ...] = ()
    problem: str | None = None
    """Why it cannot be read, if that showed while it was being found."""

    def member(self, name: str) -> "Source":
        return Source(f"{self.name}/{name}", self.path, (*self.members, name))

    @property
    def archive(self) -> "Source":
        """The archive that this is a member of."""
        return Source(self.name.removesuffix(f"/{self.members[-1]}"), self.path, self.members[:-1])


@dataclass(frozen=True)
class Parcel:
    """What a worker needs in order to load one model."""

    name: str
    data: bytes = b""
    submodels: dict[str, bytes] | None = None
    """The files that a composed model refers to, by their path from its folder."""
    problem: str | None = None


class Sources:
    """Finds models and reads them. Unreadable ones are found too, so that each gets a row that says so."""

    def __init__(self) -> None:
        self.passed_over = 0
        """How many files in folders, globs and archives were not models."""
        # Members are read in any order, and opening an archive takes as long as it has members.
        self._archive = functools.lru_cache(maxsize=16)(self._open_archive)

    def find(self, paths: Iterable[str]) -> list[Source]:
        """Each model once, however many of the paths lead to it."""
        found: dict[tuple[str, tuple[str, ...]], Source] = {}
        for typed in paths:
            for source in self._under(typed):
                found.setdefault((os.path.realpath(source.path), source.members), source)
        return list(found.values())

    def parcel(self, source: Source) -> Parcel:
        if source.problem:
            return Parcel(source.name, problem=source.problem)
        try:
            data = self._read(source)
        except Error as error:
            return Parcel(source.name, problem=str(error))
        references = _references(data, "")
        return Parcel(source.name, data, self._submodels(source, references) if references else None)

    def _under(self, typed: str) -> Iterator[Source]:
        path = located(typed)
        if not typed or not os.path.lexists(path):
            matches = sorted(glob.glob(str(path), recursive=True)) if typed else []
            if not matches:
                raise InputError(f"{typed}: there is no such file or folder, and it matches none.")
            for match in map(Path, matches):
                yield from self._walk(match) if match.is_dir() else self._among_others(Source(str(match), match))
        elif path.is_dir():
            yield from self._walk(path)
        else:
            source = Source(str(Path(typed)), path)
            is_archive = is_archive_name(source.name) or self._is_zip(source)
            yield from self._members(source) if is_archive else [source]

    def _walk(self, top: Path) -> Iterator[Source]:
        seen = set()
        refusals: list[OSError] = []
        for folder, subfolders, files in os.walk(top, onerror=refusals.append, followlinks=True):
            if os.path.realpath(folder) in seen:
                subfolders.clear()
                continue
            seen.add(os.path.realpath(folder))
            subfolders[:] = sorted(name for name in subfolders if not is_hidden(name))
            for path in (Path(folder, name) for name in sorted(files) if not is_hidden(name)):
                yield from self._among_others(Source(str(path), path))
        for refusal in refusals:
            name = str(refusal.filename)
            yield Source(name, Path(name), problem=f"The folder {name} cannot be read: {refusal.strerror}.")

    def _among_others(self, source: Source) -> Iterator[Source]:
        if is_own_file(source.path):
            return
        if is_archive_name(source.name):
            yield from self._members(source)
        elif self._is_model(source):
            yield source
        else:
            self.passed_over += 1

    def _is_zip(self, source: Source) -> bool:
        with contextlib.suppress(Error):
            return File(source.name, self._read(source, 4)).is_zip
        return False

    def _is_model(self, source: Source) -> bool:
        name = source.name.lower()
        try:
            # An empty file or a saved error page was meant to be a model, and its owner should hear of it.
            if name.endswith(".xml") and not _BESIDE_MODELS.search(self._read(source, HEAD_BYTES)):
                return True
            return holds_model(name, functools.partial(self._read, source))
        except Error:
            return name.endswith(MODEL_SUFFIXES)

    def _members(self, archive: Source) -> Iterator[Source]:
        try:
            if len(archive.members) >= limits.MAX_PACKING_LAYERS:
                raise InputError(f"{archive.name} lies in too many archives: {limits.MAX_PACKING_LAYERS} is the limit.")
            with _readable(archive):
                entries = self._archive(archive).infolist()
            if len(entries) > limits.MAX_ARCHIVE_MEMBERS:
                raise InputError(f"{archive.name} has more members than the limit of {limits.MAX_ARCHIVE_MEMBERS:,}.")
        except Error as error:
            yield replace(archive, problem=str(error))
            return
        names = (entry.filename for entry in entries if not entry.is_dir())
        shown = [name for name in names if not any(map(is_hidden, name.split("/")))]
        models = [model for name in shown for model in self._among_others(archive.member(name))]
        yield from models or [replace(archive, problem=f"{archive.name} holds no model.")]

    def _open_archive(self, archive: Source) -> zipfile.ZipFile:
        return zipfile.ZipFile(io.BytesIO(self._read(archive)) if archive.members else _regular_file(archive))

    def _read(self, source: Source, at_most: int | None = None) -> bytes:
        with _readable(source):
            if not source.members:
                with open(_regular_file(source), "rb") as file:
                    if at_most:
                        return file.read(at_most)
                    return read_at_most(file, limits.MAX_FILE_BYTES, source.name, "size")
            archive, member = self._archive(source.archive), source.members[-1]
            if not at_most:
                return member_bytes(archive, archive.getinfo(member), source.name)
            with archive.open(member) as stream:
                return stream.read(at_most)

    def _submodels(self, source: Source, waiting: list[str]) -> dict[str, bytes]:
        """What is missing or out of bounds is left out here, and the reader then says so."""
        found: dict[str, bytes] = {}
        while waiting:
            relative = waiting.pop()
            if relative not in found and (beside := _beside(source, relative)):
                with contextlib.suppress(Error):
                    found[relative] = self._read(beside)
                    waiting += _references(found[relative], posixpath.dirname(relative))
        return found


@contextlib.contextmanager
def _readable(source: Source) -> Iterator[None]:
    try:
        yield
    except Error:
        raise
    except Exception as error:  # A damaged zip file can raise nearly anything.
        raise InputError(f"{source.name} cannot be read: {getattr(error, 'strerror', None) or error}.") from error


def _regular_file(source: Source) -> Path:
    """Opening a pipe or a device could stall the parent for good."""
    if source.path.exists() and not source.path.is_file():
        raise InputError(f"{source.name} is not a regular file.")
    return source.path


def _references(data: bytes, folder: str) -> list[str]:
    """The paths of an SBML file's external models."""
    try:
        text = as_utf8(decompressed(File("", data)).data, "")
    except Error:
        return []
    definitions = attributes_of(_EXTERNAL, text) if _EXTERNAL.encode() in text else []
    sources = (unquote(definition.get("source", "").removeprefix("file:")) for definition in definitions)
    return [posixpath.normpath(posixpath.join(folder, source)) for source in sources]


def _beside(source: Source, relative: str) -> Source | None:
    """The file at a path from the model's folder, if that is in or below the folder."""
    if re.search(r"^/|^\.\.(/|$)|[\\:\0]", relative):
        return None
    if source.members:
        return source.archive.member(posixpath.join(posixpath.dirname(source.members[-1]), relative))
    folder = Path(os.path.realpath(source.path.parent))
    path = Path(os.path.realpath(folder / relative))
    return Source(relative, path) if path.is_relative_to(folder) else None
