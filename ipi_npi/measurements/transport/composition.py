"""Whether the same material fills a stretch from end to end."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ipi_npi.base.arrays import Arrays, Floats
from ipi_npi.base.units import DALTON
from ipi_npi.rings.geometry import Geometry
from ipi_npi.rings.regions import Ruler
from ipi_npi.store.states import bead_array

# Few and thick parts average over the planes of a compound, and over the atoms of a molecule.
_PARTS = 4
# A random mixture should seldom be taken for two materials.
_CHANCE = 1e-4
# The share of a part's atoms that would have to be swapped to give it the mean composition.
_NOTABLE_SHARE = 0.2


@dataclass(frozen=True)
class CompositionChange:
    """Two kinds of atoms that are found at different places of a stretch, each in words."""

    stretch: str
    first: str
    second: str


def composition_change(start: Arrays, geometry: Geometry) -> CompositionChange | None:
    """Compare the labels and masses in the quarters of each stretch, at a branch point."""
    masses = start["masses"] / DALTON
    names = [
        f"{name} of {mass:.4g} dalton" for name, mass in zip(start["names"], masses, strict=True)
    ]
    kinds, kind_of_atom = np.unique(names, return_inverse=True)
    centroids = bead_array(start, "q").mean(axis=0).reshape(-1, 3)
    fractions = Ruler(start["cell"], geometry.axis, start["masses"]).fractions(centroids)

    for region in geometry.regions:
        if not region.direction:
            continue
        parts = ((fractions - region.low) % 1 / region.width * _PARTS).astype(int)
        inside = parts < _PARTS
        counts = np.zeros((_PARTS, len(kinds)))
        np.add.at(counts, (parts[inside], kind_of_atom[inside]), 1)
        excess = _clear_excess(counts)
        if excess is not None:
            return CompositionChange(region.name, kinds[excess.argmax()], kinds[excess.argmin()])
    return None


def _clear_excess(counts: Floats) -> Floats | None:
    """Return each kind's excess share in the oddest part, if that is large and no chance.

    `counts` has the shape (parts, kinds). The test is Pearson's, of independence.
    """
    counts = counts[counts.any(axis=1)]
    present = counts.any(axis=0)
    freedoms = (len(counts) - 1) * (np.count_nonzero(present) - 1)
    if len(counts) < 2 or freedoms < 1:
        return None
    totals = counts.sum(axis=1, keepdims=True)
    expected = totals * counts.sum(axis=0) / counts.sum()
    chi_squared = ((counts - expected)[:, present] ** 2 / expected[:, present]).sum()
    excess = (counts - expected) / totals
    misplaced = np.abs(excess).sum(axis=1) / 2
    if chdtrc(freedoms, chi_squared) > _CHANCE or misplaced.max() < _NOTABLE_SHARE:
        return None
    return excess[misplaced.argmax()]
