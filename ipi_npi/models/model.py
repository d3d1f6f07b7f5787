"""The interface of the in-process force models, which evaluate all beads at once."""

import typing
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Protocol

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg.blas import dgemm, sgemm

from ipi_npi.base.arrays import Floats, Singles, along_beads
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
    def zeros(cls, natoms: int, nbeads: int, precision: DTypeLike = np.float64) -> "Evaluation":
        shapes = [(natoms, 3, nbeads), (nbeads,), (natoms, nbeads), (natoms, 3, 3, nbeads)]
        forces, energy, energies, virials = (np.zeros(shape, precision) for shape in shapes)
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


@dataclass
class LocalRings:
    """Beads in single precision, each counted from its atom's origin, which lies near it."""

    origins: Floats  # (atoms, 3)
    beads: Singles  # (atoms, 3, beads)


@typing.runtime_checkable
class LocalModel(Protocol):
    def push(self, rings: LocalRings, weight: float, forces: Singles, /) -> None:
        """Add `weight` times the forces."""


class Resampled:
    """A model with a weight, on rings that are contracted to `fewer` beads as i-PI contracts them."""

    def __init__(
        self, model: Model, natoms: int, nbeads: int, fewer: int, weight: float = 1.0
    ) -> None:
        self._model = model
        self._contract = resampling_matrix(nbeads, fewer).T.copy()
        self._expand = self._contract.T * (weight * nbeads / fewer)
        self._totals = Evaluation.zeros(natoms, fewer)
        self._single_contract = self._contract.astype(np.float32)

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        self._totals.clear(per_atom)
        self._model.add(along_beads(positions, self._contract), self._totals, per_atom)
        totals.missing = totals.missing or self._totals.missing
        fewer, nbeads = self._expand.shape
        for name in ("forces", *(("energy", "atom_energies", "atom_virials") if per_atom else ())):
            part, total = (
                getattr(self._totals, name).reshape(-1, fewer),
                getattr(totals, name).reshape(-1, nbeads),
            )
            # total += part @ expand, in place
            dgemm(1.0, self._expand.T, part.T, beta=1.0, c=total.T, overwrite_c=True)

    def push(self, rings: LocalRings, weight: float, forces: Singles) -> None:
        fewer, nbeads = self._expand.shape
        contracted = rings.beads.reshape(-1, nbeads) @ self._single_contract
        self._totals.clear(False)
        self._model.add(
            contracted.reshape(-1, 3, fewer) + rings.origins[..., None], self._totals, False
        )
        part = self._totals.forces.reshape(-1, fewer)
        sgemm(
            weight,
            self._expand.T,
            part.T,
            beta=1.0,
            c=forces.reshape(-1, nbeads).T,
            overwrite_c=True,
        )


class _ThroughDoubles:
    def __init__(self, model: Model, natoms: int, nbeads: int) -> None:
        self._model, self._totals = model, Evaluation.zeros(natoms, nbeads)

    def push(self, rings: LocalRings, weight: float, forces: Singles) -> None:
        self._totals.clear(False)
        self._model.add(rings.beads + rings.origins[..., None], self._totals, False)
        forces += weight * self._totals.forces


def as_local(model: Model, natoms: int, nbeads: int) -> LocalModel:
    return model if isinstance(model, LocalModel) else _ThroughDoubles(model, natoms, nbeads)


@dataclass(kw_only=True)
class ModelSettings(Tag):
    """The tag of a force field that computes in our own process."""

    name: Annotated[str, Attribute("The name by which a <force> refers to this force field.")]

    def build(self, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int) -> Model:
        raise NotImplementedError
