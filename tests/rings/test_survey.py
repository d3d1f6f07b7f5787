"""The paths that heat can take, in the set-ups that people use."""

import numpy as np
import pytest
from ase.build import bulk

from ipi_npi.base.units import ANGSTROM
from ipi_npi.dynamics.baths.regional import RegionalBaths
from ipi_npi.dynamics.baths.settings import Bath, Regions
from ipi_npi.inputs.generate.builders import chains
from ipi_npi.rings.geometry import Profile, edge_window, filled_widths
from ipi_npi.rings.regions import Slab
from ipi_npi.rings.ring import Rings
from ipi_npi.rings.shape import Shape
from ipi_npi.rings.survey import survey


def crystal(cells=10, vacuum=0.0):
    atoms = bulk("Ar", cubic=True).repeat((2, 2, cells))
    atoms.translate([0, 0, 1.315])
    atoms.cell[2, 2] += vacuum
    return atoms


def between(atoms, low, high):
    heights = atoms.get_scaled_positions()[:, 2]
    return np.flatnonzero((heights >= low) & (heights < high))


def surveyed(atoms, *places, fixed=(), ends="", kelvins=(2, 1, 2, 1), paths=0):
    """Each place is a slab's two fractions, or an array of atoms."""
    cell = atoms.cell.array.T * ANGSTROM
    positions = atoms.positions * ANGSTROM
    rings = Rings.unconstrained(list(atoms.symbols), atoms.get_masses(), cell, 1, 1e-4)
    rings.free[list(fixed)] = 0
    baths = []
    for index, place in enumerate(places):
        region = {"slab": Slab("z", *place)} if isinstance(place, tuple) else {"atoms": place}
        baths.append(Bath(name=f"{index}", temperature=kelvins[index], tau=1.0, **region))
    bound = RegionalBaths(Regions(baths=baths), rings, positions, np.random.default_rng(0))
    shape = Shape.of(cell, positions, rings.mobile, (True, True, ends != "walls"))
    return survey(rings, positions, bound.settings, Profile(paths=paths), shape, ends)


ARGON = crystal()
# A survey, the paths that it should find, and how many of them are baths that touch.
CASES = {
    "opposite slabs": (lambda: surveyed(ARGON, (0, 0.2), (0.5, 0.7)), 2, 0),
    "touching slabs": (lambda: surveyed(ARGON, (0, 0.2), (0.2, 0.4)), 2, 1),
    "a gap too narrow for an atom": (lambda: surveyed(ARGON, (0, 0.2), (0.21, 0.4)), 2, 1),
    "two halves": (lambda: surveyed(ARGON, (0, 0.5), (0.5, 1)), 2, 2),
    "four baths": (lambda: surveyed(ARGON, (0, 0.1), (0.25, 0.35), (0.5, 0.6), (0.75, 0.85)), 4, 0),
    "a hot bath in two pieces": (lambda: surveyed(ARGON, (0, 0.1), (0.4, 0.6), (0.9, 1)), 2, 0),
    "a film in vacuum": (lambda: surveyed(crystal(vacuum=20), (0.05, 0.2), (0.5, 0.65)), 1, 0),
    "one fixed plane": (
        lambda: surveyed(ARGON, (0.1, 0.25), (0.8, 0.95), fixed=between(ARGON, 0, 0.05)),
        1,
        0,
    ),
    "a fixed atom": (lambda: surveyed(ARGON, (0.1, 0.25), (0.8, 0.95), fixed=[0]), 2, 0),
    "a chain between walls": (
        lambda: surveyed(chains(8, 1, 10), (0, 0.125), (0.875, 1), ends="walls"),
        1,
        0,
    ),
    "lists": (lambda: surveyed(ARGON, between(ARGON, 0, 0.2), between(ARGON, 0.5, 0.7)), 2, 0),
    "lists that meet": (
        lambda: surveyed(ARGON, between(ARGON, 0.2, 0.4), between(ARGON, 0.4, 0.6)),
        2,
        1,
    ),
    "a list beside a slab": (lambda: surveyed(ARGON, between(ARGON, 0, 0.2), (0.19, 0.4)), 2, 1),
}


@pytest.mark.parametrize("case", CASES)
def test_the_paths(case):
    make, paths, touching = CASES[case]
    geometry, notes = make()
    assert geometry.paths == paths
    assert geometry.touching == touching
    assert geometry.paths_known
    assert notes == []


def test_what_cannot_be_known_is_said():
    ends = between(ARGON, 0, 0.2), between(ARGON, 0.8, 1)
    geometry, (note,) = surveyed(ARGON, *ends)
    assert geometry.paths == 1
    assert "two ends of an open system" in note
    _, notes = surveyed(ARGON, *ends, paths=1)
    assert notes == []

    for scattered in (np.arange(0, 160, 7), between(ARGON, 0, 0.12)[1:]):
        other = np.setdiff1d(between(ARGON, 0.5, 0.55), scattered)
        geometry, _ = surveyed(ARGON, scattered, other)
        assert not geometry.paths_known

    geometry, _ = surveyed(ARGON, (0, 0.1), (0.3, 0.4), (0.6, 0.7), kelvins=(3, 2, 1))
    assert geometry.hot == []


def test_a_stretch_of_crystal_stands_for_whole_planes_and_one_of_liquid_for_its_width():
    geometry, _ = surveyed(ARGON, (0, 0.2), (0.5, 0.7))
    assert not geometry.layered
    geometry, _ = surveyed(ARGON, (0, 0.22), (0.48, 0.7))
    assert geometry.layered
    places = ARGON.get_scaled_positions()[:, 2]
    window = edge_window(places, geometry.regions)
    assert filled_widths(places, geometry.regions, window) == pytest.approx([0.22, 0.3, 0.22, 0.3])
    liquids = np.random.default_rng(0).random((400, 160))
    widths = [filled_widths(liquid, geometry.regions, window)[1] for liquid in liquids]
    assert np.mean(widths) == pytest.approx(0.26, abs=4 * np.std(widths) / 20)
