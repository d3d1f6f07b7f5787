"""Positions and momenta in start.npz and checkpoint.npz, which hold beads or normal modes."""

from ipi_npi.base.arrays import Arrays, Floats
from ipi_npi.rings.modes import mode_matrix


def bead_array(state: Arrays, name: str) -> Floats:
    """Return the beads' positions or momenta, in whichever basis they were stored.

    Args:
        state: The arrays of one of these files. Normal modes are stored as "qnm" and "pnm".
        name: "q" for the positions, or "p" for the momenta.

    Returns:
        An array of shape (beads, 3 * atoms), in atomic units.
    """
    if name in state:
        return state[name]
    modes = state[f"{name}nm"]
    return mode_matrix(len(modes)).T @ modes
