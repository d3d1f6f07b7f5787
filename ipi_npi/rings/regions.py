"""Where atoms are along one axis of the periodic cell, and which slab holds them.

A *fraction* is a position along that axis, in units of its cell vector.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Mask
from ipi_npi.base.errors import InputError
from ipi_npi.base.kernels import kernel
from ipi_npi.rings.ring import NOWHERE

AXES = "xyz"

# Slabs that share less than this fraction only touch.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Slab:
    """The interval [low, high) of fractions along one axis. It may cross the cell's edge."""

    axis: str
    low: float
    high: float

    def __post_init__(self) -> None:
        validate.finite([self.low, self.high], "slab")
        distance = abs(self.high - self.low)
        if distance == 0 or distance > 1 or self.width == 0:
            raise InputError(
                "<slab> takes two different cell fractions at most 1 apart, "
                f"not [{self.low}, {self.high}]"
            )

    @property
    def width(self) -> float:
        """The fraction of the cell from `low` up to `high`, across the edge if `high` is lower."""
        if self.high > self.low:
            return self.high - self.low
        return self.high - self.low + 1

    def holds(self, fractions: Floats) -> Mask:
        """Return whether each fraction, or a periodic image of it, lies in the slab."""
        labels = np.full(len(fractions), NOWHERE)
        label_by_slab(fractions, slab_table([self]), labels)
        return labels != NOWHERE

    def overlaps(self, other: "Slab") -> bool:
        """Return whether two slabs share some volume, as those along different axes always do."""
        if self.axis != other.axis:
            return True
        offset = (other.low - self.low) % 1
        starts_in_this = offset < self.width - _ROUNDING
        reaches_next_image = offset + other.width > 1 + _ROUNDING
        return starts_in_this or reaches_next_image


def slab_table(slabs: Sequence[Slab | None]) -> Floats:
    """Return rows of (low, width) for `label_by_slab`. None gives a row that holds nothing."""
    table = np.zeros((len(slabs), 2))
    for index, slab in enumerate(slabs):
        if slab:
            table[index] = slab.low, slab.width
    return table


@kernel
def label_by_slab(fractions: Floats, slabs: Floats, labels: Ints) -> None:
    """Give each atom whose label is still NOWHERE the index of the first slab that holds it.

    Args:
        fractions: The atoms' places, (atoms,).
        slabs: Rows of (low, width), as from `slab_table`.
        labels: (atoms,), which are changed in place.
    """
    for atom in range(len(fractions)):
        if labels[atom] != NOWHERE:
            continue
        for slab in range(len(slabs)):
            low = slabs[slab, 0]
            width = slabs[slab, 1]
            offset = fractions[atom] - low
            # A tiny negative offset wraps to exactly 1, which a slab of the whole cell must hold.
            if offset - np.floor(offset) < width or width == 1:
                labels[atom] = slab
                break


class Ruler:
    """Measures positions along one cell axis: each atom's own, or its molecule's centre of mass.

    Args:
        cell: The cell vectors as columns, as in i-PI, in bohr.
        axis: x, y or z, for the first, second or third cell vector.
        masses: Those of the atoms, (atoms,).
        molecules: Each atom's molecule, (atoms,). None places each atom by itself.

    Attributes:
        length: The distance between the two faces of the cell that the axis joins, in bohr.
        normal: The unit normal of those faces, (3,).
        area: The area of one of them, in square bohr.
    """

    def __init__(
        self, cell: Floats, axis: str, masses: Floats, molecules: Ints | None = None
    ) -> None:
        self._axis = AXES.index(axis)
        self.set_cell(cell)
        if molecules is None:
            molecules = np.arange(len(masses))
        _, first_atoms, molecule_of = np.unique(molecules, return_index=True, return_inverse=True)
        molecule_masses = np.bincount(molecule_of, masses)
        self._first_atoms = first_atoms[molecule_of]
        self._mass_shares = masses / molecule_masses[molecule_of]

    def set_cell(self, cell: Floats) -> None:
        """Measure in another cell from now on."""
        self._reciprocal = np.linalg.inv(cell)[self._axis].copy()
        self.length = 1 / float(np.linalg.norm(self._reciprocal))
        self.normal = self._reciprocal * self.length
        self.area = abs(float(np.linalg.det(cell))) / self.length

    def fractions(self, centroids: Floats, scale: float = 1.0) -> Floats:
        """Return the fractions in [0, 1], (atoms,), of the positions `scale * centroids`."""
        return _fractions(centroids, self._reciprocal * scale, self._first_atoms, self._mass_shares)


@kernel
def _fractions(
    centroids: Floats, reciprocal: Floats, first_atoms: Ints, mass_shares: Floats
) -> Floats:
    """Return the fraction of each atom's molecule, wrapped into the cell.

    A molecule's centre of mass is its first atom's place, plus the mass-weighted offsets of the
    nearest images of its atoms from there.
    """
    natoms = len(first_atoms)
    fractions = np.empty(natoms)
    for atom in range(natoms):
        fractions[atom] = (
            centroids[atom, 0] * reciprocal[0]
            + centroids[atom, 1] * reciprocal[1]
            + centroids[atom, 2] * reciprocal[2]
        )
    # Each molecule's centre gathers at the index of its first atom.
    centres = fractions.copy()
    for atom in range(natoms):
        offset = fractions[atom] - fractions[first_atoms[atom]]
        centres[first_atoms[atom]] += mass_shares[atom] * (offset - np.rint(offset))
    for atom in range(natoms):
        centre = centres[first_atoms[atom]]
        fractions[atom] = centre - np.floor(centre)
    return fractions


def voids(fractions: Floats) -> tuple[Floats, Floats]:
    """Return the starts and the widths of the gaps between neighbours along the periodic axis.

    Both are fractions, (atoms,), in ascending order of the starts. The last gap crosses the edge.
    """
    starts = np.sort(fractions)
    widths = np.diff(starts, append=starts[0] + 1)
    return starts, widths


def nearest_images(separations: Floats, cell: Floats) -> Floats:
    """Return the (n, 3) separations less whole cell vectors, so that no fraction exceeds 1/2."""
    whole_cells = np.rint(separations @ np.linalg.inv(cell).T)
    return separations - whole_cells @ cell.T
