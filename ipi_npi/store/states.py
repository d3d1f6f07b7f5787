"""Positions and momenta in start.npz and checkpoint.npz, which keep them as beads or as normal modes."""

from ipi_npi.base.arrays import Arrays, Floats
from ipi_npi.rings.modes import mode_matrix


def bead_array(state: Arrays, name: str) -> Floats:
    """The (beads, 3 * atoms) positions "q" or momenta "p", in whichever basis they were stored."""
    if name in state:
        return state[name]
    modes = state[f"{name}nm"]
    return mode_matrix(len(modes)).T @ modes
