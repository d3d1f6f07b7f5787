"""Writes the crystals of the converted examples: python examples/structures.py"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.neighborlist import neighbor_list

from ipi_npi.inputs.start.structures import xyz_frame

# In angstrom.
OH_LENGTH = 0.96
LONGEST_HYDROGEN_BOND = 3.0


class Bond(NamedTuple):
    """A hydrogen bond between two oxygens, with the unit vector from the first to the second."""

    first: int
    second: int
    direction: np.ndarray


def ice_ih(repeats: tuple[int, int, int], a: float = 4.50, c: float = 7.32, seed: int = 0) -> Atoms:
    """Build proton-disordered ice with no net dipole, from hexagonal cells of a and c angstrom.

    It obeys the ice rules: each oxygen gives two hydrogen bonds, and takes two.
    """
    oxygens = bulk("OO", "wurtzite", a=a, c=c, u=0.375).repeat(repeats)
    bonds = []
    neighbours = neighbor_list("ijD", oxygens, LONGEST_HYDROGEN_BOND)
    for first, second, vector in zip(*neighbours, strict=True):
        if first < second:
            bonds.append(Bond(first, second, vector / np.linalg.norm(vector)))

    # The order of ASE's list depends on the processor.
    bonds.sort(key=lambda bond: (bond.first, bond.second, *bond.direction.round(3)))

    random = np.random.default_rng(seed)
    while True:
        directions = _random_oh_directions(bonds, len(oxygens), random)
        dipole = directions.sum(axis=(0, 1))
        if np.linalg.norm(dipole) < 1e-2:
            break

    positions = []
    for oxygen, towards_hydrogens in zip(oxygens.positions, directions, strict=True):
        positions.append(oxygen)
        positions.extend(oxygen + OH_LENGTH * towards_hydrogens)
    return Atoms("OHH" * len(oxygens), positions, cell=oxygens.cell, pbc=True)


def _random_oh_directions(
    bonds: list[Bond], oxygens: int, random: np.random.Generator
) -> np.ndarray:
    """Return the (oxygens, 2, 3) unit vectors from each oxygen to its hydrogens.

    A random walk takes every bond once, and leaves a hydrogen where it sets out along one. It
    leaves each oxygen as often as it enters, which is twice.
    """
    directions: list[list[np.ndarray]] = [[] for _ in range(oxygens)]
    unused = list(range(len(bonds)))
    here = 0
    while unused:
        ways = [index for index in unused if here in (bonds[index].first, bonds[index].second)]
        if not ways:
            # The walk has closed a loop, and starts another.
            here = bonds[unused[0]].first
            continue
        index = random.choice(ways)
        unused.remove(index)
        bond = bonds[index]
        if here == bond.first:
            directions[here].append(bond.direction)
            here = bond.second
        else:
            directions[here].append(-bond.direction)
            here = bond.first
    return np.array(directions)


CRYSTALS = {
    "ice/ice.xyz": lambda: ice_ih((2, 2, 4)),
    "silicon/silicon.xyz": lambda: bulk("Si", a=5.431, cubic=True).repeat((2, 2, 8)),
    "copper/copper.xyz": lambda: bulk("Cu", a=3.63, cubic=True).repeat((2, 2, 12)),
    "sevennet/lih.xyz": lambda: bulk("LiH", "rocksalt", a=4.08, cubic=True).repeat((1, 1, 4)),
}

if __name__ == "__main__":
    for name, build in CRYSTALS.items():
        (Path(__file__).parent / name).write_text(xyz_frame(build()))
