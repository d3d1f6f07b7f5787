"""Kicks and free-ring drifts on (rows, modes) arrays. A row whose mass is 0 is fixed."""

from ipi_npi.base.arrays import Floats, Reals
from ipi_npi.base.kernels import kernel


@kernel
def kick_and_drift(
    positions: Floats,
    momenta: Floats,
    forces: Reals,
    dt: float,
    mobile_masses: Floats,
    free_ring: Floats,
) -> None:
    """One pass over the arrays instead of two."""
    if momenta.shape[1] == 1:
        for row in range(len(momenta)):
            mass = mobile_masses[row]
            momenta[row, 0] += dt * forces[row, 0] if mass else 0.0
            positions[row, 0] += free_ring[2, 0] * momenta[row, 0] / (mass if mass else 1.0)
        return
    for row in range(len(momenta)):
        mass = mobile_masses[row]
        if mass != 0:
            inverse_mass = 1 / mass
            for mode in range(momenta.shape[1]):
                p, q = momenta[row, mode] + dt * forces[row, mode], positions[row, mode]
                momenta[row, mode] = free_ring[0, mode] * p + free_ring[1, mode] * mass * q
                positions[row, mode] = (
                    free_ring[2, mode] * inverse_mass * p + free_ring[3, mode] * q
                )


@kernel
def kick(momenta: Floats, forces: Reals, dt: float) -> None:
    for index in range(len(momenta)):
        momenta[index] += dt * forces[index]


@kernel
def drift(positions: Floats, momenta: Floats, mobile_masses: Floats, free_ring: Floats) -> None:
    if momenta.shape[1] == 1:
        for row in range(len(momenta)):
            mass = mobile_masses[row]
            positions[row, 0] += free_ring[2, 0] * momenta[row, 0] / (mass if mass else 1.0)
        return
    for row in range(len(momenta)):
        mass = mobile_masses[row]
        if mass != 0:
            inverse_mass = 1 / mass
            for mode in range(momenta.shape[1]):
                p, q = momenta[row, mode], positions[row, mode]
                momenta[row, mode] = free_ring[0, mode] * p + free_ring[1, mode] * mass * q
                positions[row, mode] = (
                    free_ring[2, mode] * inverse_mass * p + free_ring[3, mode] * q
                )
