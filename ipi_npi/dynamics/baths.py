"""The `regions` thermostat: Langevin baths that each act on one part of the system."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from ipi.engine.thermostats import Thermostat

from ipi_npi.base import limits, validate
from ipi_npi.base.arrays import Floats, Ints, from_ipi, to_ipi
from ipi_npi.base.errors import InputError
from ipi_npi.dynamics.langevin import Langevin, pile_friction, white_noise
from ipi_npi.dynamics.quantum_noise import QuantumNoise
from ipi_npi.rings.regions import NOWHERE, Ruler, Slab, find_molecules, label_by_slab, slab_table
from ipi_npi.rings.ring import Rings


@dataclass
class Bath:
    """One reservoir, in atomic units."""

    name: str
    mode: str
    temperature: float
    tau: float
    slab: Slab | None
    atoms: Ints
    zero_point: bool

    def __post_init__(self) -> None:
        if self.zero_point and self.mode != "quantum":
            raise InputError("<zero_point> belongs to a bath of mode='quantum'", "zero_point")
        validate.name(self.name, "bath")
        validate.positive(self.temperature, "temperature")
        validate.positive(self.tau, "tau")
        if (self.slab is None) == (len(self.atoms) == 0):
            raise InputError(f"bath {self.name!r} needs either a <slab> or a list of <atoms> that is not empty")

    def friction(self, rings: Rings) -> Floats:
        """The friction on each normal mode."""
        return pile_friction(rings, self.tau) if self.mode == "pile" else np.full(rings.nbeads, 1 / self.tau)


@dataclass
class RegionsMemory:
    """What the thermostat must remember across a restart. Empty arrays are filled in at the start."""

    heat: Floats  # (baths, 2): centroid and internal modes, summed over the ring, so P times the heat
    labels: Ints  # each atom's bath
    noise: Ints  # the seed of the quantum baths' noise, and the steps that it has served

    @classmethod
    def blank(cls) -> "RegionsMemory":
        return cls(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))


class RegionsThermostat(Thermostat):
    """Couples each atom to at most one bath, and tallies the heat that each bath gives."""

    def __init__(
        self, baths: list[Bath], by: str, membership: str, molecules: Ints, memory: RegionsMemory | None = None
    ) -> None:
        super().__init__()
        _check_disjoint(baths)
        self.baths = baths
        self.by = by
        self.membership = membership
        self.molecules = molecules
        self.memory = memory or RegionsMemory.blank()
        self.axis = next((bath.slab.axis for bath in baths if bath.slab), None)
        self._slabs = slab_table([bath.slab for bath in baths])
        self._langevin: Langevin | None = None
        self._quantum = {index: bath for index, bath in enumerate(baths) if bath.mode == "quantum"}
        self._is_quantum = np.array([bath.mode == "quantum" for bath in baths] + [False])  # the last is NOWHERE's
        # Twins must give an atom the same noise even where their members differ.
        self.noise_for_every_atom = False

    def bind(self, beads: Any = None, nm: Any = None, prng: Any = None, **options: Any) -> None:
        super().bind(beads=beads, prng=prng, fixdof=options.get("fixdof"))
        self.nm = nm
        self.rings = Rings.of(nm, nm.motion.fixatoms_dof)
        centroids = np.array(beads.qc).reshape(-1, 3)
        self.ruler = self.make_ruler(self.axis or "z", centroids)
        self._listed = self._listed_labels(beads.natoms)
        if self.memory.heat.size == 0:
            self.memory.heat = np.zeros((len(self.baths), 2))
        if self.memory.labels.size == 0:
            self._assign(self.ruler.fractions(centroids))
        if self._quantum and beads.nbeads > 1:
            raise InputError(
                f"a quantum bath needs nbeads='1', not {beads.nbeads}: beads would count quantum effects twice",
                f"bath:{next(iter(self._quantum.values())).name}",
            )
        if self._quantum and self.memory.noise.size == 0:
            self.memory.noise = np.array([prng.integers(2**62), 0])

    def make_ruler(self, axis: str, centroids: Floats) -> Ruler:
        """A ruler that places atoms as this thermostat does, one by one or by molecule."""
        rings = self.rings
        if self.by == "atom":
            return Ruler(rings.cell, axis, rings.masses)
        if len(self.molecules) == 0:
            self.molecules = find_molecules(rings.names, centroids, rings.cell)
        if len(self.molecules) != len(rings.masses):
            raise InputError(
                f"<molecules> has {len(self.molecules)} entries for {len(rings.masses)} atoms", "molecules"
            )
        return Ruler(rings.cell, axis, rings.masses, self.molecules)

    def check_members(self) -> None:
        """Refuse baths that are empty, or that claim the same atom, in the present structure."""
        in_slab = np.full(len(self._listed), NOWHERE)
        label_by_slab(self.ruler.fractions(np.array(self.nm.beads.qc).reshape(-1, 3)), self._slabs, in_slab)
        for atom in np.flatnonzero((in_slab != NOWHERE) & (self._listed != NOWHERE))[:1]:
            raise _overlap(self.baths[in_slab[atom]], self.baths[self._listed[atom]], f"atom {atom} is in both")
        for index, bath in enumerate(self.baths):
            if not self.rings.free[self.memory.labels == index].any():
                raise InputError(f"bath {bath.name!r} is empty: it holds no atom that can move", f"bath:{bath.name}")

    def _listed_labels(self, natoms: int) -> Ints:
        labels = np.full(natoms, NOWHERE)
        for index, bath in enumerate(self.baths):
            validate.indices(bath.atoms, natoms, f"bath:{bath.name}", "atoms")
            labels[bath.atoms] = index
        return labels

    def _assign(self, fractions: Floats) -> None:
        self.memory.labels = self._listed.copy()
        label_by_slab(fractions, self._slabs, self.memory.labels)

    def step(self) -> None:
        cell = np.asarray(self.nm.forces.cell.h)
        if self.nm.ensemble.temp != self.rings.temperature or not np.array_equal(cell, self.rings.cell):
            self.rings = Rings.of(self.nm, self.nm.motion.fixatoms_dof)
            self.ruler.set_cell(cell)
            self._langevin = None
        momenta = from_ipi(self.nm.pnm)
        self.ethermo -= self.act(np.asarray(self.nm.qnm)[0].reshape(-1, 3), momenta)
        self.nm.pnm = to_ipi(momenta)

    def prepare(self) -> Langevin:
        """Make what depends on the time step, which i-PI sets after `bind`."""
        if self._quantum:
            spectra = {index: (bath.temperature, bath.zero_point) for index, bath in self._quantum.items()}
            self._coloured = QuantumNoise(spectra, len(self.rings.masses), self.dt)
        temperatures = np.array([[bath.temperature] for bath in self.baths])
        frictions = np.array([bath.friction(self.rings) for bath in self.baths])
        return Langevin(self.rings, temperatures, frictions, self.dt)

    def act(self, centroid_mode: Floats, mode_momenta: Floats) -> float:
        """One thermostat step on the momenta, in place. Returns the energy that the rings gained."""
        self._langevin = self._langevin or self.prepare()
        if self.axis and self.membership == "following":
            self._assign(self.ruler.fractions(centroid_mode, self.rings.nbeads**-0.5))
        labels = self.memory.labels
        return self._langevin.act(mode_momenta, labels, self._noise(labels), self.memory.heat)

    def _noise(self, labels: Ints) -> Floats:
        served = labels if self.noise_for_every_atom else labels[labels != NOWHERE]
        shape = (len(served), 3, self.rings.nbeads)
        if len(self._quantum) < len(self.baths):
            noise = white_noise(self.prng.rng[0], shape)
        else:
            noise = np.zeros(shape, np.float32)
        if self._quantum:
            atoms = np.flatnonzero(self._is_quantum[labels])
            seed, count = self.memory.noise
            noise[self._is_quantum[served], :, 0] = self._coloured.at(seed, count, atoms, labels[atoms])
            self.memory.noise[1] += 1
        return noise

    def heat(self) -> Floats:
        """(baths, 2): the heat so far into the centroids and into the internal modes."""
        return self.memory.heat / self.rings.nbeads


def baths_of(thermostat: Any) -> list[Bath]:
    """The baths of any thermostat: none, unless it is regional."""
    return thermostat.baths if isinstance(thermostat, RegionsThermostat) else []


def _overlap(first: Bath, second: Bath, reason: str) -> InputError:
    return InputError(f"baths {first.name!r} and {second.name!r} overlap: {reason}", f"bath:{second.name}")


def _check_disjoint(baths: list[Bath]) -> None:
    if not 1 <= len(baths) <= limits.BATHS:
        raise InputError(f"mode='regions' takes 1 to {limits.BATHS} <bath> tags, not {len(baths)}")
    validate.unique([bath.name for bath in baths], "bath")
    for first, second in combinations(baths, 2):
        if first.slab and second.slab and first.slab.overlaps(second.slab):
            raise _overlap(first, second, "their slabs intersect")
        for atom in np.intersect1d(first.atoms, second.atoms)[:1]:
            raise _overlap(first, second, f"atom {atom} is in both")
