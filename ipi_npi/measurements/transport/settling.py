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
        baths_ps: The longest tau of the baths, or what stands for it if they have a memory.
        crossing_ps: The relaxation time of the stretches, or 0 if the run does not tell it.
        is_measured: Whether `baths_ps` is measured, since the baths have a memory.
    """

    start_ps: float
    waited_ps: float
    baths_ps: float
    crossing_ps: float
    is_measured: bool = False

    @property
    def discard_needed_ps(self) -> float:
        """The shortest <discard> after which the state is steady."""
        return self.start_ps + _RELAXATION_TIMES * max(self.baths_ps, self.crossing_ps)

    @property
    def is_over(self) -> bool:
        """Whether the window begins after that."""
        return self.start_ps + self.waited_ps >= self.discard_needed_ps * (1 - _ROUNDING)


def settling_of(
    run: Run, current_W: Quantity, set_bias_K: float, measured_bias_K: Quantity
) -> Settling | None:
    """Return the times of a run whose baths hold still."""
    manifest = run.manifest
    if not (manifest.geometry.hot and run.has_averages) or baths_vary(manifest):
        return None
    start_ps = max(bath.settles_ps or 0.0 for bath in manifest.baths)
    discard_ps = manifest.schedule.discard * manifest.schedule.timestep / PICOSECOND
    baths_ps = max(bath.tau_fs for bath in manifest.baths) / 1000
    have_memory = any(bath.memory_fs for bath in manifest.baths)
    if have_memory:
        baths_ps = max(baths_ps, _effective_tau_ps(run, current_W, set_bias_K, measured_bias_K))
    crossing_ps = _crossing_ps(run, current_W / measured_bias_K)
    return Settling(start_ps, discard_ps - start_ps, baths_ps, crossing_ps, have_memory)


def _heat_capacity_J_per_K(run: Run, freedoms: float) -> float:
    """Each free direction of each bead holds k."""
    return freedoms * run.manifest.nbeads * KELVIN / JOULE


def _effective_tau_ps(
    run: Run, current_W: Quantity, set_bias_K: float, measured_bias_K: Quantity
) -> float:
    """Return tau = C (T_set - T_atoms) / power, the time in which a bath acts on its atoms.

    Without a memory that is its own tau. With one, it hardly feels vibrations that are faster.
    """
    if not current_W.is_clear_of_zero:
        return 0.0
    freedoms_a_side = run.steady.means["bath_thermal"][0, :, FREEDOMS].sum() / 2
    shortfall_K = (set_bias_K - measured_bias_K.mean) / 2
    power_W = abs(current_W.mean) * run.manifest.geometry.paths
    return float(_heat_capacity_J_per_K(run, freedoms_a_side) * shortfall_K / power_W * 1e12)


def _crossing_ps(run: Run, conductance_W_per_K: Quantity) -> float:
    """Return t = C / (4 pi² G), for a stretch of heat capacity C and conductance G.

    This is the slowest mode of the heat equation that changes the current from hot to cold: one
    whole wave between the baths.
    """
    is_stretch = [bool(region.direction) for region in run.manifest.geometry.regions]
    if not (any(is_stretch) and conductance_W_per_K.is_clear_of_zero):
        return 0.0
    freedoms = run.steady.means["region_thermal"][0, is_stretch, FREEDOMS].max()
    capacity_J_per_K = _heat_capacity_J_per_K(run, freedoms)
    seconds = capacity_J_per_K / (4 * np.pi**2 * abs(conductance_W_per_K.mean))
    return float(seconds * 1e12)
