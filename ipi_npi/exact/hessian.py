"""The Hessian of a structure at rest, by finite differences of its forces."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import orth

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError

# Takes positions in angstrom and gives forces in eV / angstrom, both of shape (atoms, 3).
ForceFunction = Callable[[Floats], Floats]

_LARGEST_FORCE_EV_PER_ANGSTROM = 0.01
# A rigid motion is free if it meets less than this share of the stiffest mode's restoring force.
_FREE = 1e-4


def hessian_of(forces: ForceFunction, positions: Floats, step: float) -> Floats:
    """Return H_ij = -dF_i / dx_j in eV / angstrom², of shape (3 atoms, 3 atoms).

    It takes six evaluations of the forces for each atom, at a `step` in angstrom to either side.

    Raises:
        InputError: The structure is not at rest.
    """

    def forces_at(shift: Floats) -> Floats:
        # A copy, since a force function may give the same array every time.
        values = np.array(forces(positions + shift.reshape(-1, 3)), float)
        if values.shape != positions.shape or not np.isfinite(values).all():
            raise InputError(f"the forces must be finite, and of shape {positions.shape}")
        return values.ravel()

    largest = abs(forces_at(np.zeros(positions.size))).max()
    if largest > _LARGEST_FORCE_EV_PER_ANGSTROM:
        raise InputError(
            f"the structure is not at rest, since it has a force of {largest:.2g} eV/angstrom; "
            f"relax it to below {_LARGEST_FORCE_EV_PER_ANGSTROM}"
        )

    rows = []
    for shift in step * np.eye(positions.size):
        rows.append((forces_at(-shift) - forces_at(shift)) / (2 * step))
    hessian = np.array(rows)
    return _with_exact_zero_modes((hessian + hessian.T) / 2, positions)


def _with_exact_zero_modes(hessian: Floats, positions: Floats) -> Floats:
    """Remove the small stiffness, of either sign, that differences give to free rigid motions.

    The Hessian itself tells which are free: six in a molecule, four in a periodic tube, three in a
    crystal, and none in a trap.
    """
    arms = positions - positions.mean(axis=0)
    motions = []
    for axis in np.eye(3):
        motions.append(np.tile(axis, len(positions)))
        motions.append(np.cross(axis, arms).ravel())
    rigid = orth(np.array(motions).T)

    _, restoring, mixtures = np.linalg.svd(hessian @ rigid, full_matrices=False)
    stiffest = abs(np.linalg.eigvalsh(hessian)).max()
    free = rigid @ mixtures[restoring < _FREE * stiffest].T
    projector = np.eye(len(hessian)) - free @ free.T
    return np.asarray(projector @ hessian @ projector)
