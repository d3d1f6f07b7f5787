"""Chains of four atoms between walls, for <ffdirect>, whose harmonic springs are under a load.

Each spring has the energy k d² / 2 + f d_z. The loads cancel on every atom, so that the motion is
that of slack springs. But each atom's share of the energy is now linear in the displacements.
"""

import base64
import json

import numpy as np
from ipi.pes.dummy import Dummy_driver

__DRIVER_NAME__ = "custom"
__DRIVER_CLASS__ = "LoadedChain"

ATOMS = 4
SPACING = np.array([0, 0, 0.5 / 0.52917721])
SITES = (np.arange(ATOMS)[:, None] + 0.5) * SPACING
STIFFNESS = 100 * 1822.8885 * (500 / 219474.63) ** 2  # 100 dalton at 500 / cm
LOAD = 1.5 * STIFFNESS * SPACING


def packed(values):
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


class LoadedChain(Dummy_driver):
    def compute_structure(self, cell, positions):
        displacements = positions.reshape(-1, ATOMS, 3) - SITES
        stretches = np.diff(displacements, axis=1, prepend=0, append=0)
        springs = (STIFFNESS / 2 * stretches**2 + LOAD * stretches).sum(axis=2)
        tensions = STIFFNESS * stretches + LOAD
        forces = np.diff(tensions, axis=1)

        # A spring to a wall gives its atom all of the energy, and no virial.
        springs[:, 1:-1] /= 2
        energies = springs[:, :-1] + springs[:, 1:]
        halves = -(stretches + SPACING)[..., :, None] * tensions[..., None, :] / 2
        halves[:, [0, -1]] = 0
        virials = halves[:, :-1] + halves[:, 1:]
        extras = {"atom_energies": packed(energies), "atom_virials": packed(virials)}
        return energies.sum(), forces.reshape(-1, 3), virials.sum(axis=(0, 1)), json.dumps(extras)
