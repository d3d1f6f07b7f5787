"""The currents per path that the displaced energies give."""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import WATT
from ipi_npi.measurements.energy_flux import reasons
from ipi_npi.measurements.energy_flux.record import BANDS, BEADS, CENTROIDS, CORRECTED, COUNT, SUM
from ipi_npi.measurements.energy_flux.sampling import Origins, origins_of
from ipi_npi.measurements.kit.measurement import BranchRows, Reducer, Run
from ipi_npi.measurements.kit.route import BOTH
from ipi_npi.statistics.quantity import Quantity
from ipi_npi.store.manifest import Manifest

# A jackknife's rounding leaves less than this of a count that is zero.
_NO_ORIGIN = 1e-12


@dataclass(frozen=True)
class EnergyFlux:
    """What the interactions carry on one path, in watts. It stands in for a virial current.

    Attributes:
        origins: How it was sampled.
        beads_W: With each bead's own velocity.
        centroids_W: With its centroid's.
        weighted_W: With the centroids' velocities filtered by the quantum weights. Like the next,
            it is None without a <spectrum>.
        bands_W: With them filtered into each band.
    """

    origins: Origins
    beads_W: Quantity
    centroids_W: Quantity
    weighted_W: Quantity | None
    bands_W: Quantity | None

    @property
    def is_the_route(self) -> bool:
        """Whether the run's results rest on it. If not, it is set beside the virials'."""
        return self.origins.route != BOTH


def currents_W(means: Blocks, paths: int) -> Floats:
    """Return the current per path for each row of "energy_flux", or NaN where it has no origin."""
    counts = means["energy_flux"][..., COUNT]
    totals = means["energy_flux"][..., SUM] / np.where(counts > _NO_ORIGIN, counts, np.nan)
    return totals / paths / WATT


def has_origins(series: Blocks) -> bool:
    """Tell whether any of these rows or means took a flux from the energies."""
    return "energy_flux" in series and bool((series["energy_flux"][..., BEADS, COUNT] > 0).any())


class EnergyFluxReducer(Reducer[EnergyFlux | None]):
    """Averages the displaced energies' fluxes. Its result is None if the run measured none."""

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._origins = origins_of(manifest)
        self._was_used = False
        if self._origins:
            self.means = ("energy_flux", "energy_sums")

    def note_branch(self, branch: BranchRows) -> None:
        """See whether the forces made the branch take this route."""
        self._was_used = self._was_used or has_origins(branch.blocks)

    def reduce(self, run: Run) -> EnergyFlux | None:
        """Compute the currents, and withhold them if the energies cannot be trusted."""
        origins = self._origins
        if origins is None or not self._was_used:
            return None
        currents = run.average(lambda means: currents_W(means, self.manifest.geometry.paths))
        currents = currents.withheld_for(
            reasons.no_origin(run, origins), reasons.faulty_energies(run)
        )
        if not origins.reach:
            return EnergyFlux(origins, currents[BEADS], currents[CENTROIDS], None, None)
        filtered = currents.withheld_for(reasons.no_filtered_origin(run, origins))
        bands = filtered.then(lambda watts: watts[..., BANDS:])
        return EnergyFlux(origins, currents[BEADS], currents[CENTROIDS], filtered[CORRECTED], bands)
