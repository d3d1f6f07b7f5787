"""Array conventions.

Ring-polymer arrays have the shape (atoms, 3, beads), so that the bead index is the vector lane.
i-PI's have the shape (beads, 3 * atoms).
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Spectrum = NDArray[np.complex128]
Singles = NDArray[np.float32]
Reals = NDArray[np.floating]  # either precision
# A saved state: numbers, labels and text by name.
Arrays = dict[str, np.ndarray]
# Arrays by name that share their leading axes, such as the parts of a branch's rows.
Blocks = Mapping[str, Floats]


def snapshot(value: ArrayLike) -> np.ndarray:
    """A copy. `np.array` returns one of i-PI's arrays as a view, which the next step would change."""
    return np.asarray(value).copy()


def from_ipi(array: ArrayLike) -> Floats:
    """A copy of one of i-PI's (beads, 3 * atoms) arrays in our layout."""
    values = np.asarray(array)
    return values.T.reshape(-1, 3, len(values)).copy()


def to_ipi(array: Floats) -> Floats:
    """A view of one of our (atoms, 3, beads) arrays in i-PI's layout."""
    return array.reshape(-1, array.shape[-1]).T


def along_beads(array: Floats, matrix: Floats) -> Floats:
    """Apply a (beads in, beads out) matrix to the last axis."""
    return (array.reshape(-1, array.shape[-1]) @ matrix).reshape(*array.shape[:-1], -1)
