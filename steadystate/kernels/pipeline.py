"""From a kernel's Python to machine code, with less work than Numba does by itself, and code that is no slower.

Numba gives every function an entry from Python, optimises it together with all that it calls, and turns that into
machine code. So a step at the bottom of a chain of calls is optimised and emitted once for every link. Here a kernel
first becomes a *part*, which is LLVM code for other kernels to link. Only one that Python calls gets an *entry*.

A part that makes no array only borrows those of its caller. It needs no reference counts, which are most of its code.
"""

import copy
from typing import Any

from numba.core import codegen, compiler, ir, typed_passes, types
from numba.core.compiler_machinery import register_pass
from numba.core.environment import Environment

_VIEWS = {"cast", "getiter", "iternext", "pair_first", "exhaust_iter", "build_tuple"}
"""Operations whose result holds only the arrays that went in."""


def part_of(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    """The result of compiling for these types of arguments. Its `entry_point` is only a name for other kernels."""
    flags: Any = compiler.Flags()
    dispatcher.targetdescr.options.parse_as_flags(flags, dispatcher.targetoptions)
    flags.no_compile = flags.no_cpython_wrapper = True
    context, function = dispatcher.targetctx, dispatcher.py_func
    library = _Part(context.codegen(), function.__qualname__)
    part = compiler.compile_extra(
        dispatcher.typingctx, context, function, arguments, None, flags, {}, library, pipeline_class=_Pipeline
    )
    part = part._replace(entry_point=object(), type_annotation=None)
    context.insert_user_function(part.entry_point, part.fndesc, [library])
    return part


def entry_to(part: Any, release_gil: bool) -> Any:
    """The part as machine code that Python can call."""
    context = part.target_context
    library = _Entry(context.codegen(), part.library.name)
    library.enable_object_caching()
    library.add_linking_library(part.library)
    # The wrapper keeps Python objects, such as the dtype that it returns, in an environment that is known by its name.
    # Other entries that link the part are cached with the part's environment, and would bring it back without them.
    described = copy.copy(part.fndesc)
    described.env_name += "_entry"
    environment = Environment.from_fndesc(described)
    with context.push_code_library(library):
        context.create_cpython_wrapper(library, described, environment, part.call_helper, release_gil)
    entry_point = context.get_executable(library, described, environment)
    entry = part._replace(library=library, fndesc=described, environment=environment, entry_point=entry_point)
    for linked in entry._find_referenced_environments():
        library.codegen.set_env(linked.env_name, linked)
    return entry


class _Part(codegen.JITCodeLibrary):
    """Its functions are simplified one by one. The rest is left to the entries that link it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Entry(codegen.JITCodeLibrary):
    """It holds only a wrapper, which is optimised along with the parts under it."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "steadystate_lowering"

    def run_pass(self, state: Any) -> bool:
        if _only_borrows(state):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        return super().run_pass(state)


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, purpose) for step, purpose in manager.passes
        ]
        manager.finalize()
        return [manager]


def _only_borrows(state: Any) -> bool:
    """Whether every array in the function is an argument, a constant or a view of one, and none is returned."""

    def counted(kind: Any) -> bool:
        return state.targetctx.data_model_manager[kind].contains_nrt_meminfo()

    def holds_array(variable: ir.Var) -> bool:
        return counted(state.typemap[variable.name])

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
    return not counted(state.return_type) and all(map(borrows, statements))
