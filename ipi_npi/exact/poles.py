"""Landauer's integral in closed form, as a sum over the damped modes of a system.

One diagonalisation serves all temperatures, however narrow the resonances are. The formulas are in
atomic units, with hbar = k_B = 1.
"""

import numpy as np
from scipy.linalg import solve_continuous_lyapunov
from scipy.special import digamma

from ipi_npi.base.arrays import Floats
from ipi_npi.exact.motion import motion_of
from ipi_npi.exact.system import HarmonicSystem

# All motion is damped by this share of the weakest friction. So a mode that reaches no bath has a
# steady state too, in which it is at rest.
_LEAK = 1e-11
# A sum that is less than this share of its terms has fewer than five right digits.
_LEAST_SHARE = 1e-10


class Poles:
    """The transmission between each two baths, as T_ab(omega) = 4 sum_k c_k z_k / (z_k² + omega²).

    With A and D of `Motion`, let A = -V diag(z) V^-1. Bath b alone, at unit temperature, gives the
    state the covariance S_b, from A S_b + S_b A^T = -2 D_b. Bath a takes up trace(D_a S_b) of that
    power, and mode k's share of it is c_k = (V^-1 S_b D_a V)_kk.
    """

    def __init__(self, system: HarmonicSystem) -> None:
        motion = motion_of(system)
        states = len(motion.drift)
        drift = motion.drift - _LEAK * system._frictions.min() * np.eye(states)
        eigenvalues, vectors = np.linalg.eig(drift)
        self._rates = -eigenvalues.astype(complex)  # z, of shape (states,)

        baths = len(system.baths)
        self._shares = np.zeros((baths, baths, states), complex)  # c
        for b in range(1, baths):
            covariance = solve_continuous_lyapunov(drift, -2 * np.diag(motion.dampings[b]))
            by_mode = np.linalg.solve(vectors, covariance)
            for a in range(b):
                shares = (by_mode * vectors.T) @ motion.dampings[a]
                # The transmission is the same both ways.
                self._shares[a, b] = self._shares[b, a] = shares

    def classical_flows(self, temperature: float) -> Floats:
        """Return the power that a classical bath sends to each other one, (baths, baths)."""
        return temperature * self._shares.sum(axis=2).real

    def quantum_flows(self, temperature: float) -> Floats:
        """Return the power that a quantum bath sends to each other one, (baths, baths).

        It is the integral of T_ab omega n / 2 pi over omega. With u = z / (2 pi T) and the digamma
        function psi, Binet's formula turns it into

            sum_k c_k z_k (ln(u_k) - 1 / (2 u_k) - psi(u_k)) / pi.
        """
        u = self._rates / (2 * np.pi * temperature)
        weights = self._rates * (np.log(u) - 1 / (2 * u) - digamma(u)) / np.pi
        return (self._shares @ weights).real

    def resolves(self, temperature: float) -> bool:
        """Tell whether the quantum flows stand clear of rounding, as a frozen system's do not."""
        flows = self.quantum_flows(temperature)
        term_sizes = abs(self._shares) @ (abs(self._rates) + temperature)
        return bool((flows.sum(axis=1) > _LEAST_SHARE * term_sizes.sum(axis=1)).all())
