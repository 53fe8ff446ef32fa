"""Numba's compiler, without the work that kernels do not need. The first run after installing waits for it.

Left to itself, Numba gives every function an entry from Python and machine code of its own, copies a kernel
into that entry, optimises each function three times, compiles `min` and `max` anew for each mix of types, and
looks up each operator at each use. None of this has a public switch, so pyproject.toml bounds its version.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.ir_utils import find_const, guard
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import GenericRewrites, InlineClosureLikes
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_FOR_ALLOCATING = (InlineClosureLikes, NopythonRewrites)  # passes for comprehensions and array expressions


class Callee(CPUDispatcher):  # type: ignore[misc]
    """A function as kernels call it: only as a part of their own code."""

    def __init__(self, function: Callable[..., Any], *, inline: bool) -> None:
        options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": inline}
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """A constant argument needs no version of its own."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A function as Python calls it. Another kernel finds its `Callee` under the same name."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS), pipeline_class=_Compiler)
        self._callee = Callee(function, inline=False)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


_find_call_type = types.Function.get_call_type
_operator_types: dict[tuple[Any, ...], Any] = {}


def _call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
    """Type an operator once for each mix of operands, and not several times at each use."""
    if getattr(function.typing_key, "__module__", None) != "_operator":
        return _find_call_type(function, context, args, kws)
    if (key := (function, *args)) not in _operator_types:
        _operator_types[key] = _find_call_type(function, context, args, kws)
    return _operator_types[key]


class _Compiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Numba compiles one thing at a time, so nobody else's function meets the replacement."""
        usual, types.Function.get_call_type = types.Function.get_call_type, _call_type
        try:
            return super().compile_extra(function)
        finally:
            types.Function.get_call_type = usual

    def define_pipelines(self) -> list[Any]:
        state = self.state
        library = _CalleeLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        [pipeline] = super().define_pipelines()
        pipeline.passes = [one for one in pipeline.passes if one[0] not in _FOR_ALLOCATING]
        pipeline.add_pass_after(_Arithmetic, GenericRewrites)
        pipeline.finalize()
        return [pipeline]


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        """The entry from Python only unpacks the arguments, and is left as it is."""
        for function in module.functions if module.name == "wrapper" else ():
            if not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """All is optimised once, when it has been linked."""
        module.data_layout = self._codegen._data_layout  # noqa: SLF001


class _CalleeLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """Put a copy aside for the callers, and leave nothing to turn into machine code."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self.get_defined_functions():
            function.linkage = "available_externally"


def _extreme(is_further: Callable[[Any, Any], bool]) -> Any:
    def typed(typing: Any, *numbers: Any) -> Any:
        if len(numbers) < 2:
            raise TypingError("in a kernel, min and max take two or more numbers")

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = cgutils.unpack_tuple(builder, args[0])
            return do_minmax(context, builder, list(signature.args[0]), values, is_further)

        kinds = tuple(map(types.unliteral, numbers))
        return typing.unify_types(*kinds)(types.StarArgTuple.from_types(kinds)), lower

    return intrinsic(typed)


_BUILTINS = {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}


def _is_square(value: Any, function: Any) -> bool:
    is_power = isinstance(value, ir.Expr) and value.op == "binop" and value.fn is operator.pow
    return is_power and repr(guard(find_const, function, value.rhs)) == "2"


@register_pass(mutates_CFG=False, analysis_only=False)
class _Arithmetic(FunctionPass):  # type: ignore[misc]
    """Turns `min`, `max` and squares into instructions, where Numba would compile a function."""

    _name = "arithmetic_as_instructions"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for value in (assignment.value for assignment in block.find_insts(ir.Assign)):
                if isinstance(value, ir.Global) and value.name in _BUILTINS:
                    value.value = _BUILTINS[value.name]
                elif _is_square(value, state.func_ir):
                    value.fn, value.rhs = operator.mul, value.lhs
        return True
