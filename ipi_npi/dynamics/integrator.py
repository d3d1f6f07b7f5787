"""The tuned integrator: i-PI's splittings on one array of normal modes, with i-PI's objects left alone."""

from typing import Any

import numpy as np
from ipi.engine.thermostats import ThermoLangevin, ThermoPILE_L, Thermostat

from ipi_npi.base.arrays import Floats, along_beads, from_ipi, to_ipi
from ipi_npi.base.kernels import kernel
from ipi_npi.dynamics.baths import RegionsThermostat
from ipi_npi.dynamics.langevin import Langevin, pile_friction
from ipi_npi.dynamics.perturbations import Forcing
from ipi_npi.forces.per_atom import active_components
from ipi_npi.plugin.components import TotalForce
from ipi_npi.plugin.field import ModelField
from ipi_npi.rings.ring import Frame, Rings

# Each output makes i-PI ask a socket for the forces a second time.
_SHORTEST_SYNC_STRIDE = 20


def obstacle(system: Any, sync_stride: int) -> str:
    """Why a system needs i-PI's integrator; empty if it does not. i-PI's objects are read every `sync_stride`."""
    motion, nm = system.motion, system.nm
    rings, thermostat = Rings.of(nm, motion.fixatoms_dof), type(motion.thermostat)
    fields = [component.ff for component in active_components(system)]
    sockets = [field for field in fields if type(field).__name__ == "FFSocket"]
    fixed = rings.free == 0
    obstacles = {
        "multiple time steps": list(motion.nmts) != [1],
        "a <bias>": bool(system.ensemble.bcomp),
        f"the {nm.propagator} propagator": nm.propagator not in ("exact", "cayley"),
        "a force field of i-PI's own": any(not isinstance(f, ModelField) and f not in sockets for f in fields),
        "frequent outputs with socket forces": bool(sockets) and sync_stride < _SHORTEST_SYNC_STRIDE,
        "this thermostat": motion.enstype != "nve"
        and thermostat not in (Thermostat, RegionsThermostat, ThermoPILE_L, ThermoLangevin),
        "langevin with scaled masses": thermostat is ThermoLangevin and (rings.mass_factors != 1).any(),
        "fixcom with fixed atoms": motion.fixcom and fixed.any(),
        "fixed atoms whose rings are not points": (np.abs(from_ipi(nm.qnm)[fixed, 1:]) > 1e-9).any(),
    }
    return next((f"for {name}" for name, present in obstacles.items() if present), "")


class _GlobalLangevin:
    """i-PI's langevin and pile_l thermostats, drawing their noise in i-PI's order."""

    def __init__(self, thermostat: Any, rings: Rings) -> None:
        self._prng, self._rings = thermostat.prng, rings
        self._on_beads = type(thermostat) is ThermoLangevin
        temperatures = np.full((1, rings.nbeads), rings.temperature)
        frictions = np.full(rings.nbeads, 1 / thermostat.tau)
        if not self._on_beads:
            frictions = pile_friction(rings, thermostat.tau, thermostat.pilescale)
            temperatures[0, 0] = thermostat.pilect if thermostat.pilect > 0 else rings.temperature
        self._langevin = Langevin(rings, temperatures, frictions[None], thermostat.dt)
        self._labels = np.zeros(len(rings.masses), np.int64)

    def act(self, _: Floats, mode_momenta: Floats) -> float:
        noise = from_ipi(self._prng.gvec((self._rings.nbeads, 3 * len(self._labels))))
        if self._on_beads:
            noise = along_beads(noise, self._rings.to_modes)
        return self._langevin.act(mode_momenta, self._labels, noise, np.zeros((1, 2)))


class TunedStepper:
    """Takes over a bound system's state. `obstacle` says which systems it serves."""

    description = "the tuned integrator"

    def __init__(self, system: Any, forcing: Forcing | None) -> None:
        motion, nm = system.motion, system.nm
        self._system, self._forcing = system, forcing
        self.rings = rings = Rings.of(nm, motion.fixatoms_dof)
        self._dt, self._baoab, self._fixcom = float(motion.dt), motion.splitting == "baoab", motion.fixcom
        self._q, self._p = from_ipi(nm.qnm), from_ipi(nm.pnm) * rings.free[:, :, None]
        self._f, self._positions, self._thermal_momenta = np.zeros_like(self._q), np.zeros_like(self._q), self._p
        self._force = TotalForce(system, rings)
        self._evaluated = self._has_per_atom = False
        self._free_ring = np.array(nm.prop_pq).reshape(-1, 4).T.copy()
        self._mobile_masses = (rings.masses[:, None] * rings.free).ravel()
        self._fixed_rows = np.flatnonzero(self._mobile_masses == 0)
        self._rows = tuple(array.reshape(-1, rings.nbeads) for array in (self._q, self._p, self._f))

        thermostat = motion.thermostat
        self._thermostat: Any = None
        if motion.enstype != "nve" and type(thermostat) is not Thermostat:
            regional = isinstance(thermostat, RegionsThermostat)
            self._thermostat = thermostat if regional else _GlobalLangevin(thermostat, rings)
        # Whole tallies, not increments, so that the moments of `sync` leave no trace in the rounding.
        self._ledger, *others = getattr(thermostat, "_thermos", [thermostat])
        self._other_ethermo = sum(part.ethermo for part in others)
        self._ethermo, self._eens, self._time = self._ledger.ethermo, system.ensemble.eens, system.ensemble.time

    def advance(self, start: int, stop: int, sample: bool) -> None:
        if not self._evaluated:
            self._evaluate(per_atom=False)
        for step in range(start, stop):
            self._step(step, sample and step == stop - 1)

    def _step(self, step: int, sample: bool) -> None:
        if self._forcing:
            self._forcing.push(self._p[:, :, 0], step, after=False)
        if not self._baoab:
            self._thermalise()
        self._kick()
        self._drift()
        if self._baoab:
            self._thermalise()
            if sample and self._system.motion.enstype != "nve":
                self._thermal_momenta = self._p.copy()
        self._drift()
        self._evaluate(sample)
        self._kick()
        if not self._baoab:
            self._thermalise()
        if self._forcing:
            self._forcing.push(self._p[:, :, 0], step, after=True)
        self._time += self._dt

    def _kick(self) -> None:
        _kick(self._p.ravel(), self._f.ravel(), self._dt / 2)
        if self._fixed_rows.size:
            self._rows[1][self._fixed_rows] = 0
        if self._fixcom:
            self._remove_momentum()

    def _drift(self) -> None:
        _drift(self._rows[0], self._rows[1], self._mobile_masses, self._free_ring)

    def _thermalise(self) -> None:
        if self._thermostat:
            self._ethermo -= self._thermostat.act(self._q[:, :, 0], self._p)
            if self._fixcom:
                self._remove_momentum()

    def _remove_momentum(self) -> None:
        masses, total = self.rings.masses, self._p[:, :, 0].sum(axis=0)
        self._p[:, :, 0] -= np.outer(masses, total / masses.sum())
        self._eens += 0.5 * total @ total / masses.sum()

    def _evaluate(self, per_atom: bool) -> None:
        rings = self.rings
        if rings.nbeads == 1:
            self._f = self._force.evaluate(self._q, per_atom).forces
        else:
            np.dot(self._rows[0], rings.to_beads, out=self._positions.reshape(-1, rings.nbeads))
            totals = self._force.evaluate(self._positions, per_atom)
            np.dot(totals.forces.reshape(-1, rings.nbeads), rings.to_modes, out=self._rows[2])
        self._evaluated, self._has_per_atom = True, per_atom

    def frame(self) -> Frame:
        if not self._has_per_atom:
            self._evaluate(per_atom=True)
        rings, totals, known = self.rings, self._force.totals, not self._force.missing
        potential = float(totals.energy.sum())
        energy = _ring_energy(self._q, self._p, rings.masses, rings.frequencies**2, 1 / rings.mass_factors)
        return Frame(
            rings,
            mode_positions=self._q,
            mode_momenta=self._p,
            thermal_momenta=self._thermal_momenta,
            mode_forces=self._f,
            atom_energies=totals.atom_energies if known else None,
            atom_virials=totals.atom_virials if known else None,
            potential=potential / rings.nbeads,
            conserved=(energy + potential + self._ethermo + self._other_ethermo + self._eens) / rings.nbeads,
        )

    def sync(self) -> None:
        system = self._system
        system.nm.qnm, system.nm.pnm = to_ipi(self._q), to_ipi(self._p)
        self._ledger.ethermo, system.ensemble.eens, system.ensemble.time = self._ethermo, self._eens, self._time

    def missing_per_atom(self) -> str:
        return self._force.missing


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
