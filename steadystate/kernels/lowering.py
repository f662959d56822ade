"""Numba's step from typed code to LLVM's, with short cuts for what kernels mostly consist of.

Numba spells out the most general case and leaves it to LLVM to see that it is not needed. Writing, parsing and
simplifying that text is a third of the time to compile. The code that LLVM arrives at is the same either way.
"""

from typing import Any

from numba.core import config, ir, lowering, types

_VIEWS = {"cast", "getiter", "iternext", "pair_first", "exhaust_iter", "build_tuple"}
"""Operations whose result holds only the arrays that went in."""


class Lower(lowering.Lower):
    def lower_getitem(self, resty: Any, expr: Any, value: ir.Var, index: ir.Var, signature: Any) -> Any:
        if (place := self._place(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        dtype = self.typeof(value.name).dtype
        return self.context.cast(self.builder, self.context.unpack_value(self.builder, dtype, place), dtype, resty)

    def lower_setitem(self, target: ir.Var, index: ir.Var, value: ir.Var, signature: Any) -> Any:
        if not _is_scalar(self.typeof(value.name)) or (place := self._place(target, index)) is None:
            return super().lower_setitem(target, index, value, signature)
        dtype = self.typeof(target.name).dtype
        return self.context.pack_value(self.builder, dtype, self._cast_var(value, dtype), place)

    def delvar(self, name: str) -> None:
        """There is nothing to do unless references to it are counted."""
        if self.context.enable_nrt and _is_counted(self.context, self.typeof(name)):
            super().delvar(name)

    def _place(self, array: ir.Var, index: ir.Var) -> Any:
        """The address of one number of a plain array, or None for any other indexing."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = index_kind.types if is_tuple else (index_kind,)
        is_plain = type(kind) is types.Array and kind.layout == "C" and kind.aligned and _is_scalar(kind.dtype)
        if not (is_plain and len(kinds) == kind.ndim > 0 and all(isinstance(one, types.Integer) for one in kinds)):
            return None
        if config.BOUNDSCHECK or self.context.enable_boundscheck:  # type: ignore[attr-defined]
            return None
        fields, whole, given = self.context.data_model_manager[kind], self.loadvar(array.name), self.loadvar(index.name)
        offset = None
        for axis, one in enumerate(kinds):
            at = builder.extract_value(given, axis) if is_tuple else given
            at = self.context.cast(builder, at, one, types.intp)
            length = builder.extract_value(whole, [fields.get_field_position("shape"), axis])
            if one.signed and getattr(one, "literal_value", -1) < 0:
                at = builder.select(builder.icmp_signed("<", at, at.type(0)), builder.add(at, length), at)
            offset = at if offset is None else builder.add(builder.mul(offset, length), at)
        return builder.gep(builder.extract_value(whole, fields.get_field_position("data")), [offset])


def _is_scalar(kind: Any) -> bool:
    return isinstance(kind, types.Float | types.Integer | types.Boolean)


def _is_counted(context: Any, kind: Any) -> bool:
    return context.data_model_manager[kind].contains_nrt_meminfo()


def only_borrows(state: Any) -> bool:
    """Whether every array in the function is an argument, a constant or a view of one, and none is returned."""

    def holds_array(variable: ir.Var) -> bool:
        return _is_counted(state.targetctx, state.typemap[variable.name])

    def borrows(statement: Any) -> bool:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            return isinstance(state.typemap[statement.target.name], types.Array) and not any(
                holds_array(variable) for variable in statement.list_vars() if variable is not statement.target
            )
        if not isinstance(statement, ir.Assign):
            return isinstance(statement, ir.Del) or not any(map(holds_array, statement.list_vars()))
        value = statement.value
        if not isinstance(value, ir.Expr) or value.op in _VIEWS:
            return not isinstance(value, ir.Yield)
        if value.op in ("getitem", "static_getitem"):
            indexed = state.typemap[value.value.name]
            indices = [variable for variable in value.list_vars() if variable is not value.value]
            return isinstance(indexed, types.Array | types.BaseTuple) and not any(map(holds_array, indices))
        if value.op == "getattr":
            return isinstance(state.typemap[value.value.name], types.BaseTuple) or not holds_array(statement.target)
        if holds_array(statement.target):
            return False
        if value.op == "call":
            called = state.typemap[value.func.name]
            if isinstance(called, types.Dispatcher) or getattr(called, "typing_key", None) is len:
                return True
        return value.op == "pair_second" or not any(map(holds_array, value.list_vars()))

    statements = (statement for block in state.func_ir.blocks.values() for statement in block.body)
    return not _is_counted(state.targetctx, state.return_type) and all(map(borrows, statements))
