"""A layer of a small network on two rows at once, with every sum held in a register.

A BLAS spends longer packing matrices of this size than multiplying them, and numba keeps sums like these in memory.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from ..ragged import Array

PANEL_UNITS = 40  # Two rows of as many sums fill ten of the sixteen vector registers of AVX2.
_LANES = 8  # LLVM would pad one vector of 40 to 64, and spill it.
_CACHE_LINE_BYTES = 64


class Layer(NamedTuple):
    """Unit by unit, `max(inputs @ weights + biases, floors)`. The units are padded to fill whole panels."""

    weights: Array  # (panels, inputs, PANEL_UNITS)
    biases: Array  # (panels, PANEL_UNITS), like the next
    floors: Array

    @staticmethod
    def of(weights: Array, biases: Array, rectified: int) -> "Layer":
        """`weights` is (inputs, units). The first `rectified` units never fall under zero."""
        inputs, units = weights.shape
        panels = -(-units // PANEL_UNITS)
        padded = np.pad(np.vstack([weights, biases]), ((0, 0), (0, panels * PANEL_UNITS - units)))
        by_panel = padded.reshape(inputs + 1, panels, PANEL_UNITS).transpose(1, 0, 2)
        floors = np.where(np.arange(panels * PANEL_UNITS) < rectified, 0, -np.inf).reshape(panels, PANEL_UNITS)
        return Layer(_aligned(by_panel[:, :-1]), _aligned(by_panel[:, -1]), _aligned(floors))


def _aligned(values: Array) -> Array:
    """A copy in single precision, which starts a cache line."""
    room = np.empty(values.size + _CACHE_LINE_BYTES // 4, np.float32)
    copy = room[-room.ctypes.data % _CACHE_LINE_BYTES // 4 :][: values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _apply_plainly(layer: Layer, panel: int, used: Array, inputs: Array, upper: int, lower: int, out: Array) -> None:
    """Write a panel's units for rows `upper` and `lower` of `inputs` to the same rows of `out`.

    `inputs` is (rows, inputs or more), of which only the columns in `used` count. `out` is (rows, units or more).
    """
    for row in (upper, lower):
        sums = inputs[row, used] @ layer.weights[panel, used] + layer.biases[panel]
        out[row, panel * PANEL_UNITS : (panel + 1) * PANEL_UNITS] = np.maximum(sums, layer.floors[panel])


def _apply(typing: Any, layer: Any, panel: Any, used: Any, inputs: Any, upper: Any, lower: Any, out: Any) -> Any:
    """The same in LLVM's language, which has vectors."""
    if any(array.dtype != numba.float32 or array.layout != "C" for array in (*layer.types, inputs, out)):
        return None
    vector, word = ir.VectorType(ir.FloatType(), _LANES), ir.IntType(32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(array: tuple[Any, Any], *index: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, array[0], array[1], index)

        def vectors_at(array: tuple[Any, Any], *index: Any) -> list[Any]:
            """The addresses of one panel's units."""
            first = builder.bitcast(address(array, *index), vector.as_pointer())
            return [builder.gep(first, [word(at)]) for at in range(PANEL_UNITS // _LANES)]

        def units_at(array: tuple[Any, Any], *index: Any) -> list[Any]:
            return [builder.load(each, align=4) for each in vectors_at(array, *index)]

        def opened(kind: Any, value: Any) -> tuple[Any, Any]:
            return kind, context.make_array(kind)(context, builder, value)

        def in_every_lane(value: Any) -> Any:
            single = builder.insert_element(vector(ir.Undefined), value, word(0))
            return builder.shuffle_vector(single, single, ir.VectorType(word, _LANES)(None))

        weights, biases, floors = map(opened, layer.types, cgutils.unpack_tuple(builder, arguments[0]))
        columns, source, target = (opened(signature.args[at], arguments[at]) for at in (2, 3, 6))
        which, rows, zero = arguments[1], arguments[4:6], cgutils.intp_t(0)
        sums = [[cgutils.alloca_once_value(builder, bias) for bias in units_at(biases, which, zero)] for _ in rows]
        with cgutils.for_range(builder, columns[1].nitems) as loop:
            column = builder.load(address(columns, loop.index))
            values = [in_every_lane(builder.load(address(source, row, column))) for row in rows]
            for weight, *totals in zip(units_at(weights, which, column, zero), *sums, strict=True):
                for value, total in zip(values, totals, strict=True):
                    product = builder.fmul(value, weight, flags=["contract"])
                    builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for row, totals in zip(rows, sums, strict=True):
            units = vectors_at(target, row, builder.mul(which, cgutils.intp_t(PANEL_UNITS)))
            for total, floor, unit in zip(map(builder.load, totals), units_at(floors, which, zero), units, strict=True):
                builder.store(builder.select(builder.fcmp_ordered(">", total, floor), total, floor), unit, align=4)

    return numba.void(layer, numba.intp, numba.intp[::1], inputs, numba.intp, numba.intp, out), generate


apply_panel: Any = _apply_plainly
if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    apply_panel = intrinsic(_apply)
    apply_panel.py_func = _apply_plainly  # Its plain form, under the name that a routine has for that.
