"""A Numba type for the numbers of several sets at once, with arithmetic that acts on each lane by itself.

A pack lives in a *slot* of a workspace whose address is its `base`. As in formulas, a comparison gives 1 or 0.
LLVM splits a pack into as many registers as the processor needs.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

from steadystate.kernels.compiling import kernel

intrinsic: Callable[..., Any] = extending.intrinsic
"""What it decorates is called without its first argument, which a type checker cannot know."""

LANES = 8
BYTES = 8 * LANES

_DOUBLE, _WHOLE = ir.DoubleType(), ir.IntType(64)
_VECTOR, _BITS = ir.VectorType(_DOUBLE, LANES), ir.VectorType(_WHOLE, LANES)

Pack = Any
"""In annotations. It exists only inside kernels."""


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__("pack")


_PACK = _PackType()


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _filled(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * LANES)


def _as_packs(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """A plain number stands for itself in every lane."""
    packs = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _PACK:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, _filled(ir.VectorType(ir.IntType(32), LANES), 0))
        packs.append(value)
    return packs


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(builder, *_as_packs(context, builder, signature, values))


def _called(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *packs: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(packs))
        return builder.call(get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), packs)

    return emit


def _truth(builder: Any, mask: Any) -> Any:
    return builder.select(mask, _filled(_VECTOR, 1.0), _filled(_VECTOR, 0.0))


def _mask(builder: Any, pack: Any) -> Any:
    return builder.fcmp_unordered("!=", pack, _filled(_VECTOR, 0.0))


def _compared(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: _truth(builder, builder.fcmp_ordered(relation, a, b))


def _define(operation: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda a, b: _PACK if _PACK in (a, b) else None)
    for kinds in ((_PackType, _PackType), (_PackType, types.Number), (types.Number, _PackType)):
        lower_builtin(operation, *kinds)(_lanewise(emit))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(operator.lt, _compared("<"))
_define(operator.le, _compared("<="))
_define(operator.gt, _compared(">"))
_define(operator.ge, _compared(">="))
_define(operator.eq, _compared("=="))
_define(operator.and_, lambda builder, a, b: _truth(builder, builder.and_(_mask(builder, a), _mask(builder, b))))
_define(operator.or_, lambda builder, a, b: _truth(builder, builder.or_(_mask(builder, a), _mask(builder, b))))


def _of_one(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a: (_PACK(a), _lanewise(emit)))


def _of_two(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: (_PACK(a, b), _lanewise(emit)))


def _of_three(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b, c: (_PACK(a, b, c), _lanewise(emit)))


def _flipped(builder: Any, a: Any, b: Any) -> Any:
    sign = builder.and_(builder.bitcast(b, _BITS), _filled(_BITS, -(2**63)))
    return builder.bitcast(builder.xor(builder.bitcast(a, _BITS), sign), _VECTOR)


def _to_exponent(builder: Any, a: Any) -> Any:
    return builder.bitcast(builder.shl(builder.bitcast(a, _BITS), _filled(_BITS, 52)), _VECTOR)


def _from_exponent(builder: Any, a: Any) -> Any:
    field = builder.lshr(builder.bitcast(a, _BITS), _filled(_BITS, 52))
    return builder.bitcast(builder.or_(field, builder.bitcast(_filled(_VECTOR, 2.0**52), _BITS)), _VECTOR)


everywhere = _of_one(lambda _, a: a)
magnitude = _of_one(_called("fabs"))
root = _of_one(_called("sqrt"))
negated = _of_one(ir.IRBuilder.fneg)
to_exponent = _of_one(_to_exponent)
"""2^(k − 1023), from 2⁵² + k."""
from_exponent = _of_one(_from_exponent)
"""2⁵² + k, from a positive number whose exponent is k − 1023."""
flipped = _of_two(_flipped)
"""a, times the sign of b."""
larger = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
"""b, if either is NaN. So is `smaller`."""
smaller = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
fused = _of_three(_called("fmuladd"))
"""a·b + c"""
where = _of_three(lambda builder, a, b, c: builder.select(_mask(builder, a), b, c))


@intrinsic
def anywhere(_: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.bitcast(_mask(builder, values[0]), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", lanes, ir.IntType(LANES)(0))

    return types.boolean(pack), emit


def _pointer(builder: Any, base: Any, slot: Any, lane: Any = None) -> Any:
    pack = builder.gep(builder.inttoptr(base, _VECTOR.as_pointer()), [slot])
    return pack if lane is None else builder.gep(builder.bitcast(pack, _DOUBLE.as_pointer()), [lane])


@intrinsic
def load(_: Any, base: Any, slot: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(builder, *values), align=BYTES)

    return _PACK(types.int64, types.int64), emit


@intrinsic
def store(_: Any, base: Any, slot: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(_as_packs(context, builder, signature, values)[2], _pointer(builder, *values[:2]), align=BYTES)

    return types.void(types.int64, types.int64, pack), emit


@intrinsic
def peek(_: Any, base: Any, slot: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(builder, *values))

    return types.float64(types.int64, types.int64, types.int64), emit


@intrinsic
def poke(_: Any, base: Any, slot: Any, lane: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _pointer(builder, *values[:3]))

    return types.void(types.int64, types.int64, types.int64, types.float64), emit


@intrinsic
def call(_: Any, address: Any, base: Any) -> Any:
    """Run generated machine code on a workspace."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_VECTOR.as_pointer()])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), [builder.inttoptr(values[1], kind.args[0])])

    return types.void(types.int64, types.int64), emit


@kernel
def aligned(address: int) -> int:
    """The first base at or after an address."""
    return (address + BYTES - 1) // BYTES * BYTES
