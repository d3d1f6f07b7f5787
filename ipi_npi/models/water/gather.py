"""Gathers vectors from an array of (molecules, rows, beads), and adds vectors back to it.

Each lane has its own molecule and bead, and a vector is one row of them. As in `simd.py`, the
operations exist only inside compiled code, arrays are in C order, and no access checks its bounds.
"""

import enum
from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from ipi_npi.base.arrays import Reals
from ipi_npi.models.water import simd
from ipi_npi.models.water.simd import WIDTH, Typed, Values, Vector

Indices = tuple[int, ...]
# The molecule of each lane, the bead of each lane, and whether the lanes are *adjacent*: eight
# beads of one molecule, which lie side by side in memory from the first lane's on.
Lanes = tuple[Indices, Indices, bool]


class _Layout(enum.Enum):
    """What lies side by side in memory, and so can be moved by one instruction."""

    ADJACENT_LANES = enum.auto()  # the eight lanes of a row
    ADJACENT_ROWS = enum.auto()  # the first eight rows of each lane, as there is only one bead
    SCATTERED = enum.auto()  # nothing


# The three rounds of an 8 x 8 transpose. Each shuffles the vectors that are some distance apart
# into two new ones. Only the last crosses a vector's halves, so every shuffle is one instruction.
_TRANSPOSE_ROUNDS = (
    (1, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
    (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
    (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
)
_ORDER_AFTER_ROUNDS = (0, 2, 1, 3, 4, 6, 5, 7)


def reader(count: int) -> Callable[[Reals, Lanes, int], tuple[Vector, ...]]:
    """Return the operation read(array, lanes, row), which gives `count` vectors.

    Vector n holds array[molecule, row + n, bead] for the molecule and bead of each lane.
    """

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> ir.Value:
        kind = context.get_value_type(signature.return_type.dtype)
        # Each layout's branch leaves its results in these variables.
        slots = [cgutils.alloca_once(builder, kind) for _ in range(count)]

        def read(layout: _Layout, row: int, pointers: Values) -> None:
            if layout is _Layout.ADJACENT_LANES:
                builder.store(simd.emit_load(builder, pointers[0], kind), slots[row])
            elif layout is _Layout.ADJACENT_ROWS:
                by_lane = [simd.emit_load(builder, pointer, kind) for pointer in pointers]
                for offset, vector in enumerate(_emit_transpose(builder, by_lane)):
                    builder.store(vector, slots[row + offset])
            else:
                numbers = [builder.load(pointer) for pointer in pointers]
                builder.store(simd.emit_vector(builder, numbers), slots[row])

        _emit_for_each_layout(context, builder, signature, values, count, read)
        vectors = [builder.load(slot) for slot in slots]
        return context.make_tuple(builder, signature.return_type, vectors)

    def typed(_: Context, array: types.Array, lanes: types.Type, row: types.Type) -> Typed:
        if array.layout != "C":
            return None
        return_type = types.UniTuple(simd.vector_type(array), count)
        return return_type(array, lanes, types.intp), generate

    return intrinsic(typed)


@intrinsic
def add(
    _: Context, array: types.Array, lanes: types.Type, row: types.Type, vectors: types.Type
) -> Typed:
    """add(array, lanes, row, vectors) adds vectors[n] to array[molecule, row + n, bead].

    It adds one lane after another, so several lanes may have the same molecule and bead.
    """

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> None:
        by_row = cgutils.unpack_tuple(builder, values[3])

        def add_row(layout: _Layout, row: int, pointers: Values) -> None:
            if layout is _Layout.ADJACENT_LANES:
                simd.emit_add(builder, pointers[0], by_row[row])
            elif layout is _Layout.ADJACENT_ROWS:
                by_lane = _emit_transpose(builder, by_row[:WIDTH])
                for pointer, vector in zip(pointers, by_lane, strict=True):
                    simd.emit_add(builder, pointer, vector)
            else:
                for lane, pointer in enumerate(pointers):
                    number = builder.extract_element(by_row[row], cgutils.int32_t(lane))
                    builder.store(builder.fadd(builder.load(pointer), number), pointer)

        _emit_for_each_layout(context, builder, signature, values, len(by_row), add_row)

    if array.layout != "C" or vectors.dtype != simd.vector_type(array):
        return None
    return types.void(array, lanes, types.intp, vectors), generate


def _emit_for_each_layout(
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    values: Values,
    count: int,
    access: Callable[[_Layout, int, Values], None],
) -> None:
    """Emit a branch for each layout that `count` rows can have, and let `access` fill it.

    `values` starts with an intrinsic's array, lanes and first row. `access` is given the layout,
    a row as counted from the first, and the address of each lane's entry in that row. For
    ADJACENT_ROWS, one call stands for eight rows.
    """
    array_value, lanes, first_row = values[:3]
    array = context.make_array(signature.args[0])(context, builder, array_value)
    _, nrows, nbeads = cgutils.unpack_tuple(builder, array.shape)
    molecule_tuple, bead_tuple, adjacent = cgutils.unpack_tuple(builder, lanes)
    molecules = cgutils.unpack_tuple(builder, molecule_tuple)
    beads = cgutils.unpack_tuple(builder, bead_tuple)

    def addresses(row: int) -> Values:
        # data + (first_row + row) nbeads + molecule nrows nbeads + bead
        row_offset = builder.mul(builder.add(first_row, nrows.type(row)), nbeads)
        row_start = builder.gep(array.data, [row_offset])
        pointers = []
        for molecule, bead in zip(molecules, beads, strict=True):
            molecule_offset = builder.mul(molecule, builder.mul(nrows, nbeads))
            pointers.append(builder.gep(row_start, [builder.add(molecule_offset, bead)]))
        return pointers

    def emit_rows(layout: _Layout, start: int, stop: int) -> None:
        for row in range(start, stop):
            access(layout, row, addresses(row))

    with builder.if_else(adjacent) as (if_adjacent, if_apart):
        with if_adjacent:
            emit_rows(_Layout.ADJACENT_LANES, 0, count)
        with if_apart:
            if count < WIDTH:
                emit_rows(_Layout.SCATTERED, 0, count)
            else:
                has_one_bead = builder.icmp_signed("==", nbeads, nbeads.type(1))
                with builder.if_else(has_one_bead) as (if_one_bead, if_many_beads):
                    with if_one_bead:
                        access(_Layout.ADJACENT_ROWS, 0, addresses(0))
                    with if_many_beads:
                        emit_rows(_Layout.SCATTERED, 0, WIDTH)
                emit_rows(_Layout.SCATTERED, WIDTH, count)


def _emit_transpose(builder: ir.IRBuilder, rows: Values) -> Values:
    """Emit the transpose of eight vectors: lane j of vector i becomes lane i of vector j."""
    vectors = list(rows)
    for distance, low_lanes, high_lanes in _TRANSPOSE_ROUNDS:
        for block in range(0, WIDTH, 2 * distance):
            for low in range(block, block + distance):
                high = low + distance
                a = vectors[low]
                b = vectors[high]
                vectors[low] = simd.emit_shuffle(builder, a, b, low_lanes)
                vectors[high] = simd.emit_shuffle(builder, a, b, high_lanes)
    return [vectors[index] for index in _ORDER_AFTER_ROUNDS]
