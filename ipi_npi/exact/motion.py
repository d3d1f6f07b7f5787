"""The linear equations of motion of a harmonic system between its baths.

The formulas are in mass-weighted coordinates and atomic units, with hbar = k_B = 1.
"""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.exact.system import HarmonicSystem

# An eigenvalue this small, relative to its natural scale, counts as zero.
NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Motion:
    """dx/dt = A x + noise, for a state x whose energy is x^2 / 2.

    Bath b damps the state by the diagonal matrix D_b, which is part of A. By the
    fluctuation-dissipation theorem its noise has <noise(t) noise(0)^T> = 2 T_b D_b delta(t).

    Attributes:
        drift: A, of shape (states, states).
        dampings: The diagonal of each D_b, of shape (baths, states).
        momenta: Where the state has the momenta of the system's coordinates.
    """

    drift: Floats
    dampings: Floats
    momenta: slice


def motion_of(system: HarmonicSystem, ring_frequency: float = 0.0) -> Motion:
    """Return the equations of the system itself, or of one normal mode of its rings.

    The state is x = (y, p, s): the scaled positions, the momenta, and an auxiliary momentum for
    each coordinate in a Drude bath, which takes the friction and the noise in place of p.

        dy/dt =  C^T p
        dp/dt = -C y - gamma p + L s + noise
        ds/dt = -L^T p - s / memory  + noise
    """
    members = system._members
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

    dampings = np.zeros((len(members), npositions + size + len(decay_rates)))
    dampings[:, momenta] = members * ohmic_frictions[:, None]
    dampings[:, auxiliaries] = members[:, has_memory] * decay_rates

    drift = -np.diag(dampings.sum(axis=0))
    drift[positions, momenta] = coupling.T
    drift[momenta, positions] = -coupling
    drift[momenta, auxiliaries] = links
    drift[auxiliaries, momenta] = -links.T
    return Motion(drift, dampings, momenta)


def _square_root(stiffness: Floats) -> Floats:
    """Return C with C C^T = K, so that the positions y = C^T q have the energy y^2 / 2.

    C has a column for each normal mode that a spring holds. A free translation has no steady
    distribution, so it is left out.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(stiffness)
    is_held = eigenvalues > NEGLIGIBLE * eigenvalues[-1]
    return eigenvectors[:, is_held] * np.sqrt(eigenvalues[is_held])
