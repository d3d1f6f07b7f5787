"""One list of close molecules for all beads."""

import numpy as np

from ipi_npi.base.arrays import Floats, Ints, Reals, Singles
from ipi_npi.base.errors import BlowUpError
from ipi_npi.base.kernels import kernel
from ipi_npi.base.units import ANGSTROM

_WIDEST_RING = 10 * ANGSTROM
_FARTHEST = 1e9
_ONE = np.uint64(1)


class Neighbours:
    """The pairs depend on the positions alone, not on when the list was built, so a run resumes bit for bit."""

    def __init__(self, lengths: Floats, cutoff: float, skin: float) -> None:
        self._lengths, self._cutoff, self._skin = lengths, cutoff, skin
        self._built_at, self._reach = np.zeros((0, 3)), 0.0

    def find(self, centres: Floats, radii: Floats, local: bool) -> tuple[Ints, Reals]:
        """Pairs of molecules that may be within the cutoff on some bead, and the shift of the second's image.

        If `local`, it is in single precision, and leads from the first's centre to the second's.
        """
        widest, move = _widest_and_largest_move(centres, radii, self._built_at)
        needed = self._cutoff + 2 * widest
        if not widest < _WIDEST_RING:
            raise BlowUpError(
                "the dynamics blew up: molecules are lost or torn apart. Try a shorter <timestep>"
            )
        if needed + 2 * move > self._reach:
            self._build(centres, needed + self._skin)
            self._images = np.empty((len(self._pairs), 3, 1), np.float32 if local else float)
        count = _prune(
            centres,
            radii,
            self._cutoff,
            local,
            self._pairs,
            self._shifts,
            self._close,
            self._images,
        )
        return self._close[:count], self._images[:count]

    def _build(self, centres: Floats, reach: float) -> None:
        from scipy.spatial import KDTree

        lengths = self._lengths
        cells = np.floor(centres / lengths)
        folded = centres - cells * lengths
        most = np.ceil(reach / lengths).astype(int)
        offsets = np.indices(tuple(2 * most + 1)).reshape(3, -1).T - most
        images = folded + (offsets * lengths)[:, None]
        offset, molecule = np.nonzero(((images > -reach) & (images < lengths + reach)).all(axis=2))
        found = KDTree(folded).sparse_distance_matrix(
            KDTree(images[offset, molecule]), reach, output_type="ndarray"
        )
        first, second, offset = found["i"], molecule[found["j"]], offset[found["j"]]
        # A molecule meets each pair of its own opposite images once.
        kept = np.flatnonzero((first < second) | ((first == second) & (offset > len(offsets) // 2)))
        kept = kept[
            np.argsort((first[kept] * len(centres) + second[kept]) * len(offsets) + offset[kept])
        ]
        first, second = first[kept], second[kept]
        self._pairs = np.column_stack([first, second])
        self._shifts = (offsets[offset[kept]] + cells[first] - cells[second]) * lengths
        self._close = np.empty_like(self._pairs)
        self._built_at, self._reach = centres, reach


@kernel
def bounding_spheres(molecules: Floats) -> tuple[Floats, Floats]:
    """Around each oxygen's ring."""
    nbeads = molecules.shape[2]
    centres, radii = np.zeros((len(molecules), 3)), np.zeros(len(molecules))
    for molecule in range(len(molecules)):
        x = y = z = widest = 0.0
        for bead in range(nbeads):
            x += molecules[molecule, 0, bead] / nbeads
            y += molecules[molecule, 1, bead] / nbeads
            z += molecules[molecule, 2, bead] / nbeads
        for bead in range(nbeads):
            dx, dy = molecules[molecule, 0, bead] - x, molecules[molecule, 1, bead] - y
            widest = max(widest, dx * dx + dy * dy + (molecules[molecule, 2, bead] - z) ** 2)
        centres[molecule, 0], centres[molecule, 1], centres[molecule, 2] = x, y, z
        radii[molecule] = np.sqrt(widest)
    return centres, radii


@kernel
def local_spheres(origins: Floats, molecules: Singles) -> tuple[Floats, Floats]:
    radii = np.empty(len(molecules))
    for molecule in range(len(molecules)):
        widest = np.float32(0)
        for bead in range(molecules.shape[2]):
            x, y, z = (
                molecules[molecule, 0, bead],
                molecules[molecule, 1, bead],
                molecules[molecule, 2, bead],
            )
            widest = max(widest, x * x + y * y + z * z)
        radii[molecule] = np.sqrt(widest)
    return origins[::3].copy(), radii


@kernel
def _widest_and_largest_move(now: Floats, radii: Floats, then: Floats) -> tuple[float, float]:
    """The first is NaN if the molecules are lost."""
    largest, size = 0.0 if len(then) else np.inf, 0.0
    for molecule in range(len(then)):
        square = 0.0
        for axis in range(3):
            square += (now[molecule, axis] - then[molecule, axis]) ** 2
        largest = max(largest, square)
    widest = 0.0
    for molecule in range(len(now)):
        size += (
            now[molecule, 0] ** 2 + now[molecule, 1] ** 2 + now[molecule, 2] ** 2 + radii[molecule]
        )
        widest = max(widest, radii[molecule])
    return widest if size < _FARTHEST**2 else np.nan, np.sqrt(largest)


@kernel
def _prune(
    centres: Floats,
    radii: Floats,
    cutoff: float,
    local: bool,
    pairs: Ints,
    shifts: Floats,
    close: Ints,
    images: Reals,
) -> int:
    # In three passes, since a processor may hold back every load until it knows where earlier stores go.
    is_close, kept = np.empty(len(pairs), np.uint8), np.empty(len(pairs) + 1, np.uint32)
    # Flat arrays and unsigned indices need the fewest instructions.
    places, ends, offsets, three = centres.ravel(), pairs.ravel(), shifts.ravel(), np.uint64(3)
    for pair in range(np.uint64(len(pairs))):
        first, second = np.uint64(ends[pair + pair]), np.uint64(ends[pair + pair + _ONE])
        square = 0.0
        for axis in range(three):
            square += (
                places[three * first + axis]
                - places[three * second + axis]
                - offsets[three * pair + axis]
            ) ** 2
        is_close[pair] = square < (cutoff + radii[first] + radii[second]) ** 2
    count, close_ends, close_offsets = np.uint64(0), close.ravel(), images.ravel()
    for pair in range(np.uint64(len(pairs))):
        kept[count] = pair
        count += is_close[pair]
    for index in range(count):
        old = np.uint64(kept[index])
        first, second = np.uint64(ends[old + old]), np.uint64(ends[old + old + _ONE])
        close_ends[index + index], close_ends[index + index + _ONE] = first, second
        for axis in range(three):
            between = places[three * second + axis] - places[three * first + axis] if local else 0.0
            close_offsets[three * index + axis] = offsets[three * old + axis] + between
    return int(count)
