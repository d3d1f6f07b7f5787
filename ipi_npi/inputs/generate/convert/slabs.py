"""Places a hot and a cold slab in a periodic cell, half of it apart."""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Arrays, Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.store.states import bead_array

_AXES = "xyz"
_WIDTH = 0.25  # of a slab, as a share of the cell
_CLEAR_OF_A_PLANE_ANGSTROM = 0.25
_NEARLY_ALL = 0.999


@dataclass(frozen=True)
class Slabs:
    """Two slabs across one axis of the cell.

    Attributes:
        axis: "x", "y" or "z", for the first, second or third cell vector.
        height_angstrom: The distance between the cell's two faces across that axis.
        start: The hot slab's lower edge, as a share of the cell.
    """

    axis: str
    height_angstrom: float
    start: float

    @property
    def hot(self) -> str:
        """The hot slab's edges, as the text of a <slab>."""
        return _edges(self.start)

    @property
    def cold(self) -> str:
        """The cold slab's edges, as the text of a <slab>."""
        return _edges(self.start + 0.5)

    @property
    def are_shifted(self) -> bool:
        """Whether the edges were moved to lie between planes of atoms."""
        return self.start != 0


def place_slabs(state: Arrays, axis: str | None) -> Slabs:
    """Return slabs for the atoms of a state, across the given axis or else the longest one."""
    reciprocal_vectors = np.linalg.inv(state["cell"])
    heights = 1 / np.linalg.norm(reciprocal_vectors, axis=1) / ANGSTROM
    index = _AXES.index(axis) if axis else _last_of_the_largest(heights)
    height = float(heights[index])
    centroids = bead_array(state, "q").mean(axis=0).reshape(-1, 3)
    fractions = centroids @ reciprocal_vectors[index]
    return Slabs(_AXES[index], height, _edge_between_planes(fractions, height))


def _edge_between_planes(fractions: Floats, height_angstrom: float) -> float:
    """Return a lower edge for the hot slab that keeps all four edges clear of the atoms.

    A crystal plane that lay on an edge would flicker in and out of its bath. The result is zero if
    that is clear already, or if no edge would be, as in a liquid.
    """
    # The edges are one width apart, so folding by the width lays them all on zero.
    folded = np.sort(fractions % _WIDTH)
    gaps = np.diff(folded, append=folded[0] + _WIDTH)
    clearance = _CLEAR_OF_A_PLANE_ANGSTROM / height_angstrom
    zero_is_clear = min(folded[0], _WIDTH - folded[-1]) > clearance
    has_no_room = gaps.max() < 2 * clearance
    if zero_is_clear or has_no_room:
        return 0.0
    widest = _last_of_the_largest(gaps)
    middle = folded[widest] + gaps[widest] / 2
    return round(float(middle - _WIDTH), 4)


def _last_of_the_largest(values: Floats) -> int:
    """Return the index of the largest value. Of values that are nearly equal, the last wins."""
    largest = np.flatnonzero(values > _NEARLY_ALL * values.max())
    return int(largest[-1])


def _edges(lower: float) -> str:
    return f"[{lower:.6g}, {lower + _WIDTH:.6g}]"
