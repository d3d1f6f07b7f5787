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
    """The thermostat of mode='regions', which lets i-PI's integrator step `RegionalBaths`.

    Attributes:
        settings: The baths and their running state, as inputs and checkpoints hold them.
        noise_for_every_atom: As in `RegionalBaths`. It must be set before `bind`.
        baths: The baths on the system's atoms, which `bind` makes.
    """

    def __init__(self, settings: Regions) -> None:
        super().__init__()
        self.settings = settings
        self.noise_for_every_atom = False
        self._is_prepared = False

    def bind(
        self, beads: Beads, nm: NormalModes, prng: Random, fixdof: int | None = None, **_: object
    ) -> None:
        """Attach the baths to a system's atoms.

        Raises:
            InputError: If the baths do not fit the system.
        """
        super().bind(beads=beads, prng=prng, fixdof=fixdof)
        self.nm = nm
        is_restart = self.settings.memory is not None
        centroids = centroids_of(beads)
        self.baths = RegionalBaths(
            self.settings, rings_of(nm), centroids, prng.rng[0], self.noise_for_every_atom
        )

        # The plan of a D-NEMD run checks the members. Plain dynamics have no plan.
        has_plan = hasattr(nm.motion, "bath_names")
        if not is_restart and not has_plan:
            self.baths.check_members(centroids)
        elif not self.settings.members_change:
            self.baths.check_filled()

    def step(self) -> None:
        """Take one step of the baths, and book the energy that they take."""
        nm = self.nm
        rings = self.baths.rings
        same_temperature = nm.ensemble.temp == rings.temperature
        same_cell = np.array_equal(nm.forces.cell.h, rings.cell)
        if not (same_temperature and same_cell):
            self.baths.change_rings(rings_of(nm))
            self._is_prepared = False
        if not self._is_prepared:
            # i-PI sets the time step only after `bind`.
            self.baths.prepare(self.dt)
            self._is_prepared = True

        centroid_mode = np.asarray(nm.qnm)[0].reshape(-1, 3)
        momenta = from_ipi(nm.pnm)
        self.ethermo -= self.baths.act(centroid_mode, momenta)
        nm.pnm = to_ipi(momenta)


def baths_of(thermostat: Thermostat | None) -> list[Bath]:
    """Return the settings of a thermostat's baths. Only a regional thermostat has any."""
    return thermostat.settings.baths if isinstance(thermostat, RegionsThermostat) else []


def bound_baths(thermostat: Thermostat | None) -> RegionalBaths | None:
    """Return the working baths of a regional thermostat that is bound, and None for any other."""
    return thermostat.baths if isinstance(thermostat, RegionsThermostat) else None
