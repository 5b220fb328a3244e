"""Packs of eight single-precision numbers, for compiled loops that numba cannot vectorise itself.

Packs are added, subtracted and multiplied lane by lane, on any processor. They exist only inside
`compiled` functions. Arrays must be C-contiguous float32, and are indexed as if they were flat,
with no check of their bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending, types
from numba.core import cgutils

LANES = 8
Pack = Any
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


class _PackType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Pack")


_PACK = _PackType()
extending.register_model(_PackType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _is_flat(array: Any, dtype: Any = types.float32) -> bool:
    return isinstance(array, types.Array) and array.dtype == dtype and array.layout == "C"


@_intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """`load(array, at)` gives the pack that begins at an index."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_PACK(array, types.intp), build) if _is_flat(array) else None


@_intrinsic
def store(_: Any, array: Any, at: Any, pack: Any) -> Any:
    """`store(array, at, pack)` writes a pack from an index on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.none(array, types.intp, _PACK), build) if _is_flat(array) else None


@_intrinsic
def store_bytes(_: Any, array: Any, at: Any, pack: Any) -> Any:
    """`store_bytes(array, at, pack)` writes a pack of small whole numbers into uint8."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.VectorType(cgutils.int8_t, LANES)
        whole = builder.fptosi(arguments[2], ir.VectorType(cgutils.int32_t, LANES))
        address = builder.bitcast(
            _address(context, builder, signature, arguments), kind.as_pointer()
        )
        builder.store(builder.trunc(whole, kind), address, align=1)

    return (types.none(array, types.intp, _PACK), build) if _is_flat(array, types.uint8) else None


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """`spread(number)` gives a pack with that number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))

    return _PACK(types.float32), build


@_intrinsic
def larger(_: Any, one: Any, other: Any) -> Any:
    """`larger(one, other)` gives the larger of two packs' numbers in each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _PACK(_PACK, _PACK), build


@_intrinsic
def if_larger(_: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    """`if_larger(one, other, then, otherwise)` chooses between the last two, lane by lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _PACK(_PACK, _PACK, _PACK, _PACK), build


@_intrinsic
def exceeds(_: Any, one: Any, other: Any) -> Any:
    """`exceeds(one, other)` tells whether the first pack is the larger in any lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(_PACK, _PACK), build


@_intrinsic
def total(_: Any, pack: Any) -> Any:
    """`total(pack)` gives the sum of a pack's lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for apart in (4, 2, 1):
            partners = ir.VectorType(cgutils.int32_t, LANES)([n ^ apart for n in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, cgutils.int32_t(0))

    return types.float32(_PACK), build


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    def kind(one: Any, other: Any) -> Any:
        return _PACK if one == other == _PACK else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])

    extending.type_callable(operation)(lambda _: kind)
    extending.lower_builtin(operation, _PackType, _PackType)(build)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
