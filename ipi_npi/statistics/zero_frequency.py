"""The limit of a power spectrum at zero frequency.

By the Wiener-Khinchin theorem, the spectrum of a series with the autocorrelation function C has

    S(0) = sum_k C(k),    over lags k of both signs.

Times the interval between samples, that is twice the integral of C from zero to infinity. Taking
it from the spectrum needs no choice of a time at which to end the integral.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import digamma, polygamma

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.statistics.estimates import standard_error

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
# Each band of frequencies begins this many times as high as the one before.
_BAND_GROWTH = 1.15
# The mean of this many values of a periodogram is hardly ever off by a factor of 2.
_VALUES_OF_A_LEVEL = 24
# A fit is trusted if the spectrum's plateau spans so many frequencies, and so many values of all
# the periodograms. With fewer, the slow tail of solid argon's flux can hide in the noise.
_PLATEAU_FREQUENCIES = 12
_PLATEAU_VALUES = 200
# The share of the limit that such a tail may still hide where a fit is only just trusted. Like the
# bias from a spectrum's curvature, it falls as the square of the resolution.
_HIDDEN_SHARE = 0.25


class CrossPeriodogram:
    """The cross-spectra of several channels, summed over independent pieces of equal length.

    With X_i(f) the discrete Fourier transform of a tapered piece of channel i, less its mean,

        S_ij(f) = sum over pieces of X_i(f) conj(X_j(f)) / length.

    Channel 0 is the signal. The others are series of which any amount may be mixed into it.

    Attributes:
        length: The samples in a piece.
        inflation: The factor by which the taper raises the variance of a mean over frequencies,
            since it ties neighbours together. It is the mean of the taper's fourth power.
    """

    def __init__(self, length: int, channels: int) -> None:
        self.length = length
        self._run_pieces: list[int] = []
        self._sums = np.zeros((length // 2 + 1, channels, channels), complex)
        self._band_starts = _band_starts(len(self._sums))
        self._band_sums: list[np.ndarray] = []  # of each run
        self._taper = _tukey_taper(length)
        self.inflation = float(np.mean(self._taper**4))

    def add(self, series: Floats, scale: float = 1.0) -> None:
        """Add one run's pieces, of shape (length, channels, pieces), each times `scale`."""
        tapered = (series - series.mean(axis=0)) * self._taper[:, None, None]
        transforms = scale * fft.rfft(tapered, axis=0)
        products = transforms @ transforms.conj().transpose(0, 2, 1) / self.length
        self._sums += products
        self._band_sums.append(np.add.reduceat(products, self._band_starts))
        self._run_pieces.append(series.shape[2])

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
        freedoms = sum(self._run_pieces) - self._varying_mixes().shape[1]
        if freedoms < 1:
            return np.full(len(self._sums), np.nan), 0
        explained = np.einsum("fi,fi->f", self._sums[:, 0, 1:], self._regression(self._sums))
        return (self._sums[:, 0, 0] - explained).real / freedoms, freedoms

    def scatter(self, weights: Floats) -> float:
        """Return the standard error of sum_f w(f) ln S(f) that the runs' scatter gives.

        A run with the share q of the pieces and the share p(f) of the reduced spectrum moves that
        sum by sum_f w(f) (p(f) - q). The shares are kept for narrow bands of frequencies.

        Args:
            weights: The w(f) of the lowest frequencies, from the first above zero on.

        Returns:
            That error, or 0 for a single run.
        """
        pieces = np.array(self._run_pieces)
        if len(pieces) < 2:
            return 0.0
        starts = self._band_starts[self._band_starts <= len(weights)]
        band_weights = np.add.reduceat(weights, starts - 1)
        band_sums = np.array([sums[: len(starts)] for sums in self._band_sums])

        # In each band, this mix of the channels is the signal less what the others explain.
        amounts = self._regression(band_sums.sum(axis=0))
        mix = np.hstack([np.ones((len(starts), 1)), -amounts])
        powers = np.einsum("bi,rbij,bj->rb", mix.conj(), band_sums, mix).real
        excess = powers / powers.sum(axis=0) - pieces[:, None] / pieces.sum()
        return float(standard_error(excess @ band_weights))

    def _varying_mixes(self) -> Floats:
        """Return, as columns, the mixes of the other channels that no conservation law fixes."""
        variances, mixes = np.linalg.eigh(self._sums[:, 1:, 1:].real.mean(axis=0))
        return mixes[:, variances > _SMALLEST_CHANNEL * variances.max(initial=0)]

    def _regression(self, sums: np.ndarray) -> np.ndarray:
        """Return S_oo^-1 S_o0, with the shape (frequencies, other channels)."""
        varying = self._varying_mixes()
        inverse = np.linalg.pinv(varying.T @ sums[:, 1:, 1:] @ varying)
        return np.einsum("fij,fj->fi", inverse, sums[:, 1:, 0] @ varying) @ varying.T


def _band_starts(frequencies: int) -> Ints:
    """Return the first index of each band. The lowest bands hold one frequency each."""
    bands = math.ceil(math.log(frequencies, _BAND_GROWTH))
    starts = np.unique((_BAND_GROWTH ** np.arange(bands)).astype(np.int64))
    return starts[starts < frequencies]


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
        length_needed: How many times as long the pieces must at least be, to trust the fit.
        data_needed: How many times as much data that takes, from more pieces or longer ones.
    """

    value: float
    relative_error: float
    frequencies: int
    length_needed: float = math.inf
    data_needed: float = math.inf

    @property
    def is_resolved(self) -> bool:
        """Whether the series is long enough beside its memory to trust the fit."""
        return self.length_needed <= 1 and self.data_needed <= 1


def limit_at_zero(
    spectrum: Floats,
    freedoms: int,
    inflation: float = 1.0,
    scatter: Callable[[Floats], float] | None = None,
) -> Limit:
    """Extrapolate a measured spectrum to zero frequency, by fitting ln S = a + b f^2 + c f^4.

    A mean of n periodograms is S times a chi-squared variable over its 2 n degrees of freedom. So
    its logarithm has the bias digamma(n) - ln n and the variance trigamma(n), whatever S is
    (Ercole, Marcolongo and Baroni, Sci. Rep. 7, 15835 (2017)).

    The fit over the widest range that agrees with all narrower ones is biased by about its error,
    so a third of that range is taken. The error includes the change on doubling the chosen range,
    which stands for what bias is left. Runs may differ by more than their periodograms' noise, so
    their scatter takes the place of that noise where it is the larger.

    Noise can make a slow part look absent, and the fit is then low, with a small error. So trust
    is judged by how much data lies on the spectrum's plateau, and the error has an allowance for
    a hidden part, which fades as that data grows.

    Args:
        spectrum: The values at evenly spaced frequencies, from zero to the highest.
        freedoms: The number n of periodograms behind it.
        inflation: See `CrossPeriodogram`.
        scatter: `CrossPeriodogram.scatter`, if the periodograms are from several runs.
    """
    # Zero frequency has lost the mean, and the highest frequency has another distribution.
    usable = spectrum[1:-1]
    if len(usable) < _FEWEST_FREQUENCIES or freedoms == 0 or not (usable > 0).all():
        return Limit(value=np.nan, relative_error=np.nan, frequencies=0)

    logarithms = np.log(usable) + np.log(freedoms) - digamma(freedoms)
    variance = float(polygamma(1, freedoms)) * inflation

    widest = _widest_consistent_range(logarithms, variance)
    chosen = max(widest // 3, _FEWEST_FREQUENCIES)
    doubled = min(2 * chosen, widest)
    fit = _fit_intercept(logarithms[:chosen], variance)
    bias = fit.value - _fit_intercept(logarithms[:doubled], variance).value
    noise = fit.variance**0.5
    if scatter:
        noise = max(noise, scatter(_intercept_weights(chosen)))

    value = float(np.exp(fit.value))
    plateau = _plateau(usable, value, freedoms)
    length_needed = _PLATEAU_FREQUENCIES / plateau
    data_needed = _PLATEAU_VALUES / (plateau * freedoms)
    shortness = min(max(length_needed, data_needed), 1)
    hidden = _HIDDEN_SHARE * shortness**2
    return Limit(
        value=value,
        relative_error=math.hypot(noise, bias, hidden),
        frequencies=chosen,
        length_needed=max(length_needed, 2 * _FEWEST_FREQUENCIES / widest),
        data_needed=data_needed,
    )


def _plateau(spectrum: Floats, limit: float, freedoms: int) -> int:
    """Return over how many frequencies the spectrum stays within a factor of 2 of its limit.

    That is the lowest n for which its mean over the frequencies from n + 1 to 2 n does not.
    """
    most = len(spectrum) // 2
    counts = np.arange(math.ceil(_VALUES_OF_A_LEVEL / freedoms), most)
    sums = np.append(0, spectrum.cumsum())
    levels = (sums[2 * counts] - sums[counts]) / counts
    has_left = (levels < limit / 2) | (levels > 2 * limit)
    return int(counts[has_left].min(initial=most))


class _Intercept(NamedTuple):
    value: float
    variance: float


def _intercept_weights(count: int) -> Floats:
    """Return the weight of each of `count` values in the constant term of their polynomial."""
    frequencies = np.arange(1, count + 1) / count
    design = frequencies[:, None] ** _POWERS
    return np.linalg.pinv(design)[0]


def _fit_intercept(logarithms: Floats, variance: float) -> _Intercept:
    """Fit the polynomial by least squares to values that each have this variance."""
    weights = _intercept_weights(len(logarithms))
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
