"""The normal modes of a ring of P beads, in i-PI's order: the centroid, the cosines, the sines.

Everything is in atomic units, in which hbar is 1 and a temperature is kT.
"""

import numpy as np

from ipi_npi.base.arrays import Floats

# The rows of the matrix that `free_ring` returns.
P_FROM_P = 0
P_FROM_Q = 1
Q_FROM_P = 2
Q_FROM_Q = 3


def mode_matrix(nbeads: int) -> Floats:
    """Return the orthogonal matrix C, (modes, beads), that gives mode k as sum_j C_kj x_j.

        sqrt(P) C_kj = 1                          for k = 0
                       sqrt(2) cos(2 pi j k / P)  for 0 < k < P / 2
                       (-1)^j                     for k = P / 2
                       sqrt(2) sin(2 pi j k / P)  for k > P / 2

    Mode 0 is therefore sqrt(P) times the centroid.
    """
    mode, bead = np.indices((nbeads, nbeads))
    phases = 2 * np.pi * bead * mode / nbeads
    is_sine = 2 * mode > nbeads
    waves = np.sqrt(2.0) * np.where(is_sine, np.sin(phases), np.cos(phases))
    waves[0] = 1
    if nbeads % 2 == 0:
        waves[nbeads // 2] = (-1.0) ** np.arange(nbeads)
    return waves / np.sqrt(nbeads)


def spring_frequencies(nbeads: int, temperature: float) -> Floats:
    """Return the free ring's angular frequencies 2 (P kT / hbar) sin(pi k / P), as (modes,)."""
    return 2 * nbeads * temperature * np.sin(np.pi * np.arange(nbeads) / nbeads)


def resampling_matrix(nbeads: int, target: int) -> Floats:
    """Return the matrix, (target, nbeads), that turns a ring into one of `target` beads.

    The new ring has the same centroid and the same softest modes. A smaller ring drops the other
    modes, as in ring-polymer contraction, and a larger one has them at zero.
    """
    if nbeads == target:
        return np.identity(nbeads)
    if nbeads < target:
        return resampling_matrix(target, nbeads).T * (target / nbeads)
    # The softest cosines come first and the softest sines last, where a negative index finds them.
    kept_modes = [mode if 2 * mode <= target else mode - target for mode in range(target)]
    return mode_matrix(target).T @ mode_matrix(nbeads)[kept_modes] * np.sqrt(target / nbeads)


def free_ring(frequencies: Floats, mass_factors: Floats, dt: float, propagator: str) -> Floats:
    """Return the 2 x 2 matrix that moves each mode of a free ring for a time `dt`.

    For an atom of mass m, with the entries [[a, b], [c, d]],

        p -> a p + b m q,    q -> c p / m + d q.

    The centroid flies freely, with [[1, 0], [dt, 1]]. An internal mode of frequency w and mass
    factor f = r^2 has

        exact:   [[cos(x), -w r sin(x)], [sin(x) / (w r), cos(x)]]          with x = w dt / r
        cayley:  [[1 - y, -w^2 r dt], [dt / r, 1 - y]] / (1 + y)            with y = (w dt / 2)^2

    Cayley's form is i-PI's, and is right only for f = 1.

    Args:
        frequencies: w, at the physical mass, (modes,).
        mass_factors: f, (modes,).
        dt: The time.
        propagator: "exact" or "cayley".

    Returns:
        The rows a, b, c and d, as (4, modes). `P_FROM_P` and its like name them.
    """
    omega = frequencies[1:]
    root_factors = np.sqrt(mass_factors[1:])
    if propagator == "cayley":
        square = (omega * dt / 2) ** 2
        diagonal = (1 - square) / (1 + square)
        p_from_q = -(4 * square / dt * root_factors) / (1 + square)
        q_from_p = dt / root_factors / (1 + square)
    else:
        angle = omega * dt / root_factors
        diagonal = np.cos(angle)
        p_from_q = -np.sin(angle) * omega * root_factors
        q_from_p = np.sin(angle) / (omega * root_factors)
    centroid = np.array([1, 0, dt, 1])
    internal_modes = np.array([diagonal, p_from_q, q_from_p, diagonal])
    return np.column_stack([centroid, internal_modes])
