"""The quantities and tables of examples/paper."""

from pathlib import Path

import numpy as np
import pytest
from ase import units
from helpers import run

from examples.paper import collect, middle, runs, tables
from examples.paper.cases import LIQUIDS
from validation.common import variant


def wire_with_straight_middles(fall_K):
    """A summary of four quarters with 30 bins of 1 Å each: hot, middle, cold and middle."""
    falling = 305 + fall_K * (14.5 - np.arange(30)) / 30
    kelvin = np.concatenate([np.full(30, 355), falling, np.full(30, 255), falling[::-1]])
    return {
        "averaged_ps": middle.PAPERS_AVERAGED_PS / 4,
        "baths": {"hot": {"target_temperature_K": 355}, "cold": {"target_temperature_K": 255}},
        "transport": {"gradient_K_per_m": {"mean": fall_K / 30e-10, "sem": 2 / 30e-10}},
        "regions": [
            {"direction": -1, "start_angstrom": 90, "width_angstrom": 30},
            {"direction": 0, "start_angstrom": 0, "width_angstrom": 30},
            {"direction": 1, "start_angstrom": 30, "width_angstrom": 30},
        ],
        "profile": {
            "position_angstrom": np.arange(120) + 0.5,
            "temperature_K": kelvin,
            "sem_K": np.full(120, 2.0),
        },
    }


def test_two_slopes_cancel_unless_one_is_mirrored():
    summary = wire_with_straight_middles(fall_K=40)
    mirrored = middle.averaged_middles(summary, mirror=True)
    assert mirrored.mean[0] > mirrored.mean[-1]
    assert mirrored.scatter_K() * middle.FALL_OVER_SCATTER == pytest.approx(40, rel=1e-3)
    assert mirrored.noise_K() == pytest.approx(2 / np.sqrt(2))
    assert middle.averaged_middles(summary, mirror=False).mean == pytest.approx(np.full(30, 305))


def test_four_times_the_time_halves_the_scatter():
    summary = wire_with_straight_middles(fall_K=40)
    summary["profile"]["temperature_K"][30:60] += np.tile([6, -6], 15)
    assert middle.averaged_middles(summary, mirror=False).scatter_K() == pytest.approx(3)
    assert middle.scatter_in_the_papers_time_K(summary) == pytest.approx(1.5)


def test_a_fall_is_scaled_to_the_papers_baths():
    fall = middle.fall_for_the_papers_baths_K(wire_with_straight_middles(fall_K=40))
    assert (fall.nominal_value, fall.std_dev) == pytest.approx((20, 1))


def test_a_wires_input_has_its_setting():
    text = runs.write_input("flat-short-close-stiff-tau-1", Path()).read_text()
    assert text.count("<tau units='femtosecond'>1</tau>") == 2
    assert "<timestep units='femtosecond'>0.5</timestep>" in text
    assert "<stiffness units='ev/ang^2'>4.3364</stiffness>" in text
    assert cell_volume(next(Path().glob("*.xyz"))) == pytest.approx(16 * 16 * 48 * 2.5)


def cell_volume(structure):
    """Return the volume in cubic angstrom, from the nine numbers after "# CELL(H):"."""
    comment = structure.read_text().splitlines()[1]
    cell = np.array(comment.split()[2:11], float)
    return np.linalg.det(cell.reshape(3, 3))


@pytest.mark.parametrize(
    ("name", "grams_per_mole", "measured_g_cm3"),
    [
        ("water-280", 18.015, 1.000),
        ("water-350", 18.015, 0.974),
        ("heavy-water-300", 20.028, 1.104),
    ],
)
def test_a_liquid_has_its_measured_density(name, grams_per_mole, measured_g_cm3):
    runs.write_input(name, Path())
    structure = Path(f"{name}.xyz")
    grams = 432 * grams_per_mole / units.mol
    assert grams / (cell_volume(structure) * 1e-24) == pytest.approx(measured_g_cm3, rel=0.004)
    assert structure.read_text().count("\nD ") == (864 if "heavy" in name else 0)


def test_a_run_without_a_result_has_no_row():
    assert [row[1] for row in tables.experiment_table({})[1:]] == ["Xu et al."]
    assert [row[0] for row in tables.settings_table({})[1:]] == ["the paper's 350"]


@pytest.mark.parametrize("key", ["conductivity", "quantum_corrected_conductivity"])
def test_the_kept_isotope_ratios_are_those_of_the_kept_runs(key):
    kept = collect.kept_results()
    heavy = kept["heavy-water-300"]["transport"][f"{key}_W_per_m_K"]["mean"]
    light = kept["water-300"]["transport"][f"{key}_W_per_m_K"]["mean"]
    ratios = kept["isotope-ratios"][f"transport.{key}_W_per_m_K"]["mean"]
    assert ratios == pytest.approx([1, heavy / light], rel=1e-4)


@pytest.mark.slow
@pytest.mark.long
def test_a_liquids_run_reaches_its_row(monkeypatch, tmp_path):
    """Baths that are 300 K apart resolve a conductivity within picoseconds."""
    monkeypatch.setattr(collect, "RESULTS", tmp_path / "results")
    name = "heavy-water-300"
    times = {"equilibration": 1, "spacing": 0.5, "duration": 14, "discard": 4}
    path = variant(runs.INPUTS / f"{name}.xml", Path(), branches=1, **times)
    path.write_text(path.read_text().replace(">340<", ">500<").replace(">260<", ">200<"))
    results = run(path)
    collect.keep(name, results)

    header, row, _xu = tables.experiment_table(collect.kept_results())
    cells = dict(zip(header, row, strict=True))
    assert (cells["Liquid"], cells["From"]) == ("D₂O, 300 K", "0.01 ns")
    # The table closes the balance, whichever form the run's own report has chosen.
    classical = results["transport.conductivity_W_per_m_K"].mean
    corrected = classical * results["transport.quantum_corrected_share"].mean
    expected = {
        "Classical (W/m/K)": classical,
        "Quantum-corrected (W/m/K)": corrected,
        "Corrected over measured": corrected / LIQUIDS[name].measured_W_per_m_K,
    }
    for column, value in expected.items():
        assert float(cells[column].split(" ± ")[0]) == pytest.approx(value, abs=0.006)


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(
    ("setting", "labels"),
    [("close-stiff-tau-1", ["1", "2.5", "100"]), ("wide", ["100", "3.0", "10"])],
)
def test_a_wires_run_reaches_its_row(setting, labels, monkeypatch, tmp_path):
    monkeypatch.setattr(collect, "RESULTS", tmp_path / "results")
    name = f"flat-short-{setting}"
    times = {"equilibration": 1, "spacing": 0.5, "duration": 5, "discard": 1}
    results = run(variant(runs.INPUTS / f"{name}.xml", Path(), branches=1, **times))
    collect.keep(name, results)

    _header, row, _papers = tables.settings_table(collect.kept_results())
    assert row[:5] == ["48", *labels, "355, 255"]
    stretch_m = 12 * float(labels[1]) * 1e-10
    fall_K = results["transport.gradient_K_per_m"].mean * stretch_m
    assert float(row[-1].split(" ± ")[0]) == pytest.approx(fall_K / 2, abs=0.6)
