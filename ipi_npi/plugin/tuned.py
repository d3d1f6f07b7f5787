"""The tuned integrator in the place of i-PI's, and the systems that it can serve."""

import numpy as np
from ipi.engine.forcefields import FFDirect, FFSocket
from ipi.engine.motion import Dynamics
from ipi.engine.system import System
from ipi.engine.thermostats import ThermoLangevin, ThermoPILE_L, Thermostat

from ipi_npi.base.arrays import Floats, from_ipi, to_ipi
from ipi_npi.dynamics.integrator import HeatBath, Integrator, Ledger, Scheme
from ipi_npi.dynamics.langevin import GlobalLangevin
from ipi_npi.dynamics.perturbations import Forcing
from ipi_npi.plugin.components import acting_components, force_terms
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.thermostat import RegionsThermostat
from ipi_npi.plugin.views import has_barostat, rings_of
from ipi_npi.rings.ring import Frame, Rings

# Each output makes i-PI ask a socket or an <ffdirect> for the forces a second time.
_SHORTEST_SYNC_STRIDE = 20


def obstacle(system: System, sync_stride: int) -> str:
    """Why a system needs i-PI's integrator; empty if it does not. i-PI's objects are read every `sync_stride`."""
    motion, nm = system.motion, system.nm
    rings, thermostat = rings_of(nm), type(motion.thermostat)
    fields = [component.ff for component in acting_components(system)]
    queued = [f for f in fields if type(f) is FFSocket or (type(f) is FFDirect and not f.threaded)]
    fixed = rings.free == 0
    obstacles = {
        "a barostat": has_barostat(motion),
        "Monte Carlo moves": bool(getattr(motion, "moves", ())),
        "a <bias>": bool(system.ensemble.bcomp),
        f"the {nm.propagator} propagator": nm.propagator not in ("exact", "cayley"),
        "a force field of i-PI's own": any(
            not isinstance(f, ModelField) and f not in queued for f in fields
        ),
        "frequent outputs with forces from outside": bool(queued)
        and sync_stride < _SHORTEST_SYNC_STRIDE,
        "this thermostat": motion.enstype != "nve"
        and thermostat not in (Thermostat, RegionsThermostat, ThermoPILE_L, ThermoLangevin),
        "fixed atoms whose rings are not points": (
            np.abs(from_ipi(nm.qnm)[fixed, 1:]) > 1e-9
        ).any(),
    }
    return next((f"for {name}" for name, present in obstacles.items() if present), "")


class _Idle:
    """It does nothing, but marks the point of a step at which temperatures are read."""

    def prepare(self, dt: float) -> None:
        pass

    def act(self, centroid_mode: Floats, mode_momenta: Floats) -> float:
        return 0.0


def _heat_bath(motion: Dynamics, rings: Rings) -> HeatBath | None:
    thermostat = motion.thermostat
    if motion.enstype == "nve":
        return None
    if type(thermostat) is Thermostat:
        return _Idle()
    if isinstance(thermostat, RegionsThermostat):
        thermostat.baths.change_rings(rings)
        return thermostat.baths
    generator = thermostat.prng.rng[0]
    if type(thermostat) is ThermoLangevin:
        return GlobalLangevin(rings, generator, thermostat.tau)
    return GlobalLangevin(
        rings, generator, thermostat.tau, thermostat.pilescale, max(thermostat.pilect, 0)
    )


class TunedStepper:
    """Takes over a bound system's state, and leaves i-PI's objects alone until `sync`."""

    description = "the tuned integrator"

    def __init__(self, system: System, forcing: Forcing | None) -> None:
        motion, nm, self._system = system.motion, system.nm, system
        self.rings = rings = rings_of(nm)
        self._bookkeeper, *others = getattr(motion.thermostat, "_thermos", [motion.thermostat])
        inherited = sum(part.ethermo for part in others)
        self._integrator = Integrator(
            rings,
            Scheme(
                float(motion.dt),
                motion.splitting,
                nm.propagator,
                motion.fixcom,
                tuple(np.asarray(motion.nmts).tolist()),
            ),
            force_terms(system, rings),
            from_ipi(nm.qnm),
            from_ipi(nm.pnm),
            _heat_bath(motion, rings),
            forcing,
            Ledger(self._bookkeeper.ethermo, inherited, system.ensemble.eens, system.ensemble.time),
        )

    def advance(self, start: int, stop: int, sample: bool) -> None:
        self._integrator.advance(start, stop, sample)

    def frame(self) -> Frame:
        return self._integrator.frame()

    def modes(self) -> tuple[Floats, Floats]:
        return self._integrator.positions, self._integrator.momenta

    def momenta(self) -> Floats:
        return self._integrator.momenta

    def follow_temperature(self) -> None:
        self.rings, motion = rings_of(self._system.nm), self._system.motion
        self._integrator.retune(self.rings, _heat_bath(motion, self.rings))

    def sync(self) -> None:
        nm, ensemble, ledger = self._system.nm, self._system.ensemble, self._integrator.ledger
        nm.qnm, nm.pnm = map(to_ipi, self.modes())
        self._bookkeeper.ethermo, ensemble.eens, ensemble.time = (
            ledger.thermostat,
            ledger.constraints,
            ledger.time,
        )

    def missing_per_atom(self) -> str:
        return self._integrator.missing_per_atom
