"""Writes the crystals of the converted examples: python examples/structures.py"""

from pathlib import Path

import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.neighborlist import neighbor_list

from ipi_npi.inputs.start.structures import xyz_frame


def ice_ih(repeats, a=4.50, c=7.32, seed=0):
    """Proton-disordered ice in its hexagonal cell. Each oxygen gives two hydrogen bonds, and takes two."""
    oxygens = bulk("OO", "wurtzite", a=a, c=c, u=0.375).repeat(repeats)
    first, second, vectors = neighbor_list("ijD", oxygens, 3.0)
    bonds = [(i, j, vector) for i, j, vector in zip(first, second, vectors, strict=True) if i < j]
    random = np.random.default_rng(seed)
    while True:
        # A walk that uses every bond once leaves each oxygen as often as it enters.
        unused, given = set(range(len(bonds))), [[] for _ in oxygens]
        here = 0
        while unused:
            ways = sorted(index for index in unused if here in bonds[index][:2])
            if not ways:
                here = bonds[min(unused)][0]
                continue
            index = random.choice(ways)
            i, j, vector = bonds[index]
            given[here].append((vector if here == i else -vector) / np.linalg.norm(vector))
            unused.remove(index)
            here = j if here == i else i
        if np.linalg.norm(np.sum(given, axis=(0, 1))) < 1e-2:  # no net dipole
            break
    positions = oxygens.positions[:, None] + 0.96 * np.pad(given, ((0, 0), (1, 0), (0, 0)))
    return Atoms("OHH" * len(oxygens), positions.reshape(-1, 3), cell=oxygens.cell, pbc=True)


CRYSTALS = {
    "ice/ice.xyz": lambda: ice_ih((2, 2, 4)),
    "silicon/silicon.xyz": lambda: bulk("Si", a=5.431, cubic=True).repeat((2, 2, 8)),
    "copper/copper.xyz": lambda: bulk("Cu", a=3.63, cubic=True).repeat((2, 2, 12)),
    "sevennet/lih.xyz": lambda: bulk("LiH", "rocksalt", a=4.08, cubic=True).repeat((1, 1, 4)),
}

if __name__ == "__main__":
    for name, build in CRYSTALS.items():
        (Path(__file__).parent / name).write_text(xyz_frame(build()))
