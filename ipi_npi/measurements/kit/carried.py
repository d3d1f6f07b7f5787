"""The energy that matter carries along when it moves as a whole, which is not heat.

An atom's energy is known only up to a constant for each kind of atom, and models that are fitted to
total energies make that hundreds of eV. Any flow of atoms through a region would then swamp the
heat: a crystal that slides, or chance diffusion. So each atom's energy and virial are counted from
the mean of its kind in that region,

    J_heat = J_energy - sum_kinds ((<e> + <m dv²>) n + n . <W>) . <sum of their velocities>

Here dv is the velocity along n less its mean, so that <m dv²> is an atom's kinetic pressure. This
is the usual subtraction of the partial enthalpies. The means are over time, so the recorder
stores the sums below for each region and kind, and the analysis forms the products.
"""

import numpy as np

from ipi_npi.base.arrays import Floats

# The columns of an atom's terms. All are means over its ring, and n is the normal of the slabs.
ATOMS = 0  # 1
FORWARD = 1  # n . v
ENERGY = 2  # the beads' kinetic and potential energy
CENTROID_ENERGY = 3  # the same, with the centroid's kinetic energy alone
SPRING_ENERGY = 4
CENTROID_CONVECTION = 5  # CENTROID_ENERGY times FORWARD
MOMENTUM = 6  # m n . v
PRESSURE = 7  # m (n . v)² of the beads
CENTROID_PRESSURE = 8  # the same of the centroid
VELOCITY = 9  # and the next two: v
STRESS = 12  # and the next two: n . W
TERMS = 15

# A jackknife's rounding leaves less than this of a kind that is not there.
_ABSENT = 1e-9


def _mean_of_an_atom(sums: Floats, column: int) -> Floats:
    atoms = sums[..., ATOMS]
    return sums[..., column] / np.where(atoms > _ABSENT, atoms, np.inf)


def enthalpy(sums: Floats, reference: Floats, energy: int, pressure: int) -> Floats:
    """Return sum_kinds (<e> + <m dv²>) n . sum v for each region.

    Args:
        sums: The atoms' terms, summed by region and kind: (..., regions, kinds, TERMS).
        reference: The same sums, from which the means of an atom are taken.
        energy: The column of e, which is ENERGY or CENTROID_ENERGY.
        pressure: That of m v², which is PRESSURE or CENTROID_PRESSURE.
    """
    of_the_flow = _mean_of_an_atom(reference, MOMENTUM) * _mean_of_an_atom(reference, FORWARD)
    kinetic_pressure = _mean_of_an_atom(reference, pressure) - of_the_flow
    of_an_atom = _mean_of_an_atom(reference, energy) + kinetic_pressure
    return (of_an_atom * sums[..., FORWARD]).sum(axis=-1)


def spring_energy(sums: Floats, reference: Floats) -> Floats:
    """Return the same for the springs' energy, which has no pressure."""
    return (_mean_of_an_atom(reference, SPRING_ENERGY) * sums[..., FORWARD]).sum(axis=-1)


def work(sums: Floats) -> Floats:
    """Return sum_kinds n . <W> . sum v for each region: the work of the mean stress on the flow."""
    total = np.zeros(sums.shape[:-1])
    for axis in range(3):
        total += _mean_of_an_atom(sums, STRESS + axis) * sums[..., VELOCITY + axis]
    return total.sum(axis=-1)
