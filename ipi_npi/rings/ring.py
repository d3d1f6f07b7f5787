"""The constants of a set of ring polymers, and one instant of their motion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ipi_npi.base.arrays import Floats, Mask, along_beads
from ipi_npi.rings.modes import mode_matrix, spring_frequencies

# The label of an atom that is in no bath or region.
NOWHERE = -1


@dataclass
class Rings:
    """What stays fixed during a run, in atomic units."""

    names: Sequence[str]
    masses: Floats
    cell: Floats  # cell vectors as columns
    temperature: float  # sets the springs
    frequencies: Floats  # of each normal mode's spring, at the physical mass
    mass_factors: Floats  # each mode's dynamical mass over the physical mass
    free: Floats  # (atoms, 3): 1 where the atom may move, 0 where it is fixed
    fixcom: bool = False  # whether the centre of mass is held still

    @classmethod
    def unconstrained(
        cls, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int, temperature: float
    ) -> "Rings":
        """With physical masses on every mode, and no fixed atom."""
        frequencies = spring_frequencies(nbeads, temperature)
        return cls(
            names, masses, cell, temperature, frequencies, np.ones(nbeads), np.ones((len(names), 3))
        )

    @property
    def nbeads(self) -> int:
        return len(self.frequencies)

    @property
    def species(self) -> list[str]:
        return list(dict.fromkeys(self.names))

    @property
    def mobile(self) -> Mask:
        """The atoms that can move in some direction."""
        return np.asarray(self.free.any(axis=1))

    @cached_property
    def held_shares(self) -> Floats:
        """How much of each of an atom's centroid freedoms a fixed centre of mass takes."""
        return self.masses / self.masses.sum() if self.fixcom else np.zeros(len(self.masses))

    @cached_property
    def to_beads(self) -> Floats:
        """Takes normal modes to beads when applied from the right; its transpose goes back."""
        return mode_matrix(self.nbeads)

    @cached_property
    def to_modes(self) -> Floats:
        return np.ascontiguousarray(self.to_beads.T)


@dataclass
class Frame:
    """The rings at one time step. Arrays have the shape (atoms, 3, beads) or (atoms, 3, modes)."""

    rings: Rings
    mode_positions: Floats
    mode_momenta: Floats
    # The momenta where the thermostat acts. Under BAOAB those at the end of a step read low.
    thermal_momenta: Floats
    mode_forces: Callable[[], Floats] | None = None  # few measurements need them
    atom_energies: Floats | None = None  # (atoms, beads)
    atom_virials: Floats | None = (
        None  # (atoms, 3, 3, beads): separation along the first 3, force along the second
    )
    potential: float = np.nan  # bead average
    conserved: float = np.nan  # per bead

    @cached_property
    def positions(self) -> Floats:
        return along_beads(self.mode_positions, self.rings.to_beads)

    @cached_property
    def centroids(self) -> Floats:
        return self.mode_positions[:, :, 0] / np.sqrt(self.rings.nbeads)

    @cached_property
    def centroid_velocities(self) -> Floats:
        return self.mode_momenta[:, :, 0] / (
            self.rings.masses[:, None] * np.sqrt(self.rings.nbeads)
        )

    @cached_property
    def momenta(self) -> Floats:
        return along_beads(self.mode_momenta, self.rings.to_beads)

    @cached_property
    def mass_velocities(self) -> Floats:
        """Bead velocities times the physical mass: the momenta, unless the modes' masses are scaled."""
        factors = self.rings.mass_factors
        if (factors == 1).all():
            return self.momenta
        return along_beads(self.mode_momenta, self.rings.to_beads / factors[:, None])
