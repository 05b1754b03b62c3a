"""Rows of single-precision numbers that routines keep in vector registers.

numba vectorises long loops well, but not short rows, and it keeps an array's sums in memory. Uncompiled, lanes are
numpy arrays. An operand may also be one number, which then stands in every lane.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from ..ragged import Array

Lanes = Any
_REGISTER_LANES = 8  # As in AVX2.
_CACHE_LINE_BYTES = 64
_WORD = ir.IntType(32)


def aligned(values: Array) -> Array:
    """A copy in single precision, which starts a cache line."""
    room = np.empty(values.size + _CACHE_LINE_BYTES // 4, np.float32)
    copy = room[-room.ctypes.data % _CACHE_LINE_BYTES // 4 :][: values.size].reshape(values.shape)
    copy[...] = values
    return copy


class _LanesType(numba.types.Type):
    def __init__(self, count: int) -> None:
        self.vector = ir.VectorType(ir.FloatType(), min(count, _REGISTER_LANES))
        self.registers, rest = divmod(count, self.vector.count)
        assert not rest, "lanes must fill their registers"
        super().__init__(f"Lanes({count})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.vector, kind.registers))


def _compiled_as(typing: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Decorates the plain form, which is kept under the name that a routine has for that."""

    def decorate(plain: Callable[..., Any]) -> Any:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return plain
        compiled: Any = intrinsic(prefer_literal=True)(typing)
        compiled.py_func = plain
        return compiled

    return decorate


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, lanes: _LanesType) -> list[Any]:
    """Of each register's numbers. The first two arguments are an array and an index, which is never negative."""
    array, kinds = signature.args[:2]
    index = [
        context.cast(builder, value, kind, numba.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, arguments[1]), kinds, strict=True)
    ]
    view = context.make_array(array)(context, builder, arguments[0])
    first = cgutils.get_item_pointer(context, builder, array, view, index, boundscheck=context.enable_boundscheck)
    first = builder.bitcast(first, lanes.vector.as_pointer())
    return [builder.gep(first, [_WORD(at)]) for at in range(lanes.registers)]


def _registers(context: Any, builder: Any, value: Any, kind: Any, lanes: _LanesType) -> list[Any]:
    if isinstance(kind, _LanesType):
        return list(cgutils.unpack_tuple(builder, value))
    number = context.cast(builder, value, kind, numba.float32)
    single = builder.insert_element(lanes.vector(ir.Undefined), number, _WORD(0))
    return [builder.shuffle_vector(single, single, ir.VectorType(_WORD, lanes.vector.count)(None))] * lanes.registers


def _holds_lanes(array: Any) -> bool:
    return bool(array.dtype == numba.float32 and array.layout == "C")


def _load(typing: Any, array: Any, index: Any, count: Any) -> Any:
    if not (_holds_lanes(array) and isinstance(count, numba.types.IntegerLiteral)):
        return None
    lanes = _LanesType(count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments, lanes)
        return cgutils.pack_array(builder, [builder.load(address, align=4) for address in addresses])

    return lanes(array, index, count), generate


def _store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        addresses = _addresses(context, builder, signature, arguments, lanes)
        for address, register in zip(addresses, cgutils.unpack_tuple(builder, arguments[2]), strict=True):
            builder.store(register, address, align=4)

    return (numba.void(array, index, lanes), generate) if _holds_lanes(array) else None


def _by_register(operation: Callable[..., Any], *kinds: Any) -> Any:
    """Types a function of lanes. `operation` takes a builder, and a register of each operand."""
    lanes = next(kind for kind in kinds if isinstance(kind, _LanesType))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = [_registers(context, builder, *each, lanes) for each in zip(arguments, kinds, strict=True)]
        return cgutils.pack_array(builder, [operation(builder, *each) for each in zip(*operands, strict=True)])

    return lanes(*kinds), generate


def _add_product(builder: Any, base: Any, first: Any, second: Any) -> Any:
    return builder.fadd(base, builder.fmul(first, second, flags=["contract"]), flags=["contract"])


def _choice(comparison: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.select(builder.fcmp_ordered(comparison, first, second), first, second)


def _root(builder: Any, values: Any) -> Any:
    kind, name = ir.FunctionType(values.type, [values.type]), f"llvm.sqrt.v{values.type.count}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [values])


def _total(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), lanes.vector])
        add_up = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.vector.reduce.fadd.v{lanes.vector.count}f32"
        )
        sums = reduce(builder.fadd, cgutils.unpack_tuple(builder, arguments[0]))
        return builder.call(add_up, [ir.FloatType()(-0.0), sums], fastmath=["reassoc"])

    return numba.float32(lanes), generate


@_compiled_as(_load)
def load(array: Array, index: tuple[int, ...], count: int) -> Lanes:
    """From that index on, along the last axis. `count` must be a constant: under 8, or a multiple of 8."""
    return array[index[:-1]][int(index[-1]) :][:count].copy()


@_compiled_as(_store)
def store(array: Array, index: tuple[int, ...], lanes: Lanes) -> None:
    array[index[:-1]][int(index[-1]) :][: len(lanes)] = lanes


@_compiled_as(lambda typing, base, first, second: _by_register(_add_product, base, first, second))
def add_product(base: Lanes, first: Lanes, second: Lanes) -> Lanes:
    return base + first * second


@_compiled_as(lambda typing, first, second: _by_register(ir.IRBuilder.fmul, first, second))
def product(first: Lanes, second: Lanes) -> Lanes:
    return first * second


@_compiled_as(lambda typing, first, second: _by_register(_choice(">"), first, second))
def larger(first: Lanes, second: Lanes) -> Lanes:
    return np.maximum(first, second)


@_compiled_as(lambda typing, first, second: _by_register(_choice("<"), first, second))
def smaller(first: Lanes, second: Lanes) -> Lanes:
    return np.minimum(first, second)


@_compiled_as(lambda typing, lanes: _by_register(_root, lanes))
def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


@_compiled_as(_total)
def total(lanes: Lanes) -> np.float32:
    return lanes.sum()
