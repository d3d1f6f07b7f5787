"""Thermal ring polymers of water, and forces on them. Atomic units."""

import functools
import tempfile
from pathlib import Path

import numpy as np
from helpers import edit, run, wire

from ipi_npi.base.arrays import from_ipi
from ipi_npi.base.units import ANGSTROM, KCAL_PER_MOL
from ipi_npi.clients.lammps.engine import LammpsEngine
from ipi_npi.clients.lammps.water import load_water, water_data, water_deck
from ipi_npi.inputs.generate.builders import bulk_water
from ipi_npi.inputs.start.structures import xyz_frame
from ipi_npi.models.model import Evaluation
from ipi_npi.models.water.model import WaterSettings
from ipi_npi.store.states import bead_array

FORCE_UNIT = KCAL_PER_MOL / ANGSTROM


@functools.cache
def thermal(kind, molecules, beads):
    """The cell, and positions as (atoms, 3, beads), after 0.3 ps at 300 K."""
    with tempfile.TemporaryDirectory() as folder:
        path = wire(
            folder,
            kind,
            molecules=molecules,
            beads=beads,
            forces="builtin",
            branches=1,
            equilibration=0.3,
        )
        if kind == "bulk-water":
            path.with_name("structure.xyz").write_text(xyz_frame(bulk_water(molecules)))
            edit(path, ">0.2</tau>", ">0.02</tau>")
        with np.load(run(path).path / "branches/0000/start.npz") as start:
            return start["cell"], from_ipi(bead_array(start, "q"))


def repeated(cell, positions, times):
    """A wire that is several times as long."""
    copies = [positions + np.array([0, 0, k * cell[2, 2]])[:, None] for k in range(times)]
    return cell * [1, 1, times], np.concatenate(copies)


def wrapped(cell, positions):
    """Shifted so that the cell's edges cut molecules, and folded atom by atom."""
    lengths = np.diag(cell)[:, None]
    shifted = positions - positions[0, :, :1] - 0.3
    return shifted - lengths * np.floor(shifted[:, :, :1] / lengths)


def converged_deck(cell, **options):
    """PPPM's own choice of mesh assumes a uniform density, so on a wire it misses its tolerance."""
    mesh = " ".join(str(int(length / ANGSTROM / 0.6)) for length in np.diag(cell))
    return (
        f"{water_deck(**options)}\n"
        "pair_modify table 0\n"
        f"kspace_modify order 7 gewald 0.4 mesh {mesh}\n"
    )


def lammps(cell, positions, deck=None, per_atom=False):
    engine = LammpsEngine(load_water(deck or water_deck()))
    return engine.evaluate(cell, np.ascontiguousarray(positions), per_atom)


def builtin_model(cell, positions, bond="morse", terms="all", far_beads=0, precision="double"):
    names = list("OHH" * (len(positions) // 3))
    settings = WaterSettings(
        name="water", bond=bond, terms=terms, far_beads=far_beads, precision=precision
    )
    return settings.build(names, None, cell, positions.shape[2])


def evaluate(model, positions, per_atom=True):
    totals = Evaluation.zeros(len(positions), positions.shape[2])
    model.add(np.ascontiguousarray(positions), totals, per_atom)
    return totals


def rms(forces):
    """In kcal/mol/angstrom."""
    return np.sqrt((forces**2).sum(axis=1).mean()) / FORCE_UNIT


def dimer():
    """A hydrogen-bonded pair in a cell so large that its images add under 0.002 kcal/mol."""
    angstrom = [
        [0, 0, 0],
        [0.05, 0.1, 0.99],
        [0.88, 0.1, -0.3],
        [0.2, 0.1, 2.85],
        [-0.3, 0.85, 3.2],
        [-0.2, -0.7, 3.25],
    ]
    return np.eye(3) * 70 * ANGSTROM, (np.array(angstrom) + 30) * ANGSTROM


def written_out(positions, bond):
    """The energy of an isolated dimer, from Habershon, Markland and Manolopoulos's formulas."""
    molecules = (positions / ANGSTROM).reshape(2, 3, 3)
    energy = sum(_bonded_energy(molecule, bond) for molecule in molecules)

    first_oxygen, second_oxygen = molecules[:, 0]
    sixth_power = (3.1589 / np.linalg.norm(first_oxygen - second_oxygen)) ** 6
    energy += 4 * 0.1852 * (sixth_power**2 - sixth_power)

    for charge, site in _charges(molecules[0]):
        for other_charge, other_site in _charges(molecules[1]):
            energy += 332.0637 * charge * other_charge / np.linalg.norm(site - other_site)
    return energy * KCAL_PER_MOL


def _bonded_energy(molecule, bond):
    """The two stretches and the bend, in kcal/mol, of a molecule in angstrom."""
    oxygen, hydrogens = molecule[0], molecule[1:]
    arms = hydrogens - oxygen
    lengths = np.linalg.norm(arms, axis=1)

    x = 2.287 * (lengths - 0.9419)
    morse = (1 - np.exp(-x)) ** 2
    quartic = x**2 - x**3 + 7 / 12 * x**4
    stretches = 116.09 * (morse if bond == "morse" else quartic)

    angle = np.arccos(arms[0] @ arms[1] / lengths.prod())
    bend = 87.85 / 2 * (angle - np.radians(107.4)) ** 2
    return stretches.sum() + bend


def _charges(molecule):
    """Each charge of a molecule, in e, with its position."""
    oxygen, first, second = molecule
    m_site = 0.73612 * oxygen + 0.26388 * (first + second) / 2
    return [(0.5564, first), (0.5564, second), (-1.1128, m_site)]


def written_out_forces(positions, bond):
    """By central differences of `written_out`."""
    step = 1e-5
    forces = np.zeros(positions.shape)
    for index in np.ndindex(positions.shape):
        shift = np.zeros(positions.shape)
        shift[index] = step
        rise = written_out(positions + shift, bond) - written_out(positions - shift, bond)
        forces[index] = -rise / (2 * step)
    return forces


# Written apart from drivers/qtip4pf.lmp, from the published parameters.
STOCK_DECK = """units real
atom_style full
read_data water.data
set type 1 charge -1.1128
set type 2 charge 0.5564
pair_style lj/cut/tip4p/long 1 2 1 1 0.147144 9
pair_coeff * * 0 0
pair_coeff 1 1 0.1852 3.1589
bond_style morse
bond_coeff 1 116.09 2.287 0.9419
angle_style harmonic
angle_coeff 1 43.925 107.4
kspace_style pppm/tip4p 1e-4
"""


def write_data(cell, positions, path="water.data"):
    Path(path).write_text(water_data(positions / ANGSTROM, np.diag(cell) / ANGSTROM))
