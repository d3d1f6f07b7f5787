"""The water model with its bonds and pairs in single precision.

Positions are counted from the centroid of each molecule's oxygen, so that they keep their digits
in a large cell. Sums over molecules stay in double precision.
"""

from collections.abc import Sequence

import numpy as np

from ipi_npi.base.arrays import Floats, Singles
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.models.model import Evaluation, LocalRings, Model, as_local
from ipi_npi.models.water.bonded import Bonded
from ipi_npi.models.water.lanes import by_molecule
from ipi_npi.models.water.pairs import Pairs


class SingleWater:
    """A sum of terms, of which the bonds and pairs are taken in single precision.

    Args:
        lengths: The cell's edges in bohr, of shape (3,).
        local: The terms that are given each molecule as seen from its oxygen's centroid.
        others: The rest of the model, which is given ordinary positions.
        natoms: The number of atoms.
        nbeads: The number of beads.
    """

    def __init__(
        self,
        lengths: Floats,
        local: Sequence[Bonded | Pairs],
        others: Sequence[Model],
        natoms: int,
        nbeads: int,
    ) -> None:
        self.lengths = lengths
        self.others = others
        self._local = local
        self._others_as_local = [as_local(model, natoms, nbeads) for model in others]
        self._singles = Evaluation.zeros(natoms, nbeads, np.float32)
        self._shape = natoms // 3, 9, nbeads
        # The kernels take all four totals, also when they add to the forces alone.
        self._unused_totals = by_molecule(self._singles)[1:]

    @property
    def lone_bonds(self) -> Bonded | None:
        """The term of the bonds and angles if the model has no other, and otherwise None."""
        if self.others or len(self._local) != 1:
            return None
        term = self._local[0]
        return term if isinstance(term, Bonded) else None

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        """Add all terms to totals in double precision, for positions in double precision."""
        natoms = len(positions)
        # The centroid is the one normal mode of a ring of one bead.
        centroids = positions.mean(axis=2, keepdims=True)
        origins = np.empty((natoms, 3))
        find_origins(centroids, self.lengths, 0, natoms, origins)
        offsets = (positions - origins[..., None]).astype(np.float32)

        singles = self._singles
        singles.clear(per_atom)
        self.add_local(LocalRings(origins, offsets), singles, per_atom)
        totals.forces += singles.forces
        if per_atom:
            totals.energy += singles.atom_energies.sum(axis=0, dtype=float)
            totals.atom_energies += singles.atom_energies
            totals.atom_virials += singles.atom_virials
        for model in self.others:
            model.add(positions, totals, per_atom)

    def add_local(self, rings: LocalRings, singles: Evaluation, per_atom: bool) -> None:
        """Add the local terms, but not the `others`, to totals in single precision."""
        molecules = rings.beads.reshape(self._shape)
        totals = by_molecule(singles)
        for term in self._local:
            term.add_local(rings.origins, molecules, 1.0, per_atom, totals)

    def push(self, rings: LocalRings, weight: float, forces: Singles) -> None:
        """Add `weight` times the forces of all terms, in single precision."""
        molecules = rings.beads.reshape(self._shape)
        totals = (forces.reshape(self._shape), *self._unused_totals)
        for term in self._local:
            term.add_local(rings.origins, molecules, weight, False, totals)
        for model in self._others_as_local:
            model.push(rings, weight, forces)


@inlined
def find_origins(modes: Floats, lengths: Floats, start: int, stop: int, origins: Floats) -> None:
    """Set each atom's origin to the nearest periodic image of its oxygen's centroid.

    Offsets from these origins make a molecule whole, even where the cell's boundary cuts it.

    Args:
        modes: The normal modes of the positions in bohr, of shape (atoms, 3, P). Mode 0 is
            sqrt(P) times the centroid.
        lengths: The cell's edges in bohr, of shape (3,).
        start: The first atom to treat, which is an oxygen.
        stop: The atom after the last one to treat.
        origins: Receives the origins, of shape (atoms, 3).
    """
    to_centroid = 1 / np.sqrt(modes.shape[2])
    for axis in range(3):
        length = lengths[axis]
        to_cells = to_centroid / lengths[axis]
        for oxygen in range(start, stop, 3):
            oxygen_mode = modes[oxygen, axis, 0]
            origins[oxygen, axis] = to_centroid * oxygen_mode
            for hydrogen in range(oxygen + 1, oxygen + 3):
                cells_apart = np.rint(to_cells * (modes[hydrogen, axis, 0] - oxygen_mode))
                origins[hydrogen, axis] = to_centroid * oxygen_mode + length * cells_apart


@kernel
def localise(modes: Floats, lengths: Floats, origins: Floats, local: Singles) -> None:
    """Find the origins of all atoms, and their normal modes as counted from those origins.

    Args:
        modes: The normal modes of the positions in bohr, of shape (atoms, 3, P).
        lengths: The cell's edges in bohr, of shape (3,).
        origins: Receives the origins, of shape (atoms, 3).
        local: Receives the modes in single precision, with sqrt(P) origins taken off mode 0.
    """
    find_origins(modes, lengths, 0, len(modes), origins)
    nbeads = modes.shape[2]
    sqrt_nbeads = np.sqrt(nbeads)
    flat_modes = modes.ravel()
    flat_local = local.ravel()
    flat_origins = origins.ravel()
    if nbeads == 1:
        for index in range(len(flat_modes)):
            flat_local[index] = flat_modes[index] - flat_origins[index]
        return
    for index in range(len(flat_modes)):
        flat_local[index] = flat_modes[index]
    for row in range(len(flat_origins)):
        centroid = row * nbeads
        flat_local[centroid] = flat_modes[centroid] - sqrt_nbeads * flat_origins[row]
