"""Where atoms are: periodic slabs, molecules, and positions along a cell axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Mask
from ipi_npi.base.errors import InputError
from ipi_npi.base.kernels import kernel
from ipi_npi.rings.ring import NOWHERE

AXES = "xyz"


@dataclass(frozen=True)
class Slab:
    """The periodic interval [low, high) of cell fractions along one axis. It may cross the cell's edge."""

    axis: str
    low: float
    high: float

    def __post_init__(self) -> None:
        validate.finite([self.low, self.high], "slab")
        if not 0 < abs(self.high - self.low) <= 1 or self.width == 0:
            raise InputError(
                f"<slab> takes two different cell fractions at most 1 apart, not [{self.low}, {self.high}]"
            )

    @property
    def width(self) -> float:
        return self.high - self.low if self.high > self.low else self.high - self.low + 1

    def holds(self, fractions: Floats) -> Mask:
        labels = np.full(len(fractions), NOWHERE)
        label_by_slab(fractions, slab_table([self]), labels)
        return labels == 0

    def overlaps(self, other: "Slab") -> bool:
        if self.axis != other.axis:
            return True
        offset = (other.low - self.low) % 1
        return offset < self.width - 1e-12 or offset + other.width > 1 + 1e-12


def slab_table(slabs: Sequence[Slab | None]) -> Floats:
    """Rows of (low, width) for `label_by_slab`; None gives a row that holds nothing."""
    return np.array([(slab.low, slab.width) if slab else (0.0, 0.0) for slab in slabs]).reshape(
        -1, 2
    )


@kernel
def label_by_slab(fractions: Floats, slabs: Floats, labels: Ints) -> None:
    """Give each atom that is still NOWHERE the index of the slab that holds it."""
    for atom in range(len(fractions)):
        if labels[atom] != NOWHERE:
            continue
        for slab in range(len(slabs)):
            offset = fractions[atom] - slabs[slab, 0]
            if offset - np.floor(offset) < slabs[slab, 1] or slabs[slab, 1] == 1:
                labels[atom] = slab
                break


@kernel
def _fractions(centroids: Floats, row: Floats, anchors: Ints, weights: Floats) -> Floats:
    own = np.empty(len(anchors))
    for atom in range(len(anchors)):
        own[atom] = (
            centroids[atom, 0] * row[0] + centroids[atom, 1] * row[1] + centroids[atom, 2] * row[2]
        )
    centres = own.copy()
    for atom in range(len(anchors)):
        offset = own[atom] - own[anchors[atom]]
        centres[anchors[atom]] += weights[atom] * (offset - np.rint(offset))
    for atom in range(len(anchors)):
        centre = centres[anchors[atom]]
        own[atom] = centre - np.floor(centre)
    return own


class Ruler:
    """Measures positions along one cell axis, each atom's own or that of its molecule's centre of mass.

    `cell` has the cell vectors as columns, as in i-PI. `molecules` gives each atom's molecule.
    """

    def __init__(
        self, cell: Floats, axis: str, masses: Floats, molecules: Ints | None = None
    ) -> None:
        self._axis = AXES.index(axis)
        self.set_cell(cell)
        groups = np.arange(len(masses)) if molecules is None else molecules
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        self._anchors = first[group]
        self._weights = masses / np.bincount(group, masses)[group]

    def set_cell(self, cell: Floats) -> None:
        self._row = np.linalg.inv(cell)[self._axis].copy()
        self.length = 1 / float(np.linalg.norm(self._row))
        self.normal = self._row * self.length
        self.area = abs(float(np.linalg.det(cell))) / self.length

    def fractions(self, centroids: Floats, scale: float = 1.0) -> Floats:
        """Cell fractions in [0, 1] of the (atoms, 3) positions `scale * centroids`."""
        return _fractions(centroids, self._row * scale, self._anchors, self._weights)


def voids(fractions: Floats) -> tuple[Floats, Floats]:
    """The start and the width of each empty stretch between neighbours along the periodic axis."""
    ordered = np.sort(fractions)
    return ordered, np.diff(ordered, append=ordered[0] + 1)


def nearest_images(separations: Floats, cell: Floats) -> Floats:
    """Short (n, 3) vectors, with whole cell vectors taken off."""
    return separations - np.rint(separations @ np.linalg.inv(cell).T) @ cell.T
