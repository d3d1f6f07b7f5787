"""The limit of a power spectrum at zero frequency.

By the Wiener-Khinchin theorem, the spectrum of a series with the autocorrelation function C has

    S(0) = sum_k C(k),    over lags k of both signs.

Times the interval between samples, that is twice the integral of C from zero to infinity. Taking
it from the spectrum needs no choice of a time at which to end the integral.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import digamma, polygamma

from ipi_npi.base.arrays import Floats

# The share of a piece that is tapered, half of it at each end.
_TAPERED_SHARE = 0.1
# A mix of channels with less than this share of the largest variance is taken to be constant.
_SMALLEST_CHANNEL = 1e-5
# The powers of the frequency in the fit. A spectrum is even.
_POWERS = (0, 2, 4)
_FEWEST_FREQUENCIES = 12
_RANGE_GROWTH = 2**0.5
# Two fits agree if they differ by at most this many standard errors of their difference.
_CONSISTENT_ERRORS = 2.7


class CrossPeriodogram:
    """The cross-spectra of several channels, summed over independent pieces of equal length.

    With X_i(f) the discrete Fourier transform of a tapered piece of channel i, less its mean,

        S_ij(f) = sum over pieces of X_i(f) conj(X_j(f)) / length.

    Channel 0 is the signal. The others are series of which any amount may be mixed into it.

    Attributes:
        length: The samples in a piece.
        pieces: How many have been added.
        inflation: The factor by which the taper raises the variance of a mean over frequencies,
            since it ties neighbours together. It is the mean of the taper's fourth power.
    """

    def __init__(self, length: int, channels: int) -> None:
        self.length = length
        self.pieces = 0
        self._sums = np.zeros((length // 2 + 1, channels, channels), complex)
        self._taper = _tukey_taper(length)
        self.inflation = float(np.mean(self._taper**4))

    def add(self, series: Floats) -> None:
        """Add pieces, given as an array of shape (length, channels, pieces)."""
        tapered = (series - series.mean(axis=0)) * self._taper[:, None, None]
        transforms = fft.rfft(tapered, axis=0)
        self._sums += transforms @ transforms.conj().transpose(0, 2, 1) / self.length
        self.pieces += series.shape[2]

    def reduced(self) -> tuple[Floats, int]:
        """Return the signal's spectrum less all that the other channels explain.

        This is the Schur complement of Bertossa, Grasselli, Ercole and Baroni, Phys. Rev. Lett.
        122, 255901 (2019). With o for the other channels, of which r are independent,

            S(f) = (S_00 - S_0o S_oo^-1 S_o0) / (pieces - r).

        Returns:
            The spectrum at the length // 2 + 1 frequencies from zero on, in the signal's unit
            squared, and pieces - r, the pieces' worth of data behind it. With too few pieces they
            are NaN and 0.
        """
        signal = self._sums[:, 0, 0]
        others = self._sums[:, 1:, 1:]

        # A conservation law makes some mix of the other channels constant. That is left out.
        variances, mixes = np.linalg.eigh(others.real.mean(axis=0))
        varying = mixes[:, variances > _SMALLEST_CHANNEL * variances.max(initial=0)]
        freedoms = self.pieces - varying.shape[1]
        if freedoms < 1:
            return np.full(len(signal), np.nan), 0

        cross = self._sums[:, 1:, 0] @ varying
        inverse = np.linalg.pinv(varying.T @ others @ varying)
        explained = np.einsum("fi,fij,fj->f", cross.conj(), inverse, cross)
        return (signal - explained).real / freedoms, freedoms


def _tukey_taper(length: int) -> Floats:
    """Return weights with a mean square of 1 that fall to zero at both ends, as sin^2.

    They keep strong peaks from leaking into the lowest frequencies.
    """
    samples = np.arange(length)
    from_nearer_end = np.minimum(samples + 0.5, length - 0.5 - samples)
    ramp_length = _TAPERED_SHARE * length / 2
    ramp = (from_nearer_end / ramp_length).clip(max=1)
    taper = np.sin(np.pi / 2 * ramp) ** 2
    return taper / np.sqrt(np.mean(taper**2))


@dataclass(frozen=True)
class Limit:
    """A spectrum's limit at zero frequency.

    Attributes:
        value: The limit, in the spectrum's unit, or NaN if there was too little to fit.
        relative_error: Its standard error, as a share of it.
        frequencies: How many of the lowest frequencies were fitted.
        is_resolved: Whether the spectrum was smooth over enough frequencies to trust the fit.
    """

    value: float
    relative_error: float
    frequencies: int
    is_resolved: bool


def limit_at_zero(spectrum: Floats, freedoms: int, inflation: float = 1.0) -> Limit:
    """Extrapolate a measured spectrum to zero frequency, by fitting ln S = a + b f^2 + c f^4.

    A mean of n periodograms is S times a chi-squared variable over its 2 n degrees of freedom. So
    its logarithm has the bias digamma(n) - ln n and the variance trigamma(n), whatever S is
    (Ercole, Marcolongo and Baroni, Sci. Rep. 7, 15835 (2017)).

    The fit over the widest range that agrees with all narrower ones is biased by about its error,
    so a third of that range is taken. The error includes the change on doubling the chosen range,
    which stands for what bias is left.

    Args:
        spectrum: The values at evenly spaced frequencies, from zero to the highest.
        freedoms: The number n of periodograms behind it.
        inflation: See `CrossPeriodogram`.
    """
    # Zero frequency has lost the mean, and the highest frequency has another distribution.
    usable = spectrum[1:-1]
    if len(usable) < _FEWEST_FREQUENCIES or freedoms == 0 or not (usable > 0).all():
        return Limit(value=np.nan, relative_error=np.nan, frequencies=0, is_resolved=False)

    logarithms = np.log(usable) + np.log(freedoms) - digamma(freedoms)
    variance = float(polygamma(1, freedoms)) * inflation

    widest = _widest_consistent_range(logarithms, variance)
    chosen = max(widest // 3, _FEWEST_FREQUENCIES)
    doubled = min(2 * chosen, widest)
    fit = _fit_intercept(logarithms[:chosen], variance)
    bias = fit.value - _fit_intercept(logarithms[:doubled], variance).value
    return Limit(
        value=float(np.exp(fit.value)),
        relative_error=float(np.hypot(fit.variance**0.5, bias)),
        frequencies=chosen,
        is_resolved=widest >= 2 * _FEWEST_FREQUENCIES,
    )


class _Intercept(NamedTuple):
    value: float
    variance: float


def _fit_intercept(logarithms: Floats, variance: float) -> _Intercept:
    """Fit the polynomial by least squares to values that each have this variance."""
    count = len(logarithms)
    frequencies = np.arange(1, count + 1) / count
    design = frequencies[:, None] ** _POWERS
    weights = np.linalg.pinv(design)[0]  # of each value in the constant term
    return _Intercept(float(weights @ logarithms), variance * float(weights @ weights))


def _widest_consistent_range(logarithms: Floats, variance: float) -> int:
    """Return the most frequencies whose fit agrees with the fits over all narrower ranges."""
    widest = _FEWEST_FREQUENCIES
    narrower_fits: list[_Intercept] = []
    count = _FEWEST_FREQUENCIES
    # A narrow range may disagree by chance, so the search goes on past a disagreement.
    while count <= len(logarithms):
        fit = _fit_intercept(logarithms[:count], variance)
        if all(_agree(fit, narrower) for narrower in narrower_fits):
            widest = count
        narrower_fits.append(fit)
        count = round(count * _RANGE_GROWTH)
    return widest


def _agree(wide: _Intercept, narrow: _Intercept) -> bool:
    # The wide fit holds the narrow one's data, so their variances subtract.
    variance_of_difference = narrow.variance - wide.variance
    return (wide.value - narrow.value) ** 2 <= _CONSISTENT_ERRORS**2 * variance_of_difference
