"""The closed forms."""

import csv

import numpy as np
import pytest

from ipi_npi import InputError, exact
from validation.common import ROOT


def test_the_exact_solutions_give_the_reference_table():
    with (ROOT / "validation" / "harmonic_chain.csv").open() as stream:
        table = list(csv.DictReader(stream))
    assert len(table) == 15
    for row in table:
        for mode in ("langevin", "pile"):
            system = exact.chain(8, float(row["omega_per_cm"]), 330, 280, 50, mode)
            power = exact.npi_steady_state(system, int(row["nbeads"]), 300).power_W
            assert power * 1e9 == pytest.approx(np.array([1, -1]) * float(row[f"npi_{mode}_nW"]), rel=1e-4)
        assert exact.landauer_power_W(system)[0] * 1e9 == pytest.approx(float(row["quantum_nW"]), rel=1e-4)


def test_landauer_becomes_classical_for_a_hot_free_system_with_three_baths():
    hessian = [[1, -1, 0, 0], [-1, 3, -2, 0], [0, -2, 2.5, -0.5], [0, 0, -0.5, 0.5]]
    baths = [exact.Bath([0], 3e5, 40), exact.Bath([2], 1e5, 90), exact.Bath([3], 2.5e5, 20)]
    system = exact.HarmonicSystem(hessian, [1, 12, 2, 16], baths)
    assert exact.landauer_power_W(system) == pytest.approx(exact.npi_steady_state(system, 1, 300).power_W, rel=1e-4)
    with pytest.raises(InputError, match="reaches no bath"):
        exact.npi_steady_state(exact.HarmonicSystem(np.eye(2), 1, [exact.Bath([0], 300, 50)]), 1, 300)
