"""Ends, planes, bins and cross-sections of the samples that people build with ASE."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc111, graphene, nanotube

from ipi_npi.base.units import ANGSTROM
from ipi_npi.rings.bins import default_bins
from ipi_npi.rings.cross_section import cross_section
from ipi_npi.rings.shape import Shape


def shape_of(atoms, fixed=(), periodic=(True, True, True)):
    mobile = np.ones(len(atoms), bool)
    mobile[list(fixed)] = False
    return Shape.of(atoms.cell.array.T * ANGSTROM, atoms.positions * ANGSTROM, mobile, periodic)


def area_of(atoms, axis, **options):
    return cross_section(shape_of(atoms, **options), axis).area / ANGSTROM**2


def warm(atoms, angstrom=0.1):
    atoms = atoms.copy()
    atoms.rattle(angstrom, seed=1)
    return atoms


def argon(*cells, vacuum=(0, 0, 0)):
    atoms = bulk("Ar", a=5.32, cubic=True).repeat(cells)
    atoms.cell += np.diag(vacuum)
    return atoms


def fluid(count, lengths, seed=0):
    places = np.random.default_rng(seed).random((count, 3))
    return Atoms(["Ar"] * count, scaled_positions=places, cell=lengths)


def tube(n, m, cell):
    """A tube along z through the cell's corner, so that it wraps; and its diameter."""
    atoms = nanotube(n, m, length=8)
    atoms.cell[:2] = cell
    atoms.positions[:, :2] -= atoms.positions[:, :2].mean(axis=0)
    return atoms, 1.42 * np.sqrt(3 * (n**2 + n * m + m**2)) / np.pi


@pytest.mark.parametrize("cell", [[[25, 0, 0], [0, 25, 0]], [[26, 0, 0], [13, 22.5, 0]]])
@pytest.mark.parametrize("indices", [(5, 5), (10, 0), (10, 10)])
def test_a_tube_has_pi_d_times_a_layer(indices, cell):
    atoms, diameter = tube(*indices, cell)
    assert shape_of(warm(atoms)).endless_axes == ["z"]
    assert area_of(warm(atoms), "z") == pytest.approx(np.pi * diameter * 3.4, rel=0.02)


def test_two_walls_count_twice():
    cell = [[30, 0, 0], [0, 30, 0]]
    inner, small = tube(5, 5, cell)
    outer, large = tube(10, 10, cell)
    assert area_of(inner + outer, "z") == pytest.approx(np.pi * (small + large) * 3.4, rel=0.1)


def test_a_sheet_has_its_width_times_a_layer_whatever_the_vacuum():
    for vacuum in (5, 20):
        sheet = warm(graphene(size=(8, 6, 1), vacuum=vacuum))
        assert area_of(sheet, "x") == pytest.approx(6 * 2.46 * 3.4, rel=0.01)
        assert area_of(sheet, "y") == pytest.approx(8 * 2.46 * 3.4, rel=0.01)


def test_a_film_and_a_wire_have_the_volume_of_their_crystal():
    film = fcc111("Cu", (4, 4, 7), a=3.6, vacuum=8, orthogonal=True)
    volume = area_of(warm(film), "x") * film.cell[0, 0]
    assert volume == pytest.approx(len(film) * 3.6**3 / 4, rel=0.02)
    wire = argon(3, 2, 8, vacuum=(12, 20, 0))
    assert area_of(warm(wire), "z") == pytest.approx(3 * 2 * 5.32**2, rel=0.02)


def test_a_liquid_ends_at_fixed_walls_and_at_its_vapour():
    liquid = fluid(1000, [20, 20, 30])
    liquid.cell[2, 2] = 90
    vapour = Atoms("Ar9", [[0, 0, 36 + 6 * atom] for atom in range(9)])
    assert area_of(liquid + vapour, "x") == pytest.approx(20 * 30, rel=0.05)

    liquid.cell[2, 2] = 35
    wall = Atoms("Ar", [[0, 0, 32.5]])
    assert area_of(liquid + wall, "x", fixed=[1000]) == pytest.approx(20 * 30, rel=0.05)


def test_a_bulk_has_no_ends_and_a_liquid_no_planes():
    assert shape_of(warm(argon(2, 2, 2))).endless_axes == ["x", "y", "z"]
    for seed in range(20):
        shape = shape_of(fluid(250, [15, 15, 52], seed))
        assert shape.endless_axes == ["x", "y", "z"]
        assert default_bins(shape.directions["z"]) == (40, 0)


def test_an_open_sample_ends_at_its_last_atoms_and_not_at_the_cell():
    atoms = argon(2, 2, 6)
    atoms.translate([0, 0, -10])
    (gap,) = shape_of(atoms, periodic=(True, True, False)).directions["z"].barriers
    assert (gap.low * 31.92, gap.width * 31.92) == pytest.approx((19.26, 2.66))


# A crystal, how far its atoms swing in angstrom, and the bins that it should get.
CRYSTALS = {
    "a plane on the cell's edge": (lambda: argon(3, 3, 16), 0.15, 32),
    "more planes than bins": (lambda: argon(2, 2, 70), 0.1, 70),
    "a film in vacuum": (lambda: argon(3, 3, 8, vacuum=(0, 0, 17)), 0.1, 22),
    "double planes": (lambda: bulk("Si").repeat((4, 4, 12)), 0.05, 12),
    "a zigzag tube": (lambda: tube(10, 0, [[25, 0, 0], [0, 25, 0]])[0], 0.04, 16),
}


@pytest.mark.parametrize("name", CRYSTALS)
def test_default_bins_hold_whole_planes(name):
    make, swing, expected = CRYSTALS[name]
    cold = shape_of(make()).directions["z"]
    hot = shape_of(warm(make(), swing)).directions["z"]
    for direction in (cold, hot):
        number, start = default_bins(direction)
        assert number == expected
        cold_bins = np.floor((cold.places - start) * number) % number
        hot_bins = np.floor((hot.places - start) * number) % number
        assert (cold_bins == hot_bins).all()
        counts = np.unique(hot_bins, return_counts=True)[1]
        assert counts.min() == counts.max()


def test_no_bin_is_empty_where_two_lattices_meet():
    fine = bulk("Ar", a=4.1, cubic=True).repeat((4, 4, 9))
    coarse = argon(3, 3, 8)
    fine.translate([0, 0, coarse.cell[2, 2]])
    coarse.cell[2, 2] += fine.cell[2, 2]
    direction = shape_of(coarse + fine).directions["z"]
    number, start = default_bins(direction)
    assert number >= 10
    assert len(set(np.floor((direction.places - start) % 1 * number))) == number
