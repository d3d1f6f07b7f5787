"""Harmonic and Fermi-Pasta-Ulam (FPU) chains along z.

Each Cartesian direction moves on its own. For a bond from atom `left` to atom `right`, each
component d of the stretch r_right - r_left - (0, 0, rest length) has the energy

    V(d) = k2 d^2 / 2 + k3 d^3 / 3 + k4 d^4 / 4,   with k2 = m omega^2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.base.tags import Attribute, Value
from ipi_npi.models.model import Evaluation, ModelSettings

# Stands in a bond where an atom's index would.
_WALL = -1
_Z = 2


@dataclass(kw_only=True)
class ChainSettings(ModelSettings):
    """Chains along z. Each Cartesian component d of a bond's stretch has the energy
    m omega^2 d^2 / 2 + cubic d^3 / 3 + quartic d^4 / 4, where m is the first atom's mass.
    """

    ends: Annotated[
        Literal["walls", "periodic"],
        Attribute(
            "walls ties each end to a fixed point, so that atom i of a chain rests on the z axis "
            "at (i + 1/2) spacings. periodic joins the ends."
        ),
    ] = "walls"
    frequency: Annotated[float, Value("omega.", "frequency", validate.positive)]
    cubic: Annotated[
        float, Value("The FPU-alpha coefficient, in atomic units.", check=validate.finite)
    ] = 0.0
    quartic: Annotated[
        float, Value("The FPU-beta coefficient, in atomic units.", check=validate.not_negative)
    ] = 0.0
    spacing: Annotated[
        float, Value("The distance between neighbours at rest.", "length", validate.not_negative)
    ]
    length: Annotated[
        int,
        Value(
            "Atoms per chain; more atoms make copies that do not interact. 0 makes one chain.",
            check=validate.not_negative,
        ),
    ] = 0

    def build(self, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int) -> "Chain":
        """Join the atoms, in their order, into chains of `length` atoms each."""
        natoms = len(names)
        length = self.length or natoms
        if natoms % length:
            raise InputError(
                f"{natoms} atoms do not divide into chains of <length> {length}", "ffchain"
            )
        bonds = []
        rest_lengths = []
        for first in range(0, natoms, length):
            last = first + length - 1
            for atom in range(first, last):
                bonds.append((atom, atom + 1))
                rest_lengths.append(self.spacing)
            if self.ends == "walls":
                # A wall counts as a point at the origin. The rest length makes up for where it is.
                bonds.append((_WALL, first))
                rest_lengths.append(0.5 * self.spacing)
                bonds.append((last, _WALL))
                rest_lengths.append((0.5 - length) * self.spacing)
            else:
                bonds.append((last, first))
                rest_lengths.append((1 - length) * self.spacing)
        k2 = masses[0] * self.frequency**2
        constants = np.array([k2, self.cubic, self.quartic, self.spacing])
        return Chain(np.array(bonds), np.array(rest_lengths), constants)


@dataclass
class Chain:
    """The force function of chains, in atomic units.

    Attributes:
        bonds: The left and the right atom of each bond, of shape (bonds, 2). A wall is -1.
        rest_lengths: The value of z_right - z_left at which each bond is slack, of shape (bonds,).
        constants: k2, k3, k4 and the spacing.
    """

    bonds: Ints
    rest_lengths: Floats
    constants: Floats

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        """Add the springs' forces and energy, and with `per_atom` each atom's energy and virial."""
        springs = self.bonds, self.rest_lengths, self.constants
        _add_forces(positions, *springs, totals.forces, totals.energy)
        if per_atom:
            _add_per_atom(positions, *springs, totals.atom_energies, totals.atom_virials)


@inlined
def _stretch(
    positions: Floats, left: int, right: int, rest_length: float, axis: int, bead: int
) -> float:
    """Return one component d of a bond's stretch."""
    start = 0.0 if left == _WALL else positions[left, axis, bead]
    end = 0.0 if right == _WALL else positions[right, axis, bead]
    return end - start - (rest_length if axis == _Z else 0.0)


@inlined
def _spring(stretch: float, k2: float, k3: float, k4: float) -> tuple[float, float]:
    """Return the energy V(d), and the tension V'(d) = k2 d + k3 d^2 + k4 d^3."""
    energy = stretch * stretch * (k2 / 2 + stretch * (k3 / 3 + stretch * k4 / 4))
    tension = stretch * (k2 + stretch * (k3 + stretch * k4))
    return energy, tension


@kernel
def _add_forces(
    positions: Floats,
    bonds: Ints,
    rest_lengths: Floats,
    constants: Floats,
    forces: Floats,
    energy: Floats,
) -> None:
    """Add the energy, and the tension with which each bond pulls its two atoms together."""
    k2, k3, k4, _ = constants
    for bond in range(len(bonds)):
        left = bonds[bond, 0]
        right = bonds[bond, 1]
        for axis in range(3):
            for bead in range(positions.shape[2]):
                stretch = _stretch(positions, left, right, rest_lengths[bond], axis, bead)
                bond_energy, tension = _spring(stretch, k2, k3, k4)
                energy[bead] += bond_energy
                if left != _WALL:
                    forces[left, axis, bead] += tension
                if right != _WALL:
                    forces[right, axis, bead] -= tension


@kernel
def _add_per_atom(
    positions: Floats,
    bonds: Ints,
    rest_lengths: Floats,
    constants: Floats,
    atom_energies: Floats,
    atom_virials: Floats,
) -> None:
    """Give each atom of a bond half of its energy, and the virial W_ab = -r_a V'(d_b) / 2.

    Here r leads from the left atom to the right one. A bond to a wall gives its atom all of the
    energy, and no virial.
    """
    k2, k3, k4, spacing = constants
    for bond in range(len(bonds)):
        left = bonds[bond, 0]
        right = bonds[bond, 1]
        for axis in range(3):
            for bead in range(positions.shape[2]):
                stretch = _stretch(positions, left, right, rest_lengths[bond], axis, bead)
                bond_energy, tension = _spring(stretch, k2, k3, k4)
                if left == _WALL or right == _WALL:
                    atom = max(left, right)
                    atom_energies[atom, bead] += bond_energy
                    continue
                atom_energies[left, bead] += bond_energy / 2
                atom_energies[right, bead] += bond_energy / 2
                for along in range(3):
                    # This is zero, but for the bond that closes a periodic chain.
                    image_shift = rest_lengths[bond] - spacing
                    separation = _stretch(positions, left, right, image_shift, along, bead)
                    atom_virials[left, along, axis, bead] -= separation * tension / 2
                    atom_virials[right, along, axis, bead] -= separation * tension / 2
