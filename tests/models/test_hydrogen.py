"""The Silvera-Goldman potential, beside LAMMPS, which differentiates the published formula itself."""

import numpy as np
import pytest
from helpers import BRIEF, edit, rows, run
from structures import evaluate

from ipi_npi.base.units import ANGSTROM, KELVIN
from ipi_npi.clients.lammps.engine import start_lammps
from ipi_npi.inputs.generate.builders import para_hydrogen
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.models.hydrogen import HydrogenSettings

pytestmark = pytest.mark.slow
FORMULA = "exp(1.713-1.5671*r-0.00993*r^2)-(12.14/r^6+215.2/r^8+4813.9/r^10-143.1/r^9)*exp(-step(8.32-r)*(8.32/r-1)^2)"


def in_lammps(lengths, positions):
    lmp = start_lammps()
    box = " ".join(f"0 {length}" for length in lengths)
    lmp.commands_string(
        f"units lj\natom_modify map array sort 0 0\nregion box block {box}\ncreate_box 1 box\nmass 1 1"
    )
    lmp.create_atoms(
        len(positions), None, [1] * len(positions), (positions % lengths).ravel().tolist()
    )
    lmp.commands_string(f"""pair_style lepton 15
        pair_coeff * * "{FORMULA}"
        pair_modify shift yes
        compute e all pe/atom
        compute w all stress/atom NULL virial
        dump d all custom 1 atoms.txt fx fy fz c_e c_w[*]
        dump_modify d sort id format float %.15g
        run 0""")
    lmp.close()
    return np.split(np.loadtxt("atoms.txt", skiprows=9), [3, 4], axis=1)


@pytest.mark.parametrize("nbeads", [3, 8])
def test_forces_energies_and_virials_are_those_of_lammps(nbeads):
    atoms = para_hydrogen(60, 2, 74.36)
    cell, noise = (
        atoms.cell.array * ANGSTROM,
        np.random.default_rng(0).normal(0, 0.6, (60, 3, nbeads)),
    )
    rings = atoms.positions[..., None] * ANGSTROM + noise
    ours = evaluate(HydrogenSettings(name="h").build(["H2"] * 60, None, cell, nbeads), rings)
    forces, energies, stresses = in_lammps(np.diag(cell), rings[..., -1])
    virials = ours.atom_virials[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2], -1]
    for values, expected in (
        (ours.forces[..., -1], forces),
        (ours.atom_energies[:, -1:], energies),
        (virials, -stresses),
    ):
        np.testing.assert_allclose(values, expected, atol=1e-7 * abs(expected).max())
    assert ours.energy[-1] == pytest.approx(energies.sum())


def test_the_well_has_its_published_place_and_depth():
    distances, rings = np.linspace(3, 4, 201) * ANGSTROM, np.zeros((2, 3, 201))
    rings[1, 0] = distances
    energy = evaluate(
        HydrogenSettings(name="h", cutoff=80.0).build(["H2"] * 2, None, 200 * np.eye(3), 201), rings
    ).energy
    # With the three-body term. The isolated pair's well is 34.3 K deep, at 3.41 angstrom.
    assert (distances[energy.argmin()] / ANGSTROM, energy.min() / KELVIN) == pytest.approx(
        (3.44, -31.8), rel=0.01
    )


def test_the_template_conserves_energy_and_refuses_other_atoms(tmp_path, call):
    path = write_template(
        "para-hydrogen",
        tmp_path,
        **{**BRIEF, "molecules": 96, "beads": 8, "equilibration": 1.0, "duration": 1.0},
    )
    blocks = rows(run(path).path)
    assert np.ptp(blocks["conserved"]) < 0.02 * np.ptp(blocks["heat"].sum(axis=(1, 2)))
    edit(path.with_name("structure.xyz"), "H2 ", "He ")
    assert "label H2, not 'He'" in call("check", path)[1]


def test_the_classical_liquid_tears_and_gets_no_conductivity(tmp_path):
    options = {
        "molecules": 108,
        "elongation": 12.0,
        "density": 55.0,
        "beads": 1,
        "branches": 1,
        "hot": 20.0,
        "cold": 8.0,
        "duration": 60.0,
    }
    summary = run(write_template("para-hydrogen", tmp_path, **options)).summary
    assert summary["transport"]["conductivity_W_per_m_K"] is None
    assert "such a gap, and there is no conductivity" in str(summary["warnings"])
