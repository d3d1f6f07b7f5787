"""Tests whether per-atom virials give the heat flux that belongs to the per-atom energies.

As atom j of a cluster moves, it changes the energies e_i of others, and so carries energy to their places. The flux
is right for every motion only if W_j v_j = sum_i (r_i - r_j) de_i/dt.
"""

from collections.abc import Callable

import numpy as np

from ipi_npi.base.arrays import Floats

# In bohr.
_VACUUM = 60.0
_RATTLE = 0.1  # a perfect lattice may hide an error by its symmetry
_STEP = 1e-3
_ATOMS_MOVED = 6

# From a cell and positions to per-atom energies and virials.
PerAtom = Callable[[Floats, Floats], tuple[Floats, Floats]]


def flux_mismatch(evaluate: PerAtom, positions: Floats) -> float:
    """The relative error of the virials, for these atoms in a vacuum. It is not a number if none of them interact."""
    generator = np.random.default_rng(0)
    cluster = (
        positions
        - positions.min(axis=0)
        + _VACUUM / 2
        + generator.normal(0, _RATTLE, positions.shape)
    )
    cell = np.diag(np.ptp(cluster, axis=0) + _VACUUM)
    virials = evaluate(cell, cluster)[1]
    coupled = np.flatnonzero(virials.any(axis=(1, 2)))
    given, needed = [], []
    for atom in generator.permutation(coupled)[:_ATOMS_MOVED]:
        step = np.zeros_like(cluster)
        step[atom] = generator.normal(0, _STEP, 3)
        gain = (evaluate(cell, cluster + step)[0] - evaluate(cell, cluster - step)[0]) / 2
        given.append(virials[atom] @ step[atom])
        needed.append(gain @ (cluster - cluster[atom]))
    size = np.linalg.norm(needed)
    return float(np.linalg.norm(np.subtract(given, needed)) / size) if size else np.nan
