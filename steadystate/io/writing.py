"""Output files: whole or not at all, and never over an input."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from steadystate.errors import InputError
from steadystate.io.files import STANDARD_INPUT, located

AnyPath = str | os.PathLike[str]


def check_destination(path: AnyPath, *, inputs: Iterable[AnyPath | None] = ()) -> None:
    """Refuse a place that cannot be written. A command asks before the work, so that none of it is lost."""
    target = _resolved(path)
    for given in inputs:
        if given is not None and os.path.exists(target) and _same_file(target, given):
            raise InputError(f"{path} is an input of this run and will not be overwritten. Choose another name.")
    if os.path.isdir(target):
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not os.path.isdir(target.parent):
        raise InputError(f"{path} cannot be written: there is no folder {Path(path).parent}.")
    if not os.access(target if os.path.exists(target) else target.parent, os.W_OK):
        raise InputError(f"{path} cannot be written: permission denied.")


def write_atomically(path: AnyPath, data: bytes | str, *, inputs: Iterable[AnyPath | None] = ()) -> None:
    """Write a whole file. Text is written as UTF-8."""
    with replacing(path, inputs=inputs) as stream:
        stream.write(data.encode(errors="backslashreplace") if isinstance(data, str) else data)


@contextmanager
def replacing(path: AnyPath, *, inputs: Iterable[AnyPath | None] = ()) -> Iterator[BinaryIO]:
    """A stream to a file beside the target, which takes its place at the end. A failure leaves what was there."""
    check_destination(path, inputs=inputs)
    target = _resolved(path)
    # A device or a named pipe must not be replaced by a file.
    is_special = target.exists() and not target.is_file()
    try:
        with open(target, "wb") if is_special else _draft_of(target) as stream:
            yield stream
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from error


def _resolved(path: AnyPath) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _same_file(target: Path, given: AnyPath) -> bool:
    try:
        return os.path.samestat(target.stat(), os.fstat(0) if given == STANDARD_INPUT else located(given).stat())
    except (OSError, ValueError):
        return False


@contextmanager
def _draft_of(target: Path) -> Iterator[BinaryIO]:
    draft = target.with_name(f".{os.urandom(8).hex()}.part")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
