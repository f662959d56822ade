"""The one way in which a kernel is compiled: at its first use, by one thread at a time, and once after an install."""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import Any, TypeVar, overload

import numba
from numba.core import sigutils, types, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from steadystate.kernels.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])

_NOTICE = "Compiling the numerical kernels. This happens once after an install, and takes up to half a minute."
_RETURNED = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}
_OPTIONS: dict[str, Any] = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, rare: bool = False, **options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, rare: bool = False, **options: Any) -> Any:
    """Compile on first use, in nopython mode, with IEEE results for division by zero, and cache on disk.

    `options` are Numba's, as in `@kernel(nogil=True)`. A `rare` kernel is left out of those that call it, and is
    compiled when a call is first reached. It stands at the top of its module, and returns a number, a bool or None.
    """
    if function is None:
        return partial(kernel, rare=rare, **options)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return (_RareKernel if rare else _Kernel)(function, locals={}, targetoptions=_OPTIONS | options)


class _Kernel(CPUDispatcher):
    """A call from Python goes to `compile`, and one from another kernel to `get_call_template` and `get_overload`."""

    __name__: str
    overloads: Any
    _compiler: Any
    _returned: Any = None
    """The type that it returns, if that is not left to Numba."""

    def compile(self, signature: Any) -> Any:
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        with global_compiler_lock, _off_the_clock(), _no_collection():
            if arguments not in self.overloads:
                rtsys.initialize(self.targetctx)
                self.add_overload(self._code.load(arguments, self.targetctx) or self._new_entry(arguments))
            return self.overloads[arguments].entry_point

    def get_call_template(self, arguments: Any, keywords: Any) -> tuple[Any, ...]:
        parameters, folded = self._compiler.fold_argument_types(arguments, keywords)
        # Otherwise each constant that a caller passes would have the kernel compiled again.
        plain = tuple(map(types.unliteral, folded))
        template = typing.make_concrete_template(self.__name__, self.__name__, [self._callee(plain).signature])
        return template, parameters, plain, {}

    def get_overload(self, signature: Any) -> Any:
        return self._callee(tuple(sigutils.normalize_signature(signature)[0])).entry_point

    def _callee(self, arguments: tuple[Any, ...]) -> Any:
        return self._part(arguments)

    def _new_entry(self, arguments: tuple[Any, ...]) -> Any:
        # Of several processes that start at once, one compiles and the others load.
        with self._code.turn():
            if entry := self._code.load(arguments, self.targetctx):
                return entry
            while _listeners:
                _listeners.pop()(_NOTICE)
            entry = self._compiled(arguments, as_entry=True)
            self._code.save(arguments, entry)
            return entry

    def _part(self, arguments: tuple[Any, ...]) -> Any:
        with global_compiler_lock:
            if arguments not in self._parts:
                with self._compiling_counter:  # By this Numba knows a kernel that calls itself.
                    self._parts[arguments] = self._compiled(arguments, as_entry=False)
            return self._parts[arguments]

    def _compiled(self, arguments: tuple[Any, ...], *, as_entry: bool) -> Any:
        try:
            from steadystate.kernels import pipeline

            if as_entry:
                return pipeline.entry_to(self._part(arguments), self.targetoptions.get("nogil", False))
            return pipeline.part_of(self, arguments, self._returned)
        except (ImportError, AttributeError, TypeError):
            # A later Numba may have changed what our pipeline builds on. Its own is slower, and serves for both.
            return self._compiler.compile(arguments, self._returned)

    @cached_property
    def _parts(self) -> dict[tuple[Any, ...], Any]:
        return {}

    @cached_property
    def _code(self) -> CodeCache:
        return CodeCache(self.py_func)


class _RareKernel(_Kernel):
    """Its callers are compiled before it is, so they go by its annotation."""

    def __init__(self, function: Callable[..., Any], *settings: Any, **named: Any) -> None:
        super().__init__(function, *settings, **named)
        self._returned = _RETURNED[function.__annotations__["return"]]
        self._promises: dict[tuple[Any, ...], Any] = {}

    def _callee(self, arguments: tuple[Any, ...]) -> Any:
        from steadystate.kernels.late_calls import promise_of

        if arguments not in self._promises:
            self._promises[arguments] = promise_of(self, typing.signature(self._returned, *arguments))
        return self._promises[arguments]


@contextmanager
def announcing(say: Callable[[str], None]) -> Iterator[None]:
    """Within the block, say once that kernels are being compiled, if any has to be."""
    _listeners.append(say)
    try:
        yield
    finally:
        with suppress(ValueError):
            _listeners.remove(say)


_listeners: list[Callable[[str], None]] = []


@contextmanager
def _no_collection() -> Iterator[None]:
    """Compiling makes millions of objects, and searching them for garbage again and again takes a tenth of its time."""
    if enabled := gc.isenabled():  # Otherwise another thread may have paused it, and be about to start it again.
        gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def working_time() -> float:
    """A clock in seconds that stands still while kernels compile, so that a time limit is not spent on that.

    It does so for every thread, since the others wait for the same kernels, or for the interpreter.
    """
    lost, stopped_at = _clock
    return time.perf_counter() - lost if stopped_at is None else stopped_at


_clock: tuple[float, float | None] = (0.0, None)
"""The seconds that it has lost, and its reading if it stands. Only the holder of the compiler lock replaces this."""


@contextmanager
def _off_the_clock() -> Iterator[None]:
    global _clock
    before, stopped_at = _clock, working_time()
    _clock = (before[0], stopped_at)
    try:
        yield
    finally:
        _clock = (time.perf_counter() - stopped_at, before[1])
