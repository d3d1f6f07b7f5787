"""Finds the reading of a calculator's per-atom `stresses` that gives its heat flux, if any does.

ASE defines only six symmetric components. Calculators that give nine differ in their order and in
their sign: calorine's NEP gives virials over the volume, which are minus ASE's stresses.
"""

from typing import NamedTuple

import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.clients.flux_identity import LARGEST_MISMATCH, Probe, shortfall

# Where each order keeps the elements of a 3 x 3 matrix.
_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_BY_ROWS = np.array([[0, 1, 2], [3, 4, 5], [6, 7, 8]])
_DIAGONAL_FIRST = np.array([[0, 3, 4], [6, 1, 5], [7, 8, 2]])  # as in LAMMPS and GPUMD


class Reading(NamedTuple):
    """One meaning that a calculator's `stresses` may have.

    Attributes:
        places: Which of an atom's numbers is each element of its virial, (3, 3).
        sign: -1 if they are stresses, as ASE defines them, and 1 if they have a virial's sign.
    """

    places: Ints
    sign: int = -1

    def virials(self, stresses_times_volume: Floats) -> Floats:
        """Return (atoms, 3, 3) virials from (atoms, 6), (atoms, 9) or (atoms, 3, 3) numbers."""
        numbers = stresses_times_volume.reshape(len(stresses_times_volume), -1)
        return self.sign * numbers[:, self.places]


def usual_reading(stresses: Floats) -> Reading | None:
    """Return ASE's own reading of stresses in this shape, or None if ASE has none."""
    if stresses.shape[1:] == (6,):
        return Reading(_VOIGT)
    if stresses.shape[1:] == (3, 3):
        return Reading(_BY_ROWS)
    return None


def tested_reading(probe: Probe) -> tuple[Reading | None, str]:
    """Return the reading that passes the cluster test best, or None and the reason.

    Args:
        probe: The test, whose `virials` are the calculator's stresses times the volume.
    """
    shape = probe.virials.shape[1:]
    if shape == (6,):
        readings = [Reading(_VOIGT)]
    elif shape in ((9,), (3, 3)):
        orders = (_BY_ROWS, _BY_ROWS.T, _DIAGONAL_FIRST, _DIAGONAL_FIRST.T)
        readings = [Reading(places, sign) for places in orders for sign in (-1, 1)]
    else:
        return None, f"must have 6 or 9 components, but have the shape {shape} for an atom"

    mismatches = [probe.mismatch(reading.virials(probe.virials)) for reading in readings]
    best = int(np.argmin(mismatches))
    if mismatches[best] < LARGEST_MISMATCH:
        return readings[best], ""
    return None, shortfall(mismatches[best])
