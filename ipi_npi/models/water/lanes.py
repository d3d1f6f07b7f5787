"""Geometry on vectors whose lanes are (molecule, bead) pairs.

Kernels see the arrays of atoms as (molecules, rows, beads), with the rows of O, H and H one after another.
"""

import numpy as np

from ipi_npi.base.arrays import Ints, Reals
from ipi_npi.base.kernels import inlined
from ipi_npi.models.model import Evaluation
from ipi_npi.models.water import qtip4pf, simd
from ipi_npi.models.water.simd import Indices, Lanes, Vector

Triple = tuple[Vector, ...]  # x, y and z
Triples = tuple[Triple, ...]  # of a molecule's three atoms or charge sites
Series = tuple[float, ...]
OXYGEN, H1, H2 = range(3)
# The charge site M is the mean of the three atoms with these weights.
O_WEIGHT, H_WEIGHT = qtip4pf.GAMMA, (1 - qtip4pf.GAMMA) / 2
# Of H, H and M.
CHARGES = (-qtip4pf.CHARGE_M / 2, -qtip4pf.CHARGE_M / 2, qtip4pf.CHARGE_M)


def by_molecule(totals: Evaluation) -> tuple[Reals, ...]:
    """Views of forces, energy, atom energies and atom virials. The energy is that of a single molecule 0."""
    molecules, nbeads = len(totals.forces) // 3, len(totals.energy)
    shape = molecules, -1, nbeads
    per_atom = totals.atom_energies.reshape(shape), totals.atom_virials.reshape(shape)
    return totals.forces.reshape(shape), totals.energy.reshape(1, 1, -1), *per_atom


@inlined
def _following(item: int, bead: int, items: int, nbeads: int) -> tuple[int, int]:
    return (item, bead + 1) if bead + 1 < nbeads else (min(item + 1, items - 1), 0)


@inlined
def eight_from(
    item: int, bead: int, items: int, nbeads: int
) -> tuple[Indices, Indices, tuple[int, int]]:
    """The items and beads of eight lanes, and the item and bead after them. Lanes past the end repeat the last item."""
    if nbeads % simd.WIDTH == 0:
        after = _following(item, bead + 7, items, nbeads)
        return (
            (item, item, item, item, item, item, item, item),
            (bead, bead, bead, bead, bead, bead, bead, bead),
            after,
        )
    i1, b1 = _following(item, bead, items, nbeads)
    i2, b2 = _following(i1, b1, items, nbeads)
    i3, b3 = _following(i2, b2, items, nbeads)
    i4, b4 = _following(i3, b3, items, nbeads)
    i5, b5 = _following(i4, b4, items, nbeads)
    i6, b6 = _following(i5, b5, items, nbeads)
    i7, b7 = _following(i6, b6, items, nbeads)
    return (
        (item, i1, i2, i3, i4, i5, i6, i7),
        (bead, b1, b2, b3, b4, b5, b6, b7),
        _following(i7, b7, items, nbeads),
    )


ZEROS = (0,) * simd.WIDTH


@inlined
def inverse_root(square: Vector) -> Vector:
    # One Newton step takes single precision to 1e-14.
    guess = simd.rough_inverse_root(square)
    return guess if simd.is_single(square) else guess * (1.5 - 0.5 * square * guess * guess)


@inlined
def polynomial(coefficients: Series, x: Vector) -> Vector:
    """The highest power comes first."""
    value = simd.like(x, coefficients[0])
    for index in range(1, len(coefficients)):
        value = value * x + coefficients[index]
    return value


@inlined
def plus(a: Triple, b: Triple) -> Triple:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def minus(a: Triple, b: Triple) -> Triple:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def times(scale: Vector | float, a: Triple) -> Triple:
    return scale * a[0], scale * a[1], scale * a[2]


@inlined
def dot(a: Triple, b: Triple) -> Vector:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def plus_times(a: Triple, scale: Vector, b: Triple) -> Triple:
    return (
        simd.multiply_add(scale, b[0], a[0]),
        simd.multiply_add(scale, b[1], a[1]),
        simd.multiply_add(scale, b[2], a[2]),
    )


read_triple, _read_nine = simd.reader(3), simd.reader(9)


@inlined
def read_atoms(molecules: Reals, lanes: Lanes) -> Triples:
    rows = _read_nine(molecules, lanes, 0)
    return rows[:3], rows[3:6], rows[6:]


@inlined
def add_to_atoms(forces: Reals, lanes: Lanes, values: Triples) -> None:
    simd.add(forces, lanes, 0, values[0] + values[1] + values[2])


@inlined
def add_virial(virials: Reals, lanes: Lanes, atom: int, arm: Triple, force: Triple) -> None:
    """The heat current is exact wherever a term's energy is booked, if the arm starts at that energy's centre."""
    simd.add(
        virials, lanes, 9 * atom, times(arm[0], force) + times(arm[1], force) + times(arm[2], force)
    )


@inlined
def lane_numbers(molecules: Reals) -> Vector:
    """0 to 7, in the array's precision."""
    return simd.load(np.arange(simd.WIDTH).astype(molecules.dtype), 0)


@inlined
def column_of(pairs: Ints, items: Indices, column: int) -> Indices:
    a, b, c, d, e, f, g, h = items
    return (
        *(pairs[a, column], pairs[b, column], pairs[c, column], pairs[d, column]),
        *(pairs[e, column], pairs[f, column], pairs[g, column], pairs[h, column]),
    )
