"""The estimators on stored trajectories."""

import numpy as np
import pytest
from ase import Atoms, units
from helpers import between, edit, rows, run, wire
from structures import builtin_model, evaluate

from ipi_npi.analysis.trajectory import heat_current, profile, read_rings
from ipi_npi.base.units import ANGSTROM, WATT
from ipi_npi.measurements.kit.estimators import FLUX_PARTS

pytestmark = pytest.mark.slow


TRAJECTORIES = """<trajectory filename='positions' stride='10'>positions</trajectory>
<trajectory filename='momenta' stride='10'>momenta</trajectory>"""
DISCARDED_FRAMES = 3


def add_energies_and_virials(ring):
    positions = np.stack([bead.positions for bead in ring], axis=-1) * ANGSTROM
    model = builtin_model(ring[0].cell.array * ANGSTROM, positions)
    totals = evaluate(model, positions, True)
    for index, bead in enumerate(ring):
        bead.arrays["energies"] = totals.atom_energies[..., index] * units.Hartree
        bead.arrays["virials"] = totals.atom_virials[..., index].reshape(-1, 9) * units.Hartree


def test_the_estimators_give_the_live_numbers_on_a_stored_trajectory():
    path = wire(forces="builtin", branches=1, beads=3)
    edit(path, "baoab", "obabo")
    between(path, "<properties", "</properties>", TRAJECTORIES)
    edit(path, "by='molecule'", "")
    edit(path, "<force forcefield='tube'/>", "")
    results = run(path)

    branch = results.path / "branches/0000"
    positions = sorted(branch.glob("npi.positions_*.xyz"))
    momenta = sorted(branch.glob("npi.momenta_*.xyz"))
    rings = list(read_rings(positions, momenta))
    stored = profile(rings[DISCARDED_FRAMES:], bins=8)
    for key in ("temperature_K", "centroid_temperature_K", "atoms_per_angstrom"):
        np.testing.assert_allclose(stored[key], results.summary["profile"][key], rtol=1e-4)

    last_ring = rings[-1]
    add_energies_and_virials(last_ring)
    live = dict(zip(FLUX_PARTS, rows(results.path)["flux"][-1].T, strict=True))
    width = 0.25 * results.manifest.geometry.length
    names = [region["name"] for region in results.summary["regions"]]
    for name, slab in {"hot to cold": (0.125, 0.375), "cold to hot": (0.625, 0.875)}.items():
        region = names.index(name)
        stored = heat_current(last_ring, slab)
        assert stored["virial_W"] == pytest.approx(live["virial"][region] / width / WATT, rel=0.01)


def test_the_convective_part_is_that_of_each_elements_energy_less_its_mean():
    atoms = Atoms("Ar2Ne", [[0, 0, 1], [0, 0, 6], [0, 0, 2]], cell=[5, 5, 10], pbc=True)
    atoms.set_velocities([[0, 0, 0.01], [0, 0, 0], [0, 0, 0]])
    atoms.arrays["virials"] = np.zeros((3, 9))
    atoms.arrays["energies"] = np.array([-199.0, -201.0, -50.0])

    energy_eV = 1 + atoms.get_kinetic_energy()
    eV_per_second = energy_eV * 0.01 * units.second / 5
    current = heat_current([atoms], (0, 0.5))
    assert current["convective_W"] == pytest.approx(eV_per_second / units.J, rel=1e-5)
