"""A small NEP model with seeded random weights, for the real calorine."""

from pathlib import Path

import numpy as np
from ase.build import bulk

from validation.crystals import write_input

CLIENT = "i-pi-npi ase calorine.calculators:CPUNEP model_filename=nep.txt --address {address}"
HEADER = """nep4_zbl 1 C
zbl 1.0 2.0
cutoff 3 3 60 60
n_max 1 1
basis_size 2 2
l_max 4 0 0
ANN 4 0
"""
DESCRIPTORS = 2 + 2 * 4
NEURONS = 4
BASIS_WEIGHTS = 2 * 3 + 2 * 3


def write_nep(folder="."):
    """Write nep.txt. Its repulsive core holds a compressed crystal together."""
    generator = np.random.default_rng(0)
    network = generator.normal(0, 1, (DESCRIPTORS + 2) * NEURONS + 1)
    basis = generator.normal(0, 1, BASIS_WEIGHTS)
    scales = np.full(DESCRIPTORS, 0.3)
    numbers = np.concatenate([network, basis, scales])
    path = Path(folder, "nep.txt")
    path.write_text(HEADER + "".join(f"{number:.8e}\n" for number in numbers))
    return path


def write_crystal_run(cells, steps):
    """Write a run of the model's fcc crystal between two baths, and return its input."""
    atoms = bulk("C", "fcc", a=2.6, cubic=True).repeat(cells)
    atoms.translate([0, 0, 0.65])  # the slabs end midway between planes
    path = write_input(Path("nep").resolve(), atoms, CLIENT, steps)
    write_nep(path.parent)
    path.write_text(path.read_text().replace(">300</tau>", ">50</tau>"))
    return path
