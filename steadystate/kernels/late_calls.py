"""Calls to a kernel that is compiled or loaded only when one of them is reached.

The caller keeps the address of the callee, which is null at first. Then it takes the GIL and asks Python for it.
"""

import importlib
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils


class Promise(NamedTuple):
    """What a caller needs to know of a part."""

    signature: Any
    entry_point: object


def promise_of(dispatcher: Any, signature: Any) -> Promise:
    promise, arguments = Promise(signature, object()), signature.args
    request = (dispatcher.py_func.__module__, dispatcher.py_func.__name__, arguments)

    def call(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, request)
        shape = context.call_conv.get_function_type(signature.return_type, arguments)
        callee = builder.bitcast(address, shape.as_pointer())
        status, result = context.call_conv.call_function(builder, callee, signature.return_type, arguments, values)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    dispatcher.targetctx.insert_func_defn([(call, promise.entry_point, arguments)])
    return promise


def address_of(module: str, name: str, arguments: tuple[Any, ...]) -> int:
    """Machine code calls this."""
    dispatcher = getattr(importlib.import_module(module), name)
    dispatcher.compile(arguments)
    entry = dispatcher.overloads[arguments]
    if not (address := entry.library.get_pointer_to_function(entry.fndesc.llvm_func_name)):
        raise RuntimeError(f"The kernel {name} has no machine code.")
    return address


def _address(context: Any, builder: Any, request: tuple[Any, ...]) -> Any:
    kept = ir.GlobalVariable(builder.module, cgutils.voidptr_t, builder.module.get_unique_name("late_address"))
    kept.linkage, kept.initializer = "internal", cgutils.voidptr_t(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(kept))):
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        answer = python.unserialize(python.serialize_object(_Request(request)))
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            python.gil_release(gil)
            context.call_conv.return_exc(builder)
        builder.store(python.long_as_voidptr(answer), kept)
        python.decref(answer)
        python.gil_release(gil)
    return builder.load(kept)


class _Request:
    """Machine code can hold a Python object only as a pickle. This one unpickles as the address."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return address_of, self._arguments
