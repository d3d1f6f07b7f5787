"""The normal modes of a ring, in i-PI's order: the centroid, the cosines, then the sines."""

import numpy as np

from ipi_npi.base.arrays import Floats


def mode_matrix(nbeads: int) -> Floats:
    """(modes, beads), orthogonal."""
    mode, bead = np.indices((nbeads, nbeads))
    phases = 2 * np.pi * bead * mode / nbeads
    waves = np.sqrt(2.0) * np.where(2 * mode > nbeads, np.sin(phases), np.cos(phases))
    waves[0] = 1
    if nbeads % 2 == 0:
        waves[nbeads // 2] = (-1.0) ** bead[0]
    return waves / np.sqrt(nbeads)


def spring_frequencies(nbeads: int, temperature: float) -> Floats:
    return 2 * nbeads * temperature * np.sin(np.pi * np.arange(nbeads) / nbeads)


def resampling_matrix(nbeads: int, target: int) -> Floats:
    """(target, nbeads): gives the ring of `target` beads that has the same softest modes."""
    if nbeads == target:
        return np.identity(nbeads)
    if nbeads < target:
        return resampling_matrix(target, nbeads).T * (target / nbeads)
    kept = [mode if 2 * mode <= target else mode - target for mode in range(target)]
    return mode_matrix(target).T @ mode_matrix(nbeads)[kept] * np.sqrt(target / nbeads)


def free_ring(frequencies: Floats, mass_factors: Floats, dt: float, propagator: str) -> Floats:
    """(4, modes): the rows of the 2 x 2 matrix that moves each mode's (p, q) for `dt`, at unit physical mass."""
    omega, root = frequencies[1:], np.sqrt(mass_factors[1:])
    if propagator == "cayley":
        square = (omega * dt / 2) ** 2
        diagonal = (1 - square) / (1 + square)
        internal = (
            diagonal,
            -(4 * square / dt * root) / (1 + square),
            dt / root / (1 + square),
            diagonal,
        )
    else:
        cosine, sine = np.cos(omega * dt / root), np.sin(omega * dt / root)
        internal = cosine, -sine * omega * root, sine / (omega * root), cosine
    return np.column_stack([[1, 0, dt, 1], np.array(internal)])
