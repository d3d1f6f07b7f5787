"""The Green-Kubo formula, for the energy flux J of the whole cell along one direction:

    k = integral from 0 to infinity of <J(0) J(t)> dt / (V k_B T²)

The integral is half of the flux's power spectrum at zero frequency, and is taken from there.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import KELVIN, METRE, PICOSECOND, WATT
from ipi_npi.measurements.green_kubo import reasons
from ipi_npi.measurements.green_kubo.record import BEADS, CENTROIDS, SPECIES
from ipi_npi.measurements.kit.measurement import BranchRows, Reducer, Run
from ipi_npi.rings.modes import spring_frequencies
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.statistics.zero_frequency import CrossPeriodogram, Limit, limit_at_zero
from ipi_npi.store.manifest import Manifest

# Removing a species' current uses up one independent piece of the series. So many must be left.
_SPARE_PIECES = 5
# The fastest vibration over the root-mean-square one of the stiffest species, as in water and in
# simple liquids.
_FASTEST_OVER_TYPICAL = 1.8
_SHOWN_PERIODS = 2  # of the highest frequency that was fitted


@dataclass(frozen=True)
class Autocorrelation:
    """The flux's autocorrelation against the lag, scaled so that its integral is a conductivity."""

    lag_ps: Floats
    values_W_per_m_K_ps: Estimate
    integral_W_per_m_K: Estimate


@dataclass(frozen=True)
class GreenKubo:
    """The conductivity of a run in equilibrium.

    Attributes:
        conductivity_W_per_m_K: From the beads' flux.
        centroid_conductivity_W_per_m_K: From the centroids' flux.
        fitted_range: The highest angular frequency of the fit, in atomic units; 0 without a fit.
        is_resolved: Whether the spectrum was smooth over enough frequencies.
        turns: The share of its period by which the fastest vibration turns between two samples.
        autocorrelation: That of the beads' flux, if there is a conductivity.
    """

    conductivity_W_per_m_K: Estimate
    centroid_conductivity_W_per_m_K: Estimate
    fitted_range: float
    is_resolved: bool
    turns: float
    autocorrelation: Autocorrelation | None


class GreenKuboReducer(Reducer[GreenKubo]):
    """Cuts each branch's flux into pieces of equal length, and sums their periodograms."""

    means = ("stiffness",)

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        schedule = manifest.schedule
        samples_a_row, _, directions = manifest.layout["flux_series"]
        samples = (schedule.rows - schedule.first_steady_row) * samples_a_row
        pieces_needed = len(manifest.species) + _SPARE_PIECES
        cuts = math.ceil(pieces_needed / (directions * schedule.branches))
        self._length = max(samples // cuts, 1)  # of a piece, in samples
        self._interval = schedule.sample_stride * schedule.timestep
        channels = 1 + len(manifest.species)
        self._periodograms = {
            flux: CrossPeriodogram(self._length, channels) for flux in (BEADS, CENTROIDS)
        }

    def note_branch(self, branch: BranchRows) -> None:
        """Add the periodograms of a branch's pieces."""
        rows = branch.blocks["flux_series"][self.manifest.schedule.first_steady_row :]
        series = rows.reshape(-1, *rows.shape[2:])
        if not np.isfinite(series).all():
            return
        species_currents = range(SPECIES, series.shape[1])
        for start in range(0, len(series) - self._length + 1, self._length):
            piece = series[start : start + self._length]
            for flux, periodogram in self._periodograms.items():
                periodogram.add(piece[:, [flux, *species_currents]])

    def _to_conductivity(self) -> float:
        """Return dt / (V k_B T²), which takes a sum over lags to W/(m K)."""
        geometry = self.manifest.geometry
        volume = geometry.length * geometry.area
        kT = self.manifest.temperature_K * KELVIN
        return self._interval / (volume * kT**2) * METRE * KELVIN / WATT

    def reduce(self, run: Run) -> GreenKubo:
        """Fit the spectra of both fluxes at zero frequency."""
        beads, centroids = self._periodograms[BEADS], self._periodograms[CENTROIDS]
        spectrum, freedoms = beads.reduced()
        limit = limit_at_zero(spectrum, freedoms, beads.inflation)
        centroid_limit = limit_at_zero(*centroids.reduced(), centroids.inflation)

        springs = spring_frequencies(self.manifest.nbeads, self.manifest.temperature_K * KELVIN)
        turns = self._turns(run, springs.max())
        conductivity = self._conductivity(run, limit, turns)
        autocorrelation = None
        if conductivity.is_known:
            autocorrelation = self._autocorrelation(spectrum, freedoms, limit)
        return GreenKubo(
            conductivity,
            self._conductivity(run, centroid_limit, self._turns(run, spring=0.0)),
            fitted_range=2 * np.pi * limit.frequencies / (self._length * self._interval),
            is_resolved=limit.is_resolved,
            turns=turns,
            autocorrelation=autocorrelation,
        )

    def _conductivity(self, run: Run, limit: Limit, turns: float) -> Estimate:
        mean = np.array(self._to_conductivity() * limit.value / 2)
        return Estimate(mean, mean * limit.relative_error).withheld_for(
            reasons.no_fit(run, limit), reasons.folded(run.manifest, turns)
        )

    def _turns(self, run: Run, spring: float) -> float:
        """Return the turns between two samples of the fastest vibration, stiffened by a spring.

        A species' mean squared frequency is <F²> / <p²>.
        """
        squared_forces, squared_momenta = run.steady.means["stiffness"][0].T
        squared_frequencies = squared_forces / np.where(
            squared_momenta > 0, squared_momenta, np.inf
        )
        fastest = _FASTEST_OVER_TYPICAL * np.sqrt(squared_frequencies.max())
        return float(np.hypot(fastest, spring) * self._interval / (2 * np.pi))

    def _autocorrelation(self, spectrum: Floats, freedoms: int, limit: Limit) -> Autocorrelation:
        """Transform the spectrum back. The errors are those of a Gaussian series."""
        scale = self._to_conductivity()
        # Each piece has lost its mean, so the fit stands in at zero frequency.
        correlation = fft.irfft(np.append(limit.value, spectrum[1:]), self._length)
        lags = np.arange(min(_SHOWN_PERIODS * self._length // limit.frequencies, self._length // 4))
        points = freedoms * self._length

        noise = np.sqrt(np.mean(spectrum**2) * np.where(lags == 0, 2, 1) / points)
        values = Estimate(correlation[lags], noise).times(scale * PICOSECOND / self._interval)
        trapezoid_sums = correlation.cumsum() - (correlation[0] + correlation) / 2
        integral_errors = scale * limit.value * np.sqrt(lags / points)
        integral = Estimate(scale * trapezoid_sums[lags], integral_errors)
        return Autocorrelation(lags * self._interval / PICOSECOND, values, integral)
