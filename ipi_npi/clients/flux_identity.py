"""Tests whether per-atom virials give the heat flux that belongs to the per-atom energies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipi_npi.base.arrays import Floats

# Tables and splines leave forces and energies a little apart.
LARGEST_MISMATCH = 0.02

_VACUUM_BOHR = 60.0
_RATTLE_BOHR = 0.1  # a perfect lattice may hide an error by its symmetry
_STEP_BOHR = 1e-3
_ATOMS_MOVED = 6

# From a cell (3, 3) and positions (atoms, 3) to energies (atoms,) and virials (atoms, 3, 3).
PerAtom = Callable[[Floats, Floats], tuple[Floats, Floats]]


class Probe(NamedTuple):
    """What moving a few atoms of a cluster has shown, in atomic units.

    As atom j moves by dr_j, it changes the energies e_i of others, and so carries energy to their
    places. Its virial W_j gives the right flux for every motion only if

        W_j dr_j = sum_i (r_i - r_j) de_i.

    Attributes:
        virials: Those of the atoms that were moved, in the force field's own shape, (moved, ...).
        steps: Their dr_j, (moved, 3).
        carried: The right side, (moved, 3).
    """

    virials: Floats
    steps: Floats
    carried: Floats

    def mismatch(self, virials: Floats) -> float:
        """Return the norm of the two sides' difference over that of the right side.

        It is NaN if none of the atoms interact.

        Args:
            virials: The W_j, (moved, 3, 3).
        """
        size = np.linalg.norm(self.carried)
        if size == 0:
            return np.nan
        given = np.einsum("jab,jb->ja", virials, self.steps)
        return float(np.linalg.norm(given - self.carried) / size)


def probe_cluster(evaluate: PerAtom, positions: Floats) -> Probe:
    """Rattle atoms, put them in a vacuum, and move a few in turn, by central differences.

    Args:
        evaluate: The force field, in atomic units. An atom's virial may have any shape.
        positions: (atoms, 3), in bohr.
    """
    generator = np.random.default_rng(0)
    rattle = generator.normal(0, _RATTLE_BOHR, positions.shape)
    cluster = positions - positions.min(axis=0) + _VACUUM_BOHR / 2 + rattle
    cell = np.diag(np.ptp(cluster, axis=0) + _VACUUM_BOHR)
    _, virials = evaluate(cell, cluster)
    interacts = virials.reshape(len(cluster), -1).any(axis=1)
    # If none does, any will show that there is nothing to test.
    candidates = np.flatnonzero(interacts) if interacts.any() else np.arange(len(cluster))
    moved = generator.permutation(candidates)[:_ATOMS_MOVED]
    steps = generator.normal(0, _STEP_BOHR, (len(moved), 3))

    carried = []
    for atom, step in zip(moved, steps, strict=True):
        shift = np.zeros_like(cluster)
        shift[atom] = step
        energies_ahead, _ = evaluate(cell, cluster + shift)
        energies_behind, _ = evaluate(cell, cluster - shift)
        energy_gains = (energies_ahead - energies_behind) / 2
        carried.append(energy_gains @ (cluster - cluster[atom]))
    return Probe(virials[moved], steps, np.array(carried))


def flux_mismatch(evaluate: PerAtom, positions: Floats) -> float:
    """Return the relative error of the heat flux that a force field's per-atom virials give."""
    probe = probe_cluster(evaluate, positions)
    return probe.mismatch(probe.virials)


def shortfall(mismatch: float) -> str:
    """Say how virials have failed the test, as the predicate of a sentence about them."""
    if np.isnan(mismatch):
        return "must give the heat flux, but cannot be tested on these atoms"
    return f"must give the heat flux, but miss it by {mismatch:.0%}"
