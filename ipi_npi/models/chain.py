"""Harmonic and Fermi-Pasta-Ulam chains along z, in which each Cartesian direction moves on its own."""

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

_WALL = -1


@dataclass(kw_only=True)
class ChainSettings(ModelSettings):
    """Chains along z. Each Cartesian component d of a bond's stretch has the energy
    m omega^2 d^2 / 2 + cubic d^3 / 3 + quartic d^4 / 4, where m is the first atom's mass.
    """

    ends: Annotated[
        Literal["walls", "periodic"],
        Attribute(
            "walls ties each end to a fixed point, so that atom i of a chain rests on the z axis at (i + 1/2) "
            "spacings. periodic joins the ends."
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
        length = self.length or len(names)
        if len(names) % length:
            raise InputError(
                f"{len(names)} atoms do not divide into chains of <length> {length}", "ffchain"
            )
        bonds, rest = [], []
        for first in range(0, len(names), length):
            last = first + length - 1
            bonds += [(atom, atom + 1) for atom in range(first, last)]
            rest += [self.spacing] * (length - 1)
            # A wall is a point at the origin; the rest length carries the offset to where it stands.
            if self.ends == "walls":
                bonds += [(_WALL, first), (last, _WALL)]
                rest += [0.5 * self.spacing, (0.5 - length) * self.spacing]
            else:
                bonds += [(last, first)]
                rest += [(1 - length) * self.spacing]
        constants = np.array(
            [masses[0] * self.frequency**2, self.cubic, self.quartic, self.spacing]
        )
        return Chain(np.array(bonds), np.array(rest), constants)


@dataclass
class Chain:
    bonds: Ints
    rest: Floats
    constants: Floats

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        _add_forces(positions, self.bonds, self.rest, self.constants, totals.forces, totals.energy)
        if per_atom:
            _add_per_atom(
                positions,
                self.bonds,
                self.rest,
                self.constants,
                totals.atom_energies,
                totals.atom_virials,
            )


@inlined
def _stretch(positions: Floats, left: int, right: int, rest: float, axis: int, bead: int) -> float:
    start = 0.0 if left == _WALL else positions[left, axis, bead]
    end = 0.0 if right == _WALL else positions[right, axis, bead]
    return end - start - (rest if axis == 2 else 0.0)


@inlined
def _spring(stretch: float, k2: float, k3: float, k4: float) -> tuple[float, float]:
    """Energy and tension."""
    energy = stretch * stretch * (k2 / 2 + stretch * (k3 / 3 + stretch * k4 / 4))
    return energy, stretch * (k2 + stretch * (k3 + stretch * k4))


@kernel
def _add_forces(
    positions: Floats, bonds: Ints, rest: Floats, constants: Floats, forces: Floats, energy: Floats
) -> None:
    k2, k3, k4, _ = constants
    for bond in range(len(bonds)):
        left, right = bonds[bond, 0], bonds[bond, 1]
        for axis in range(3):
            for bead in range(positions.shape[2]):
                stored, tension = _spring(
                    _stretch(positions, left, right, rest[bond], axis, bead), k2, k3, k4
                )
                energy[bead] += stored
                if left != _WALL:
                    forces[left, axis, bead] += tension
                if right != _WALL:
                    forces[right, axis, bead] -= tension


@kernel
def _add_per_atom(
    positions: Floats,
    bonds: Ints,
    rest: Floats,
    constants: Floats,
    energies: Floats,
    virials: Floats,
) -> None:
    k2, k3, k4, spacing = constants
    for bond in range(len(bonds)):
        left, right = bonds[bond, 0], bonds[bond, 1]
        for axis in range(3):
            for bead in range(positions.shape[2]):
                stored, tension = _spring(
                    _stretch(positions, left, right, rest[bond], axis, bead), k2, k3, k4
                )
                if left == _WALL or right == _WALL:
                    energies[max(left, right), bead] += stored
                    continue
                energies[left, bead] += stored / 2
                energies[right, bead] += stored / 2
                for along in range(3):
                    separation = _stretch(positions, left, right, rest[bond] - spacing, along, bead)
                    virials[left, along, axis, bead] -= separation * tension / 2
                    virials[right, along, axis, bead] -= separation * tension / 2
