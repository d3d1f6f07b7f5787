"""The Silvera-Goldman potential, beside LAMMPS, which differentiates the formula itself."""

import numpy as np
import pytest
from helpers import BRIEF, edit, rows, run
from structures import evaluate

from ipi_npi.base.units import ANGSTROM, KELVIN
from ipi_npi.clients.lammps.library import start_lammps
from ipi_npi.inputs.generate.builders import para_hydrogen
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.models.hydrogen import HydrogenSettings

pytestmark = pytest.mark.slow
REPULSION = "exp(1.713-1.5671*r-0.00993*r^2)"
DISPERSION = "(12.14/r^6+215.2/r^8+4813.9/r^10-143.1/r^9)"
DAMPING = "exp(-step(8.32-r)*(8.32/r-1)^2)"


def in_lammps(lengths, positions):
    """Return each atom's force, energy and stress (xx, yy, zz, xy, xz, yz)."""
    lmp = start_lammps()
    box = " ".join(f"0 {length}" for length in lengths)
    lmp.commands_string(f"""units lj
        atom_modify map array sort 0 0
        region box block {box}
        create_box 1 box
        mass 1 1""")
    natoms = len(positions)
    lmp.create_atoms(natoms, None, [1] * natoms, (positions % lengths).ravel().tolist())
    lmp.commands_string(f"""pair_style lepton 15
        pair_coeff * * "{REPULSION}-{DISPERSION}*{DAMPING}"
        pair_modify shift yes
        compute e all pe/atom
        compute w all stress/atom NULL virial
        dump d all custom 1 atoms.txt fx fy fz c_e c_w[*]
        dump_modify d sort id format float %.15g
        run 0""")
    lmp.close()
    table = np.loadtxt("atoms.txt", skiprows=9)
    return table[:, :3], table[:, 3], table[:, 4:]


@pytest.mark.parametrize("nbeads", [3, 8])
def test_forces_energies_and_virials_are_those_of_lammps(nbeads):
    atoms = para_hydrogen(60, 2, 74.36)
    cell = atoms.cell.array * ANGSTROM
    noise = np.random.default_rng(0).normal(0, 0.6, (60, 3, nbeads))
    rings = atoms.positions[..., None] * ANGSTROM + noise
    model = HydrogenSettings(name="h").build(["H2"] * 60, None, cell, nbeads)
    ours = evaluate(model, rings)
    forces, energies, stresses = in_lammps(np.diag(cell), rings[..., -1])
    virials_in_lammps_order = ours.atom_virials[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2], -1]
    for values, expected in (
        (ours.forces[..., -1], forces),
        (ours.atom_energies[:, -1], energies),
        (virials_in_lammps_order, -stresses),
    ):
        np.testing.assert_allclose(values, expected, atol=1e-7 * abs(expected).max())
    assert ours.energy[-1] == pytest.approx(energies.sum())


def test_the_well_has_its_published_place_and_depth():
    # Each bead holds the pair at another distance.
    distances = np.linspace(3, 4, 201) * ANGSTROM
    rings = np.zeros((2, 3, 201))
    rings[1, 0] = distances
    model = HydrogenSettings(name="h", cutoff=80.0).build(["H2"] * 2, None, 200 * np.eye(3), 201)
    energy = evaluate(model, rings).energy
    # With the three-body term. The isolated pair's well is 34.3 K deep, at 3.41 angstrom.
    assert distances[energy.argmin()] / ANGSTROM == pytest.approx(3.44, rel=0.01)
    assert energy.min() / KELVIN == pytest.approx(-31.8, rel=0.01)


def test_the_template_conserves_energy_and_refuses_other_atoms(tmp_path, call):
    options = dict(BRIEF, molecules=96, beads=8, equilibration=1.0, duration=1.0)
    path = write_template("para-hydrogen", tmp_path, **options)
    blocks = rows(run(path).path)
    assert np.ptp(blocks["conserved"]) < 0.02 * np.ptp(blocks["heat"].sum(axis=(1, 2)))
    edit(path.with_name("structure.xyz"), "H2 ", "He ")
    assert "label H2, not 'He'" in call("check", path)[1]


def test_the_classical_liquid_tears_and_gets_no_conductivity(tmp_path):
    path = write_template(
        "para-hydrogen",
        tmp_path,
        molecules=108,
        elongation=12.0,
        density=55.0,
        beads=1,
        branches=1,
        hot=20.0,
        cold=8.0,
        duration=60.0,
    )
    summary = run(path).summary
    assert summary["transport"]["conductivity_W_per_m_K"] is None
    assert "such a gap, and there is no conductivity" in str(summary["warnings"])
