"""The parameters of the q-TIP4P/F water model, and checks that a structure suits it.

The source is Habershon, Markland and Manolopoulos, J. Chem. Phys. 131, 024501 (2009).
Energies are in kcal/mol, lengths in angstrom and charges in e.
"""

from collections.abc import Sequence

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError

# Between oxygens: 4 epsilon ((sigma / r)^12 - (sigma / r)^6), up to the cutoff.
EPSILON = 0.1852
SIGMA = 3.1589
CUTOFF = 9.0

# The negative charge sits on the massless site M = gamma O + (1 - gamma) (H1 + H2) / 2.
# Each hydrogen has half of the opposite charge.
CHARGE_M = -1.1128
GAMMA = 0.73612

# Each O-H bond: depth (1 - exp(-alpha (r - length)))^2, or its expansion to fourth order.
BOND_DEPTH = 116.09
BOND_ALPHA = 2.287
BOND_LENGTH = 0.9419

# The H-O-H angle: stiffness (theta - theta_0)^2 / 2, with the angles in radians.
ANGLE_STIFFNESS = 87.85
ANGLE_DEGREES = 107.4

# The distance from O to M in a molecule at rest.
M_DISTANCE = (1 - GAMMA) * BOND_LENGTH * float(np.cos(np.radians(ANGLE_DEGREES / 2)))

_SHORTEST_PLAUSIBLE_BOND = 0.6
_LONGEST_PLAUSIBLE_BOND = 1.5


def check_order(elements: Sequence[str]) -> None:
    """Raise an InputError unless the chemical symbols are O, H, H, O, H, H and so on."""
    _check_count(len(elements))
    for index, symbol in enumerate(elements):
        expected = "O" if index % 3 == 0 else "H"
        if symbol != expected:
            raise InputError(
                f"water needs its atoms in O, H, H order, but atom {index} is {symbol}", "file"
            )


def check_molecules(positions_angstrom: Floats, lengths_angstrom: Floats) -> None:
    """Refuse a structure whose bonds show that its order or its length unit is wrong.

    Args:
        positions_angstrom: The atoms' positions, of shape (atoms, 3).
        lengths_angstrom: The edges of the orthorhombic cell, of shape (3,).

    Raises:
        InputError: If an O-H bond has an implausible length, by the minimum image.
    """
    _check_count(len(positions_angstrom))
    molecules = positions_angstrom.reshape(-1, 3, 3)
    oxygens = molecules[:, :1]
    hydrogens = molecules[:, 1:]
    bonds = hydrogens - oxygens
    bonds = bonds - lengths_angstrom * np.rint(bonds / lengths_angstrom)
    distances = np.linalg.norm(bonds, axis=-1)
    is_plausible = (distances > _SHORTEST_PLAUSIBLE_BOND) & (distances < _LONGEST_PLAUSIBLE_BOND)
    if not is_plausible.all():
        molecule, bond = np.argwhere(~is_plausible)[0]
        raise InputError(
            f"an O-H bond of molecule {molecule} is {distances[molecule, bond]:.2f} angstrom long. "
            "Check the structure's length unit (an xyz file that names none is read as bohr) and "
            "its O, H, H atom order",
            "file",
        )


def _check_count(natoms: int) -> None:
    if natoms % 3:
        raise InputError(
            f"water needs three atoms a molecule, but there are {natoms} atoms", "file"
        )
