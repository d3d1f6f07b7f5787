"""A harmonic tube that holds chosen atoms near the middle of the cell's cross-section.

For a tube along z, each held atom has the energy

    V = k ((x - x0)^2 + (y - y0)^2) / 2,

where (x0, y0) is the middle of the periodic cell in which the atom's first bead lies. The tube is
an external field, so it adds no virial.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Singles
from ipi_npi.base.errors import InputError
from ipi_npi.base.kernels import kernel
from ipi_npi.base.tags import Attribute, Value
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
    species: Annotated[
        Sequence[str],
        Value("The labels of the atoms that the tube holds."),
    ] = ("O",)

    def build(self, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int) -> "Tube":
        """Return the tube that holds this structure's atoms of the chosen species."""
        # One tube may serve several structures, so it may name labels that this one lacks.
        present = [label for label in self.species if label in names]
        if not present:
            raise InputError(
                f"the structure has no atom of the tube's <species> {list(self.species)}", "fftube"
            )
        no_indices = np.zeros(0, np.int64)
        is_held = choose_atoms(names, no_indices, present, "fftube")
        lengths = validate.orthorhombic_lengths(cell, "<fftube>")
        return Tube(np.flatnonzero(is_held), lengths, AXES.index(self.axis), self.stiffness)


@dataclass
class Tube:
    """The force function of a tube.

    Attributes:
        atoms: The indices of the atoms that it holds.
        lengths: The cell's edges in bohr, of shape (3,).
        axis: The tube's axis: 0, 1 or 2 for x, y or z.
        stiffness: k, in hartree / bohr^2.
    """

    atoms: Ints
    lengths: Floats
    axis: int
    stiffness: float

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        """Add the tube's forces and energy, and with `per_atom` each atom's energy."""
        outputs = totals.forces, totals.energy, totals.atom_energies
        _add(positions, self.atoms, self.lengths, self.axis, self.stiffness, per_atom, *outputs)

    def push(self, rings: LocalRings, weight: float, forces: Singles) -> None:
        """Add `weight` times the tube's forces, in single precision."""
        stiffness = weight * self.stiffness
        _push(rings.origins, rings.beads, self.atoms, self.lengths, self.axis, stiffness, forces)


@kernel
def _add(
    positions: Floats,
    atoms: Ints,
    lengths: Floats,
    tube_axis: int,
    stiffness: float,
    per_atom: bool,
    forces: Floats,
    energy: Floats,
    atom_energies: Floats,
) -> None:
    """Add F = -k (x - x0) and V = k (x - x0)^2 / 2 for both directions across the tube."""
    for atom in atoms:
        for axis in range(3):
            if axis == tube_axis:
                continue
            centre = (np.floor(positions[atom, axis, 0] / lengths[axis]) + 0.5) * lengths[axis]
            for bead in range(positions.shape[2]):
                offset = positions[atom, axis, bead] - centre
                forces[atom, axis, bead] -= stiffness * offset
                energy[bead] += 0.5 * stiffness * offset * offset
            if per_atom:
                for bead in range(positions.shape[2]):
                    offset = positions[atom, axis, bead] - centre
                    atom_energies[atom, bead] += 0.5 * stiffness * offset**2


@kernel
def _push(
    origins: Floats,
    beads: Singles,
    atoms: Ints,
    lengths: Floats,
    tube_axis: int,
    stiffness: float,
    forces: Singles,
) -> None:
    """Add F = -k (x - x0) in single precision, where x is an origin plus a bead's offset."""
    for atom in atoms:
        for axis in range(3):
            if axis == tube_axis:
                continue
            first_bead = origins[atom, axis] + beads[atom, axis, 0]
            centre = (np.floor(first_bead / lengths[axis]) + 0.5) * lengths[axis]
            origin_offset = np.float32(origins[atom, axis] - centre)
            spring = np.float32(stiffness)
            for bead in range(beads.shape[2]):
                forces[atom, axis, bead] -= spring * (origin_offset + beads[atom, axis, bead])
