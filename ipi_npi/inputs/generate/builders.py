"""Starting structures, as ASE Atoms."""

import numpy as np
from ase import Atoms, units
from scipy.spatial.transform import Rotation

from ipi_npi.base.arrays import Floats
from ipi_npi.models.water import qtip4pf


def _molecule() -> Floats:
    """O, H, H with the first bond along z."""
    angle = np.radians(qtip4pf.ANGLE_DEGREES)
    return qtip4pf.BOND_LENGTH * np.array([[0, 0, 0], [0, 0, 1], [np.sin(angle), 0, np.cos(angle)]])


def water_wire(
    molecules: int, spacing_angstrom: float = 2.7, width_angstrom: float = 16.0
) -> Atoms:
    """One periodic, hydrogen-bonded file of molecules along z, in the middle of a square cross-section."""
    positions = [
        Rotation.from_euler("z", np.pi * index).apply(_molecule())
        + [width_angstrom / 2, width_angstrom / 2, (index + 0.25) * spacing_angstrom]
        for index in range(molecules)
    ]
    cell = [width_angstrom, width_angstrom, molecules * spacing_angstrom]
    return Atoms("OHH" * molecules, np.concatenate(positions), cell=cell, pbc=True)


def bulk_water(molecules: int, elongation: float = 1, density_g_cm3: float = 0.997) -> Atoms:
    """Randomly turned molecules on a grid, in a cell `elongation` times as long in z as in x and y."""
    volume = molecules * 18.015 / density_g_cm3 * 1e24 / units.mol
    cell = (volume / elongation) ** (1 / 3) * np.array([1, 1, elongation])
    side = int(np.ceil((molecules / elongation) ** (1 / 3) - 1e-9))
    grid = (side, side, -(-molecules // side**2))
    sites = (np.indices(grid).reshape(3, -1).T + 0.5) * cell / grid
    random = np.random.default_rng(0)
    chosen = np.sort(random.permutation(len(sites))[:molecules])
    turns = Rotation.from_quat(random.normal(size=(molecules, 4))).as_matrix()
    positions = sites[chosen, None] + _molecule() @ turns
    return Atoms("OHH" * molecules, positions.reshape(-1, 3), cell=cell, pbc=True)


def para_hydrogen(molecules: int, elongation: float, density_kg_m3: float) -> Atoms:
    """On random sites of a face-centred lattice. Each atom is a molecule, and `info` has its label."""
    volume = molecules * 2.016 / density_kg_m3 * 1e27 / units.mol
    cell = (volume / elongation) ** (1 / 3) * np.array([1, 1, elongation])
    side = max(1, round((molecules / (4 * elongation)) ** (1 / 3)))
    grid = 2 * np.array([side, side, -(-molecules // (4 * side**2))])
    points = np.indices(tuple(grid)).reshape(3, -1).T
    sites = (points[points.sum(axis=1) % 2 == 0] + 0.5) * cell / grid
    chosen = np.sort(np.random.default_rng(0).permutation(len(sites))[:molecules])
    return Atoms(
        "H" * molecules, sites[chosen], cell=cell, pbc=True, info={"labels": ["H2"] * molecules}
    )


def chains(length: int, copies: int, spacing_angstrom: float) -> Atoms:
    """Chains at rest for <ffchain>. The copies do not interact, so they share their places."""
    heights = np.tile((np.arange(length) + 0.5) * spacing_angstrom, copies)
    positions = np.outer(heights, [0, 0, 1])
    cell = spacing_angstrom * np.array([1, 1, length])
    return Atoms(["H"] * len(heights), positions, cell=cell, pbc=True)
