"""Tests whether per-atom virials give the heat flux that belongs to the per-atom energies."""

from collections.abc import Callable

import numpy as np

from ipi_npi.base.arrays import Floats

_VACUUM_BOHR = 60.0
_RATTLE_BOHR = 0.1  # a perfect lattice may hide an error by its symmetry
_STEP_BOHR = 1e-3
_ATOMS_MOVED = 6

# From a cell (3, 3) and positions (atoms, 3) to energies (atoms,) and virials (atoms, 3, 3).
PerAtom = Callable[[Floats, Floats], tuple[Floats, Floats]]


def flux_mismatch(evaluate: PerAtom, positions: Floats) -> float:
    """Return the relative error of the heat flux that a force field's per-atom virials give.

    As atom j of a cluster moves by dr_j, it changes the energies e_i of others, and so carries
    energy to their places. Its virial W_j gives the right flux for every motion only if

        W_j dr_j = sum_i (r_i - r_j) de_i.

    The atoms are rattled and put in a vacuum. A few are then moved in turn, and de_i is taken by
    central differences.

    Args:
        evaluate: The force field, in atomic units.
        positions: (atoms, 3), in bohr.

    Returns:
        The norm of the two sides' difference over that of the right side. It is NaN if none of
        the atoms interact.
    """
    generator = np.random.default_rng(0)
    rattle = generator.normal(0, _RATTLE_BOHR, positions.shape)
    cluster = positions - positions.min(axis=0) + _VACUUM_BOHR / 2 + rattle
    cell = np.diag(np.ptp(cluster, axis=0) + _VACUUM_BOHR)
    _, virials = evaluate(cell, cluster)
    interacting = np.flatnonzero(virials.any(axis=(1, 2)))

    given = []
    needed = []
    for atom in generator.permutation(interacting)[:_ATOMS_MOVED]:
        step = np.zeros_like(cluster)
        step[atom] = generator.normal(0, _STEP_BOHR, 3)
        energies_ahead, _ = evaluate(cell, cluster + step)
        energies_behind, _ = evaluate(cell, cluster - step)
        energy_gains = (energies_ahead - energies_behind) / 2
        given.append(virials[atom] @ step[atom])
        needed.append(energy_gains @ (cluster - cluster[atom]))

    size = np.linalg.norm(needed)
    if size == 0:
        return np.nan
    return float(np.linalg.norm(np.subtract(given, needed)) / size)
