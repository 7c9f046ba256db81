"""Takes a block through a chain of kernels, one tile of points at a time.

A tile passes between two small buffers, so it stays in the cache from the first kernel to the last.
"""

import ctypes
import functools
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from qmcx.kernels.runtime.compiler import OPTIONS, Array, Integers, cached, kernel
from qmcx.kernels.runtime.frames import (
    Kind,
    TileCompiler,
    call_entry,
    entry_address,
    packed,
    signature_for,
)

# Two tiles of this many values fill a first-level cache. Under the least width, the start of each
# row's loop would cost more than the second-level cache does.
_TILE_VALUES, _LEAST_WIDTH = 2**11, 64
_CACHE_LINE_VALUES = 8
_TILES_FOR_EACH_TIMED = 8
_ADDRESS, _FRAME, _ROWS = range(3)
_NO_BLOCK = np.empty((0, 0))


class TileKernel:
    """A function `(source, target, *parameters)`, compiled for each set of parameter types."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self._addresses: dict[object, int] = {}
        functools.update_wrapper(self, function)  # type: ignore[arg-type]

    @functools.cached_property
    def dispatcher(self) -> Any:
        options = OPTIONS | {"pipeline_class": TileCompiler, "no_cpython_wrapper": True}
        return cached(numba.njit(**options)(self._function), self._function)

    def address(self, kinds: tuple[Kind, ...], draws: bool) -> int:
        address = self._addresses.get((kinds, draws))
        if address is None:
            signature = signature_for(kinds, draws)
            self.dispatcher.compile(signature)
            address = entry_address(self.dispatcher.overloads[signature])
            self._addresses[kinds, draws] = address
        return address

    def __reduce__(self) -> str | tuple[Any, ...]:
        module, name = self._function.__module__, self._function.__name__
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is self:
            return name  # Another process then uses its own, and does not compile a copy.
        return TileKernel, (self._function,)  # An address means nothing in another process.


def tile_kernel(function: Callable[..., None]) -> TileKernel:
    """Compile `function(source, target, *parameters)` as a stage for `interfaces.Tiled`."""
    return TileKernel(function)


class Step:
    """A kernel with its parameters. It fills `rows` rows, or as many as it is given if None."""

    def __init__(
        self, kernel: TileKernel, parameters: Sequence[object], rows: int | None, draws: bool
    ) -> None:
        if not isinstance(kernel, TileKernel):
            raise TypeError(f"{kernel!r} is no tile kernel. Put @tile_kernel above the function")
        self.kernel, self.parameters, self.rows, self.draws = kernel, parameters, rows, draws
        self.kinds, self._frame, self._arrays = packed(parameters)
        self.frame_address = self._frame.buffer_info()[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Step, (self.kernel, self.parameters, self.rows, self.draws)


class Drawing(NamedTuple):
    """The steps that draw a sequence's points, and the index of the first one to draw."""

    steps: Sequence[Step]
    start: int


def run_steps(
    steps: Sequence[Step], source: Array | Sequence[Drawing], count: int
) -> tuple[Array, list[int]]:
    """The last step's rows for `count` points, and a sample of each step's time.

    `source` is a block `(rows, count)`, or drawings of equally many steps, which come before
    `steps`. Each drawing gives an equal share of the points, and the shares lie side by side.
    """
    block = source if isinstance(source, np.ndarray) else _NO_BLOCK
    drawings = [Drawing((), 0)] if isinstance(source, np.ndarray) else source
    drawn = [_table_words(each.steps, len(block)) for each in drawings]
    later = _table_words(steps, drawn[0][-1] if drawn[0] else len(block))
    words = [word for each in drawn for word in each + later]
    rows, tallest = words[-1], max(len(block), *words[_ROWS::3])
    table = np.array(words).reshape(len(drawings), -1, 3)
    # One step has nothing to keep in the cache, so it takes the block as it lies.
    is_one_step = table.size == 3
    width = count if is_one_step else min(tile_width(tallest), count // len(drawings))
    buffers = np.empty(0 if is_one_step else 2 * tallest * width + 2 * _CACHE_LINE_VALUES)
    out, ticks = np.empty((rows, count)), np.zeros(table.shape[1], np.int64)
    if count:
        readable = block.view()
        readable.flags.writeable = False  # Numba would compile again for each kind of block.
        starts = np.array([each.start for each in drawings], np.int64)
        _drive(table, readable, starts, width, buffers, out, ticks)
    return out, ticks.tolist()


def _table_words(steps: Sequence[Step], rows: int) -> list[int]:
    """Each step's address, its frame and the rows that it fills, if the first is given `rows`."""
    words: list[int] = []
    for step in steps:
        rows = rows if step.rows is None else step.rows
        words += step.kernel.address(step.kinds, step.draws), step.frame_address, rows
    return words


def tile_width(rows: int) -> int:
    return max(1 << (_TILE_VALUES // max(rows, 1)).bit_length() >> 1, _LEAST_WIDTH)


@kernel
def _drive(
    tables: Integers,
    block: Array,
    starts: Integers,
    width: int,
    buffers: Array,
    out: Array,
    ticks: Integers,
) -> None:
    count, last = out.shape[1], tables.shape[1] - 1
    share = count // len(tables)
    tiles_in_a_share = (share + width - 1) // width
    is_whole = width == count
    line = 8 * _CACHE_LINE_VALUES
    near = (np.int64(buffers.ctypes.data) + line - 1) & -line
    far = near + ((4 * len(buffers) - 1) & -line)
    for tile in range(len(tables) * tiles_in_a_share):
        drawing, offset = tile // tiles_in_a_share, tile % tiles_in_a_share * width
        table, first = tables[drawing], drawing * share + offset
        points, rows = min(width, share - offset), len(block)
        is_timed = tile % _TILES_FOR_EACH_TIMED == 0
        before = _now() if is_timed else 0
        source = np.int64(block.ctypes.data) + 8 * first if rows else starts[drawing] + offset
        if rows and not is_whole:
            _copy_rows(near, points, source, count, rows, points)
            source = near
        for step in range(len(table)):
            target = np.int64(out.ctypes.data) if is_whole and step == last else far
            filled = table[step, _ROWS]
            words = (source, rows, target, filled, points, table[step, _FRAME])
            call_entry(table[step, _ADDRESS], words)
            source, rows, near, far = target, filled, far, near
            if step == last and not is_whole:
                to = np.int64(out.ctypes.data) + 8 * first
                _copy_rows(to, count, source, points, rows, points)
            if is_timed:
                now = _now()
                ticks[step] += now - before
                before = now


_WORD = ir.IntType(64)


@intrinsic  # type: ignore[untyped-decorator]
def _copy_rows(
    _: Any, target: Any, target_stride: Any, source: Any, source_stride: Any, rows: Any, points: Any
) -> Any:
    """Copy `points` floats of each row between two addresses, whose rows are strides apart."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, target_stride, source, source_stride, rows, points = values
        floats = ir.DoubleType().as_pointer()
        with cgutils.for_range(builder, rows) as row:
            to, from_ = (
                builder.gep(builder.inttoptr(address, floats), [builder.mul(row.index, stride)])
                for address, stride in ((target, target_stride), (source, source_stride))
            )
            cgutils.raw_memcpy(builder, to, from_, points, 8)

    return types.void(*[types.int64] * 6), emit


# Python's performance counter, which needs no GIL. From 3.13 it writes its reading to an address.
_COUNTER_WRITES = sys.version_info >= (3, 13)
_COUNTER_SYMBOL = "qmcx_performance_counter"
_counter = ctypes.pythonapi[
    "PyTime_PerfCounterRaw" if _COUNTER_WRITES else "_PyTime_GetPerfCounter"
]
binding.add_symbol(_COUNTER_SYMBOL, ctypes.cast(_counter, ctypes.c_void_p).value)


@intrinsic  # type: ignore[untyped-decorator]
def _now(_: Any) -> Any:
    def emit(context: Any, builder: Any, *_: Any) -> Any:
        reading = cgutils.alloca_once(builder, _WORD)
        result, arguments = (ir.IntType(32), [reading]) if _COUNTER_WRITES else (_WORD, [])
        kind = ir.FunctionType(result, [each.type for each in arguments])
        counter = cgutils.get_or_insert_function(builder.module, kind, _COUNTER_SYMBOL)
        returned = builder.call(counter, arguments)
        return builder.load(reading) if _COUNTER_WRITES else returned

    return types.int64(), emit
