"""Hands what a mesh gives at the charge sites H, H and M on to the atoms.

A *field* has the shape (beads, sites, 4), with the sites H, H and M of each molecule in turn. Its
first three columns are a function's gradient along the mesh's axes, and the last is its value.
Each is multiplied by the site's charge. `axes` gives the Cartesian axis of each of the mesh's.

M = w_O O + w_H (H1 + H2), so by the chain rule each atom takes its weight w of the force on M.
M's energy and virial are shared out by the same weights.
"""

from ipi_npi.base.arrays import Floats
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.models.water.gather import Indices
from ipi_npi.models.water.lanes import H_WEIGHT, M_SITE, O_WEIGHT, OXYGEN

VALUE = 3  # the column of a field that follows the gradient


@inlined
def _share(field: Floats, bead: int, molecule: int, atom: int, column: int) -> float:
    """Return an atom's part of M's entry in a field, plus its own entry if it is a hydrogen."""
    if atom == OXYGEN:
        return O_WEIGHT * field[bead, 3 * molecule + M_SITE, column]
    # The hydrogens are a molecule's atoms 1 and 2, and its sites 0 and 1.
    own = field[bead, 3 * molecule + atom - 1, column]
    return own + H_WEIGHT * field[bead, 3 * molecule + M_SITE, column]


@kernel
def add_forces(field: Floats, axes: Indices, forces: Floats, energy: Floats) -> None:
    """Add the energy sum(q phi) / 2 and the forces -q grad phi, in atomic units.

    Args:
        field: The field of the electrostatic potential phi.
        axes: The Cartesian axis of each of the mesh's axes.
        forces: The totals, of shape (atoms, 3, beads).
        energy: The totals, of shape (beads,).
    """
    for bead in range(len(field)):
        energy[bead] += field[bead, :, VALUE].sum() / 2
        for molecule in range(field.shape[1] // 3):
            for atom in range(3):
                index = 3 * molecule + atom
                for column in range(3):
                    forces[index, axes[column], bead] -= _share(field, bead, molecule, atom, column)


@kernel
def add_per_atom(
    molecules: Floats,
    field: Floats,
    curvatures: tuple[Floats, ...],
    axes: Indices,
    atom_energies: Floats,
    atom_virials: Floats,
) -> None:
    """Add each atom's share of the reciprocal-space energy and virial, in atomic units.

    A site has the energy q phi / 2 and the virial

        W_ab = q (phi delta_ab + d_a d_b psi) / 2,   psi(k) = phi(k) (2 / k^2 + 1 / (2 alpha^2)).

    The force F on M does its work on the atoms, which stand elsewhere. So an atom at r with the
    weight w also gets w (r - r_M)_a F_b.

    Args:
        molecules: The positions of whole molecules, of shape (molecules, 9, beads).
        field: The field of the electrostatic potential phi.
        curvatures: The fields of d_a psi, for each of the mesh's three axes a.
        axes: The Cartesian axis of each of the mesh's axes.
        atom_energies: The totals, of shape (atoms, beads).
        atom_virials: The totals, of shape (atoms, 3, 3, beads).
    """
    for molecule in range(len(molecules)):
        for bead in range(len(field)):
            for atom in range(3):
                index = 3 * molecule + atom
                energy = _share(field, bead, molecule, atom, VALUE) / 2
                atom_energies[index, bead] += energy
                for row in range(3):
                    axis = axes[row]
                    curvature = curvatures[row]
                    h1 = molecules[molecule, 3 + axis, bead]
                    h2 = molecules[molecule, 6 + axis, bead]
                    hydrogens = h1 + h2
                    m_site = O_WEIGHT * molecules[molecule, axis, bead] + H_WEIGHT * hydrogens
                    from_m_site = molecules[molecule, 3 * atom + axis, bead] - m_site
                    arm = from_m_site * (O_WEIGHT if atom == OXYGEN else H_WEIGHT)
                    atom_virials[index, axis, axis, bead] += energy
                    for column in range(3):
                        of_sites = _share(curvature, bead, molecule, atom, column) / 2
                        atom_virials[index, axis, axes[column], bead] += (
                            of_sites - arm * field[bead, 3 * molecule + M_SITE, column]
                        )
