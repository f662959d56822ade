"""Where the kernels' machine code is kept between runs. No fault of the cache is fatal.

Numba notices a change only in a kernel's own file, but the machine code also holds the kernels and the constants that
it takes from others, and pip leaves the cache in place at an upgrade. So one digest of all kernels stamps each.
"""

import hashlib
import os
import pickle
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from steadystate.version import __version__

_LONGEST_WAIT_SECONDS = 60


class CodeCache:
    """The machine code of one kernel, for each signature."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._files = _cache_files(function)
        if self._files is not None:
            # In the name, since Numba writes an index before its data, and so could pair it with the data of old code.
            own_file = self._files._impl.locator.get_source_stamp()
            name = f"{self._files._impl.filename_base}.{_STAMP}"
            self._files._cache_file = IndexDataCacheFile(self._files.cache_path, name, own_file)

    def load(self, signature: Any, context: Any) -> Any:
        """None if it is not there. Numba's public way would first import all that only compiling needs."""
        if self._files is not None:
            try:
                return self._files._load_overload(signature, context)
            except (EOFError, pickle.UnpicklingError):
                with suppress(OSError):
                    self._files.flush()
            except OSError:
                self._files = None
        return None

    def save(self, signature: Any, compiled: Any) -> None:
        """Nothing is saved by a process whose package was upgraded under it, since that may hold code of both."""
        if self._files is not None and _digest_of_kernels() == _STAMP:
            with suppress(OSError):
                self._files.save_overload(signature, compiled)
                kernel = self._files._impl.filename_base.rpartition("-")[0]
                for path in Path(self._files.cache_path).glob(f"{kernel}-*.nb[ic]"):
                    if _STAMP not in path.name:
                        path.unlink(missing_ok=True)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Keep other processes waiting, where the system has locks and their holder gives them up in time."""
        with ExitStack() as held:
            if sys.platform != "win32" and self._files is not None:
                path = os.path.join(self._files.cache_path, f"{self._name}.lock")
                with suppress(OSError):
                    _lock(held.enter_context(open(path, "ab")).fileno())
            yield


def _digest_of_kernels() -> str:
    folder, whole = Path(__file__).parent, hashlib.sha256(__version__.encode())
    for path in sorted(folder.rglob("*.py")):
        with suppress(OSError):  # An editor's lock file may be a link to nowhere.
            whole.update(hashlib.sha256(path.read_bytes()).digest())
    return whole.hexdigest()[:16]


_STAMP = _digest_of_kernels()


def _cache_files(function: Callable[..., Any]) -> Any:
    """Numba tries NUMBA_CACHE_DIR, the package's folder and the user's cache. In a container all may be read-only."""
    with suppress(RuntimeError):
        return FunctionCache(function)
    configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    try:
        numba.config.CACHE_DIR = _private_temporary_folder()  # type: ignore[attr-defined]
        return FunctionCache(function)
    except (RuntimeError, OSError):
        return None
    finally:
        numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]


def _private_temporary_folder() -> str:
    if sys.platform == "win32":
        return os.path.join(tempfile.gettempdir(), "steadystate-kernels")
    folder = os.path.join(tempfile.gettempdir(), f"steadystate-kernels-{os.getuid()}")
    with suppress(FileExistsError):
        os.mkdir(folder, 0o700)
    found = os.lstat(folder)
    # What lies in a cache is run, so nobody else may be able to put anything there.
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o022:
        raise PermissionError(f"{folder} is not this user's alone")
    return folder


def _lock(descriptor: int) -> None:
    import fcntl

    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.01)
