"""Lennard-Jones atoms for <ffdirect>, whose energies are counted from a zero that the input sets.

Atom i gets `zero` eV times 1 + (i mod `kinds`). That changes no force. With `virials` 0 it sends
energies alone: `share` of each, rounded to a multiple of `grain` eV if that is given.
"""

import base64
import json

import numpy as np
from ipi.pes.dummy import Dummy_driver

__DRIVER_NAME__ = "custom"
__DRIVER_CLASS__ = "Pairs"

ELECTRONVOLT = 1 / 27.211386
ANGSTROM = 1 / 0.52917721
SIGMA = 3.4 * ANGSTROM
EPSILON = 0.0104 * ELECTRONVOLT
CUTOFF = 5.25 * ANGSTROM


def energy(distance):
    sixth = (SIGMA / distance) ** 6
    return 4 * EPSILON * sixth * (sixth - 1)


def force(distance):
    sixth = (SIGMA / distance) ** 6
    return 24 * EPSILON * sixth * (2 * sixth - 1) / distance


def packed(values):
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


class Pairs(Dummy_driver):
    def __init__(self, zero=0.0, kinds=1, virials=1, share=1.0, grain=0.0, **others):
        super().__init__(**others)
        self.zero = float(zero) * ELECTRONVOLT
        self.kinds = int(kinds)
        self.sends_virials = bool(int(virials))
        self.share = float(share)
        self.grain = float(grain) * ELECTRONVOLT

    def compute_structure(self, cell, positions):
        count = len(positions)
        edges = np.diag(cell)
        arms = positions[:, None] - positions
        arms -= edges * np.rint(arms / edges)
        distances = np.linalg.norm(arms, axis=2)
        # An atom and its far neighbours count as being at the cutoff, where all terms vanish.
        distances = np.where(distances > 0, np.minimum(distances, CUTOFF), CUTOFF)

        shifted = energy(distances) - energy(CUTOFF) + (distances - CUTOFF) * force(CUTOFF)
        energies = shifted.sum(axis=1) / 2 + self.zero * (1 + np.arange(count) % self.kinds)
        pushes = arms * ((force(distances) - force(CUTOFF)) / distances)[..., None]
        virials = arms.transpose(0, 2, 1) @ pushes / 2
        sent = self.share * energies
        if self.grain:
            sent = self.grain * np.rint(sent / self.grain)
        extras = {"atom_energies": packed(sent)}
        if self.sends_virials:
            extras["atom_virials"] = packed(virials)
        return energies.sum(), pushes.sum(axis=1), virials.sum(axis=0), json.dumps(extras)
