"""The bytes of an input file, unpacked and within the limits. Content decides the format, never the extension."""

import importlib
import io
import os
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from steadystate.errors import InputError, UnsupportedError
from steadystate.io import examples
from steadystate.model import limits

STANDARD_INPUT = "-"
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}


@dataclass(frozen=True)
class File:
    name: str
    """What messages call it."""
    data: bytes
    folder: Path | None = None
    """Where it lies, if it came from the disk."""

    @property
    def is_zip(self) -> bool:
        return self.data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_file(path: str | os.PathLike[str]) -> File:
    """The file at `path`, or standard input for "-", with any gzip, bzip2 or xz compression undone."""
    name = os.fspath(path)
    if path == STANDARD_INPUT:
        if sys.stdin is None:
            raise InputError("Standard input is closed.")
        name = "standard input"
        return decompressed(File(name, read_at_most(sys.stdin.buffer, limits.MAX_FILE_BYTES, name, "size")))
    location = located(name)
    try:
        with open(location, "rb") as stream:
            if os.fstat(stream.fileno()).st_size > limits.MAX_FILE_BYTES:
                raise too_large(name, "size", limits.MAX_FILE_BYTES)
            data = read_at_most(stream, limits.MAX_FILE_BYTES, name, "size")
    except (FileNotFoundError, NotADirectoryError):
        hint = " URLs are not fetched: download the file first." if "://" in name else ""
        raise InputError(f"{name}: there is no such file.{hint}") from None
    except IsADirectoryError:
        raise InputError(f"{name} is a folder, not a file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name[:200]} cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    return decompressed(File(name, data, location.parent))


def located(path: str | os.PathLike[str]) -> Path:
    """The place on the disk that a user means, who may write ~ or example:NAME."""
    name = os.fspath(path)
    if name.startswith(examples.PREFIX) and not os.path.lexists(name):
        return examples.example_path(name.removeprefix(examples.PREFIX))
    return Path(os.path.expanduser(name))


def decompressed(file: File) -> File:
    for _ in range(limits.MAX_PACKING_LAYERS + 1):
        compression = next((name for magic, name in _COMPRESSIONS.items() if file.data.startswith(magic)), None)
        if compression is None:
            return file
        file = File(file.name, _undo(compression, file), file.folder)
    raise UnsupportedError(
        f"{file.name} is packed more than {limits.MAX_PACKING_LAYERS} times over, which is the limit."
    )


def read_at_most(stream: IO[bytes] | IO[str], limit: int, name: str, quantity: str) -> bytes:
    """All of a stream, read in pieces so that an endless one is refused before it fills the memory."""
    pieces = io.BytesIO()
    while piece := stream.read(2**20):
        if pieces.tell() + len(piece) > limit:
            raise too_large(name, quantity, limit)
        pieces.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
    return pieces.getvalue()


def too_large(name: str, quantity: str, limit: int) -> UnsupportedError:
    return UnsupportedError(f"{name}: its {quantity} is over the limit of {limit / 2**20:g} MiB.")


def _undo(compression: str, file: File) -> bytes:
    module = importlib.import_module(compression)
    try:
        with module.open(io.BytesIO(file.data)) as stream:
            return read_at_most(stream, limits.MAX_UNPACKED_BYTES, file.name, "unpacked size")
    except EOFError:
        raise InputError(f"{file.name} is cut short: its compressed data end too early. Fetch it again.") from None
    except (OSError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise InputError(f"{file.name} is damaged and cannot be unpacked ({error}). Fetch it again.") from None
