"""Our baths as a thermostat of i-PI's."""

import numpy as np
from ipi.engine.beads import Beads
from ipi.engine.normalmodes import NormalModes
from ipi.engine.thermostats import Thermostat
from ipi.utils.prng import Random

from ipi_npi.base.arrays import from_ipi, to_ipi
from ipi_npi.dynamics.baths.regional import RegionalBaths
from ipi_npi.dynamics.baths.settings import Bath, Regions
from ipi_npi.plugin.views import centroids_of, rings_of


class RegionsThermostat(Thermostat):
    def __init__(self, settings: Regions) -> None:
        super().__init__()
        self.settings = settings
        self.noise_for_every_atom = False
        self._prepared = False

    def bind(
        self, beads: Beads, nm: NormalModes, prng: Random, fixdof: int | None = None, **_: object
    ) -> None:
        super().bind(beads=beads, prng=prng, fixdof=fixdof)
        self.nm, is_restart = nm, self.settings.memory is not None
        self.baths = RegionalBaths(
            self.settings, rings_of(nm), centroids_of(beads), prng.rng[0], self.noise_for_every_atom
        )

        if not is_restart and not hasattr(nm.motion, "bath_names"):
            # Plain dynamics have no plan that would check them.
            self.baths.check_members(centroids_of(beads))
        elif not self.settings.members_change:
            self.baths.check_filled()

    def step(self) -> None:
        rings = self.baths.rings
        if self.nm.ensemble.temp != rings.temperature or not np.array_equal(
            self.nm.forces.cell.h, rings.cell
        ):
            self.baths.change_rings(rings_of(self.nm))
            self._prepared = False
        if not self._prepared:
            # i-PI sets the time step after `bind`.
            self.baths.prepare(self.dt)
            self._prepared = True
        momenta = from_ipi(self.nm.pnm)
        self.ethermo -= self.baths.act(np.asarray(self.nm.qnm)[0].reshape(-1, 3), momenta)
        self.nm.pnm = to_ipi(momenta)


def baths_of(thermostat: Thermostat | None) -> list[Bath]:
    """The baths of any thermostat: none, unless it is regional."""
    return thermostat.settings.baths if isinstance(thermostat, RegionsThermostat) else []


def bound_baths(thermostat: Thermostat | None) -> RegionalBaths | None:
    return thermostat.baths if isinstance(thermostat, RegionsThermostat) else None
