"""i-PI's own integrator behind the interface that a trunk or a branch drives: the general path."""

from typing import Protocol

import numpy as np
from ipi.engine.system import System

from ipi_npi.base.arrays import Floats, along_beads, from_ipi, to_ipi
from ipi_npi.dynamics.perturbations import Forcing
from ipi_npi.plugin.components import PerAtomData
from ipi_npi.plugin.views import rings_of
from ipi_npi.rings.ring import Frame, Rings


class Stepper(Protocol):
    """Moves a bound i-PI system forward."""

    description: str
    rings: Rings

    def advance(self, start: int, stop: int, sample: bool) -> None:
        """Go from one time step to another; `sample` announces a call of `frame` there."""

    def frame(self) -> Frame:
        """The present instant. Its arrays are valid until the next step."""

    def modes(self) -> tuple[Floats, Floats]:
        """Positions and momenta in any layout, at no cost."""

    def momenta(self) -> Floats:
        """Those of the modes, valid until the next step."""

    def follow_temperature(self) -> None:
        """Take up a change of the ensemble's temperature, which sets the springs and the thermostat."""

    def sync(self) -> None:
        """Bring i-PI's objects up to date."""

    def missing_per_atom(self) -> str:
        """Why frames lack per-atom energies and virials; empty if they have them."""


class IPIStepper:
    """Serves every force field, thermostat and propagator of i-PI."""

    def __init__(self, system: System, forcing: Forcing | None, reason: str) -> None:
        self.description = f"i-PI's integrator ({reason})"
        self._system, self._forcing = system, forcing
        self.rings = rings_of(system.nm)
        self._per_atom = PerAtomData(system)
        self._thermal_momenta: Floats | None = None
        self._sampling = False
        integrator = system.motion.integrator
        if system.motion.splitting == "baoab" and hasattr(integrator, "tstep"):
            self._thermostat_step = integrator.tstep
            integrator.tstep = self._thermostat_step_and_keep

    def _thermostat_step_and_keep(self) -> None:
        self._thermostat_step()
        if self._sampling:
            self._system.motion.integrator.pconstraints()
            self._thermal_momenta = from_ipi(self._system.nm.pnm)

    def advance(self, start: int, stop: int, sample: bool) -> None:
        for step in range(start, stop):
            self._sampling = sample and step == stop - 1
            self._per_atom.request(self._sampling)
            self._push(step, after=False)
            self._system.motion.step()
            self._push(step, after=True)

    def _push(self, step: int, after: bool) -> None:
        if self._forcing:
            momenta = from_ipi(self._system.nm.pnm)
            self._forcing.push(momenta[:, :, 0], step, after)
            self._system.nm.pnm = to_ipi(momenta)

    def frame(self) -> Frame:
        system = self._system
        self._per_atom.request(True)
        energies, virials = self._per_atom.collect()
        momenta = from_ipi(system.nm.pnm)
        return Frame(
            self.rings,
            mode_positions=from_ipi(system.nm.qnm),
            mode_momenta=momenta,
            thermal_momenta=momenta if self._thermal_momenta is None else self._thermal_momenta,
            mode_forces=lambda: along_beads(from_ipi(system.forces.f), self.rings.to_modes),
            atom_energies=energies,
            atom_virials=virials,
            potential=float(np.mean(np.asarray(system.forces.pots))),
            conserved=float(system.ensemble.econs) / self.rings.nbeads,
        )

    def modes(self) -> tuple[Floats, Floats]:
        return np.asarray(self._system.nm.qnm), np.asarray(self._system.nm.pnm)

    def momenta(self) -> Floats:
        return from_ipi(self._system.nm.pnm)

    def follow_temperature(self) -> None:
        self.rings = rings_of(self._system.nm)

    def sync(self) -> None:
        """i-PI's objects are the state, so they are always current."""

    def missing_per_atom(self) -> str:
        return self._per_atom.missing
