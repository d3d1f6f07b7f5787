"""The kicks and drifts of the integrator, compiled.

Positions, momenta and forces have the shape (rows, modes), with a row for each coordinate of each
atom, and are changed in place. `row_masses`, (rows,), is 0 for a fixed coordinate. `free_ring`,
(4, modes), is the matrix of `rings.modes.free_ring`.

Rings of one bead get loops of their own, without a branch, so that they vectorise over the rows.
"""

from ipi_npi.base.arrays import Floats, Reals
from ipi_npi.base.kernels import kernel
from ipi_npi.rings.modes import P_FROM_P, P_FROM_Q, Q_FROM_P, Q_FROM_Q


@kernel
def kick(momenta: Floats, forces: Reals, dt: float) -> None:
    """Add `dt` times the forces to the momenta, fixed ones too. Both arrays are flat."""
    for index in range(len(momenta)):
        momenta[index] += dt * forces[index]


@kernel
def drift(positions: Floats, momenta: Floats, row_masses: Floats, free_ring: Floats) -> None:
    """Move the free rings for the time that `free_ring` was made for."""
    if momenta.shape[1] == 1:
        for row in range(len(momenta)):
            mass = row_masses[row]
            # A fixed row has no momentum, so any divisor but zero will do.
            positions[row, 0] += free_ring[Q_FROM_P, 0] * momenta[row, 0] / (mass if mass else 1.0)
        return
    for row in range(len(momenta)):
        mass = row_masses[row]
        if mass == 0:
            continue
        inverse_mass = 1 / mass
        for mode in range(momenta.shape[1]):
            p = momenta[row, mode]
            q = positions[row, mode]
            momenta[row, mode] = (
                free_ring[P_FROM_P, mode] * p + free_ring[P_FROM_Q, mode] * mass * q
            )
            positions[row, mode] = (
                free_ring[Q_FROM_P, mode] * inverse_mass * p + free_ring[Q_FROM_Q, mode] * q
            )


@kernel
def kick_and_drift(
    positions: Floats,
    momenta: Floats,
    forces: Reals,
    dt: float,
    row_masses: Floats,
    free_ring: Floats,
) -> None:
    """Kick the rows that are not fixed for `dt` and then drift, in one pass over the arrays."""
    if momenta.shape[1] == 1:
        for row in range(len(momenta)):
            mass = row_masses[row]
            momenta[row, 0] += dt * forces[row, 0] if mass else 0.0
            positions[row, 0] += free_ring[Q_FROM_P, 0] * momenta[row, 0] / (mass if mass else 1.0)
        return
    for row in range(len(momenta)):
        mass = row_masses[row]
        if mass == 0:
            continue
        inverse_mass = 1 / mass
        for mode in range(momenta.shape[1]):
            p = momenta[row, mode] + dt * forces[row, mode]
            q = positions[row, mode]
            momenta[row, mode] = (
                free_ring[P_FROM_P, mode] * p + free_ring[P_FROM_Q, mode] * mass * q
            )
            positions[row, mode] = (
                free_ring[Q_FROM_P, mode] * inverse_mass * p + free_ring[Q_FROM_Q, mode] * q
            )
