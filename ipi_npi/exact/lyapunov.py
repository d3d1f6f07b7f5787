"""The steady state that NPI reaches in a harmonic system, from Lyapunov's equation.

The formulas are in mass-weighted coordinates and atomic units, with hbar = k_B = 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import KELVIN, WATT
from ipi_npi.exact.motion import NEGLIGIBLE, motion_of
from ipi_npi.exact.system import HarmonicSystem, require_positive


@dataclass(frozen=True)
class SteadyState:
    """The bead-averaged powers and temperatures of a steady state.

    Attributes:
        mode_power_W: The power that each bath gives to each normal mode of the ring, of shape
            (modes, baths). It is positive into the system, and mode 0 is the centroid.
        temperature_K: The kinetic temperature of each coordinate, of shape (n,).
    """

    mode_power_W: Floats
    temperature_K: Floats

    @property
    def power_W(self) -> Floats:
        """The power that each bath gives to the whole ring, of shape (baths,)."""
        return self.mode_power_W.sum(axis=0)


def npi_steady_state(system: HarmonicSystem, nbeads: int, temperature_K: float) -> SteadyState:
    """Solve for the steady state of NPI, in the limit of a zero time step.

    The normal modes of the ring do not interact in a harmonic system. Mode k is a classical copy
    of the system in which every coordinate is also pinned at the free ring's frequency

        omega_k = 2 P T sin(pi k / P).

    The powers of the P copies add up, and their temperatures are averaged.

    Args:
        system: The system and its baths.
        nbeads: The number of beads, P. One bead gives the classical steady state.
        temperature_K: The temperature T that sets the springs of the ring.

    Raises:
        InputError: If some motion is not damped by any bath.
    """
    require_positive(nbeads=nbeads, temperature_K=temperature_K)
    highest = 2 * nbeads * temperature_K * KELVIN
    ring_frequencies = highest * np.sin(np.pi * np.arange(nbeads) / nbeads)
    powers = []
    temperatures = []
    for ring_frequency in ring_frequencies:
        power, temperature = _solve_mode(system, ring_frequency)
        powers.append(power)
        temperatures.append(temperature)
    return SteadyState(np.array(powers) / WATT, np.mean(temperatures, axis=0) / KELVIN)


def _solve_mode(system: HarmonicSystem, ring_frequency: float) -> tuple[Floats, Floats]:
    """Solve for the steady state of one normal mode of the ring.

    With A and D of `Motion`, the steady covariance S = <x x^T> solves Lyapunov's equation,

        A S + S A^T = -2 sum_b T_b D_b,

    and bath b gives the power trace(D_b (T_b - S)).

    Returns:
        The power of each bath, (baths,), and the kinetic temperature of each coordinate, (n,).
    """
    motion = motion_of(system, ring_frequency)
    slowest_decay = -np.linalg.eigvals(motion.drift).real.max()
    if slowest_decay < NEGLIGIBLE * system._frictions.min():
        raise InputError("some motion reaches no bath, so the steady state is not unique")

    diffusion = system._temperatures @ motion.dampings
    covariance = solve_continuous_lyapunov(motion.drift, -2 * np.diag(diffusion))
    variances = np.diag(covariance)
    shortfalls = system._temperatures[:, None] - variances
    return (motion.dampings * shortfalls).sum(axis=1), variances[motion.momenta]
