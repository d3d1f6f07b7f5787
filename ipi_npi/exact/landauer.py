"""The quantum-mechanical steady state of a harmonic system, from Landauer's formula.

The formulas are in mass-weighted coordinates and atomic units, with hbar = k_B = 1.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad_vec
from scipy.special import exprel

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import KELVIN, WATT
from ipi_npi.exact.poles import Poles
from ipi_npi.exact.system import HarmonicSystem, require_positive

# The integral ends this many k T above the highest mode, where occupations are below exp(-50).
_THERMAL_TAIL = 50
# A bias of this share of the temperature stands for the linear response.
_LEAST_BIAS = 1e-3


def landauer_power_W(system: HarmonicSystem, *, classical: bool = False) -> Floats:
    """Return the quantum-mechanical power that each Ohmic or Drude bath gives to the system.

    With the transmission T_ab between two baths, and their Bose-Einstein occupations n,

        P_a = 1 / (2 pi) integral_0^inf d omega  sum_b T_ab(omega) omega (n_a - n_b).

    See Dhar, Adv. Phys. 57, 457 (2008). With `classical`, omega n is replaced by k T.

    Returns:
        The powers in watt, of shape (baths,), positive into the system.
    """
    return _power(system, Poles(system), system._temperatures, classical) / WATT


def landauer_conductance_W_per_K(
    system: HarmonicSystem,
    temperature_K: ArrayLike,
    *,
    bias_K: ArrayLike = 0.0,
    classical: bool = False,
) -> Floats:
    """Return the current between a system's two baths, over the difference of their temperatures.

    The baths' own temperatures are not used. Many temperatures cost no more than one.

    Args:
        system: A system with two baths.
        temperature_K: The mean of the baths' temperatures: a number, or an array.
        bias_K: Their difference, for each mean or for all. 0 gives the linear response.
        classical: Give every frequency the energy k T.

    Returns:
        The conductance in watt per kelvin, of all paths together, for each temperature.
    """
    if len(system.baths) != 2:
        raise InputError(f"a conductance needs two baths, not {len(system.baths)}")
    require_positive(temperature_K=temperature_K)
    means, biases = np.broadcast_arrays(np.asarray(temperature_K, float), np.asarray(bias_K, float))
    if not np.all((biases >= 0) & (biases < 2 * means)):
        raise InputError("bias_K must be 0 or more, and leave the cold bath above 0 K")
    biases = np.maximum(biases, _LEAST_BIAS * means)

    poles = Poles(system)
    currents = np.zeros(means.shape)
    for index in np.ndindex(means.shape):
        hot_and_cold = means[index] + biases[index] * np.array([0.5, -0.5])
        currents[index] = _power(system, poles, hot_and_cold * KELVIN, classical)[0]
    return np.asarray(currents / WATT / biases)


def _power(system: HarmonicSystem, poles: Poles, temperatures: Floats, classical: bool) -> Floats:
    """Return what each bath sends to the others less what it gets from them, of shape (baths,)."""
    if not classical and not poles.resolves(temperatures.max()):
        return _integrated_power(system, temperatures)
    flows_at = poles.classical_flows if classical else poles.quantum_flows
    sent = np.array([flows_at(temperature)[bath] for bath, temperature in enumerate(temperatures)])
    return np.asarray((sent - sent.T).sum(axis=1))


def _integrated_power(system: HarmonicSystem, temperatures: Floats) -> Floats:
    """Return the quantum powers by quadrature, which is slow, but keeps a tiny current's digits."""

    def spectral_power(frequency: float) -> Floats:
        # omega n = omega / (exp(omega / T) - 1), in a form that is finite at omega = 0.
        energies = temperatures / exprel(frequency / temperatures)
        differences = energies[:, None] - energies
        return (_transmission(system, frequency) * differences).sum(axis=1) / (2 * np.pi)

    top = system._frequencies[-1] + _THERMAL_TAIL * temperatures.max()
    # Resonances may be far narrower than the range, so the integral is cut at each of them, and
    # at frequencies that double from nearly zero.
    doublings = top / 2.0 ** np.arange(1, 30)
    cuts = np.concatenate([system._frequencies, doublings])
    cuts = np.unique(cuts[cuts > 0])
    power, _ = quad_vec(spectral_power, 0, top, epsrel=1e-8, epsabs=1e-30, points=cuts)
    return np.asarray(power)


def _transmission(system: HarmonicSystem, frequency: float) -> Floats:
    """Return the transmission between each two baths at one frequency, of shape (baths, baths).

    With the mass-weighted Hessian K, and bath a's friction on each coordinate i,

        gamma_ai = gamma_a / (1 - i omega memory_a) in the bath, and 0 outside it,
        G        = (K - omega^2 - i omega diag(sum_a gamma_a))^-1,
        T_ab     = 4 omega^2 sum_ij Re(gamma_ai) |G_ij|^2 Re(gamma_bj).
    """
    bath_frictions = system._frictions / (1 - 1j * frequency * system._memories)
    frictions = system._members * bath_frictions[:, None]
    inertia = frequency**2 * np.eye(len(system._stiffness))
    damping = 1j * frequency * np.diag(frictions.sum(axis=0))
    green = np.linalg.inv(system._stiffness - inertia - damping)
    return 4 * frequency**2 * frictions.real @ np.abs(green) ** 2 @ frictions.real.T
