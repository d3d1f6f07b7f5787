"""The tuned integrator: i-PI's splittings on one array of normal modes."""

import math
import typing
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats, Reals
from ipi_npi.base.kernels import kernel
from ipi_npi.dynamics import moves
from ipi_npi.dynamics.levels import Term, make_levels
from ipi_npi.dynamics.perturbations import Forcing
from ipi_npi.dynamics.water_steps import WaterSteps, water_steps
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
    substeps: tuple[int, ...] = (
        1,
    )  # as i-PI's <nmts>: the steps of each level in one of the level around it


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
        forces: Sequence[Term],
        positions: Floats,
        momenta: Floats,
        thermostat: HeatBath | None = None,
        forcing: Forcing | None = None,
        ledger: Ledger | None = None,
    ) -> None:
        self.positions, self.momenta = positions, momenta
        self.ledger = ledger or Ledger()
        self._scheme, self._forcing = scheme, forcing
        self._dt, self._baoab, self._fixcom = (
            scheme.timestep,
            scheme.splitting == "baoab",
            scheme.fixcom,
        )
        momenta *= rings.free[:, :, None]
        self._thermal_momenta = momenta
        self._levels = make_levels(rings, forces, scheme.substeps)
        self._forces: Reals | None = None
        # The outermost level whose step ends with each of the shortest steps.
        count, lengths = (
            math.prod(scheme.substeps),
            math.prod(scheme.substeps) // np.cumprod(scheme.substeps),
        )
        self._depths = [int(np.argmax(end % lengths == 0)) for end in range(1, count + 1)]
        self._mobile_masses = (rings.masses[:, None] * rings.free).ravel()
        self._fixed_rows = np.flatnonzero(self._mobile_masses == 0)
        self._rows = positions.reshape(-1, rings.nbeads), momenta.reshape(-1, rings.nbeads)
        self.retune(rings, thermostat)

    def retune(self, rings: Rings, thermostat: HeatBath | None) -> None:
        """Go on with other springs and another thermostat."""
        self.rings, self._thermostat, scheme, count = (
            rings,
            thermostat,
            self._scheme,
            len(self._depths),
        )
        half = free_ring(
            rings.frequencies, rings.mass_factors, self._dt / 2 / count, scheme.propagator
        )
        self._half = np.ascontiguousarray(half)
        self._whole = np.ascontiguousarray(
            np.einsum("ijk,jlk->ilk", *[half.reshape(2, 2, -1)] * 2).reshape(4, -1)
        )
        self._water = water_steps(
            rings, scheme.substeps, self._levels, scheme.fixcom, (self._half, self._whole)
        )
        if thermostat:
            thermostat.prepare(self._dt if self._baoab else self._dt / 2)

    def advance(self, start: int, stop: int, sample: bool) -> None:
        """Go from one time step to another; `sample` announces a call of `frame` there."""
        for step in range(start, stop):
            if self._forcing:
                self._forcing.push(self.momenta[:, :, 0], step, after=False)
            if not self._baoab:
                self._thermalise(keep=False)
            if self._water:
                self._propagate_water(self._water, sample and step == stop - 1)
            else:
                self._propagate(sample and step == stop - 1)
            if not self._baoab:
                self._thermalise(keep=False)
            if self._forcing:
                self._forcing.push(self.momenta[:, :, 0], step, after=True)
            self.ledger.time += self._dt

    def _propagate(self, sample: bool) -> None:
        """Under BAOAB, the thermostat acts in the middle: within the middle sub-step, or between the two."""
        count, forces, kick = len(self._depths), self._latest_forces(False), self._dt / 2
        for index, depth in enumerate(self._depths):
            if count == 1 or (self._baoab and 2 * index + 1 == count):
                self._move(forces, kick, self._half)
                if self._baoab:
                    self._thermalise(keep=sample)
                moves.drift(*self._rows, self._mobile_masses, self._half)
            else:
                self._move(forces, kick, self._whole)
            # The kick that closes a sub-step and the one that opens the next are the same, and are given together.
            forces, kick = (
                self._levels.evaluate(self.positions, depth, sample and index == count - 1),
                self._dt,
            )
            if self._baoab and 2 * index + 2 == count:
                kick = self._dt / 2
                self._kick(forces, kick)
                self._thermalise(keep=sample)
        self._kick(forces, self._dt / 2)
        self._forces = forces

    def _propagate_water(self, water: WaterSteps, sample: bool) -> None:
        """The same steps, with all those of the innermost level between two outer forces in one call."""
        depths, state = self._depths[water.count - 1 :: water.count], (self.positions, self.momenta)
        for index, depth in enumerate(depths):
            kick = self._dt if index else self._dt / 2
            if self._baoab and 2 * index + 1 == len(depths):
                water.to_the_middle(*state, kick, self._dt)
                self._thermalise(keep=sample)
                water.from_the_middle(*state, self._dt, depth)
            else:
                water.across(*state, kick, self._dt, depth)
        water.kick(*state, self._dt / 2)

    def _latest_forces(self, per_atom: bool) -> Reals:
        if self._forces is None:
            self._forces = self._levels.evaluate(self.positions, 0, per_atom)
        return self._forces

    def _move(self, forces: Reals, kick: float, free: Floats) -> None:
        if self._fixcom or len(self._depths) == 1:
            self._kick(forces, kick)
            moves.drift(*self._rows, self._mobile_masses, free)
        else:
            moves.kick_and_drift(
                *self._rows, forces.reshape(self._rows[0].shape), kick, self._mobile_masses, free
            )

    def _kick(self, forces: Reals, dt: float) -> None:
        moves.kick(self.momenta.ravel(), forces.ravel(), dt)
        if self._fixed_rows.size:
            self._rows[1][self._fixed_rows] = 0
        if self._fixcom:
            self._remove_momentum()

    def _thermalise(self, keep: bool) -> None:
        if self._thermostat:
            self.ledger.thermostat -= self._thermostat.act(self.positions[:, :, 0], self.momenta)
            if self._fixcom:
                self._remove_momentum()
            if keep:
                self._thermal_momenta = self.momenta.copy()

    def _remove_momentum(self) -> None:
        masses, total = self.rings.masses, self.momenta[:, :, 0].sum(axis=0)
        self.momenta[:, :, 0] -= np.outer(masses, total / masses.sum())
        self.ledger.constraints += 0.5 * total @ total / masses.sum()

    @property
    def missing_per_atom(self) -> str:
        return self._levels.totals.missing

    def frame(self) -> Frame:
        """The present instant. Its arrays are valid until the next step."""
        if not self._water:
            self._latest_forces(per_atom=True)
        mode_forces = self._levels.observe(self.positions)
        rings, totals, ledger = self.rings, self._levels.totals, self.ledger
        potential = float(totals.energy.sum())
        energy = _ring_energy(
            self.positions, self.momenta, rings.masses, rings.frequencies**2, 1 / rings.mass_factors
        )
        return Frame(
            rings,
            mode_positions=self.positions,
            mode_momenta=self.momenta,
            thermal_momenta=self._thermal_momenta,
            mode_forces=mode_forces,
            atom_energies=None if totals.missing else totals.atom_energies,
            atom_virials=None if totals.missing else totals.atom_virials,
            potential=potential / rings.nbeads,
            conserved=(
                energy + potential + ledger.thermostat + ledger.inherited + ledger.constraints
            )
            / rings.nbeads,
        )


@kernel
def _ring_energy(
    positions: Floats, momenta: Floats, masses: Floats, stiffness: Floats, mobility: Floats
) -> float:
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
