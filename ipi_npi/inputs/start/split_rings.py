"""Finds and joins rings whose beads were folded into the cell one by one."""

import numpy as np
from ipi.engine.system import System

from ipi_npi.base.arrays import Floats, snapshot
from ipi_npi.plugin.views import rings_of
from ipi_npi.rings.atoms import join_rings
from ipi_npi.rings.ring import Rings

# Heat never stretches a link by so many standard deviations.
_STANDARD_DEVIATIONS = 8


def longest_links(rings: Rings) -> Floats:
    """Return the (atoms,) distances, in bohr, past which two beads cannot be neighbours.

    Along each axis, a link of a free ring of P beads has a spread of about hbar / sqrt(m P kT).
    """
    return _STANDARD_DEVIATIONS / np.sqrt(rings.masses * rings.nbeads * rings.temperature)


def join_split_rings(system: System) -> list[str]:
    """Join a bound system's split rings by nearest images, and return a note if there were any."""
    rings = rings_of(system.nm)
    joined, split = join_rings(snapshot(system.beads.q), rings.cell, longest_links(rings))
    if not split:
        return []
    system.beads.q = joined
    return [
        f"The cell's edge splits {split} of the starting rings, which are joined by nearest images."
    ]
