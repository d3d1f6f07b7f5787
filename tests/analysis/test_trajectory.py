"""The estimators on stored trajectories."""

import numpy as np
import pytest
from ase import units
from helpers import between, edit, run, wire
from structures import builtin_model, evaluate

from ipi_npi.analysis.trajectory import heat_current, profile, read_rings
from ipi_npi.base.units import ANGSTROM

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
    up = sum(heat_current(last_ring, (0.125, 0.375)).values())
    down = sum(heat_current(last_ring, (0.625, 0.875)).values())
    live = results.courses["irving_kirkwood_W"].mean[-1]
    assert (up - down) / 2 == pytest.approx(live, rel=0.01)
