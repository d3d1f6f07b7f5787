"""The constants of a set of ring polymers, and one instant of their motion, in atomic units."""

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
    """What stays fixed while the ring polymers move.

    Attributes:
        names: Each atom's label.
        masses: The physical masses, (atoms,).
        cell: The cell vectors as columns, (3, 3).
        temperature: The kT that sets the springs.
        frequencies: The angular frequency of each mode's spring at the physical mass, (modes,).
        mass_factors: Each mode's dynamical mass over the physical mass, (modes,).
        free: 1 where an atom may move and 0 where it is fixed, (atoms, 3).
        fixcom: Whether the centre of mass is held still.
    """

    names: Sequence[str]
    masses: Floats
    cell: Floats
    temperature: float
    frequencies: Floats
    mass_factors: Floats
    free: Floats
    fixcom: bool = False

    @classmethod
    def unconstrained(
        cls, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int, temperature: float
    ) -> "Rings":
        """Return rings with the physical mass on every mode, and with no fixed atom."""
        return cls(
            names,
            masses,
            cell,
            temperature,
            frequencies=spring_frequencies(nbeads, temperature),
            mass_factors=np.ones(nbeads),
            free=np.ones((len(names), 3)),
        )

    @property
    def nbeads(self) -> int:
        """The number P of beads in a ring, which is also that of its modes."""
        return len(self.frequencies)

    @property
    def species(self) -> list[str]:
        """The distinct labels, in the order in which they first appear."""
        return list(dict.fromkeys(self.names))

    @property
    def mobile(self) -> Mask:
        """Whether each atom can move in some direction, (atoms,)."""
        return np.asarray(self.free.any(axis=1))

    @cached_property
    def held_shares(self) -> Floats:
        """The share m / M of each centroid's degrees of freedom that `fixcom` takes, (atoms,)."""
        if self.fixcom:
            return self.masses / self.masses.sum()
        return np.zeros(len(self.masses))

    @cached_property
    def to_beads(self) -> Floats:
        """The matrix, (modes, beads), that takes modes to beads when applied from the right."""
        return mode_matrix(self.nbeads)

    @cached_property
    def to_modes(self) -> Floats:
        """The inverse of `to_beads`, which is its transpose."""
        return np.ascontiguousarray(self.to_beads.T)


@dataclass
class Frame:
    """The rings at one time step.

    Attributes:
        rings: Their constants.
        mode_positions: The positions of the normal modes, (atoms, 3, modes).
        mode_momenta: Their momenta at the end of the step, in the same shape.
        thermal_momenta: Their momenta where the thermostat acts, from which temperatures are read.
            Under BAOAB those at the end of a step read low.
        mode_forces: A function that gives the physical forces on the modes, since few measurements
            need them.
        atom_energies: Each atom's potential energy, (atoms, beads), or None if it is not known.
        atom_virials: Each atom's virial, (atoms, 3, 3, beads), or None. The first 3 is the
            direction of the separation, and the second that of the force.
        potential: The potential energy, as a mean over the beads.
        conserved: The conserved quantity, divided by the number of beads.
    """

    rings: Rings
    mode_positions: Floats
    mode_momenta: Floats
    thermal_momenta: Floats
    mode_forces: Callable[[], Floats] | None = None
    atom_energies: Floats | None = None
    atom_virials: Floats | None = None
    potential: float = np.nan
    conserved: float = np.nan

    @cached_property
    def positions(self) -> Floats:
        """The positions of the beads, (atoms, 3, beads)."""
        return along_beads(self.mode_positions, self.rings.to_beads)

    @cached_property
    def centroids(self) -> Floats:
        """The mean position of each ring, (atoms, 3)."""
        return self.mode_positions[:, :, 0] / np.sqrt(self.rings.nbeads)

    @cached_property
    def centroid_velocities(self) -> Floats:
        """The mean velocity of each ring, (atoms, 3)."""
        masses = self.rings.masses[:, None]
        return self.mode_momenta[:, :, 0] / (masses * np.sqrt(self.rings.nbeads))

    @cached_property
    def momenta(self) -> Floats:
        """The momenta of the beads, (atoms, 3, beads)."""
        return along_beads(self.mode_momenta, self.rings.to_beads)

    @cached_property
    def mass_velocities(self) -> Floats:
        """The beads' velocities times the physical mass, (atoms, 3, beads).

        These are the momenta, unless the modes' masses are scaled.
        """
        factors = self.rings.mass_factors
        if (factors == 1).all():
            return self.momenta
        return along_beads(self.mode_momenta, self.rings.to_beads / factors[:, None])
