"""From a kernel's Python to machine code, with less work than Numba does by itself, and code that is no slower.

Numba gives every function an entry from Python, optimises it together with all that it calls, and turns that into
machine code. So a step at the bottom of a chain of calls is optimised and emitted once for every link. Here a kernel
first becomes a *part*, which is LLVM code for other kernels to link. Only one that Python calls gets an *entry*.

A part that makes no array only borrows those of its caller. It needs no reference counts, which are most of its code.
"""

import copy
from types import BuiltinFunctionType, CodeType
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import register_pass
from numba.core.environment import Environment

from steadystate.kernels.lowering import Lower, only_borrows

_HAS_PASS_BUILDERS = numba.version_info.short >= (0, 62)
"""Earlier releases drive LLVM in another way, and keep their own settings."""


def part_of(dispatcher: Any, arguments: tuple[Any, ...], returned: Any) -> Any:
    """The result of compiling for these types of arguments. Its `entry_point` is only a name for other kernels."""
    flags: Any = compiler.Flags()
    dispatcher.targetdescr.options.parse_as_flags(flags, dispatcher.targetoptions)
    flags.no_compile = flags.no_cpython_wrapper = True
    context, function = dispatcher.targetctx, dispatcher.py_func
    library = _Part(context.codegen(), function.__qualname__)
    part = compiler.compile_extra(
        _remembering(dispatcher.typingctx),
        context,
        function,
        arguments,
        returned,
        flags,
        {},
        library,
        pipeline_class=_Pipeline,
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


def _remembering(typing_context: Any) -> Any:
    """A twin that looks up what `a + b` or `a[i]` gives once for each set of types, and not at each place and round."""
    twin = copy.copy(typing_context)

    def resolve_function_type(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, types.Function | BuiltinFunctionType):
            return typing_context.resolve_function_type(function, arguments, keywords)
        if (signature := _signatures.get(key := (function, *arguments))) is None:
            signature = _signatures[key] = typing_context.resolve_function_type(function, arguments, keywords)
        return signature

    twin.resolve_function_type = resolve_function_type
    return twin


_signatures: dict[tuple[Any, ...], Any] = {}


class _Part(codegen.JITCodeLibrary):
    """Its functions are simplified one by one. The rest is left to the entries that link it."""

    def _optimize_functions(self, module: Any) -> None:
        if not _HAS_PASS_BUILDERS:
            return super()._optimize_functions(module)
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager(opt=1)
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Entry(codegen.JITCodeLibrary):
    """It holds only a wrapper, which is optimised along with the parts under it."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """As Numba does, but with no loops unrolled. Ours are short, so that would only take time to compile."""
        if not _HAS_PASS_BUILDERS:
            return super()._optimize_final_module()
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.loop_unrolling, options.loop_interleaving = True, False, False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "steadystate_lowering"
    lowering_class = Lower

    def run_pass(self, state: Any) -> bool:
        if only_borrows(state):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        return super().run_pass(state)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Fusing(typed_passes.NopythonRewrites):
    """It joins operations on whole arrays, which a part that only borrows has none of."""

    _name = "steadystate_fusing"

    def run_pass(self, state: Any) -> bool:
        return not only_borrows(state) and super().run_pass(state)


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        ours = {typed_passes.NativeLowering: _Lowering, typed_passes.NopythonRewrites: _Fusing}
        left_out: list[Any] = [typed_passes.AnnotateTypes]
        if not any(isinstance(constant, CodeType) for constant in self.state.func_id.code.co_consts):
            left_out.append(untyped_passes.InlineClosureLikes)
        manager.passes = [(ours.get(step, step), purpose) for step, purpose in manager.passes if step not in left_out]
        manager.finalize()
        return [manager]
