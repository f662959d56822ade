"""Where the kernels' machine code is kept between runs. No fault of the cache is fatal."""

import os
import pickle
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache

_LONGEST_WAIT_SECONDS = 60


class CodeCache:
    """The machine code of one kernel, for each signature."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._files = _cache_files(function)
        if self._files is not None:
            self._files._cache_file._source_stamp = _stamp(function)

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
        if self._files is not None:
            with suppress(OSError):
                self._files.save_overload(signature, compiled)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Keep other processes waiting, where the system has locks and their holder gives them up in time."""
        with ExitStack() as held:
            if sys.platform != "win32" and self._files is not None:
                path = os.path.join(self._files.cache_path, f"{self._name}.lock")
                with suppress(OSError):
                    _lock(held.enter_context(open(path, "ab")).fileno())
            yield


def _stamp(function: Callable[..., Any]) -> Any:
    """Numba notices a change only in the kernel's own file, so the files of the kernels that it imports are added."""
    files, waiting = {}, [function]
    while waiting:
        one = waiting.pop()
        if (path := one.__code__.co_filename) not in files and os.path.exists(path):
            files[path] = os.stat(path).st_mtime, os.stat(path).st_size
            waiting += [other.py_func for other in one.__globals__.values() if hasattr(type(other), "get_overload")]
    return sorted(files.values()), os.stat(os.path.join(os.path.dirname(__file__), "pipeline.py")).st_size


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
