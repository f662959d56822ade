"""One writer at a time for a folder, also on a mount that has no locks.

The system's lock is freed however its process ends. Where there is none, a file that only one process can create
stands in for it. Either names its holder, so that a claim whose process is gone is taken over, or can be judged by
the user.
"""

import contextlib
import errno
import json
import os
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from steadystate.errors import InputError

_LOCK, _CLAIM = ".lock", ".claim"
_TAKEN = (errno.EAGAIN, errno.EACCES)
_SAME_START_SECONDS = 2.0  # A process's start is worked out from the clock, which may be adjusted meanwhile.


@contextlib.contextmanager
def held(folder: Path) -> Iterator[None]:
    """Raises InputError if another run holds the folder."""
    with open(folder / _LOCK, "ab", buffering=0) as lock, contextlib.ExitStack() as claims:
        try:
            _take(lock.fileno())
        except OSError as error:
            if error.errno in _TAKEN:
                raise _in_use(folder / _LOCK) from None
            claims.enter_context(_claimed(folder / _CLAIM))
        else:
            # The other run may reach the folder through a mount without locks.
            _clear_if_stale(folder / _CLAIM)
            with contextlib.suppress(OSError):
                lock.truncate(0)
                lock.write(_own_record())
        yield


def _take(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        os.lseek(descriptor, 0, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def _claimed(path: Path) -> Iterator[None]:
    _clear_if_stale(path)
    try:
        claim = open(path, "xb")  # noqa: SIM115
    except FileExistsError:
        raise _in_use(path) from None
    try:
        with claim:
            claim.write(_own_record())
        yield
    finally:
        path.unlink(missing_ok=True)


def _clear_if_stale(claim: Path) -> None:
    if claim.exists():
        if not _has_ended(_holder(claim)):
            raise _in_use(claim)
        claim.unlink(missing_ok=True)


def _own_record() -> bytes:
    return json.dumps([socket.gethostname(), os.getpid(), psutil.Process().create_time()]).encode()


def _holder(path: Path) -> tuple[str, int, float] | None:
    """Its machine, its process, and when that started."""
    record: Any = None
    with contextlib.suppress(OSError, ValueError):
        record = json.loads(path.read_bytes())
    match record:
        case [str(machine), int(process), float(started)] if process > 0:
            return machine, process, started
    return None


def _has_ended(holder: tuple[str, int, float] | None) -> bool:
    """Only a process of this machine is known to have."""
    if holder is None or holder[0] != socket.gethostname():
        return False
    try:
        process = psutil.Process(holder[1])
        return process.status() == psutil.STATUS_ZOMBIE or abs(process.create_time() - holder[2]) > _SAME_START_SECONDS
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False


def _in_use(path: Path) -> InputError:
    holder = _holder(path)
    who = "" if holder is None else f" (process {holder[1]} on {holder[0]})"
    return InputError(
        f"Another run{who} is writing to {path.parent}. Wait for it, or choose another folder. "
        f"If that run has ended, its lock is stale: delete {path}."
    )
