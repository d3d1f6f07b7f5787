"""Eight numbers as one Numba value, in the precision of the array that they came from, with the usual arithmetic.

Numba's own vectoriser gives up on loops with this many arrays. LLVM maps these vectors onto whatever the
processor has.
"""

import operator
import typing
from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, overload, register_model

from ipi_npi.base.arrays import Reals

WIDTH = 8
Indices = tuple[int, ...]
# The molecule and the bead of each lane, and whether they lie side by side in memory.
Lanes = tuple[Indices, Indices, bool]
Values = Sequence[ir.Value]
# What an intrinsic answers when Numba asks for its types: its signature, and the function that emits its code.
Typed = tuple[Signature, Callable[..., ir.Value | None]] | None


class Vector(typing.Protocol):
    """What kernels may do with eight numbers. The value exists only in compiled code."""

    def __add__(self, other: "Vector | float") -> "Vector": ...
    def __radd__(self, other: float) -> "Vector": ...
    def __sub__(self, other: "Vector | float") -> "Vector": ...
    def __rsub__(self, other: float) -> "Vector": ...
    def __mul__(self, other: "Vector | float") -> "Vector": ...
    def __rmul__(self, other: float) -> "Vector": ...
    def __truediv__(self, other: "Vector | float") -> "Vector": ...


_DOUBLES, _SINGLES = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.FloatType(), WIDTH)


class _VectorType(types.Type):
    def __init__(self, element: types.Float, width: int = WIDTH) -> None:
        self.element, self.width = element, width
        super().__init__(name=f"ipi_npi.vector.{element}.{width}")


def _in_llvm(kind: _VectorType) -> ir.VectorType:
    return ir.VectorType(
        ir.FloatType() if kind.element == types.float32 else ir.DoubleType(), kind.width
    )


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _VectorType) -> None:
        super().__init__(manager, kind, _in_llvm(kind))


def _vector_among(*kinds: types.Type) -> _VectorType | None:
    return next((kind for kind in kinds if isinstance(kind, _VectorType)), None)


def _from_lanes(builder: ir.IRBuilder, values: Values) -> ir.Value:
    vector = ir.VectorType(values[0].type, len(values))(None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return vector


def _operands(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
) -> Values:
    """A number is spread over the lanes, in the precision of the vector beside it, or else in double."""
    target = _vector_among(*signature.args) or _VectorType(types.float64)
    return [
        value
        if kind == target
        else _from_lanes(
            builder, [context.cast(builder, value, kind, target.element)] * target.width
        )
        for value, kind in zip(values, signature.args, strict=True)
    ]


def _is_single(a: ir.Value) -> bool:
    return isinstance(a.type.element, ir.FloatType)


def _call(
    builder: ir.IRBuilder, name: str, *arguments: ir.Value, flags: tuple[str, ...] = ()
) -> ir.Value:
    """One of LLVM's own functions, whose result is of its first argument's type."""
    suffix = f"v{arguments[-1].type.count}f{32 if _is_single(arguments[-1]) else 64}"
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments, fastmath=flags)


def _typed(
    emit: Callable[..., ir.Value], *kinds: types.Type, result: types.Type | None = None
) -> Typed:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> ir.Value:
        return emit(builder, *_operands(context, builder, signature, values))

    return (result or _vector_among(*kinds) or _VectorType(types.float64))(*kinds), generate


def _unary(emit: Callable[..., ir.Value]) -> Callable[[Vector | float], Vector]:
    return intrinsic(lambda _, a: _typed(emit, a))


def _binary(emit: Callable[..., ir.Value]) -> Callable[[Vector, Vector | float], Vector]:
    return intrinsic(lambda _, a, b: _typed(emit, a, b))


def _define(function: Callable[..., object], instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    overload(function, jit_options={"forceinline": True})(
        lambda a, b: (lambda a, b: apply(a, b)) if _vector_among(a, b) else None
    )


for _pair in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(*_pair)


def _rough_inverse_root(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    single = a if _is_single(a) else builder.fptrunc(a, _SINGLES)
    inverse = builder.fdiv(single.type([1.0] * single.type.count), _call(builder, "sqrt", single))
    return inverse if _is_single(a) else builder.fpext(inverse, _DOUBLES)


def _total(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    return _call(builder, "vector.reduce.fadd", a.type.element(-0.0), a, flags=("reassoc",))


spread = _unary(lambda builder, a: a)
like = _binary(lambda builder, a, number: number)
nearest_integer = _unary(lambda builder, a: _call(builder, "rint", a))
root = _unary(lambda builder, a: _call(builder, "sqrt", a))
rough_inverse_root = _unary(_rough_inverse_root)
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
is_below = _binary(
    lambda builder, a, b: builder.select(
        builder.fcmp_ordered("<", a, b), a.type([1.0] * WIDTH), a.type([0.0] * WIDTH)
    )
)
total: Callable[[Vector], float] = intrinsic(lambda _, a: _typed(_total, a, result=a.element))
is_single: Callable[[Vector], bool] = intrinsic(
    lambda _, a: _typed(lambda builder, a: cgutils.bool_t(_is_single(a)), a, result=types.boolean)
)
# a b + c in one operation, which the compiler forgoes when a b is used twice.
multiply_add: Callable[[Vector, Vector, Vector], Vector] = intrinsic(
    lambda _, a, b, c: _typed(
        lambda builder, *operands: _call(builder, "fmuladd", *operands), a, b, c
    )
)


def _conversion(instruction: str, element: types.Float) -> Callable[[Vector], Vector]:
    result = _VectorType(element)
    return intrinsic(
        lambda _, a: _typed(
            lambda builder, a: getattr(builder, instruction)(a, _in_llvm(result)), a, result=result
        )
    )


def _interleaving(start: int) -> Callable[[Vector, Vector], Vector]:
    mask = ir.VectorType(cgutils.int32_t, WIDTH)(
        [start + lane // 2 + WIDTH * (lane % 2) for lane in range(WIDTH)]
    )
    return _binary(lambda builder, a, b: builder.shuffle_vector(a, b, mask))


to_double, to_single = _conversion("fpext", types.float64), _conversion("fptrunc", types.float32)
# a0 b0 a1 b1 and so on, from the first or the second halves of a and b.
interleave_first, interleave_second = _interleaving(0), _interleaving(WIDTH // 2)


def _side_by_side(
    builder: ir.IRBuilder, pointer: ir.Value, element: ir.Type, width: int = WIDTH
) -> ir.Value:
    return builder.bitcast(pointer, ir.VectorType(element, width).as_pointer())


def _load_side_by_side(builder: ir.IRBuilder, pointer: ir.Value, element: ir.Type) -> ir.Value:
    return builder.load(_side_by_side(builder, pointer, element), align=4)


def _add_side_by_side(builder: ir.IRBuilder, pointer: ir.Value, value: ir.Value) -> None:
    result = builder.fadd(_load_side_by_side(builder, pointer, value.type.element), value)
    builder.store(result, _side_by_side(builder, pointer, value.type.element), align=4)


def _flat_pointer(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
) -> ir.Value:
    return builder.gep(
        context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]]
    )


def _loader(width: int) -> Callable[[Reals, int], Vector]:
    """Makes load(array, start): entries of a C-ordered array from a flat index on. No access here checks bounds."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> ir.Value:
        pointer, element = (
            _flat_pointer(context, builder, signature, values),
            _in_llvm(signature.return_type).element,
        )
        return builder.load(_side_by_side(builder, pointer, element, width), align=4)

    def typed(_: Context, array: types.Array, start: types.Type) -> Typed:
        return (
            (_VectorType(array.dtype, width)(array, types.intp), generate)
            if array.layout == "C"
            else None
        )

    return intrinsic(typed)


# On a narrower processor, a wide vector makes two chains of operations that fill each other's waits.
load, load_wide = _loader(WIDTH), _loader(2 * WIDTH)


@intrinsic
def broadcast(_: Context, array: types.Array, index: types.Type) -> Typed:
    """One entry in every lane."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> ir.Value:
        return _from_lanes(
            builder, [builder.load(_flat_pointer(context, builder, signature, values))] * WIDTH
        )

    return (_VectorType(array.dtype)(array, types.intp), generate) if array.layout == "C" else None


@intrinsic
def store(_: Context, array: types.Array, start: types.Type, value: types.Type) -> Typed:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> None:
        pointer = _flat_pointer(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(pointer, values[2].type.as_pointer()), align=4)

    fits = array.layout == "C" and value.element == array.dtype
    return (types.void(array, types.intp, value), generate) if fits else None


@intrinsic
def add_at(_: Context, array: types.Array, start: types.Type, value: types.Type) -> Typed:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> None:
        _add_side_by_side(builder, _flat_pointer(context, builder, signature, values), values[2])

    return (
        (types.void(array, types.intp, _VectorType(array.dtype)), generate)
        if array.layout == "C"
        else None
    )


def _transposed(builder: ir.IRBuilder, vectors: list[ir.Value]) -> list[ir.Value]:
    """By three rounds of shuffles that are each one instruction, since only the last crosses a vector's halves."""
    vectors = list(vectors)
    for distance, first in (
        (1, [0, 8, 1, 9, 4, 12, 5, 13]),
        (2, [0, 1, 8, 9, 4, 5, 12, 13]),
        (4, [0, 1, 2, 3, 8, 9, 10, 11]),
    ):
        masks = [
            ir.VectorType(cgutils.int32_t, WIDTH)([k + shift for k in first])
            for shift in (0, max(distance, 2))
        ]
        for low in (index for index in range(WIDTH) if not index & distance):
            a, b = vectors[low], vectors[low + distance]
            vectors[low], vectors[low + distance] = (
                builder.shuffle_vector(a, b, mask) for mask in masks
            )
    return [vectors[index] for index in (0, 2, 1, 3, 4, 6, 5, 7)]


def _for_each_layout(
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    values: Values,
    count: int,
    access: Callable[..., None],
) -> None:
    """Call access(adjacent, row, pointers) for `count` rows, in a branch for each way that they can lie in memory.

    What is adjacent is the "lanes" of a row, or with one bead the first eight "rows" of each lane, or "none".
    """
    array = context.make_array(signature.args[0])(context, builder, values[0])
    _, rows, nbeads = cgutils.unpack_tuple(builder, array.shape)
    molecules, beads, adjacent = cgutils.unpack_tuple(builder, values[1])
    lanes = list(
        zip(
            cgutils.unpack_tuple(builder, molecules),
            cgutils.unpack_tuple(builder, beads),
            strict=True,
        )
    )

    def pointers(row: int) -> Values:
        start = builder.gep(
            array.data, [builder.mul(builder.add(values[2], rows.type(row)), nbeads)]
        )
        return [
            builder.gep(start, [builder.add(builder.mul(m, builder.mul(rows, nbeads)), b)])
            for m, b in lanes
        ]

    with builder.if_else(adjacent) as (together, apart):
        with together:
            for row in range(count):
                access("lanes", row, pointers(row))
        with apart:
            in_blocks = (
                builder.icmp_signed("==", nbeads, nbeads.type(1))
                if count >= WIDTH
                else cgutils.false_bit
            )
            with builder.if_else(in_blocks) as (one_bead, many_beads):
                with one_bead:
                    if count >= WIDTH:
                        access("rows", 0, pointers(0))
                with many_beads:
                    for row in range(min(count, WIDTH)):
                        access("none", row, pointers(row))
            for row in range(WIDTH, count):
                access("none", row, pointers(row))


def reader(count: int) -> Callable[[Reals, Lanes, int], tuple[Vector, ...]]:
    """Makes read(array, lanes, row), which gives array[molecule, row + n, bead] for n below `count`."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> ir.Value:
        kind = _in_llvm(signature.return_type.dtype)
        results = [cgutils.alloca_once(builder, kind) for _ in range(count)]

        def access(adjacent: str, row: int, pointers: Values) -> None:
            if adjacent == "none":
                vectors = [_from_lanes(builder, [builder.load(pointer) for pointer in pointers])]
            else:
                vectors = [
                    _load_side_by_side(builder, pointer, kind.element) for pointer in pointers
                ]
                vectors = _transposed(builder, vectors) if adjacent == "rows" else vectors[:1]
            for vector, result in zip(vectors, results[row:], strict=False):
                builder.store(vector, result)

        _for_each_layout(context, builder, signature, values, count, access)
        return context.make_tuple(
            builder, signature.return_type, [builder.load(result) for result in results]
        )

    def typed(_: Context, array: types.Array, lanes: types.Type, row: types.Type) -> Typed:
        return (
            (types.UniTuple(_VectorType(array.dtype), count)(array, lanes, types.intp), generate)
            if array.layout == "C"
            else None
        )

    return intrinsic(typed)


@intrinsic
def add(
    _: Context, array: types.Array, lanes: types.Type, row: types.Type, vectors: types.Type
) -> Typed:
    """array[molecule, row + n, bead] += vectors[n], lane after lane."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> None:
        added = cgutils.unpack_tuple(builder, values[3])

        def access(adjacent: str, row: int, pointers: Values) -> None:
            if adjacent == "none":
                for lane, pointer in enumerate(pointers):
                    part = builder.extract_element(added[row], cgutils.int32_t(lane))
                    builder.store(builder.fadd(builder.load(pointer), part), pointer)
            else:
                parts = _transposed(builder, added[:WIDTH]) if adjacent == "rows" else [added[row]]
                for pointer, part in zip(pointers, parts, strict=False):
                    _add_side_by_side(builder, pointer, part)

        _for_each_layout(context, builder, signature, values, len(added), access)

    fits = array.layout == "C" and vectors.dtype == _VectorType(array.dtype)
    return (types.void(array, lanes, types.intp, vectors), generate) if fits else None
