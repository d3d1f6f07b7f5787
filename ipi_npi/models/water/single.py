"""The water model with its bonds and pairs in single precision. Sums over molecules stay in double."""

from collections.abc import Sequence

import numpy as np

from ipi_npi.base.arrays import Floats, Singles
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.models.model import Evaluation, LocalRings, Model, as_local
from ipi_npi.models.water.bonded import Bonded
from ipi_npi.models.water.lanes import by_molecule
from ipi_npi.models.water.pairs import Pairs


class SingleWater:
    """The `local` terms get each molecule as seen from its oxygen's centroid. The `others` are ordinary models."""

    def __init__(
        self,
        lengths: Floats,
        local: Sequence[Bonded | Pairs],
        others: Sequence[Model],
        natoms: int,
        nbeads: int,
    ) -> None:
        self.lengths, self._local, self.others = lengths, local, others
        self._pushed = [as_local(model, natoms, nbeads) for model in others]
        self._singles = Evaluation.zeros(natoms, nbeads, np.float32)
        self._views = by_molecule(self._singles)

    @property
    def lone_bonds(self) -> Bonded | None:
        """Its bonds and angles, if it has nothing else."""
        term = self._local[0]
        return (
            term if isinstance(term, Bonded) and len(self._local) == 1 and not self.others else None
        )

    def push(self, rings: LocalRings, weight: float, forces: Singles) -> None:
        shape = self._views[0].shape
        molecules, totals = rings.beads.reshape(shape), (forces.reshape(shape), *self._views[1:])
        for term in self._local:
            term.add_local(rings.origins, molecules, weight, False, totals)
        for model in self._pushed:
            model.push(rings, weight, forces)

    def add_local(self, rings: LocalRings, singles: Evaluation, per_atom: bool) -> None:
        """All but the `others`."""
        views = by_molecule(singles)
        for term in self._local:
            term.add_local(rings.origins, rings.beads.reshape(views[0].shape), 1.0, per_atom, views)

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        origins, singles = np.empty(positions.shape[:2]), self._singles
        find_origins(
            positions.mean(axis=2, keepdims=True), self.lengths, 0, len(positions), origins
        )
        singles.clear(per_atom)
        self.add_local(
            LocalRings(origins, (positions - origins[..., None]).astype(np.float32)),
            singles,
            per_atom,
        )
        totals.forces += singles.forces
        if per_atom:
            totals.energy += singles.atom_energies.sum(axis=0, dtype=float)
            totals.atom_energies += singles.atom_energies
            totals.atom_virials += singles.atom_virials
        for model in self.others:
            model.add(positions, totals, per_atom)


@inlined
def find_origins(modes: Floats, lengths: Floats, start: int, stop: int, origins: Floats) -> None:
    """For these atoms: the image of the oxygen's centroid that is nearest to each of a molecule's atoms."""
    scale = 1 / np.sqrt(modes.shape[2])
    for axis in range(3):
        length, turns = lengths[axis], scale / lengths[axis]
        for oxygen in range(start, stop, 3):
            place = modes[oxygen, axis, 0]
            origins[oxygen, axis] = scale * place
            for atom in range(oxygen + 1, oxygen + 3):
                origins[atom, axis] = scale * place + length * np.rint(
                    turns * (modes[atom, axis, 0] - place)
                )


@kernel
def localise(modes: Floats, lengths: Floats, origins: Floats, local: Singles) -> None:
    """Find all `origins`, and the modes as counted from them."""
    find_origins(modes, lengths, 0, len(modes), origins)
    root, flat, target, offsets = (
        np.sqrt(modes.shape[2]),
        modes.ravel(),
        local.ravel(),
        origins.ravel(),
    )
    if modes.shape[2] == 1:
        for row in range(len(flat)):
            target[row] = flat[row] - offsets[row]
        return
    for index in range(len(flat)):
        target[index] = flat[index]
    for row in range(len(offsets)):
        target[row * modes.shape[2]] = flat[row * modes.shape[2]] - root * offsets[row]
