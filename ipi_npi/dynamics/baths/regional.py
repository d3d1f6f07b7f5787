"""Langevin baths that each act on one part of the system."""

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Singles
from ipi_npi.base.errors import InputError
from ipi_npi.dynamics.baths.drude import Drude
from ipi_npi.dynamics.baths.quantum_noise import QuantumNoise
from ipi_npi.dynamics.langevin import Langevin, pile_friction, white_noise
from ipi_npi.rings.atoms import find_molecules
from ipi_npi.rings.baths import Bath, Regions, RegionsMemory, overlap_error, start_from
from ipi_npi.rings.regions import NOWHERE, Ruler, label_by_slab, slab_table
from ipi_npi.rings.ring import Rings


class RegionalBaths:
    """Couples each atom to at most one bath, and tallies the heat that each bath gives.

    Its whole state is `settings.memory` and the generator's. Twins need `noise_for_every_atom`, so that an atom
    gets the same noise even where their members differ.
    """

    def __init__(
        self,
        settings: Regions,
        rings: Rings,
        centroids: Floats,
        generator: np.random.Generator,
        noise_for_every_atom: bool = False,
    ) -> None:
        self.settings, self.rings, self._generator = settings, rings, generator
        self.baths = baths = settings.baths
        self.memory = settings.memory = memory = settings.memory or RegionsMemory()
        self._noise_for_every_atom, self._members_change = (
            noise_for_every_atom,
            settings.members_change,
        )
        self._slabs = slab_table([bath.slab for bath in baths])
        self._quantum = {index: bath for index, bath in enumerate(baths) if bath.mode == "quantum"}
        self._is_quantum = np.array(
            [bath.mode == "quantum" for bath in baths] + [False]
        )  # the last is NOWHERE's
        self.ruler = self.make_ruler(settings.axis or "z", centroids)
        self._listed = self._listed_labels()
        if memory.heat.size == 0:
            memory.heat = np.zeros((len(baths), 2))
        if memory.labels.size == 0:
            self._assign(self.ruler.fractions(centroids))
        if self._quantum and rings.nbeads > 1:
            raise InputError(
                f"a quantum bath needs nbeads='1', not {rings.nbeads}: beads would count quantum effects twice",
                f"bath:{next(iter(self._quantum.values())).name}",
            )
        self._is_drude = np.array([bath.mode == "drude" for bath in baths] + [False])
        self._has_drude, self._varies = self._is_drude.any(), any(bath.variation for bath in baths)
        self._temperatures = np.array([bath.temperature for bath in baths])
        if (self._quantum or self._has_drude) and memory.noise.size == 0:
            memory.noise = np.array([generator.integers(2**62), 0])
        if self._has_drude and memory.drude.size == 0:
            memory.drude, memory.holders = (
                np.zeros((len(rings.masses), 3, rings.nbeads)),
                np.full(len(rings.masses), NOWHERE),
            )
        if self._varies and memory.clock.size == 0:
            memory.clock = np.zeros(1)
        start_from(baths, rings.temperature)

    def make_ruler(self, axis: str, centroids: Floats) -> Ruler:
        """A ruler that places atoms as these baths do, one by one or by molecule."""
        rings, settings = self.rings, self.settings
        if settings.by == "atom":
            return Ruler(rings.cell, axis, rings.masses)
        if len(settings.molecules) == 0:
            settings.molecules = find_molecules(rings.names, centroids, rings.cell)
        if len(settings.molecules) != len(rings.masses):
            raise InputError(
                f"<molecules> has {len(settings.molecules)} entries for {len(rings.masses)} atoms",
                "molecules",
            )
        return Ruler(rings.cell, axis, rings.masses, settings.molecules)

    def check_members(self, centroids: Floats) -> None:
        """Refuse baths that are empty, or that claim the same atom, in this structure."""
        in_slab = np.full(len(self._listed), NOWHERE)
        label_by_slab(self.ruler.fractions(centroids), self._slabs, in_slab)
        for atom in np.flatnonzero((in_slab != NOWHERE) & (self._listed != NOWHERE))[:1]:
            raise overlap_error(
                self.baths[in_slab[atom]], self.baths[self._listed[atom]], f"atom {atom} is in both"
            )
        self.check_filled()

    def check_filled(self) -> None:
        for index, bath in enumerate(self.baths):
            if not self.rings.free[self.memory.labels == index].any():
                raise InputError(
                    f"bath {bath.name!r} is empty: it holds no atom that can move",
                    f"bath:{bath.name}",
                )

    def _listed_labels(self) -> Ints:
        labels = np.full(len(self.rings.masses), NOWHERE)
        for index, bath in enumerate(self.baths):
            validate.indices(bath.atoms, len(labels), f"bath:{bath.name}", "atoms")
            labels[bath.atoms] = index
        return labels

    def _assign(self, fractions: Floats) -> None:
        self.memory.labels = self._listed.copy()
        label_by_slab(fractions, self._slabs, self.memory.labels)

    def change_rings(self, rings: Rings) -> None:
        """For another cell or temperature. `prepare` must follow."""
        self.rings = rings
        self.ruler.set_cell(rings.cell)

    def prepare(self, dt: float) -> None:
        if self._quantum:
            spectra = {
                index: (bath.temperature, bath.zero_point) for index, bath in self._quantum.items()
            }
            self._coloured = QuantumNoise(spectra, len(self.rings.masses), dt)
        frictions = np.array([_friction(bath, self.rings) for bath in self.baths])
        self._langevin = Langevin(self.rings, self._temperatures[:, None], frictions, dt)
        self._drude, self._dt = Drude(self.rings, self.baths, dt), dt

    def act(self, centroid_mode: Floats, mode_momenta: Floats) -> float:
        if self._members_change:
            self._assign(self.ruler.fractions(centroid_mode, self.rings.nbeads**-0.5))
        memory, labels, temperatures, gain = (
            self.memory,
            self.memory.labels,
            self._temperatures,
            0.0,
        )
        if self._varies:
            temperatures = np.array(
                [bath.temperature_at(memory.clock[0] + self._dt / 2) for bath in self.baths]
            )
            memory.clock += self._dt
            self._langevin.scale_temperatures(temperatures / self._temperatures)
        if self._has_drude:
            is_drude = self._is_drude[labels]
            gain = self._act_with_memory(
                mode_momenta, np.where(is_drude, labels, NOWHERE), temperatures
            )
            labels = np.where(is_drude, NOWHERE, labels)
        if not self._is_drude[:-1].all():
            gain += self._langevin.act(mode_momenta, labels, self._noise(labels), memory.heat)
        memory.noise[1:] += 1
        return gain

    def _act_with_memory(self, momenta: Floats, labels: Ints, temperatures: Floats) -> float:
        memory, speeds = self.memory, np.sqrt(self.rings.nbeads * temperatures)
        extras = memory.drude.reshape(momenta.shape)
        # A newcomer finds its bath in equilibrium. Its own stream of numbers keeps twins in step.
        for atom in np.flatnonzero((labels != memory.holders) & (labels != NOWHERE)):
            stream = np.random.default_rng(np.append(memory.noise, [atom, 1]))
            extras[atom] = speeds[labels[atom]] * stream.standard_normal(extras.shape[1:])
        memory.holders = labels
        served = (
            len(labels) if self._noise_for_every_atom else int(np.count_nonzero(labels != NOWHERE))
        )
        noise = white_noise(self._generator, (served, 2, *extras.shape[1:]))
        return self._drude.act(momenta, extras, labels, speeds, noise, memory.heat)

    def _noise(self, labels: Ints) -> Singles:
        served = labels if self._noise_for_every_atom else labels[labels != NOWHERE]
        shape = (len(served), 3, self.rings.nbeads)
        if len(self._quantum) < len(self.baths):
            noise = white_noise(self._generator, shape)
        else:
            noise = np.zeros(shape, np.float32)
        if self._quantum:
            atoms = np.flatnonzero(self._is_quantum[labels])
            seed, count = self.memory.noise
            noise[self._is_quantum[served], :, 0] = self._coloured.at(
                seed, count, atoms, labels[atoms]
            )
        return noise

    def heat(self) -> Floats:
        """(baths, 2): the heat so far into the centroids and into the internal modes."""
        return self.memory.heat / self.rings.nbeads


def _friction(bath: Bath, rings: Rings) -> Floats:
    """On each normal mode."""
    return (
        pile_friction(rings, bath.tau)
        if bath.mode == "pile"
        else np.full(rings.nbeads, 1 / bath.tau)
    )
