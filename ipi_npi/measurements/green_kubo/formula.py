"""The Green-Kubo formula, for the energy flux J of the whole cell along one direction:

    k = integral from 0 to infinity of <J(0) J(t)> dt / (V k_B T²)

The integral is half of the flux's power spectrum at zero frequency, and is taken from there. A
branch keeps the energy and the cell of its branch point, so each has its own T and V.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import KELVIN, METRE, PICOSECOND, WATT
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.statistics.zero_frequency import CrossPeriodogram, Limit, limit_at_zero

# Removing a kind's current uses up one independent piece of the series. So many must be left.
_SPARE_PIECES = 5
_SHOWN_PERIODS = 2  # of the highest frequency that was fitted


@dataclass(frozen=True)
class Autocorrelation:
    """The flux's autocorrelation against the lag, scaled so that its integral is a conductivity."""

    lag_ps: Floats
    values_W_per_m_K_ps: Estimate
    integral_W_per_m_K: Estimate


@dataclass(frozen=True)
class Fit:
    """What the spectrum of one flux gives.

    Attributes:
        conductivity_W_per_m_K: NaN if there was too little to fit.
        fitted_range: The highest angular frequency of the fit, in atomic units; 0 without a fit.
        limit: The spectrum's limit, which knows whether the branches were long enough.
    """

    conductivity_W_per_m_K: Estimate
    fitted_range: float
    limit: Limit


class FluxSpectrum:
    """Cuts each branch's flux into pieces of equal length, and sums their periodograms.

    Args:
        shape: That of a whole branch's series: (samples, 1 + kinds of atoms, directions).
        branches: The number of branches that the run is to have.
        interval: The time between samples, in atomic units.
    """

    def __init__(self, shape: tuple[int, int, int], branches: int, interval: float) -> None:
        samples, channels, directions = shape
        pieces_needed = channels - 1 + _SPARE_PIECES
        self._cuts = math.ceil(pieces_needed / (directions * branches))
        self._length = max(samples // self._cuts, 1)  # of a piece, in samples
        self._interval = interval
        self._periodogram = CrossPeriodogram(self._length, channels)
        # This takes a sum over lags to W/(m K).
        self._to_conductivity = interval * METRE * KELVIN / WATT

    def add_branch(self, series: Floats, kT: float, volume: float) -> None:
        """Add as many whole pieces as a branch has so far. All is in atomic units.

        Args:
            series: The energy flux, and then each kind's sum of velocities, along the middle axis.
            kT: The branch's mean temperature.
            volume: Its volume.
        """
        cuts = min(len(series) // self._length, self._cuts)
        if cuts == 0 or not kT > 0 or not np.isfinite(series).all():
            return
        pieces = np.split(series[: cuts * self._length], cuts)
        self._periodogram.add(np.concatenate(pieces, axis=2), scale=1 / (kT * math.sqrt(volume)))

    def fit(self) -> Fit:
        """Extrapolate the spectrum to zero frequency."""
        periodogram = self._periodogram
        limit = limit_at_zero(*periodogram.reduced(), periodogram.inflation, periodogram.scatter)
        mean = np.array(self._to_conductivity * limit.value / 2)
        fitted_range = 2 * np.pi * limit.frequencies / (self._length * self._interval)
        return Fit(Estimate(mean, mean * limit.relative_error), fitted_range, limit)

    def autocorrelation(self, limit: Limit) -> Autocorrelation:
        """Transform the spectrum back. The errors are those of a Gaussian series."""
        spectrum, freedoms = self._periodogram.reduced()
        scale = self._to_conductivity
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
