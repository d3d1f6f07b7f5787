"""The tuned integrator: i-PI's splittings on one array of normal modes."""

import typing
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.kernels import kernel
from ipi_npi.dynamics.perturbations import Forcing
from ipi_npi.forces.model import Evaluation, Model
from ipi_npi.rings.modes import free_ring
from ipi_npi.rings.ring import Frame, Rings


class HeatBath(typing.Protocol):
    """A thermostat."""

    def prepare(self, dt: float) -> None:
        """Make what depends on the length of its steps."""

    def act(self, centroid_mode: Floats, mode_momenta: Floats) -> float:
        """One step on the momenta, in place. Returns the energy that the rings gained."""


@dataclass(frozen=True)
class Scheme:
    timestep: float
    splitting: str = "obabo"
    propagator: str = "exact"
    fixcom: bool = False


@dataclass
class Ledger:
    """The energies that have left the rings, and the time. They are totals, so that a restart leaves no trace."""

    thermostat: float = 0.0
    inherited: float = 0.0  # what other parts of the thermostat had taken before
    constraints: float = 0.0
    time: float = 0.0


class Integrator:
    """Moves the normal modes' `positions` and `momenta`, each (atoms, 3, modes), in place."""

    def __init__(
        self,
        rings: Rings,
        scheme: Scheme,
        forces: Sequence[Model],
        positions: Floats,
        momenta: Floats,
        thermostat: HeatBath | None = None,
        forcing: Forcing | None = None,
        ledger: Ledger | None = None,
    ) -> None:
        self.rings, self.positions, self.momenta = rings, positions, momenta
        self.ledger = ledger or Ledger()
        self._models, self._thermostat, self._forcing = forces, thermostat, forcing
        self._dt, self._baoab, self._fixcom = scheme.timestep, scheme.splitting == "baoab", scheme.fixcom
        momenta *= rings.free[:, :, None]
        self._forces, self._beads, self._thermal_momenta = np.zeros_like(positions), np.zeros_like(positions), momenta
        self._totals = Evaluation.zeros(len(rings.masses), rings.nbeads)
        self._evaluated = self._has_per_atom = False
        self._free_ring = np.ascontiguousarray(
            free_ring(rings.frequencies, rings.mass_factors, self._dt / 2, scheme.propagator)
        )
        self._mobile_masses = (rings.masses[:, None] * rings.free).ravel()
        self._fixed_rows = np.flatnonzero(self._mobile_masses == 0)
        self._rows = tuple(array.reshape(-1, rings.nbeads) for array in (positions, momenta, self._forces))
        if thermostat:
            thermostat.prepare(self._dt if self._baoab else self._dt / 2)

    def advance(self, start: int, stop: int, sample: bool) -> None:
        """Go from one time step to another; `sample` announces a call of `frame` there."""
        if not self._evaluated:
            self._evaluate(per_atom=False)
        for step in range(start, stop):
            self._step(step, sample and step == stop - 1)

    def _step(self, step: int, sample: bool) -> None:
        if self._forcing:
            self._forcing.push(self.momenta[:, :, 0], step, after=False)
        if not self._baoab:
            self._thermalise()
        self._kick()
        self._drift()
        if self._baoab:
            self._thermalise()
            if sample and self._thermostat:
                self._thermal_momenta = self.momenta.copy()
        self._drift()
        self._evaluate(sample)
        self._kick()
        if not self._baoab:
            self._thermalise()
        if self._forcing:
            self._forcing.push(self.momenta[:, :, 0], step, after=True)
        self.ledger.time += self._dt

    def _kick(self) -> None:
        _kick(self.momenta.ravel(), self._forces.ravel(), self._dt / 2)
        if self._fixed_rows.size:
            self._rows[1][self._fixed_rows] = 0
        if self._fixcom:
            self._remove_momentum()

    def _drift(self) -> None:
        _drift(self._rows[0], self._rows[1], self._mobile_masses, self._free_ring)

    def _thermalise(self) -> None:
        if self._thermostat:
            self.ledger.thermostat -= self._thermostat.act(self.positions[:, :, 0], self.momenta)
            if self._fixcom:
                self._remove_momentum()

    def _remove_momentum(self) -> None:
        masses, total = self.rings.masses, self.momenta[:, :, 0].sum(axis=0)
        self.momenta[:, :, 0] -= np.outer(masses, total / masses.sum())
        self.ledger.constraints += 0.5 * total @ total / masses.sum()

    def _evaluate(self, per_atom: bool) -> None:
        rings, totals = self.rings, self._totals
        if rings.nbeads > 1:
            np.dot(self._rows[0], rings.to_beads, out=self._beads.reshape(-1, rings.nbeads))
        totals.clear(per_atom)
        for model in self._models:
            model.add(self._beads if rings.nbeads > 1 else self.positions, totals, per_atom)
        if rings.nbeads > 1:
            np.dot(totals.forces.reshape(-1, rings.nbeads), rings.to_modes, out=self._rows[2])
        else:
            self._forces = totals.forces
        self._evaluated, self._has_per_atom = True, per_atom

    @property
    def missing_per_atom(self) -> str:
        return self._totals.missing

    def frame(self) -> Frame:
        """The present instant. Its arrays are valid until the next step."""
        if not self._has_per_atom:
            self._evaluate(per_atom=True)
        rings, totals, ledger = self.rings, self._totals, self.ledger
        potential = float(totals.energy.sum())
        energy = _ring_energy(self.positions, self.momenta, rings.masses, rings.frequencies**2, 1 / rings.mass_factors)
        return Frame(
            rings,
            mode_positions=self.positions,
            mode_momenta=self.momenta,
            thermal_momenta=self._thermal_momenta,
            mode_forces=self._forces,
            atom_energies=None if totals.missing else totals.atom_energies,
            atom_virials=None if totals.missing else totals.atom_virials,
            potential=potential / rings.nbeads,
            conserved=(energy + potential + ledger.thermostat + ledger.inherited + ledger.constraints) / rings.nbeads,
        )


@kernel
def _kick(momenta: Floats, forces: Floats, dt: float) -> None:
    for index in range(len(momenta)):
        momenta[index] += dt * forces[index]


@kernel
def _drift(positions: Floats, momenta: Floats, mobile_masses: Floats, free_ring: Floats) -> None:
    if momenta.shape[1] == 1:
        for row in range(len(momenta)):
            mass = mobile_masses[row]
            positions[row, 0] += free_ring[2, 0] * momenta[row, 0] / (mass if mass else 1.0)
        return
    for row in range(len(momenta)):
        mass = mobile_masses[row]
        if mass != 0:
            inverse_mass = 1 / mass
            for mode in range(momenta.shape[1]):
                p, q = momenta[row, mode], positions[row, mode]
                momenta[row, mode] = free_ring[0, mode] * p + free_ring[1, mode] * mass * q
                positions[row, mode] = free_ring[2, mode] * inverse_mass * p + free_ring[3, mode] * q


@kernel
def _ring_energy(positions: Floats, momenta: Floats, masses: Floats, stiffness: Floats, mobility: Floats) -> float:
    """Kinetic and spring energy."""
    total = 0.0
    for atom in range(len(masses)):
        kinetic = springs = 0.0
        for axis in range(3):
            for mode in range(positions.shape[2]):
                kinetic += momenta[atom, axis, mode] ** 2 * mobility[mode]
                springs += positions[atom, axis, mode] ** 2 * stiffness[mode]
        total += 0.5 * (kinetic / masses[atom] + springs * masses[atom])
    return total
