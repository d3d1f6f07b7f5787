"""A small NEP model of a carbon-like solid, with seeded random weights, for the real calorine."""

from pathlib import Path

import numpy as np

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
