"""The models in a zip file or a COMBINE archive (.omex). Members are read in memory and never written to the disk.

A member is addressed as if the archive were a folder: `models.zip/glycolysis/yeast.xml`.
"""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import IO
from urllib.parse import unquote

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.files import File, decompressed, read_at_most, too_large
from steadystate.io.formats import HEAD_BYTES, holds_model, is_archive_name, is_hidden
from steadystate.io.references import attributes_of
from steadystate.model import limits

# zipfile has no error of its own for a password, an unknown method or a header that makes no sense.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)


def list_models(archive: File) -> list[str]:
    """The names of the members that are models, in the archive's order. Failing any, of those that are archives."""
    with opened(archive) as members:
        entries = [entry for entry in members.infolist() if not (entry.is_dir() or _is_hidden(entry))]
        peek = _Peek(members, archive.name)
        models = [entry.filename for entry in entries if holds_model(entry.filename, partial(peek, entry))]
        return models or [entry.filename for entry in entries if is_archive_name(entry.filename)]


def read_member(archive: File, member: str, layers: int = 1) -> File:
    """`member` may lead on into an archive within this one."""
    wanted = PurePosixPath(posixpath.normpath(member))
    with opened(archive) as members:
        entries = {
            posixpath.normpath(entry.filename): entry for entry in members.infolist()[::-1] if not entry.is_dir()
        }
        path = next((path for path in (wanted, *wanted.parents) if str(path) in entries), None)
        name = f"{archive.name}/{path}"
        file = None if path is None else decompressed(File(name, member_bytes(members, entries[str(path)], name)))
    if file is not None and path == wanted:
        return file
    if file is None or path is None or not file.is_zip:
        raise InputError(f"{archive.name} has no member '{member}'.")
    if layers >= limits.MAX_PACKING_LAYERS:
        raise UnsupportedError(f"{name} lies in more than {limits.MAX_PACKING_LAYERS} archives, which is the limit.")
    return read_member(file, str(wanted.relative_to(path)), layers + 1)


def only_model(archive: File) -> File:
    """The archive's one model, or the one that its manifest calls the master."""
    models = list_models(archive)
    if len(models) > 1:
        masters = _masters(archive)
        models = [name for name in models if posixpath.normpath(name) in masters] or models
    if not models:
        raise InputError(f"{archive.name} is a zip file with no model in it.")
    if len(models) > 1:
        listed = ", ".join(models[:5]) + (", ..." if len(models) > 5 else "")
        raise InputError(
            f"{archive.name} holds {len(models)} models ({listed}). "
            f"Name one, as in {archive.name}/{models[0]}, or solve them all with 'steadystate batch'."
        )
    return read_member(archive, models[0])


@contextmanager
def opened(archive: File) -> Iterator[zipfile.ZipFile]:
    """The archive, with any damage that is met while it is open turned into a message."""
    if archive.data.count(b"PK\x01\x02") > limits.MAX_ARCHIVE_MEMBERS:
        raise UnsupportedError(f"{archive.name} has more members than the limit of {limits.MAX_ARCHIVE_MEMBERS:,}.")
    try:
        with zipfile.ZipFile(io.BytesIO(archive.data)) as members:
            yield members
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{archive.name} is a zip file that is cut short, damaged or locked ({error}).") from None


def member_bytes(members: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> bytes:
    if entry.file_size > limits.MAX_UNPACKED_BYTES:
        raise too_large(name, "unpacked size", limits.MAX_UNPACKED_BYTES)
    with _stream(members, entry, name) as stream:
        return read_at_most(stream, limits.MAX_UNPACKED_BYTES, name, "unpacked size")


def _stream(members: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> IO[bytes]:
    # zipfile unpacks the other methods without regard to how much was asked for, so no limit would hold.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UnsupportedError(f"{name} is zipped by another method than the usual deflate. Unpack it first.")
    return members.open(entry)


def _is_hidden(entry: zipfile.ZipInfo) -> bool:
    return any(map(is_hidden, PurePosixPath(entry.filename).parts))


class _Peek:
    """Reads the starts of members. What it reads beyond their heads counts towards one limit for them all."""

    def __init__(self, members: zipfile.ZipFile, name: str) -> None:
        self._members, self._name, self._room = members, name, limits.MAX_UNPACKED_BYTES

    def __call__(self, entry: zipfile.ZipInfo, count: int) -> bytes:
        with _stream(self._members, entry, f"{self._name}/{entry.filename}") as stream:
            start = stream.read(min(count, HEAD_BYTES + self._room))
        self._room -= max(len(start) - HEAD_BYTES, 0)
        return start


def _masters(archive: File) -> set[str]:
    with opened(archive) as members:
        if "manifest.xml" not in map(posixpath.normpath, members.namelist()):
            return set()
    entries = attributes_of("content", read_member(archive, "manifest.xml").data)
    locations = [entry.get("location", "") for entry in entries if entry.get("master", "").strip() in ("true", "1")]
    return {posixpath.normpath(spelling) for location in locations for spelling in (location, unquote(location))}
