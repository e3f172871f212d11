"""Eight floats, or a pair, as one value, for loops that the compiler cannot vectorise by itself.

This is portable LLVM IR: on a CPU with narrower registers LLVM splits each operation.
Loads and stores honour ``NUMBA_BOUNDSCHECK``.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model

from ._span import declare, is_flat, pointer

LANES = 8
_IR_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def aligned(*shape: int, make: Callable[[int], np.ndarray] = np.empty) -> np.ndarray:
    """An array that starts a cache line, so that no vector lies across two."""
    size = math.prod(shape)
    spare = make(size + LANES)
    first = -spare.ctypes.data // spare.itemsize % LANES
    return spare[first : first + size].reshape(shape)


class _VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.width, self.ir = width, ir.VectorType(ir.DoubleType(), width)
        super().__init__(name=f"mne_emd_vector{width}")


_vector, _pair = _VectorType(LANES), _VectorType(2)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.ir)


def _define_operator(function: Any, instruction: str) -> None:
    declare(function, lambda a, *b: a if isinstance(a, _VectorType) and b == (a,) else None)

    @lower_builtin(function, _VectorType, _VectorType)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=("contract",))


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: _VectorType) -> Any:
    first = pointer(context, builder, signature.args[0], args[0], args[1], kind.width)
    return builder.bitcast(first, kind.ir.as_pointer())


def _is_flat(array: Any) -> bool:
    return is_flat(array) and bool(array.dtype == types.float64)


def _load(array: Any, kind: _VectorType) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, kind), align=8)

    return (kind(array, types.intp), generate) if _is_flat(array) else None


def _splat(kind: _VectorType) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        index = ir.IntType(32)
        first = builder.insert_element(kind.ir(None), args[0], index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, kind.width)(None))

    return kind(types.float64), generate


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """``array.flat[start : start + LANES]`` of a contiguous float64 array or span."""
    return _load(array, _vector)


@intrinsic
def load_pair(typing: Any, array: Any, start: Any) -> Any:
    """``array.flat[start : start + 2]``."""
    return _load(array, _pair)


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Write a vector or a pair to ``array.flat[start:]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, value), align=8)
        return context.get_dummy_value()

    fits = _is_flat(array) and isinstance(value, _VectorType)
    return (types.none(array, types.intp, value), generate) if fits else None


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _splat(_vector)


@intrinsic
def splat_pair(typing: Any, value: Any) -> Any:
    """The same number twice."""
    return _splat(_pair)


@intrinsic
def ramp(typing: Any) -> Any:
    """0, 1, ... LANES - 1."""
    return _vector(), lambda *_: _IR_VECTOR([float(lane) for lane in range(LANES)])


@intrinsic
def alternating(typing: Any) -> Any:
    """1, -1, 1, -1 and so on."""
    return _vector(), lambda *_: _IR_VECTOR([1.0, -1.0] * (LANES // 2))


@intrinsic
def least_size(typing: Any, least: Any, value: Any) -> Any:
    """In each lane, the smaller of `least` and the absolute `value`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = ir.VectorType(ir.IntType(64), LANES)
        unsigned = builder.and_(builder.bitcast(args[1], bits), bits([2**63 - 1] * LANES))
        size = builder.bitcast(unsigned, _IR_VECTOR)
        return builder.select(builder.fcmp_ordered("<", args[0], size), args[0], size)

    return _vector(_vector, _vector), generate


@intrinsic
def greater_bits(typing: Any, a: Any, b: Any) -> Any:
    """An integer whose bit i says that lane i of `a` exceeds lane i of `b`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(LANES))
        return builder.zext(flags, ir.IntType(64))

    return types.int64(_vector, _vector), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """Position of the lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return types.int64(types.int64), generate
