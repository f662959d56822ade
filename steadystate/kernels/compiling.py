"""The one way in which a kernel is compiled, and where its machine code is kept between runs."""

import os
import pickle
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar, overload

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_NOTICE = "Compiling the numerical kernels. This happens once after an install, and takes up to half a minute."
_LONGEST_WAIT_SECONDS = 60
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}  # No C wrapper: less to compile.


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first use, in nopython mode, with IEEE results for division by zero, and cache on disk.

    Numba notices a change only in the kernel's own file, so the files of the kernels that it imports are added.
    `options` are Numba's, as in `@kernel(nogil=True)`.
    """
    if function is None:
        return partial(kernel, **options)
    dispatcher: Any = numba.njit(**_OPTIONS | options)(function)
    # NUMBA_DISABLE_JIT hands the function back as it is.
    if dispatcher is not function and _enable_caching(dispatcher):
        imported = [other for other in function.__globals__.values() if _is_from_another_file(other, function)]
        if imported:
            stamps = sorted({other._cache._impl.locator.get_source_stamp() for other in [dispatcher, *imported]})
            dispatcher._cache._cache_file._source_stamp = tuple(stamps)
        dispatcher.compile = partial(_load_or_compile, dispatcher, dispatcher.compile)
    return dispatcher


def _is_from_another_file(other: Any, function: Callable[..., Any]) -> bool:
    cached = isinstance(other, numba.core.dispatcher.Dispatcher) and other.stats.cache_path is not None
    return cached and other.__module__ != function.__module__


@contextmanager
def announcing(say: Callable[[str], None]) -> Iterator[None]:
    """Within the block, say once that kernels are being compiled, if any has to be."""
    with event.install_listener("numba:compile", _Announcer(say)):
        yield


class _Announcer(event.Listener):
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._said = False

    def on_start(self, _: event.Event) -> None:
        if not self._said:
            self._said = True
            self._say(_NOTICE)

    def on_end(self, _: event.Event) -> None:
        pass


def _enable_caching(dispatcher: Any) -> bool:
    """Numba tries NUMBA_CACHE_DIR, the package's folder and the user's cache. In a container all may be read-only."""
    with suppress(RuntimeError):
        dispatcher.enable_caching()
        return True
    configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    try:
        numba.config.CACHE_DIR = _private_temporary_folder()  # type: ignore[attr-defined]
        dispatcher.enable_caching()
    except (RuntimeError, OSError):
        return False
    finally:
        numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]
    return True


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


def _load_or_compile(dispatcher: Any, compile_: Callable[[Any], Any], signature: Any) -> Any:
    """Of several processes that start at once, one compiles and the others load. No fault of the cache is fatal."""
    dispatcher.targetctx.refresh()  # The slow part of a first load, for which nobody else need wait.
    lock = os.path.join(dispatcher.stats.cache_path, f"{dispatcher.__module__}.{dispatcher.__name__}.lock")
    with _off_the_clock(), _turn(lock):
        try:
            try:
                return compile_(signature)
            except (EOFError, pickle.UnpicklingError):
                dispatcher._cache.flush()
                return compile_(signature)
        except OSError:
            dispatcher._cache.disable()
            return compile_(signature)


def working_time() -> float:
    """A clock in seconds that stands still while kernels compile, so that a time limit is not spent on that."""
    return time.perf_counter() - _compiling[0]


@contextmanager
def _off_the_clock() -> Iterator[None]:
    stopped_at = working_time()
    try:
        yield
    finally:
        _compiling[0] = time.perf_counter() - stopped_at


_compiling = [0.0]


@contextmanager
def _turn(path: str) -> Iterator[None]:
    """Hold a lock on the file, where the system has locks and the holder gives it up in time."""
    with ExitStack() as held:
        if sys.platform != "win32" and path not in _turns_held:
            _turns_held.add(path)
            held.callback(_turns_held.discard, path)
            with suppress(OSError):
                _lock(held.enter_context(open(path, "ab")).fileno())
        yield


_turns_held: set[str] = set()
"""A kernel that calls itself must not wait for itself."""


def _lock(descriptor: int) -> None:
    import fcntl

    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.01)
