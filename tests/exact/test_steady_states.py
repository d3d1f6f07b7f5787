"""The exact steady states, beside reference values and in limits where the two must agree."""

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
            power_nW = 1e9 * exact.npi_steady_state(system, int(row["nbeads"]), 300).power_W
            expected_nW = float(row[f"npi_{mode}_nW"])
            assert power_nW == pytest.approx([expected_nW, -expected_nW], rel=1e-4)
        quantum_nW = 1e9 * exact.landauer_power_W(system)[0]
        assert quantum_nW == pytest.approx(float(row["quantum_nW"]), rel=1e-4)


def test_landauer_becomes_classical_for_a_hot_free_system_with_three_baths():
    hessian = [[1, -1, 0, 0], [-1, 3, -2, 0], [0, -2, 2.5, -0.5], [0, 0, -0.5, 0.5]]
    baths = [exact.Bath([0], 3e5, 40), exact.Bath([2], 1e5, 90), exact.Bath([3], 2.5e5, 20)]
    system = exact.HarmonicSystem(hessian, [1, 12, 2, 16], baths)
    classical = exact.npi_steady_state(system, nbeads=1, temperature_K=300)
    assert exact.landauer_power_W(system) == pytest.approx(classical.power_W, rel=1e-4)


def test_motion_that_reaches_no_bath_is_refused():
    uncoupled = exact.HarmonicSystem(np.eye(2), 1, [exact.Bath([0], 300, 50)])
    with pytest.raises(InputError, match="reaches no bath"):
        exact.npi_steady_state(uncoupled, nbeads=1, temperature_K=300)


def test_drude_baths_give_the_reference_currents():
    system = exact.chain(8, 500, 330, 280, 50, "drude", memory_fs=10)
    for nbeads, expected_nW in {1: 2.762, 4: 5.072, 16: 5.633}.items():
        power_nW = 1e9 * exact.npi_steady_state(system, nbeads, 300).power_W[0]
        assert power_nW == pytest.approx(expected_nW, abs=6e-4)
    # So hot a chain is classical, and has the current of one bead.
    hot = exact.chain(8, 500, 1e6 + 50, 1e6, 50, "drude", memory_fs=10)
    assert 1e9 * exact.landauer_power_W(hot)[0] == pytest.approx(2.762, abs=6e-4)


def test_drude_baths_with_a_brief_memory_are_ohmic():
    brief = exact.chain(8, 500, 330, 280, 50, "drude", memory_fs=1e-3)
    ohmic = exact.chain(8, 500, 330, 280, 50)
    brief_power = exact.npi_steady_state(brief, 4, 300).power_W
    ohmic_power = exact.npi_steady_state(ohmic, 4, 300).power_W
    assert brief_power == pytest.approx(ohmic_power, rel=1e-3, abs=0)
