"""Gaussian noise with a Bose-Einstein spectrum, for the classical Langevin step of a quantum bath.

It is white noise through a finite filter. The white noise of each atom and block of time is a function of
one seed, so the seed and a count of steps are the whole state, and memory does not grow.
"""

import numpy as np
from scipy import fft
from scipy.special import exprel

from ipi_npi.base import limits
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError

# The filter's length in units of hbar / kT of the coldest bath.
_SPAN = 32


def mode_energy(frequency: Floats, temperature: float, zero_point: bool = False) -> Floats:
    """The mean energy of a quantum oscillator."""
    return temperature / exprel(frequency / temperature) + zero_point * frequency / 2


class QuantumNoise:
    """`spectra` maps the index of each quantum bath to its temperature and whether it has zero-point noise."""

    def __init__(self, spectra: dict[int, tuple[float, bool]], natoms: int, dt: float) -> None:
        coldest = min(temperature for temperature, _ in spectra.values())
        self._taps = 2 ** max(6, int(np.ceil(np.log2(_SPAN / (coldest * dt)))))
        if self._taps > limits.NOISE_TAPS:
            raise InputError(
                f"a quantum bath this cold would remember more than the limit of {limits.NOISE_TAPS:,} time steps",
                "bath",
            )
        frequencies = 2 * np.pi * fft.rfftfreq(self._taps, dt)
        self._filters = {}
        for bath, (temperature, zero_point) in spectra.items():
            response = fft.fftshift(
                fft.irfft(np.sqrt(mode_energy(frequencies, temperature, zero_point) / temperature))
            )
            self._filters[bath] = fft.rfft(response, 2 * self._taps).conj().astype(np.complex64)
        self._values = np.zeros((natoms, self._taps, 3), np.float32)
        self._made_for = np.full(natoms, -1)  # the bath whose noise each atom's values hold
        self._block = -1

    def at(self, seed: int, count: int, atoms: Ints, baths: Ints) -> Floats:
        """(atoms, 3): what stands in for unit white noise in step `count`, for atoms in these baths."""
        block, offset = divmod(count, self._taps)
        if block != self._block:
            self._block, self._made_for[:] = block, -1
        for index in np.flatnonzero(self._made_for[atoms] != baths):
            self._fill(seed, atoms[index], baths[index])
        return self._values[atoms, offset]

    def _fill(self, seed: int, atom: int, bath: int) -> None:
        streams = (
            np.random.default_rng([seed, atom, block]) for block in (self._block, self._block + 1)
        )
        white = np.hstack(
            [stream.standard_normal((3, self._taps), np.float32) for stream in streams]
        )
        self._values[atom] = fft.irfft(fft.rfft(white) * self._filters[bath])[:, : self._taps].T
        self._made_for[atom] = bath
