"""Builds particular harmonic systems."""

import numpy as np

from ipi_npi.base.units import ANGSTROM, DALTON, ELECTRONVOLT, INVERSE_CM
from ipi_npi.exact.system import Bath, HarmonicSystem


def chain(
    atoms: int,
    frequency_per_cm: float,
    hot_K: float,
    cold_K: float,
    tau_fs: float,
    mode: str = "langevin",
    mass_dalton: float = 1.0,
    memory_fs: float = 0.0,
) -> HarmonicSystem:
    """Build one Cartesian direction of <ffchain ends='walls'>, with a bath on each end atom.

    Springs of stiffness m omega^2 join each atom to its neighbours, and each end to a wall.

    Args:
        atoms: The number of atoms.
        frequency_per_cm: omega, as a wavenumber. The chain's band ends at twice this.
        hot_K: The temperature of bath 0, on the first atom.
        cold_K: The temperature of bath 1, on the last atom.
        tau_fs: The inverse friction of both baths.
        mode: The mode of both baths; see `Bath`.
        mass_dalton: The mass m of each atom.
        memory_fs: The memory time of both baths, if their mode is "drude".
    """
    omega = frequency_per_cm * INVERSE_CM
    spring_eV_per_angstrom2 = mass_dalton * DALTON * omega**2 * ANGSTROM**2 / ELECTRONVOLT
    second_difference = 2 * np.eye(atoms) - np.eye(atoms, k=1) - np.eye(atoms, k=-1)
    hot = Bath([0], hot_K, tau_fs, mode, memory_fs)
    cold = Bath([atoms - 1], cold_K, tau_fs, mode, memory_fs)
    return HarmonicSystem(spring_eV_per_angstrom2 * second_difference, mass_dalton, [hot, cold])
