"""Refuses a LAMMPS deck that means to hold atoms which i-PI would move."""

import numpy as np

from ipi_npi.base.arrays import Ints, Mask
from ipi_npi.base.errors import InputError
from ipi_npi.clients.lammps.holds import Hold
from ipi_npi.rings.regions import AXES

_MOST_RANGES_SHOWN = 8


def check_hold(hold: Hold, free: Mask, indices: Ints, is_certain: bool) -> list[str]:
    """Refuse a hold on coordinates that are free in i-PI, and return notes.

    Args:
        hold: One of the deck's holds.
        free: The coordinates that i-PI moves, (atoms of the deck, 3).
        indices: The index in i-PI of each of the deck's atoms.
        is_certain: Whether the hold is known to take these very atoms. If not, it is refused only
            if i-PI holds none at all.
    """
    loose = hold.coordinates & free
    if loose.any() and (is_certain or free.all()):
        raise InputError(_refusal(hold, loose, indices))
    is_covered = hold.coordinates.any() and not loose.any()
    if is_certain or is_covered:
        return []
    return [
        f"See that <fixatoms> lists all the atoms that it should: {hold.cause} atoms that cannot "
        "be told before the run, and that alone holds none under i-PI."
    ]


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
