"""One list of close molecules for all beads."""

import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import BlowUpError
from ipi_npi.base.kernels import kernel
from ipi_npi.base.units import ANGSTROM

_SKIN = 1.6 * ANGSTROM
_WIDEST_RING = 10 * ANGSTROM
_FARTHEST = 1e9


class Neighbours:
    """The pairs depend on the positions alone, not on when the list was built, so a run resumes bit for bit."""

    def __init__(self, lengths: Floats, cutoff: float) -> None:
        self._lengths, self._cutoff = lengths, cutoff
        self._built_at: Floats | None = None
        self._reach = 0.0

    def find(self, molecules: Floats) -> tuple[Ints, Floats]:
        """Pairs of molecules that may be within the cutoff on some bead, and the shift of the second's image."""
        centres, radii = _bounding_spheres(molecules)
        widest = _widest_if_sane(centres, radii)
        needed = self._cutoff + 2 * widest
        if not widest < _WIDEST_RING:
            raise BlowUpError("the dynamics blew up: water molecules are lost or torn apart. Try a shorter <timestep>")
        if self._built_at is None or needed + 2 * _largest_move(centres, self._built_at) > self._reach:
            self._build(centres, needed + _SKIN)
        count = _prune(centres, radii, self._cutoff, self._pairs, self._shifts, self._close_pairs, self._close_shifts)
        return self._close_pairs[:count], self._close_shifts[:count].reshape(-1, 3, 1)

    def _build(self, centres: Floats, reach: float) -> None:
        from scipy.spatial import KDTree

        lengths = self._lengths
        cells = np.floor(centres / lengths)
        folded = centres - cells * lengths
        most = np.ceil(reach / lengths).astype(int)
        offsets = np.indices(tuple(2 * most + 1)).reshape(3, -1).T - most
        images = folded + (offsets * lengths)[:, None]
        offset, molecule = np.nonzero(((images > -reach) & (images < lengths + reach)).all(axis=2))
        found = KDTree(folded).sparse_distance_matrix(KDTree(images[offset, molecule]), reach, output_type="ndarray")
        first, second, offset = found["i"], molecule[found["j"]], offset[found["j"]]
        # A molecule meets each pair of its own opposite images once.
        kept = np.flatnonzero((first < second) | ((first == second) & (offset > len(offsets) // 2)))
        kept = kept[np.argsort((first[kept] * len(centres) + second[kept]) * len(offsets) + offset[kept])]
        first, second = first[kept], second[kept]
        self._pairs = np.column_stack([first, second])
        self._shifts = (offsets[offset[kept]] + cells[first] - cells[second]) * lengths
        self._close_pairs, self._close_shifts = np.empty_like(self._pairs), np.empty_like(self._shifts)
        self._built_at, self._reach = centres, reach


@kernel
def _bounding_spheres(molecules: Floats) -> tuple[Floats, Floats]:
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
def _widest_if_sane(centres: Floats, radii: Floats) -> float:
    return radii.max() if (centres**2).sum() < _FARTHEST**2 else np.nan


@kernel
def _largest_move(now: Floats, then: Floats) -> float:
    largest = 0.0
    for molecule in range(len(now)):
        square = 0.0
        for axis in range(3):
            square += (now[molecule, axis] - then[molecule, axis]) ** 2
        largest = max(largest, square)
    return np.sqrt(largest)


@kernel
def _prune(
    centres: Floats, radii: Floats, cutoff: float, pairs: Ints, shifts: Floats, close_pairs: Ints, close_shifts: Floats
) -> int:
    count = np.uint64(0)  # unsigned indices need no test for a negative one
    for pair in range(len(pairs)):
        first, second = np.uint64(pairs[pair, 0]), np.uint64(pairs[pair, 1])
        square = 0.0
        for axis in range(3):
            square += (centres[first, axis] - centres[second, axis] - shifts[pair, axis]) ** 2
            close_shifts[count, axis] = shifts[pair, axis]
        close_pairs[count, 0], close_pairs[count, 1] = first, second
        count += np.uint64(square < (cutoff + radii[first] + radii[second]) ** 2)
    return int(count)
