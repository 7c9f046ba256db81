"""How one compiled loop calls any tile kernel: by its address, with its parameters in a frame.

Every kernel's entry has the same machine signature, so kernels are chained as they run, and no
combination of them is compiled. A frame holds a word for each number, and an address and a shape
for each array.
"""

import array
import ctypes
import numbers
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, compiler_machinery, typed_passes, types
from numba.extending import intrinsic

from qmcx.kernels.runtime.vectors import HintingLower, WideCompiler

_WORD = ir.IntType(64)
# The source's address and rows, the target's address and rows, the points, and the frame.
_ENTRY_TYPES = (types.int64,) * 6
_SOURCE = types.Array(types.float64, 2, "C", readonly=True)
_TARGET = types.Array(types.float64, 2, "C")
_INTEGERS, _REALS = (int, np.integer, np.bool_), (float, numbers.Real)

# A parameter's element type and its dimensions, which are 0 for a number.
Kind = tuple[Any, int]


def packed(parameters: Sequence[object]) -> tuple[tuple[Kind, ...], Any, list[object]]:
    """The parameters' kinds, their frame, and the arrays that must live as long as the frame."""
    kinds: list[Kind] = []
    words: list[int] = []
    arrays: list[object] = []
    for each in parameters:
        if isinstance(each, np.ndarray) and each.ndim and each.dtype.kind in "biuf":
            values = np.ascontiguousarray(each)
            kinds.append((values.dtype, values.ndim))
            words += address_of(values), *values.shape
            arrays.append(values)
        elif isinstance(each, _INTEGERS):
            kinds.append((np.int64, 0))
            words.append(int(each))
        elif isinstance(each, _REALS):
            kinds.append((np.float64, 0))
            words += struct.unpack("q", struct.pack("d", each))
        else:
            raise TypeError(
                f"a tile kernel takes numbers and arrays of numbers, and was given {each!r}"
            )
    return tuple(kinds), array.array("q", words), arrays


def address_of(values: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(values))  # A third of the time below.
    except (TypeError, ValueError):  # The array is read-only or empty.
        return int(values.ctypes.data)


def signature_for(kinds: Sequence[Kind], draws: bool) -> tuple[Any, ...]:
    parameters = [
        types.Array(element, ndim, "C", readonly=True) if ndim else element
        for element, ndim in ((numba.from_dtype(np.dtype(dtype)), ndim) for dtype, ndim in kinds)
    ]
    return (types.int64 if draws else _SOURCE, _TARGET, *parameters)


def entry_address(compiled: Any) -> int:
    return int(compiled.library.get_pointer_to_function(_entry_name(compiled.fndesc)))


def _entry_name(description: Any) -> str:
    return f"{description.llvm_func_name}_entry"


def _add_entry(context: Any, function: Any, description: Any) -> None:
    """Beside a kernel's `function`, put one that takes six words and makes its arguments."""
    convention = context.call_conv
    entry_type = convention.get_function_type(types.none, _ENTRY_TYPES)
    entry = ir.Function(function.module, entry_type, _entry_name(description))
    builder = ir.IRBuilder(entry.append_basic_block())
    source, rows, target, target_rows, points, frame = convention.get_arguments(entry)
    first, second, *others = description.argtypes
    stored = _words_at(builder, frame)
    arguments = [
        _value(context, builder, first, iter([source, rows, points])),
        _value(context, builder, second, iter([target, target_rows, points])),
        *[_value(context, builder, each, stored) for each in others],
    ]
    status, _ = convention.call_function(
        builder, function, description.restype, description.argtypes, arguments, ("noinline",)
    )
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    convention.return_native_none(builder)


class _EntryLower(HintingLower):
    def lower_normal_function(self, description: Any) -> None:
        super().lower_normal_function(description)
        if description.restype != types.none:
            raise TypeError("a tile kernel fills its second argument, and returns nothing")
        _add_entry(self.context, self.function, description)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _EntryPass(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "qmcx_tile_lowering"
    lowering_class = _EntryLower


class TileCompiler(WideCompiler):
    lowering_pass = _EntryPass


def _words_at(builder: Any, address: Any) -> Iterator[Any]:
    pointer = builder.inttoptr(address, _WORD.as_pointer())
    while True:
        yield builder.load(pointer)
        pointer = builder.gep(pointer, [_WORD(1)])


def _value(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if not isinstance(kind, types.Array):
        return builder.bitcast(next(words), context.get_value_type(kind))
    element = context.get_data_type(kind.dtype)
    data = builder.inttoptr(next(words), element.as_pointer())
    shape = [next(words) for _ in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(element))]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


@intrinsic  # type: ignore[untyped-decorator]
def call_entry(_: Any, address: Any, words: Any) -> Any:
    """Call the entry at `address` with its six words, and pass on what it raises."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        convention = context.call_conv
        function_type = convention.get_function_type(types.none, _ENTRY_TYPES)
        entry = builder.inttoptr(values[0], function_type.as_pointer())
        arguments = cgutils.unpack_tuple(builder, values[1])
        status, _ = convention.call_function(builder, entry, types.none, _ENTRY_TYPES, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)

    return types.void(types.int64, types.Tuple(_ENTRY_TYPES)), emit
