"""The limit of a power spectrum at zero frequency, which is twice the whole integral of the autocorrelation."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import digamma, polygamma

from ipi_npi.base.arrays import Floats

_TAPERED_SHARE = 0.1
_SMALLEST_CHANNEL = 1e-5  # of the largest one's variance; a conserved momentum leaves less
_POWERS = (0, 2, 4)
_FEWEST_FREQUENCIES = 12
_CONSISTENT_ERRORS = 2.7


class CrossPeriodogram:
    """Sums over independent pieces of `length` samples. Channel 0 is the signal; the others may be mixed into it."""

    def __init__(self, length: int, channels: int) -> None:
        self.length, self.pieces = length, 0
        self._sums = np.zeros((length // 2 + 1, channels, channels), complex)
        edges = np.minimum(np.arange(length) + 0.5, length - 0.5 - np.arange(length)) / (
            _TAPERED_SHARE * length / 2
        )
        taper = np.sin(np.pi / 2 * edges.clip(max=1)) ** 2
        self._taper = taper / np.sqrt(np.mean(taper**2))
        # The taper keeps strong peaks from leaking, and ties neighbouring frequencies together a little.
        self.inflation = float(np.mean(self._taper**4))

    def add(self, series: Floats) -> None:
        """(length, channels, pieces)."""
        spectra = fft.rfft((series - series.mean(axis=0)) * self._taper[:, None, None], axis=0)
        self._sums += spectra @ spectra.conj().transpose(0, 2, 1) / self.length
        self.pieces += series.shape[2]

    def reduced(self) -> tuple[Floats, int]:
        """The signal's spectrum less all that the other channels explain, and the pieces' worth of data behind it.

        This is the Schur complement of Bertossa, Grasselli, Ercole and Baroni, Phys. Rev. Lett. 122, 255901 (2019).
        """
        sums, others = self._sums, self._sums[:, 1:, 1:]
        variances, directions = np.linalg.eigh(others.real.mean(axis=0))
        kept = directions[:, variances > _SMALLEST_CHANNEL * variances.max(initial=0)]
        freedoms, cross = self.pieces - kept.shape[1], sums[:, 1:, 0] @ kept
        if freedoms < 1:
            return np.full(len(sums), np.nan), 0
        explained = np.einsum(
            "fi,fij,fj->f", cross.conj(), np.linalg.pinv(kept.T @ others @ kept), cross
        )
        return (sums[:, 0, 0] - explained).real / freedoms, freedoms


@dataclass(frozen=True)
class Limit:
    value: float
    relative_error: float
    frequencies: int  # that were fitted
    is_resolved: bool  # whether the spectrum was smooth over enough of them


def limit_at_zero(spectrum: Floats, freedoms: int, inflation: float = 1.0) -> Limit:
    """Fits an even polynomial to the logarithm, over a third of the widest range that agrees with all narrower ones.

    The widest range is biased by about its error. The error includes the change on doubling the chosen range, which
    stands for what bias is left.
    """
    usable = spectrum[1:-1]
    if len(usable) < _FEWEST_FREQUENCIES or not (freedoms and (usable > 0).all()):
        return Limit(np.nan, np.nan, 0, False)
    logarithms = np.log(usable) + np.log(freedoms) - digamma(freedoms)
    variance = float(polygamma(1, freedoms)) * inflation

    def fit(count: int) -> tuple[float, float]:
        weights = np.linalg.pinv((np.arange(1, count + 1)[:, None] / count) ** _POWERS)[0]
        return float(weights @ logarithms[:count]), variance * float(weights @ weights)

    fits, count, widest = [fit(_FEWEST_FREQUENCIES)], _FEWEST_FREQUENCIES, _FEWEST_FREQUENCIES
    while (count := round(count * 2**0.5)) <= len(usable):
        value, spread = fit(count)
        # A narrow range may disagree by chance, so the search goes on past it.
        if all(
            (value - other) ** 2 <= _CONSISTENT_ERRORS**2 * (wider - spread)
            for other, wider in fits
        ):
            widest = count
        fits.append((value, spread))
    count = max(widest // 3, _FEWEST_FREQUENCIES)
    value, spread = fit(count)
    error = float(np.hypot(spread**0.5, value - fit(min(2 * count, widest))[0]))
    return Limit(float(np.exp(value)), error, count, widest >= 2 * _FEWEST_FREQUENCIES)
