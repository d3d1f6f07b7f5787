"""Gaussian noise with a Bose-Einstein spectrum, for the classical Langevin step of a quantum bath.

It is white noise through a finite filter. The white noise of each atom and block of time is a
function of one seed, so the seed and a count of steps are the whole state, and memory does not
grow. Everything is in atomic units, in which hbar is 1 and a temperature is kT.
"""

import numpy as np
from scipy import fft
from scipy.special import exprel

from ipi_npi.base import limits
from ipi_npi.base.arrays import Floats, Ints, Singles
from ipi_npi.base.errors import InputError
from ipi_npi.rings.ring import NOWHERE

# The filter's least length, in units of hbar / kT of the coldest bath and in steps.
_SPAN = 32
_FEWEST_TAPS = 64
# Baths at one temperature get this relative difference, which turns a quotient into a slope.
_SMALLEST_BIAS = 1e-6


def mode_energy(frequency: Floats, temperature: float, zero_point: bool = False) -> Floats:
    """Return the mean energy of a quantum oscillator at each angular frequency omega.

        E = hbar omega / (exp(hbar omega / kT) - 1)

    With `zero_point`, hbar omega / 2 is added. At omega = 0 it is kT.
    """
    thermal_energy = temperature / exprel(frequency / temperature)
    if zero_point:
        return thermal_energy + frequency / 2
    return thermal_energy


def quantum_weights(frequencies: Floats, hot: float, cold: float) -> Floats:
    """Return hbar w (n_hot - n_cold) / k (T_hot - T_cold), with the Bose-Einstein occupations n.

    It is 1 for soft modes, and falls to 0 above kT / hbar. The arguments are in atomic units.
    """
    cold = min(cold, hot * (1 - _SMALLEST_BIAS))
    return (mode_energy(frequencies, hot) - mode_energy(frequencies, cold)) / (hot - cold)


class QuantumNoise:
    """Noise whose spectrum is E(omega) / kT times that of unit white noise, with E `mode_energy`.

    The filter's response to a frequency is therefore sqrt(E(omega) / kT). Its length in steps, the
    number of its *taps*, is also that of the blocks of time for which noise is made at once.

    Args:
        spectra: For the index of each quantum bath, its kT and whether it has zero-point noise.
        natoms: The number of atoms in the system.
        dt: The time between two values of the noise.

    Raises:
        InputError: If a bath is so cold that its filter would be too long.
    """

    def __init__(self, spectra: dict[int, tuple[float, bool]], natoms: int, dt: float) -> None:
        coldest = min(temperature for temperature, _ in spectra.values())
        steps_in_span = _SPAN / (coldest * dt)
        next_power_of_two = 2 ** int(np.ceil(np.log2(steps_in_span)))
        self._taps = max(_FEWEST_TAPS, next_power_of_two)
        if self._taps > limits.NOISE_TAPS:
            raise InputError(
                "a quantum bath this cold would remember more than the limit of "
                f"{limits.NOISE_TAPS:,} time steps",
                "bath",
            )

        frequencies = 2 * np.pi * fft.rfftfreq(self._taps, dt)
        self._filters = {}
        for bath, (temperature, zero_point) in spectra.items():
            response = np.sqrt(mode_energy(frequencies, temperature, zero_point) / temperature)
            weights = fft.fftshift(fft.irfft(response))
            # Padded to two blocks and conjugated, it slides along the noise without wrapping round.
            self._filters[bath] = fft.rfft(weights, 2 * self._taps).conj().astype(np.complex64)

        # The noise of the present block, and for each atom the bath that it was made for.
        self._block = -1
        self._values = np.zeros((natoms, self._taps, 3), np.float32)
        self._made_for = np.full(natoms, NOWHERE)

    def at(self, seed: int, count: int, atoms: Ints, baths: Ints) -> Singles:
        """Return the noise of step `count`, (n, 3), for n atoms and the bath that each is in."""
        block, offset = divmod(count, self._taps)
        if block != self._block:
            self._block = block
            self._made_for[:] = NOWHERE
        for index in np.flatnonzero(self._made_for[atoms] != baths):
            self._make_block(seed, atoms[index], baths[index])
        return self._values[atoms, offset]

    def _make_block(self, seed: int, atom: int, bath: int) -> None:
        """Make one atom's noise for this block, from the white noise of this block and the next."""
        white_blocks = []
        for block in (self._block, self._block + 1):
            stream = np.random.default_rng([seed, atom, block])
            white_blocks.append(stream.standard_normal((3, self._taps), np.float32))
        white = np.hstack(white_blocks)
        coloured = fft.irfft(fft.rfft(white) * self._filters[bath])
        self._values[atom] = coloured[:, : self._taps].T
        self._made_for[atom] = bath
