"""Builds particular harmonic systems."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, DALTON, ELECTRONVOLT, INVERSE_CM
from ipi_npi.exact.hessian import ForceFunction, hessian_of
from ipi_npi.exact.system import Bath, HarmonicSystem, require_positive

if TYPE_CHECKING:
    from ase import Atoms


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


def from_atoms(
    atoms: "Atoms",
    hot_atoms: Sequence[int],
    cold_atoms: Sequence[int],
    hot_K: float,
    cold_K: float,
    tau_fs: float,
    *,
    forces: ForceFunction | None = None,
    step_angstrom: float = 0.001,
) -> HarmonicSystem:
    """Build the harmonic approximation of a relaxed structure between two Langevin baths.

    The Hessian comes from central differences of the forces. Translations and rotations that meet
    less than 1e-4 of the stiffest mode's restoring force become exact zero modes.

    Args:
        atoms: The positions and the masses. They are left as they are.
        hot_atoms: The atoms of bath 0, counted from 0.
        cold_atoms: Those of bath 1.
        hot_K: The temperature of bath 0.
        cold_K: The temperature of bath 1.
        tau_fs: The inverse friction of both baths.
        forces: Takes positions in angstrom and gives forces in eV / angstrom, both of shape
            (atoms, 3). By default they come from the atoms' ASE calculator.
        step_angstrom: The displacement. Forces in single precision need about 0.005.

    Raises:
        InputError: The atoms have constraints or no forces, or are not at a minimum of the energy.
    """
    require_positive(step_angstrom=step_angstrom)
    if atoms.constraints:
        raise InputError("the atoms have ASE constraints, which a harmonic system cannot honour")
    chosen = [*hot_atoms, *cold_atoms]
    are_distinct_atoms = len(set(chosen) & set(range(len(atoms)))) == len(chosen)
    if not (len(hot_atoms) and len(cold_atoms) and are_distinct_atoms):
        raise InputError(
            f"each bath needs atoms from 0 to {len(atoms) - 1}, each in one bath at most"
        )
    rows = np.arange(3 * len(atoms)).reshape(-1, 3)
    hot = Bath(rows[list(hot_atoms)].ravel().tolist(), hot_K, tau_fs)
    cold = Bath(rows[list(cold_atoms)].ravel().tolist(), cold_K, tau_fs)
    hessian = hessian_of(forces or _forces_of_calculator(atoms), atoms.positions, step_angstrom)
    return HarmonicSystem(hessian, np.repeat(atoms.get_masses(), 3), [hot, cold])


def _forces_of_calculator(atoms: "Atoms") -> ForceFunction:
    if atoms.calc is None:
        raise InputError("the atoms have no calculator, so give a function as `forces`")
    displaced = atoms.copy()
    displaced.calc = atoms.calc

    def forces(positions: Floats) -> Floats:
        displaced.positions = positions
        return np.asarray(displaced.get_forces())

    return forces
