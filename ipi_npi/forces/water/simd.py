"""Eight doubles as one Numba value, with the usual arithmetic.

Numba's own vectoriser gives up on loops with this many arrays. LLVM maps these vectors onto whatever the
processor has.
"""

import operator
import typing
from collections.abc import Callable, Sequence
from typing import cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, overload, register_model

from ipi_npi.base.arrays import Floats

WIDTH = 8
Indices = tuple[int, ...]
# The molecule and the bead of each lane, and whether they lie side by side in memory.
Lanes = tuple[Indices, Indices, bool]
Values = Sequence[ir.Value]
# What an intrinsic answers when Numba asks for its types: its signature, and the function that emits its code.
Typed = tuple[Signature, Callable[..., ir.Value | None]] | None


class Vector(typing.Protocol):
    """What kernels may do with eight doubles. The value exists only in compiled code."""

    def __add__(self, other: "Vector | float") -> "Vector": ...
    def __radd__(self, other: float) -> "Vector": ...
    def __sub__(self, other: "Vector | float") -> "Vector": ...
    def __rsub__(self, other: float) -> "Vector": ...
    def __mul__(self, other: "Vector | float") -> "Vector": ...
    def __rmul__(self, other: float) -> "Vector": ...
    def __truediv__(self, other: "Vector | float") -> "Vector": ...


_DOUBLES, _SINGLES = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.FloatType(), WIDTH)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ipi_npi.vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: types.Type) -> None:
        super().__init__(manager, kind, _DOUBLES)


_VECTOR = _VectorType()


def _from_lanes(builder: ir.IRBuilder, values: Values) -> ir.Value:
    vector = _DOUBLES(None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return vector


def _widened(context: BaseContext, builder: ir.IRBuilder, value: ir.Value, kind: types.Type) -> ir.Value:
    if kind == _VECTOR:
        return value
    return _from_lanes(builder, [context.cast(builder, value, kind, types.float64)] * WIDTH)


def _call(
    builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value, flags: tuple[str, ...] = ()
) -> ir.Value:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments, fastmath=flags)


def _unary(emit: Callable[..., ir.Value], result: types.Type = _VECTOR) -> Callable[[Vector | float], Vector]:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        return emit(builder, _widened(context, builder, values[0], signature.args[0]))

    return intrinsic(lambda _, a: (result(a), generate))


def _binary(emit: Callable[..., ir.Value]) -> Callable[[Vector, Vector | float], Vector]:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        return emit(builder, *(_widened(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))

    return intrinsic(lambda _, a, b: (_VECTOR(a, b), generate))


def _define(function: Callable[..., object], instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    overload(function, jit_options={"forceinline": True})(
        lambda a, b: (lambda a, b: apply(a, b)) if _VECTOR in (a, b) else None
    )


for _pair in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul"), (operator.truediv, "fdiv")):
    _define(*_pair)


def _rough_inverse_root(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    root = _call(builder, f"llvm.sqrt.v{WIDTH}f32", _SINGLES, builder.fptrunc(a, _SINGLES))
    return builder.fpext(builder.fdiv(_SINGLES([1.0] * WIDTH), root), _DOUBLES)


def _total(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    double = ir.DoubleType()
    return _call(builder, f"llvm.vector.reduce.fadd.v{WIDTH}f64", double, double(-0.0), a, flags=("reassoc",))


spread = _unary(lambda builder, a: a)
nearest_integer = _unary(lambda builder, a: _call(builder, f"llvm.rint.v{WIDTH}f64", _DOUBLES, a))
rough_inverse_root = _unary(_rough_inverse_root)
total = cast(Callable[[Vector], float], _unary(_total, types.float64))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
is_below = _binary(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<", a, b), _DOUBLES))


@intrinsic
def multiply_add(_: Context, a: types.Type, b: types.Type, c: types.Type) -> Typed:
    """a b + c in one operation, which the compiler forgoes when a b is used twice."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        return _call(builder, f"llvm.fmuladd.v{WIDTH}f64", _DOUBLES, *values)

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


def _side_by_side(builder: ir.IRBuilder, pointer: ir.Value) -> ir.Value:
    return builder.bitcast(pointer, _DOUBLES.as_pointer())


def _add_side_by_side(builder: ir.IRBuilder, pointer: ir.Value, value: ir.Value) -> None:
    pointer = _side_by_side(builder, pointer)
    builder.store(builder.fadd(builder.load(pointer, align=8), value), pointer, align=8)


def _flat_pointer(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


@intrinsic
def load(_: Context, array: types.Array, start: types.Type) -> Typed:
    """Entries of a C-ordered array from a flat index on. Like all access here, it checks no bounds."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        return builder.load(_side_by_side(builder, _flat_pointer(context, builder, signature, values)), align=8)

    return (_VECTOR(array, types.intp), generate) if array.layout == "C" else None


@intrinsic
def add_at(_: Context, array: types.Array, start: types.Type, value: types.Type) -> Typed:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> None:
        _add_side_by_side(builder, _flat_pointer(context, builder, signature, values), values[2])

    return (types.void(array, types.intp, value), generate) if array.layout == "C" else None


def _transposed(builder: ir.IRBuilder, vectors: list[ir.Value]) -> list[ir.Value]:
    halves = [[lane // 2 + half + lane % 2 * WIDTH for lane in range(WIDTH)] for half in (0, WIDTH // 2)]
    masks = [ir.VectorType(cgutils.int32_t, WIDTH)(half) for half in halves]
    for _ in range(WIDTH.bit_length() - 1):
        pairs = zip(vectors[: WIDTH // 2], vectors[WIDTH // 2 :], strict=True)
        vectors = [builder.shuffle_vector(a, b, mask) for a, b in pairs for mask in masks]
    return vectors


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
    lanes = list(zip(cgutils.unpack_tuple(builder, molecules), cgutils.unpack_tuple(builder, beads), strict=True))

    def pointers(row: int) -> Values:
        start = builder.gep(array.data, [builder.mul(builder.add(values[2], rows.type(row)), nbeads)])
        return [builder.gep(start, [builder.add(builder.mul(m, builder.mul(rows, nbeads)), b)]) for m, b in lanes]

    with builder.if_else(adjacent) as (together, apart):
        with together:
            for row in range(count):
                access("lanes", row, pointers(row))
        with apart:
            in_blocks = builder.icmp_signed("==", nbeads, nbeads.type(1)) if count >= WIDTH else cgutils.false_bit
            with builder.if_else(in_blocks) as (one_bead, many_beads):
                with one_bead:
                    if count >= WIDTH:
                        access("rows", 0, pointers(0))
                with many_beads:
                    for row in range(min(count, WIDTH)):
                        access("none", row, pointers(row))
            for row in range(WIDTH, count):
                access("none", row, pointers(row))


def reader(count: int) -> Callable[[Floats, Lanes, int], tuple[Vector, ...]]:
    """Makes read(array, lanes, row), which gives array[molecule, row + n, bead] for n below `count`."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        results = [cgutils.alloca_once(builder, _DOUBLES) for _ in range(count)]

        def access(adjacent: str, row: int, pointers: Values) -> None:
            if adjacent == "none":
                vectors = [_from_lanes(builder, [builder.load(pointer) for pointer in pointers])]
            else:
                vectors = [builder.load(_side_by_side(builder, pointer), align=8) for pointer in pointers]
                vectors = _transposed(builder, vectors) if adjacent == "rows" else vectors[:1]
            for vector, result in zip(vectors, results[row:], strict=False):
                builder.store(vector, result)

        _for_each_layout(context, builder, signature, values, count, access)
        return context.make_tuple(builder, signature.return_type, [builder.load(result) for result in results])

    def typed(_: Context, array: types.Array, lanes: types.Type, row: types.Type) -> Typed:
        return (types.UniTuple(_VECTOR, count)(array, lanes, types.intp), generate) if array.layout == "C" else None

    return intrinsic(typed)


@intrinsic
def add(_: Context, array: types.Array, lanes: types.Type, row: types.Type, vectors: types.Type) -> Typed:
    """array[molecule, row + n, bead] += vectors[n], lane after lane."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> None:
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

    return (types.void(array, lanes, types.intp, vectors), generate) if array.layout == "C" else None
