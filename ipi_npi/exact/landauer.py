"""The quantum-mechanical steady state of a harmonic system, from Landauer's formula.

The formulas are in mass-weighted coordinates and atomic units, with hbar = k_B = 1.
"""

import numpy as np
from scipy.integrate import quad_vec
from scipy.special import exprel

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import WATT
from ipi_npi.exact.system import HarmonicSystem

# The integral ends this many k T above the highest mode, where occupations are below exp(-50).
_THERMAL_TAIL = 50


def landauer_power_W(system: HarmonicSystem) -> Floats:
    """Return the quantum-mechanical power that each Ohmic or Drude bath gives to the system.

    With the transmission T_ab between two baths, and their Bose-Einstein occupations n,

        P_a = 1 / (2 pi) integral_0^inf d omega  sum_b T_ab(omega) omega (n_a - n_b).

    See Dhar, Adv. Phys. 57, 457 (2008).

    Returns:
        The powers in watt, of shape (baths,), positive into the system.
    """
    temperatures = system._temperatures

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
    return power / WATT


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
