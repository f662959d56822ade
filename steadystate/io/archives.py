"""The models in a zip file or a COMBINE archive (.omex). Members are read in memory and never written to the disk.

A member is addressed as if the archive were a folder: `models.zip/glycolysis/yeast.xml`.
"""

import html
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.files import File, decompressed, read_at_most, too_large
from steadystate.io.formats import HEAD_BYTES, is_hidden, looks_like_model
from steadystate.model import limits

_MANIFEST_ENTRY = re.compile(r"<(?:\w+:)?content\s[^<>]*>")
_ATTRIBUTE = re.compile(r"""\b(location|format|master)\s*=\s*(["'])(.*?)\2""")
# zipfile has no error of its own for a password, an unknown method or a header that makes no sense.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)


def list_models(archive: File) -> list[str]:
    """The names of the members that are models, in the archive's order."""
    with opened(archive) as members:
        return [entry.filename for entry in members.infolist() if _is_model(members, entry, archive.name)]


def read_member(archive: File, member: str) -> File:
    name = f"{archive.name}/{member}"
    with opened(archive) as members:
        wanted = os.path.normpath(member)
        entry = next((entry for entry in members.infolist() if os.path.normpath(entry.filename) == wanted), None)
        if entry is None:
            raise InputError(f"{archive.name} has no member '{member}'.")
        return decompressed(File(name, member_bytes(members, entry, name)))


def only_model(archive: File) -> File:
    """The archive's one model, or the one that its manifest calls the master."""
    models = list_models(archive)
    if len(models) > 1:
        masters = _masters(archive)
        models = [name for name in models if os.path.normpath(name) in masters] or models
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


def _is_model(members: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> bool:
    path = PurePosixPath(entry.filename)
    if entry.is_dir() or any(map(is_hidden, path.parts)):
        return False
    with _stream(members, entry, f"{name}/{path}") as stream:
        return looks_like_model(path.name, stream.read(HEAD_BYTES))


def _masters(archive: File) -> set[str]:
    with opened(archive) as members:
        if "manifest.xml" not in members.namelist():
            return set()
    manifest = read_member(archive, "manifest.xml").data.decode(errors="replace")
    entries = [{key: value for key, _, value in _ATTRIBUTE.findall(tag)} for tag in _MANIFEST_ENTRY.findall(manifest)]
    return {
        os.path.normpath(html.unescape(entry.get("location", ""))) for entry in entries if entry.get("master") == "true"
    }
