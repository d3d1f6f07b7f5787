"""The atoms that i-PI sends over a socket, with which a client's own atoms are compared."""

from dataclasses import dataclass

import numpy as np
from ipi.engine.forcefields import FFSocket

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.units import DALTON
from ipi_npi.rings.ring import Rings

_ALL_ATOMS = -1  # i-PI's <activelist> when none is given


@dataclass(frozen=True)
class SocketAtoms:
    """The atoms of one socket, in the order in which they are sent.

    Attributes:
        names: Their labels.
        masses_dalton: (atoms,).
        centroids: Their starting positions, (atoms, 3) in bohr.
        cell: (3, 3) in bohr, with the cell vectors as columns.
        are_selected: Whether an <activelist> picks them from the system.
        are_folded: Whether i-PI folds them into the cell before it sends them.
    """

    names: list[str]
    masses_dalton: Floats
    centroids: Floats
    cell: Floats
    are_selected: bool
    are_folded: bool


def has_active_list(field: FFSocket) -> bool:
    """Tell whether an <activelist> picks the atoms that a socket sends."""
    return bool(field.active[0] != _ALL_ATOMS)


def sent_indices(field: FFSocket, natoms: int) -> Ints:
    """Return the indices of the atoms that a socket sends: its <activelist>, or else all."""
    return np.asarray(field.active) if has_active_list(field) else np.arange(natoms)


def socket_atoms(field: FFSocket, rings: Rings, centroids: Floats) -> SocketAtoms:
    """Return those of a system's atoms that a socket sends."""
    indices = sent_indices(field, len(centroids))
    return SocketAtoms(
        names=[str(rings.names[index]) for index in indices.tolist()],
        masses_dalton=rings.masses[indices] / DALTON,
        centroids=centroids[indices],
        cell=rings.cell,
        are_selected=has_active_list(field),
        are_folded=field.dopbc,
    )
