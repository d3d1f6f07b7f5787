"""The steady state that NPI reaches in a harmonic system, from Lyapunov's equation.

The formulas are in mass-weighted coordinates and atomic units, with hbar = k_B = 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_continuous_lyapunov

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import KELVIN, WATT
from ipi_npi.exact.system import HarmonicSystem, require_positive

# An eigenvalue this small, relative to its natural scale, counts as zero.
_NEGLIGIBLE = 1e-12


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

    The state is x = (y, p, s): the scaled positions, the momenta, and an auxiliary momentum for
    each coordinate in a Drude bath, which takes the friction and the noise in place of p.

        dy/dt =  C^T p
        dp/dt = -C y - gamma p + L s + noise
        ds/dt = -L^T p - s / memory  + noise

    This is dx/dt = A x + noise, with <noise(t) noise(0)^T> = 2 D delta(t). The steady covariance
    S = <x x^T> then solves Lyapunov's equation, A S + S A^T = -2 D.

    Returns:
        The power of each bath, (baths,), and the kinetic temperature of each coordinate, (n,).
    """
    members = system._members
    temperatures = system._temperatures
    size = len(system._stiffness)

    # PILE damps each internal mode critically, and leaves the centroid the bath's own friction.
    is_pile = np.array([bath.mode == "pile" for bath in system.baths])
    frictions = np.where(is_pile & (ring_frequency > 0), 2 * ring_frequency, system._frictions)
    ohmic_frictions = np.where(system._memories == 0, frictions, 0.0)

    # L = sqrt(gamma / memory) links a coordinate in a Drude bath to its auxiliary momentum.
    memories = system._memories @ members
    has_memory = memories > 0
    decay_rates = 1 / memories[has_memory]
    drude_frictions = (system._frictions @ members)[has_memory]
    links = np.eye(size)[:, has_memory] * np.sqrt(drude_frictions * decay_rates)

    coupling = _square_root(system._stiffness + ring_frequency**2 * np.eye(size))  # C
    npositions = coupling.shape[1]
    positions = slice(0, npositions)
    momenta = slice(npositions, npositions + size)
    auxiliaries = slice(npositions + size, None)

    drift = block_diag(  # A
        np.zeros((npositions, npositions)),
        -np.diag(ohmic_frictions @ members),
        -np.diag(decay_rates),
    )
    drift[positions, momenta] = coupling.T
    drift[momenta, positions] = -coupling
    drift[momenta, auxiliaries] = links
    drift[auxiliaries, momenta] = -links.T
    slowest_decay = -np.linalg.eigvals(drift).real.max()
    if slowest_decay < _NEGLIGIBLE * frictions.min():
        raise InputError("some motion reaches no bath, so the steady state is not unique")

    # D is diagonal: friction times temperature, by the fluctuation-dissipation theorem.
    diffusion = np.zeros(len(drift))
    diffusion[momenta] = (ohmic_frictions * temperatures) @ members
    diffusion[auxiliaries] = decay_rates * (temperatures @ members)[has_memory]
    covariance = solve_continuous_lyapunov(drift, -2 * np.diag(diffusion))

    # An Ohmic bath gives each of its coordinates gamma (T - <p^2>), and a Drude bath L <p s>.
    kinetic_temperatures = np.diag(covariance)[momenta]
    shortfalls = members * (temperatures[:, None] - kinetic_temperatures)
    ohmic_power = ohmic_frictions * shortfalls.sum(axis=1)
    drude_power = members @ (links * covariance[momenta, auxiliaries]).sum(axis=1)
    return ohmic_power + drude_power, kinetic_temperatures


def _square_root(stiffness: Floats) -> Floats:
    """Return C with C C^T = K, so that the positions y = C^T q have the energy y^2 / 2.

    C has a column for each normal mode that a spring holds. A free translation has no steady
    distribution, so it is left out.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(stiffness)
    is_held = eigenvalues > _NEGLIGIBLE * eigenvalues[-1]
    return eigenvectors[:, is_held] * np.sqrt(eigenvalues[is_held])
