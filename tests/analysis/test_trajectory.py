"""The estimators on stored trajectories."""

import numpy as np
import pytest
from helpers import between, edit, run, wire

from ipi_npi.analysis.trajectory import heat_current, profile, read_rings
from ipi_npi.base.units import ANGSTROM

pytestmark = pytest.mark.slow


def test_the_estimators_give_the_live_numbers_on_a_stored_trajectory():
    from ase import units
    from structures import builtin_model, evaluate

    path = edit(wire(forces="builtin", branches=1, beads=3), "baoab", "obabo")
    files = "".join(
        f"<trajectory filename='{name}' stride='10'>{name}</trajectory>"
        for name in ("positions", "momenta")
    )
    results = run(
        edit(
            edit(between(path, "<properties", "</properties>", files), "by='molecule'", ""),
            "<force forcefield='tube'/>",
            "",
        )
    )
    branch = results.path / "branches/0000"
    rings = list(
        read_rings(*(sorted(branch.glob(f"npi.{name}_*.xyz")) for name in ("positions", "momenta")))
    )
    stored = profile(rings[3:], bins=8)
    for key in ("temperature_K", "centroid_temperature_K", "atoms_per_angstrom"):
        np.testing.assert_allclose(stored[key], results.summary["profile"][key], rtol=1e-4)

    positions = np.stack([bead.positions for bead in rings[-1]], axis=-1) * ANGSTROM
    totals = evaluate(builtin_model(rings[0][0].cell.array * ANGSTROM, positions), positions, True)
    for index, bead in enumerate(rings[-1]):
        bead.arrays["energies"] = totals.atom_energies[..., index] * units.Hartree
        bead.arrays["virials"] = totals.atom_virials[..., index].reshape(-1, 9) * units.Hartree
    up, down = (
        sum(heat_current(rings[-1], slab).values()) for slab in ((0.125, 0.375), (0.625, 0.875))
    )
    assert (up - down) / 2 == pytest.approx(results.courses["irving_kirkwood_W"].mean[-1], rel=0.01)
