"""A run of numbers inside a contiguous array, as a pointer and a length.

A span compiles several times more quickly than a view of an array, since it has no strides, no
count of references and no negative indices. It does not keep its array alive, so the array must be
an argument of the kernel. Indexing honours ``NUMBA_BOUNDSCHECK``.
"""

import operator
from collections.abc import Callable
from typing import Any, ClassVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

# For annotations: a span exists only inside compiled code.
Span = Any


class SpanType(types.Type):
    """Numba's type of a span of `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"mne_emd_span({dtype})")


@register_model(SpanType)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        members = [("data", types.CPointer(numba_type.dtype)), ("nitems", types.intp)]
        super().__init__(manager, numba_type, members)


def is_flat(kind: Any) -> bool:
    """Whether this is the type of a span or of a contiguous array."""
    return isinstance(kind, SpanType) or (isinstance(kind, types.Array) and kind.layout == "C")


def pointer(context: Any, builder: Any, kind: Any, flat: Any, start: Any, width: int = 1) -> Any:
    """The address of ``flat[start]``, from which `width` numbers are to be read or written."""
    model = context.data_model_manager[kind]
    if context.enable_boundscheck:
        for last in {0, width - 1}:
            index = builder.add(start, start.type(last))
            cgutils.do_boundscheck(context, builder, index, model.get(builder, flat, "nitems"), 0)
    return builder.gep(model.get(builder, flat, "data"), [start], inbounds=True)


def _pack(builder: Any, data: Any, size: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [data, size])


@intrinsic
def span(typing: Any, flat: Any, start: Any) -> Any:
    """``flat.flat[start:]``, of a contiguous array or a span."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = context.data_model_manager[flat].get(builder, args[0], "nitems")
        return _pack(builder, pointer(context, builder, flat, *args), builder.sub(size, args[1]))

    return (SpanType(flat.dtype)(flat, types.intp), generate) if is_flat(flat) else None


@intrinsic
def row(typing: Any, array: Any, index: Any) -> Any:
    """``array.reshape(-1, array.shape[-1])[index]``, of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = context.data_model_manager[array].get(builder, args[0], "shape")
        size = builder.extract_value(shape, array.ndim - 1)
        start = builder.mul(args[1], size)
        return _pack(builder, pointer(context, builder, array, args[0], start), size)

    return (SpanType(array.dtype)(array, types.intp), generate) if is_flat(array) else None


def declare(function: Any, result: Callable[..., Any]) -> None:
    """Tell Numba that `function` returns the type that `result` gives for its arguments, if any."""

    class Template(AbstractTemplate):
        # Numba tries this before its general rules, which are slow to fail.
        metadata: ClassVar = {"target": "cpu"}

        def generic(self, args: Any, keywords: Any) -> Any:
            found = None if keywords or not args else result(*args)
            return None if found is None else found(*args)

    infer_global(function)(Template)


declare(operator.getitem, lambda flat, *_: flat.dtype if isinstance(flat, SpanType) else None)
declare(operator.setitem, lambda flat, *_: types.none if isinstance(flat, SpanType) else None)


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return pointer(context, builder, signature.args[0], args[0], index)


@lower_builtin(operator.getitem, SpanType, types.Integer)
def _read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_element(context, builder, signature, args))


@lower_builtin(operator.setitem, SpanType, types.Integer, types.Any)
def _write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, _element(context, builder, signature, args))
    return context.get_dummy_value()
