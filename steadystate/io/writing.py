"""Output files: whole or not at all, and never over an input."""

import os
import stat
from collections.abc import Iterable
from pathlib import Path

from steadystate.errors import InputError
from steadystate.io.files import STANDARD_INPUT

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
    """Write beside the target and rename, so that a failure leaves what was there. Text is written as UTF-8."""
    check_destination(path, inputs=inputs)
    target = _resolved(path)
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(content)  # A device or a named pipe must not be replaced by a file.
        else:
            _replace(target, content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from error


def _resolved(path: AnyPath) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _same_file(target: Path, given: AnyPath) -> bool:
    try:
        return os.path.samestat(target.stat(), os.fstat(0) if given == STANDARD_INPUT else _resolved(given).stat())
    except (OSError, ValueError):
        return False


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".{os.urandom(8).hex()}.part")
    try:
        with open(draft, "xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
