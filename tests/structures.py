"""Thermal ring polymers of water, and forces on them. Atomic units."""

import functools
import tempfile
from pathlib import Path

import numpy as np
from helpers import edit, run, wire

from ipi_npi.base.arrays import from_ipi
from ipi_npi.base.units import ANGSTROM, KCAL_PER_MOL
from ipi_npi.clients.lammps.engine import LammpsEngine, load_water, water_data, water_deck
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
    return f"{water_deck(**options)}\npair_modify table 0\nkspace_modify order 7 gewald 0.4 mesh {mesh}\n"


def lammps(cell, positions, deck=None, per_atom=False):
    return LammpsEngine(load_water(deck or water_deck())).evaluate(
        cell, np.ascontiguousarray(positions), per_atom
    )


def builtin_model(cell, positions, bond="morse", terms="all", far_beads=0, precision="double"):
    names = list("OHH" * (len(positions) // 3))
    return WaterSettings(
        name="water", bond=bond, terms=terms, far_beads=far_beads, precision=precision
    ).build(names, None, cell, positions.shape[2])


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
    molecules, energy, charges = (positions / ANGSTROM).reshape(2, 3, 3), 0, []
    for oxygen, first, second in molecules:
        u, v = first - oxygen, second - oxygen
        for x in 2.287 * (np.linalg.norm([u, v], axis=1) - 0.9419):
            energy += 116.09 * (
                (1 - np.exp(-x)) ** 2 if bond == "morse" else x**2 - x**3 + 7 / 12 * x**4
            )
        energy += (
            87.85
            / 2
            * (np.arccos(u @ v / np.linalg.norm(u) / np.linalg.norm(v)) - np.radians(107.4)) ** 2
        )
        charges.append(
            [
                (0.5564, first),
                (0.5564, second),
                (-1.1128, 0.73612 * oxygen + 0.26388 * (first + second) / 2),
            ]
        )
    sixth = (3.1589 / np.linalg.norm(molecules[0, 0] - molecules[1, 0])) ** 6
    energy += 4 * 0.1852 * (sixth**2 - sixth)
    energy += sum(
        332.0637 * p * q / np.linalg.norm(a - b) for p, a in charges[0] for q, b in charges[1]
    )
    return energy * KCAL_PER_MOL


def written_out_forces(positions, bond):
    steps = 1e-5 * np.eye(positions.size).reshape(-1, *positions.shape)
    slopes = [
        written_out(positions + step, bond) - written_out(positions - step, bond) for step in steps
    ]
    return -np.reshape(slopes, positions.shape) / 2e-5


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
