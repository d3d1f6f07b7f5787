"""Normal-mode transforms of one molecule, for rings whose beads fill pairs of vectors.

With the transform C from P modes to beads, even modes repeat after half the ring and odd ones
change sign. So for a bead j in the first half,

    even_j = sum over even k of mode_k C_kj,    bead_j         = even_j + odd_j,
    odd_j  = sum over odd k of mode_k C_kj,     bead_(j + P/2) = even_j - odd_j,

and each kind needs only a quarter of the matrix. The way back folds the ring first: the sums of
opposite beads give the even modes, and their differences the odd ones.

A molecule is (9, P) in single precision. Its rows go three at a time, which is one atom. `half`
is always P / 2.
"""

import numpy as np

from ipi_npi.base.arrays import Floats, Singles
from ipi_npi.base.kernels import inlined
from ipi_npi.models.water import simd
from ipi_npi.models.water.lanes import Triple, Triples, plus_times

_WIDTH = simd.WIDTH
# P must be a multiple of this, so that half a ring fills whole vectors.
BEADS_MULTIPLE = 2 * _WIDTH


def quarters(to_beads: Floats) -> tuple[Singles, Singles]:
    """Return the matrices that the functions `to_beads` and `to_modes` take.

    Args:
        to_beads: The orthogonal transform C, of shape (modes, beads).

    Returns:
        Two arrays of shape (P / 2, 2, P / 2), whose middle axis is even or odd. The first leads
        from modes to beads, and the second from beads to modes.
    """
    half = len(to_beads) // 2
    forward = to_beads[:, :half].reshape(half, 2, half).astype(np.float32)
    backward = np.ascontiguousarray(forward.transpose(2, 1, 0))
    return forward, backward


@inlined
def _broadcast_rows(array: Singles, at: int, nbeads: int) -> Triple:
    """Return the entry at a flat index and those in the next two rows, each in every lane."""
    return (
        simd.broadcast(array, at),
        simd.broadcast(array, at + nbeads),
        simd.broadcast(array, at + 2 * nbeads),
    )


@inlined
def _products(
    source: Singles, at: int, step: int, odd_offset: int, matrix: Singles, half: int, column: int
) -> Triples:
    """Multiply three rows of `source` by some columns of the even and the odd quarter of a matrix.

    Args:
        source: The modes, or the folded beads.
        at: The flat index of the first row's first even entry.
        step: The distance from one even entry to the next.
        odd_offset: The distance from an even entry to its odd partner.
        matrix: One of the `quarters`.
        half: P / 2.
        column: The first of the columns.

    Returns:
        The even and the odd sums for eight columns, and then those for the next eight. The last
        two mean something only if `half` is a multiple of 16.
    """
    nbeads = 2 * half
    zero = simd.like(simd.load(matrix, 0), 0.0)
    zeros: Triple = zero, zero, zero
    even = odd = next_even = next_odd = zeros
    if half % BEADS_MULTIPLE:
        for k in range(half):
            in_matrix = k * nbeads + column
            in_source = at + k * step
            coefficients = simd.load(matrix, in_matrix)
            even = plus_times(even, coefficients, _broadcast_rows(source, in_source, nbeads))
            coefficients = simd.load(matrix, in_matrix + half)
            values = _broadcast_rows(source, in_source + odd_offset, nbeads)
            odd = plus_times(odd, coefficients, values)
        return even, odd, even, odd
    for k in range(half):
        in_matrix = k * nbeads + column
        in_source = at + k * step
        values = _broadcast_rows(source, in_source, nbeads)
        even = plus_times(even, simd.load(matrix, in_matrix), values)
        next_even = plus_times(next_even, simd.load(matrix, in_matrix + _WIDTH), values)
        values = _broadcast_rows(source, in_source + odd_offset, nbeads)
        odd = plus_times(odd, simd.load(matrix, in_matrix + half), values)
        next_odd = plus_times(next_odd, simd.load(matrix, in_matrix + half + _WIDTH), values)
    return even, odd, next_even, next_odd


@inlined
def _store_beads(beads: Singles, at: int, half: int, even: Triple, odd: Triple) -> None:
    """Store eight beads of three rows, and the eight that lie opposite them in the ring."""
    for row in range(3):
        simd.store(beads, at + 2 * row * half, even[row] + odd[row])
        simd.store(beads, at + (2 * row + 1) * half, even[row] - odd[row])


@inlined
def _store_modes(modes: Singles, at: int, half: int, even: Triple, odd: Triple) -> None:
    """Store sixteen modes of three rows, even and odd in turn."""
    for row in range(3):
        start = at + 2 * row * half
        simd.store(modes, start, simd.interleave_first(even[row], odd[row]))
        simd.store(modes, start + _WIDTH, simd.interleave_second(even[row], odd[row]))


@inlined
def to_beads(
    modes: Singles, first_row: int, matrix: Singles, half: int, beads: Singles, at: int
) -> None:
    """Transform one molecule from normal modes to beads.

    Args:
        modes: The molecule's modes, of shape (9, P).
        first_row: 0 for the whole molecule, or 3 to leave out the oxygen.
        matrix: The first of the `quarters`.
        half: P / 2.
        beads: Receives the beads.
        at: The flat index at which the molecule starts in `beads`.
    """
    nbeads = 2 * half
    columns = _WIDTH if half % BEADS_MULTIPLE else BEADS_MULTIPLE
    for row in range(first_row, 9, 3):
        for column in range(0, half, columns):
            # Even and odd modes alternate: the step is 2, and the odd one is 1 further.
            sums = _products(modes, nbeads * row, 2, 1, matrix, half, column)
            even, odd, next_even, next_odd = sums
            start = at + nbeads * row + column
            _store_beads(beads, start, half, even, odd)
            if columns > _WIDTH:
                _store_beads(beads, start + _WIDTH, half, next_even, next_odd)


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
    """Transform one molecule from beads to normal modes.

    Args:
        beads: The beads.
        at: The flat index at which the molecule starts in `beads`.
        first_row: 0 for the whole molecule, or 3 to leave out the oxygen.
        matrix: The second of the `quarters`.
        half: P / 2.
        scratch: Room for the folded ring, of shape (9, P).
        modes: Receives the modes, of shape (9, P).
    """
    nbeads = 2 * half
    for row in range(first_row, 9):
        for index in range(nbeads * row, nbeads * row + half, _WIDTH):
            bead = simd.load(beads, at + index)
            opposite = simd.load(beads, at + index + half)
            simd.store(scratch, index, bead + opposite)
            simd.store(scratch, index + half, bead - opposite)
    columns = _WIDTH if half % BEADS_MULTIPLE else BEADS_MULTIPLE
    for row in range(first_row, 9, 3):
        for column in range(0, half, columns):
            # A row has all its sums and then all its differences: the step is 1.
            sums = _products(scratch, nbeads * row, 1, half, matrix, half, column)
            even, odd, next_even, next_odd = sums
            start = 2 * (half * row + column)
            _store_modes(modes, start, half, even, odd)
            if columns > _WIDTH:
                _store_modes(modes, start + 2 * _WIDTH, half, next_even, next_odd)
