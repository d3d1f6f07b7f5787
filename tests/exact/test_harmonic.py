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
            assert power * 1e9 == pytest.approx(
                np.array([1, -1]) * float(row[f"npi_{mode}_nW"]), rel=1e-4
            )
        assert exact.landauer_power_W(system)[0] * 1e9 == pytest.approx(
            float(row["quantum_nW"]), rel=1e-4
        )


def test_landauer_becomes_classical_for_a_hot_free_system_with_three_baths():
    hessian = [[1, -1, 0, 0], [-1, 3, -2, 0], [0, -2, 2.5, -0.5], [0, 0, -0.5, 0.5]]
    baths = [exact.Bath([0], 3e5, 40), exact.Bath([2], 1e5, 90), exact.Bath([3], 2.5e5, 20)]
    system = exact.HarmonicSystem(hessian, [1, 12, 2, 16], baths)
    assert exact.landauer_power_W(system) == pytest.approx(
        exact.npi_steady_state(system, 1, 300).power_W, rel=1e-4
    )
    with pytest.raises(InputError, match="reaches no bath"):
        exact.npi_steady_state(
            exact.HarmonicSystem(np.eye(2), 1, [exact.Bath([0], 300, 50)]), 1, 300
        )


def test_drude_baths_give_the_reference_currents_and_tend_to_ohmic_ones():
    system, brief, ohmic = (
        exact.chain(8, 500, 330, 280, 50, *rest)
        for rest in (("drude", 1, 10), ("drude", 1, 1e-3), ())
    )
    currents = [
        1e9 * exact.npi_steady_state(system, nbeads, 300).power_W[0] for nbeads in (1, 4, 16)
    ]
    assert currents == pytest.approx([2.762, 5.072, 5.633], abs=6e-4)
    assert exact.npi_steady_state(brief, 4, 300).power_W == pytest.approx(
        exact.npi_steady_state(ohmic, 4, 300).power_W, rel=1e-3, abs=0
    )
    hot = exact.chain(8, 500, 1e6 + 50, 1e6, 50, "drude", memory_fs=10)
    assert 1e9 * exact.landauer_power_W(hot)[0] == pytest.approx(2.762, abs=6e-4)
