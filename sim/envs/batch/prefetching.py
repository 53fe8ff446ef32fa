"""A hint to the processor. A pool is far larger than its cache, so memory would set the speed."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_LINE_BYTES = 64
_HINTS = (0, 3, 1)  # for reading, into every level of the cache, as data


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, table: Any, row: Any) -> Any:
    """In a kernel, `prefetch(table, row)` begins to load that row. It never waits, nor fails past the end."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(table)(context, builder, arguments[0])
        first = cgutils.get_item_pointer(context, builder, table, array, [arguments[1]])
        kinds = [cgutils.voidptr_t, *[cgutils.int32_t] * len(_HINTS)]
        form = cgutils.ir.FunctionType(cgutils.ir.VoidType(), kinds)
        hint = cgutils.get_or_insert_function(builder.module, form, "llvm.prefetch.p0")
        for offset in range(0, context.get_abi_sizeof(context.get_data_type(table.dtype)), _LINE_BYTES):
            line = cgutils.pointer_add(builder, first, offset, cgutils.voidptr_t)
            builder.call(hint, [line, *map(cgutils.int32_t, _HINTS)])

    return types.void(table, types.intp), lower
