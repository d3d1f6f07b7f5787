"""The interface of the in-process force models, which evaluate all beads at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Protocol

import numpy as np
from scipy.linalg.blas import dgemm

from ipi_npi.base.arrays import Floats, along_beads
from ipi_npi.base.tags import Attribute, Tag
from ipi_npi.rings.modes import resampling_matrix


@dataclass
class Evaluation:
    """Totals that models add to, in atomic units."""

    forces: Floats  # (atoms, 3, beads)
    energy: Floats  # (beads,)
    atom_energies: Floats  # (atoms, beads)
    atom_virials: Floats  # (atoms, 3, 3, beads)
    missing: str = ""  # why the per-atom data are incomplete; empty if they are whole

    @classmethod
    def zeros(cls, natoms: int, nbeads: int) -> "Evaluation":
        shapes = [(natoms, 3, nbeads), (nbeads,), (natoms, nbeads), (natoms, 3, 3, nbeads)]
        forces, energy, energies, virials = map(np.zeros, shapes)
        return cls(forces, energy, energies, virials)

    def clear(self, per_atom: bool) -> None:
        self.forces.fill(0)
        self.energy.fill(0)
        if per_atom:
            self.atom_energies.fill(0)
            self.atom_virials.fill(0)


class Model(Protocol):
    """A force function."""

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool, /) -> None:
        """Add the forces, which do not depend on `per_atom`. Only with it are the energies and virials whole."""


class Resampled:
    """A model with a weight, on rings that are contracted to `fewer` beads as i-PI contracts them."""

    def __init__(self, model: Model, natoms: int, nbeads: int, fewer: int, weight: float = 1.0) -> None:
        self._model = model
        self._contract = resampling_matrix(nbeads, fewer).T.copy()
        self._expand = self._contract.T * (weight * nbeads / fewer)
        self._totals = Evaluation.zeros(natoms, fewer)

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        self._totals.clear(per_atom)
        self._model.add(along_beads(positions, self._contract), self._totals, per_atom)
        totals.missing = totals.missing or self._totals.missing
        fewer, nbeads = self._expand.shape
        for name in ("forces", *(("energy", "atom_energies", "atom_virials") if per_atom else ())):
            part, total = getattr(self._totals, name).reshape(-1, fewer), getattr(totals, name).reshape(-1, nbeads)
            # total += part @ expand, in place
            dgemm(1.0, self._expand.T, part.T, beta=1.0, c=total.T, overwrite_c=True)


@dataclass(kw_only=True)
class ModelSettings(Tag):
    """The tag of a force field that computes in our own process."""

    name: Annotated[str, Attribute("The name by which a <force> refers to this force field.")]

    def build(self, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int) -> Model:
        raise NotImplementedError
