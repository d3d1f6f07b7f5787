"""Refuses a LAMMPS deck that means to hold atoms which i-PI would move."""

import numpy as np

from ipi_npi.base.arrays import Ints, Mask
from ipi_npi.base.errors import InputError
from ipi_npi.clients.lammps.holds import Hold
from ipi_npi.rings.regions import AXES

_MOST_RANGES_SHOWN = 8


def check_holds(
    holds: list[Hold], free: Mask, indices: Ints, has_real_positions: bool
) -> list[str]:
    """Refuse a hold on coordinates that are free in i-PI, and return notes.

    Args:
        holds: The deck's holds.
        free: The coordinates that i-PI moves, (atoms of the deck, 3).
        indices: The index in i-PI of each of the deck's atoms.
        has_real_positions: Whether the deck has its atoms where i-PI does. If not, it is not
            known which of them a region takes.
    """
    notes = []
    for hold in holds:
        loose = hold.coordinates & free
        if hold.is_by_region and not has_real_positions:
            notes.append(
                f"Under i-PI no atom is held just because {hold.cause} the atoms of a region. See "
                "that <fixatoms> lists them all; the deck has other positions, so it cannot tell."
            )
        elif loose.any():
            raise InputError(_refusal(hold, loose, indices))
    return notes


def _refusal(hold: Hold, loose: Mask, indices: Ints) -> str:
    atoms = indices[loose.any(axis=1)]
    axes = hold.coordinates.any(axis=0)
    remedy = "List them in <fixatoms> inside <motion>"
    if not axes.all():
        names = " and ".join(AXES[axis] for axis in np.flatnonzero(axes))
        remedy = (
            f"List their {names} in <fixatoms_dof> inside <motion>, as 3 * atom + 0, 1 or 2 for x, "
            "y or z, or hold them wholly with <fixatoms>"
        )
    return (
        f"{hold.cause} {len(atoms)} atoms that i-PI does not hold: {_as_ranges(atoms)} (from 0). "
        f"That holds atoms only in LAMMPS's own dynamics; i-PI gives them momenta, and they would "
        f"fly off. {remedy}, or else change that fix"
    )


def _as_ranges(atoms: Ints) -> str:
    """Write indices as in "0 to 15, 32, 40 to 47"."""
    atoms = np.sort(atoms)
    stretches = np.split(atoms, np.flatnonzero(np.diff(atoms) > 1) + 1)
    texts = []
    for stretch in stretches[:_MOST_RANGES_SHOWN]:
        texts.append(f"{stretch[0]} to {stretch[-1]}" if len(stretch) > 1 else str(stretch[0]))
    if len(stretches) > _MOST_RANGES_SHOWN:
        texts.append("and more")
    return ", ".join(texts)
