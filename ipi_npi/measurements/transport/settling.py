"""How long the profile takes to form, from what the run has measured."""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.units import JOULE, KELVIN, PICOSECOND
from ipi_npi.measurements.kit.estimators import FREEDOMS
from ipi_npi.measurements.kit.measurement import Run
from ipi_npi.measurements.transport.reasons import baths_vary
from ipi_npi.statistics.quantity import Quantity

# After this many relaxation times, a twentieth of the approach is left.
_RELAXATION_TIMES = 3
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Settling:
    """The times that decide whether the averaged window begins in a steady state.

    Attributes:
        start_ps: When the baths reach their final temperatures.
        waited_ps: The time from then to the start of the window.
        baths_ps: The longest tau of the baths.
        crossing_ps: The relaxation time of the stretches, or 0 if the run does not tell it.
    """

    start_ps: float
    waited_ps: float
    baths_ps: float
    crossing_ps: float

    @property
    def discard_needed_ps(self) -> float:
        """The shortest <discard> after which the state is steady."""
        return self.start_ps + _RELAXATION_TIMES * max(self.baths_ps, self.crossing_ps)

    @property
    def is_over(self) -> bool:
        """Whether the window begins after that."""
        return self.start_ps + self.waited_ps >= self.discard_needed_ps * (1 - _ROUNDING)


def settling_of(run: Run, conductance_W_per_K: Quantity) -> Settling | None:
    """Return the times of a run whose baths hold still, given its measured conductance."""
    manifest = run.manifest
    if not (manifest.geometry.hot and run.has_averages) or baths_vary(manifest):
        return None
    start_ps = max(bath.settles_ps or 0.0 for bath in manifest.baths)
    discard_ps = manifest.schedule.discard * manifest.schedule.timestep / PICOSECOND
    baths_ps = max(bath.tau_fs for bath in manifest.baths) / 1000
    return Settling(
        start_ps, discard_ps - start_ps, baths_ps, _crossing_ps(run, conductance_W_per_K)
    )


def _crossing_ps(run: Run, conductance_W_per_K: Quantity) -> float:
    """Return t = C / (4 pi² G), for a stretch of heat capacity C and conductance G.

    This is the slowest mode of the heat equation that changes the current from hot to cold: one
    whole wave between the baths. Each free direction of each bead holds k.
    """
    is_stretch = [bool(region.direction) for region in run.manifest.geometry.regions]
    if not (any(is_stretch) and conductance_W_per_K.is_clear_of_zero):
        return 0.0
    freedoms = run.steady.means["region_thermal"][0, is_stretch, FREEDOMS].max()
    capacity_J_per_K = freedoms * run.manifest.nbeads * KELVIN / JOULE
    seconds = capacity_J_per_K / (4 * np.pi**2 * abs(conductance_W_per_K.mean))
    return float(seconds * 1e12)
