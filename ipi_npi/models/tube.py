"""A harmonic tube that holds chosen atoms near the middle of the cell's cross-section."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Singles
from ipi_npi.base.errors import InputError
from ipi_npi.base.kernels import kernel
from ipi_npi.base.tags import Attribute, Value
from ipi_npi.base.validate import orthorhombic_lengths
from ipi_npi.models.model import Evaluation, LocalRings, ModelSettings
from ipi_npi.rings.atoms import choose_atoms
from ipi_npi.rings.regions import AXES


@dataclass(kw_only=True)
class TubeSettings(ModelSettings):
    """A harmonic tube, k (x^2 + y^2) / 2, around the middle of the cell's cross-section."""

    axis: Annotated[Literal["z", "x", "y"], Attribute("The tube's axis.")] = "z"
    stiffness: Annotated[
        float,
        Value(
            "k. 10 kcal/mol/angstrom^2 is 0.43364 in units='ev/ang^2'.",
            "hessian",
            validate.positive,
        ),
    ]
    species: Annotated[Sequence[str], Value("The labels of the atoms that the tube holds.")] = (
        "O",
    )

    def build(self, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int) -> "Tube":
        # One tube may serve several structures, so it may name labels that this one lacks.
        present = [label for label in self.species if label in names]
        if not present:
            raise InputError(
                f"the structure has no atom of the tube's <species> {list(self.species)}", "fftube"
            )
        atoms = np.flatnonzero(choose_atoms(names, np.zeros(0, np.int64), present, "fftube"))
        return Tube(
            atoms, orthorhombic_lengths(cell, "<fftube>"), AXES.index(self.axis), self.stiffness
        )


@dataclass
class Tube:
    atoms: Ints
    lengths: Floats
    axis: int
    stiffness: float

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        outputs = totals.forces, totals.energy, totals.atom_energies
        _add(positions, self.atoms, self.lengths, self.axis, self.stiffness, per_atom, *outputs)

    def push(self, rings: LocalRings, weight: float, forces: Singles) -> None:
        _push(
            rings.origins,
            rings.beads,
            self.atoms,
            self.lengths,
            self.axis,
            weight * self.stiffness,
            forces,
        )


@kernel
def _push(
    origins: Floats,
    beads: Singles,
    atoms: Ints,
    lengths: Floats,
    along: int,
    stiffness: float,
    forces: Singles,
) -> None:
    for atom in atoms:
        for axis in range(3):
            if axis != along:
                centre = (
                    np.floor((origins[atom, axis] + beads[atom, axis, 0]) / lengths[axis]) + 0.5
                ) * lengths[axis]
                offset, spring = np.float32(origins[atom, axis] - centre), np.float32(stiffness)
                for bead in range(beads.shape[2]):
                    forces[atom, axis, bead] -= spring * (offset + beads[atom, axis, bead])


@kernel
def _add(
    positions: Floats,
    atoms: Ints,
    lengths: Floats,
    along: int,
    stiffness: float,
    per_atom: bool,
    forces: Floats,
    energy: Floats,
    atom_energies: Floats,
) -> None:
    for atom in atoms:
        for axis in range(3):
            if axis == along:
                continue
            centre = (np.floor(positions[atom, axis, 0] / lengths[axis]) + 0.5) * lengths[axis]
            for bead in range(positions.shape[2]):
                offset = positions[atom, axis, bead] - centre
                forces[atom, axis, bead] -= stiffness * offset
                energy[bead] += 0.5 * stiffness * offset * offset
            if per_atom:
                for bead in range(positions.shape[2]):
                    atom_energies[atom, bead] += (
                        0.5 * stiffness * (positions[atom, axis, bead] - centre) ** 2
                    )
