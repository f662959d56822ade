"""Routines as machine code for this processor, by llvmlite.

The text that LLVM reads is made of the fixed pieces below and of slot numbers. Nothing else of a model gets into it.
"""

from collections.abc import Container, Mapping
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock

from steadystate.kernels import operations as op
from steadystate.kernels.lanes import routines
from steadystate.kernels.lanes.layout import Table
from steadystate.kernels.lanes.packs import BYTES, LANES

_PACK, _BITS, _MASK = (f"<{LANES} x {kind}>" for kind in ("double", "i64", "i1"))
_FUNCTIONS = {"fabs": 1, "sqrt": 1, "fmuladd": 3}


def _filled(element: str) -> str:
    return f"<{', '.join([element] * LANES)}>"


def _call(name: str, *operands: str) -> str:
    return f"call {_PACK} @llvm.{name}.v{LANES}f64({', '.join(f'{_PACK} {operand}' for operand in operands)})"


def _select(mask: str, yes: str, no: str) -> str:
    return f"select {_MASK} {mask}, {_PACK} {yes}, {_PACK} {no}"


def _compare(relation: str) -> list[str]:
    return [f"fcmp {relation} {_PACK} {{a}}, {{b}}", _select("{r}.0", _filled("double 1.0"), "zeroinitializer")]


def _extreme(relation: str) -> list[str]:
    tests = [f"fcmp {relation} {_PACK} {{a}}, {{b}}", f"fcmp uno {_PACK} {{a}}, {{a}}", f"or {_MASK} {{r}}.0, {{r}}.1"]
    return [*tests, _select("{r}.2", "{a}", "{b}")]


def _on_bits(operand: str, *steps: str) -> list[str]:
    return [f"bitcast {_PACK} {operand} to {_BITS}", *steps, f"bitcast {_BITS} {{r}}.{len(steps)} to {_PACK}"]


_STEPS = {
    op.ADD: [f"fadd {_PACK} {{a}}, {{b}}"],
    op.SUBTRACT: [f"fsub {_PACK} {{a}}, {{b}}"],
    op.MULTIPLY: [f"fmul {_PACK} {{a}}, {{b}}"],
    op.DIVIDE: [f"fdiv {_PACK} {{a}}, {{b}}"],
    op.NEGATE: [f"fneg {_PACK} {{a}}"],
    op.ABS: [_call("fabs", "{a}")],
    op.SQRT: [_call("sqrt", "{a}")],
    op.SELECT: [f"fcmp une {_PACK} {{a}}, zeroinitializer", _select("{r}.0", "{b}", "{c}")],
    op.LESS: _compare("olt"),
    op.AT_MOST: _compare("ole"),
    op.EQUAL: _compare("oeq"),
    op.MIN: _extreme("ole"),
    op.MAX: _extreme("oge"),
    routines.MULTIPLY_ADD: [_call("fmuladd", "{a}", "{b}", "{c}")],
    routines.SUBTRACT_PRODUCT: [f"fneg {_PACK} {{a}}", _call("fmuladd", "{r}.0", "{b}", "{c}")],
    routines.MULTIPLY_SUBTRACT: [f"fneg {_PACK} {{c}}", _call("fmuladd", "{a}", "{b}", "{r}.0")],
    routines.FLIPPED: _on_bits(
        "{b}",
        f"and {_BITS} {{r}}.0, {_filled(f'i64 {-(2**63)}')}",
        f"bitcast {_PACK} {{a}} to {_BITS}",
        f"xor {_BITS} {{r}}.1, {{r}}.2",
    ),
    routines.TO_EXPONENT: _on_bits("{a}", f"shl {_BITS} {{r}}.0, {_filled('i64 52')}"),
    routines.FROM_EXPONENT: _on_bits(
        "{a}", f"lshr {_BITS} {{r}}.0, {_filled('i64 52')}", f"or {_BITS} {{r}}.1, {_filled(f'i64 {1075 << 52}')}"
    ),
}
"""Each operation's instructions. That of number k is called {r}.k, and the last one {r}."""
_TEXTS = {
    operation: "\n".join([*(f"{{r}}.{k} = {step}" for k, step in enumerate(steps[:-1])), f"{{r}} = {steps[-1]}"])
    for operation, steps in _STEPS.items()
}


class MachineCode:
    """It lasts as long as this object. A routine with a rare function in it gets none, and stays interpreted."""

    def __init__(self, codes: Mapping[int, Table], temporary: Container[int]) -> None:
        """`temporary` are the slots whose values no routine needs after it has ended."""
        codes = {which: code for which, code in codes.items() if set(code[:, 0].tolist()) <= {op.COPY, *_TEXTS}}
        lines = [f"declare {_call(name, *[''] * count).removeprefix('call ')}" for name, count in _FUNCTIONS.items()]
        for which, code in codes.items():
            lines += [f"define void @routine{which}({_PACK}* %base) nounwind {{", *_body(code, temporary), "}"]
        with global_compiler_lock:  # LLVM is Numba's too, and serves one thread at a time.
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly("\n".join(lines)), _processor())
            self._engine.finalize_object()
            self.addresses = {which: self._engine.get_function_address(f"routine{which}") for which in codes}


def _body(code: Table, temporary: Container[int]) -> list[str]:
    lines: list[str] = []
    held: dict[int, str] = {}
    for line, (operation, target, a, b, c) in enumerate(code.tolist()):
        for slot in (a, b, c):
            if slot not in held:
                held[slot] = f"%s{slot}"
                lines.append(f"%p{slot} = getelementptr {_PACK}, {_PACK}* %base, i64 {slot}")
                lines.append(f"%s{slot} = load {_PACK}, {_PACK}* %p{slot}, align {BYTES}")
        if operation != op.COPY:
            lines.append(_TEXTS[operation].format(r=f"%v{line}", a=held[a], b=held[b], c=held[c]))
        held[target] = held[a] if operation == op.COPY else f"%v{line}"
        if target not in temporary:
            lines.append(f"%t{line} = getelementptr {_PACK}, {_PACK}* %base, i64 {target}")
            lines.append(f"store {_PACK} {held[target]}, {_PACK}* %t{line}, align {BYTES}")
    return [*lines, "ret void"]


def _processor() -> Any:
    """The one for which Numba compiled the interpreter, so that both fuse a product and a sum, or neither does."""
    config: Any = numba.config
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=1, jit=True)
