"""The q-TIP4P/F water model: Habershon, Markland and Manolopoulos, J. Chem. Phys. 131, 024501 (2009).

Energies are in kcal/mol, lengths in angstrom and charges in e.
"""

from collections.abc import Sequence

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError

EPSILON = 0.1852
SIGMA = 3.1589
CHARGE_M = -1.1128
GAMMA = 0.73612
BOND_DEPTH = 116.09
BOND_ALPHA = 2.287
BOND_LENGTH = 0.9419
ANGLE_STIFFNESS = 87.85
ANGLE_DEGREES = 107.4
CUTOFF = 9.0

M_DISTANCE = (1 - GAMMA) * BOND_LENGTH * float(np.cos(np.radians(ANGLE_DEGREES / 2)))
_PLAUSIBLE_BOND = (0.6, 1.5)


def _check_count(natoms: int) -> None:
    if natoms % 3:
        raise InputError(
            f"water needs three atoms a molecule, but there are {natoms} atoms", "file"
        )


def check_order(elements: Sequence[str]) -> None:
    _check_count(len(elements))
    for index, symbol in enumerate(elements):
        if symbol != "OHH"[index % 3]:
            raise InputError(
                f"water needs its atoms in O, H, H order, but atom {index} is {symbol}", "file"
            )


def check_molecules(positions_angstrom: Floats, lengths_angstrom: Floats) -> None:
    """Refuse a structure whose bonds show that its order or its length unit is wrong."""
    _check_count(len(positions_angstrom))
    molecules = positions_angstrom.reshape(-1, 3, 3)
    bonds = molecules[:, 1:] - molecules[:, :1]
    distances = np.linalg.norm(
        bonds - lengths_angstrom * np.rint(bonds / lengths_angstrom), axis=-1
    )
    odd = ~((distances > _PLAUSIBLE_BOND[0]) & (distances < _PLAUSIBLE_BOND[1]))
    for molecule, bond in np.argwhere(odd)[:1]:
        raise InputError(
            f"an O-H bond of molecule {molecule} is {distances[molecule, bond]:.2f} angstrom long. Check the "
            "structure's length unit (an xyz file that names none is read as bohr) and its O, H, H atom order",
            "file",
        )
