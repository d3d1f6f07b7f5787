"""Results follow from what the run had, and not from what the input said or a model assumed."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, add, assert_within_errors, between, chain, edit, run

import ipi_npi
from ipi_npi import exact
from validation.common import variant

pytestmark = pytest.mark.slow


def case(name, folder=None):
    return Path(shutil.copytree(DATA / "cases" / name, folder or name), "input.xml").resolve()


def said(summary, words):
    return any(words in text for text in summary["warnings"])


def three_isotopes(path):
    """Give the argon three masses in turn under its one label, as the model has three zeros."""
    masses = [(36.0, 38.0, 40.0)[atom % 3] for atom in range(64)]
    tag = f"<masses mode='manual' units='dalton'>{masses}</masses>"
    edit(path, "<velocities", f"{tag}<velocities")
    edit(path, "nbeads='1'", "nbeads='2'")
    return edit(path, "kinds: 1", "kinds: 3")


@pytest.mark.parametrize("prepare", [lambda path: path, three_isotopes])
def test_no_current_depends_on_the_zero_of_energy(prepare):
    times = {"equilibration": 0.2, "duration": 4, "discard": 1, "branches": 1}
    results = []
    for zero in (-200, 0):
        path = prepare(case("energy-zero-swamps-current", f"zero{zero}"))
        edit(path, "zero: -200", f"zero: {zero}")
        results.append(run(variant(path, path.parent, **times)))
    shifted, plain = results

    for route, current in plain.summary["heat_current_W"].items():
        assert shifted.summary["heat_current_W"][route] == pytest.approx(
            current, rel=1e-6, abs=1e-16
        )
    for region, expected in zip(shifted.summary["regions"], plain.summary["regions"], strict=True):
        assert region["convective_W"] == pytest.approx(
            expected["convective_W"], rel=1e-6, abs=1e-16
        )
    course = plain.courses["irving_kirkwood_W"].mean
    np.testing.assert_allclose(shifted.courses["irving_kirkwood_W"].mean, course, atol=1e-15)


def test_a_crystal_that_slides_under_pressure_carries_no_heat():
    path = case("energy-zero-swamps-current")
    edit(path.with_name("start.xyz"), '0 0 21.6"', '0 0 21.0"')
    between(path, "<slab axis='z'>[0, 0.25]", "</slab>", f"<atoms>{in_planes(path, 0, 1)}</atoms>")
    between(
        path, "<slab axis='z'>[0.5, 0.75]", "</slab>", f"<atoms>{in_planes(path, 4, 5)}</atoms>"
    )
    path.write_text(path.read_text().replace(">500</tau>", ">1e6</tau>"))
    add(path, "<kick><velocity units='m/s'>[0, 0, 300]</velocity></kick>")
    summary = run(variant(path, path.parent, equilibration=2, duration=8, discard=0)).summary

    # The least that the slide takes along is kT with each of 8 atoms in every 2.6 angstrom.
    kinetic_pressure_W = 8 / 2.6e-10 * 1.38e-23 * 30 * 300
    for region in summary["regions"]:
        assert_within_errors(region["convective_W"], 0, resolution=kinetic_pressure_W)
        assert_within_errors(region["virial_W"], 0, resolution=2 * kinetic_pressure_W)


def in_planes(path, *planes):
    heights = np.loadtxt(path.with_name("start.xyz"), skiprows=2, usecols=3)
    return np.flatnonzero(np.isin(heights // 2.7, planes)).tolist()


def test_the_spectrum_of_a_stored_run_has_the_cell_that_the_barostat_gave():
    folder = shutil.copytree(DATA / "finished-barostat/input-run", "stored")
    summary = ipi_npi.load(folder, write=False).summary
    assert summary["cell"]["length_angstrom"]["mean"] < 0.9 * 52.8
    currents = summary["heat_current_W"]
    assert currents["classical"]["mean"] == pytest.approx(currents["irving_kirkwood"]["mean"], 1e-5)
    # Argon at 100 K is nearly classical.
    assert 0.9 < currents["quantum_corrected"]["mean"] / currents["classical"]["mean"] < 1.05


def test_the_conductance_for_the_measured_temperatures_is_the_exact_one():
    options = {"hot": 550.0, "cold": 50.0, "atoms": 4, "copies": 16, "beads": 1}
    results = run(chain(branches=1, duration=10.0, discard=2.0, **options))
    state = exact.npi_steady_state(exact.chain(4, 500, 550, 50, 50), 1, 300)
    watts = 3 * state.power_W[0]
    kelvin = state.temperature_K[0] - state.temperature_K[-1]

    transport = results.summary["transport"]
    assert_within_errors(transport["measured_difference_K"], kelvin, resolution=kelvin / 2)
    for key, difference in (("conductance", 500), ("measured_conductance", kelvin)):
        expected = watts / difference
        assert_within_errors(transport[f"{key}_W_per_K"], expected, resolution=expected / 2)
    assert said(results.summary, "The baths are set 500 K apart")
    headline = dict(results.headline())
    assert "baths' resistance" in headline["Conductance per path, for the set temperatures"]
    assert "resistance" not in headline["Conductance per path, for the measured temperatures"]


def test_quantum_weights_of_another_temperature_are_doubted():
    path = chain(beads=1, hot=900.0, cold=100.0, branches=1, duration=4.0, discard=1.0, copies=8)
    path = add(edit(path, ">50</tau>", ">2000</tau>"), "<spectrum/>")
    doubts = run(path).summary["doubts"]
    assert "weighted at another temperature" in doubts["heat_current_W.quantum_corrected"]
