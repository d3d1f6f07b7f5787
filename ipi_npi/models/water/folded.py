"""Normal-mode transforms of one molecule, for rings whose beads fill pairs of vectors.

Even modes repeat after half the ring and odd ones change sign, so each kind needs only a quarter of the matrix.
Arrays are (rows, beads) in single precision, from the flat index `at` on. Rows go three at a time.
"""

import numpy as np

from ipi_npi.base.arrays import Floats, Singles
from ipi_npi.base.kernels import inlined
from ipi_npi.models.water import simd
from ipi_npi.models.water.lanes import Triple, Triples, plus_times

_WIDTH = simd.WIDTH
BEADS_MULTIPLE = 2 * _WIDTH


def quarters(to_beads: Floats) -> tuple[Singles, Singles]:
    """To beads and to modes, each as (half, even or odd, half)."""
    half = len(to_beads) // 2
    blocks = to_beads[:, :half].reshape(half, 2, half).astype(np.float32)
    return blocks, np.ascontiguousarray(blocks.transpose(2, 1, 0))


@inlined
def _three(array: Singles, at: int, nbeads: int) -> Triple:
    return (
        simd.broadcast(array, at),
        simd.broadcast(array, at + nbeads),
        simd.broadcast(array, at + 2 * nbeads),
    )


@inlined
def _products(
    source: Singles, at: int, step: int, odd_offset: int, matrix: Singles, half: int, column: int
) -> Triples:
    """Even and odd sums for a vector of columns, and for the next one if the width allows."""
    nbeads, zero = 2 * half, simd.like(simd.load(matrix, 0), 0.0)
    nothing: Triple = zero, zero, zero
    even, odd, next_even, next_odd = nothing, nothing, nothing, nothing
    if half % BEADS_MULTIPLE:
        for k in range(half):
            first, place = k * nbeads + column, at + k * step
            even = plus_times(even, simd.load(matrix, first), _three(source, place, nbeads))
            odd = plus_times(
                odd, simd.load(matrix, first + half), _three(source, place + odd_offset, nbeads)
            )
        return even, odd, even, odd
    for k in range(half):
        first, values = k * nbeads + column, _three(source, at + k * step, nbeads)
        even = plus_times(even, simd.load(matrix, first), values)
        next_even = plus_times(next_even, simd.load(matrix, first + _WIDTH), values)
        first, values = first + half, _three(source, at + k * step + odd_offset, nbeads)
        odd = plus_times(odd, simd.load(matrix, first), values)
        next_odd = plus_times(next_odd, simd.load(matrix, first + _WIDTH), values)
    return even, odd, next_even, next_odd


@inlined
def _store_beads(beads: Singles, at: int, half: int, even: Triple, odd: Triple) -> None:
    for row in range(3):
        simd.store(beads, at + 2 * row * half, even[row] + odd[row])
        simd.store(beads, at + (2 * row + 1) * half, even[row] - odd[row])


@inlined
def _store_modes(modes: Singles, at: int, half: int, even: Triple, odd: Triple) -> None:
    for row in range(3):
        simd.store(modes, at + 2 * row * half, simd.interleave_first(even[row], odd[row]))
        simd.store(modes, at + 2 * row * half + _WIDTH, simd.interleave_second(even[row], odd[row]))


@inlined
def to_beads(
    modes: Singles, first_row: int, matrix: Singles, half: int, beads: Singles, at: int
) -> None:
    columns = _WIDTH if half % BEADS_MULTIPLE else BEADS_MULTIPLE
    for row in range(first_row, 9, 3):
        for column in range(0, half, columns):
            even, odd, next_even, next_odd = _products(
                modes, 2 * half * row, 2, 1, matrix, half, column
            )
            _store_beads(beads, at + 2 * half * row + column, half, even, odd)
            if columns > _WIDTH:
                _store_beads(
                    beads, at + 2 * half * row + column + _WIDTH, half, next_even, next_odd
                )


@inlined
def to_modes(
    beads: Singles,
    at: int,
    first_row: int,
    matrix: Singles,
    half: int,
    scratch: Singles,
    modes: Singles,
) -> None:
    for row in range(first_row, 9):
        for place in range(2 * half * row, 2 * half * row + half, _WIDTH):
            first, second = simd.load(beads, at + place), simd.load(beads, at + place + half)
            simd.store(scratch, place, first + second)
            simd.store(scratch, place + half, first - second)
    columns = _WIDTH if half % BEADS_MULTIPLE else BEADS_MULTIPLE
    for row in range(first_row, 9, 3):
        for column in range(0, half, columns):
            even, odd, next_even, next_odd = _products(
                scratch, 2 * half * row, 1, half, matrix, half, column
            )
            _store_modes(modes, 2 * (half * row + column), half, even, odd)
            if columns > _WIDTH:
                _store_modes(modes, 2 * (half * row + column + _WIDTH), half, next_even, next_odd)
