"""Hands what a mesh gives at the charge sites H, H and M on to the atoms.

A `field` is (beads, sites, 4): a gradient along the mesh's `axes` and a value, each times the site's charge.
"""

from ipi_npi.base.arrays import Floats
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.models.water.lanes import H_WEIGHT, O_WEIGHT
from ipi_npi.models.water.simd import Indices


@inlined
def _share(field: Floats, bead: int, molecule: int, atom: int, column: int) -> float:
    """An atom's own entry, if it has a charge, and its part of M's."""
    if atom == 0:
        return O_WEIGHT * field[bead, 3 * molecule + 2, column]
    return (
        field[bead, 3 * molecule + atom - 1, column]
        + H_WEIGHT * field[bead, 3 * molecule + 2, column]
    )


@kernel
def add_forces(field: Floats, axes: Indices, forces: Floats, energy: Floats) -> None:
    for bead in range(len(field)):
        energy[bead] += field[bead, :, 3].sum() / 2
        for molecule in range(field.shape[1] // 3):
            for atom in range(3):
                for column in range(3):
                    forces[3 * molecule + atom, axes[column], bead] -= _share(
                        field, bead, molecule, atom, column
                    )


@kernel
def add_per_atom(
    molecules: Floats,
    field: Floats,
    curvatures: tuple[Floats, ...],
    axes: Indices,
    energies: Floats,
    virials: Floats,
) -> None:
    for molecule in range(len(molecules)):
        for bead in range(len(field)):
            for atom in range(3):
                index, stored = 3 * molecule + atom, _share(field, bead, molecule, atom, 3) / 2
                energies[index, bead] += stored
                for row in range(3):
                    along, curvature = axes[row], curvatures[row]
                    hydrogens = (
                        molecules[molecule, 3 + along, bead] + molecules[molecule, 6 + along, bead]
                    )
                    m_site = O_WEIGHT * molecules[molecule, along, bead] + H_WEIGHT * hydrogens
                    # M's force works on the atoms, which stand elsewhere.
                    arm = (molecules[molecule, 3 * atom + along, bead] - m_site) * (
                        H_WEIGHT if atom else O_WEIGHT
                    )
                    virials[index, along, along, bead] += stored
                    for column in range(3):
                        own = _share(curvature, bead, molecule, atom, column) / 2
                        virials[index, along, axes[column], bead] += (
                            own - arm * field[bead, 3 * molecule + 2, column]
                        )
