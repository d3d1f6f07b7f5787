"""The steps of the centroid route, each against something known, and its tables."""

import numpy as np
import pytest
from ase import Atoms, units
from ase.calculators.lj import LennardJones
from scipy.spatial import KDTree
from uncertainties import ufloat

from examples.centroid_route import page
from examples.centroid_route.classical import heat_capacity_at_constant_energy
from examples.centroid_route.fit import fit_pair_potential
from examples.centroid_route.liquid import MEASURED
from examples.centroid_route.pairs import pair_distribution
from examples.centroid_route.pimd import read_centroids, run_pimd
from examples.centroid_route.quantum_heat_capacity import DURATION_PS, extrapolated, heat_capacity
from validation.common import ROOT, table_row

EDGE = 17.0
CUTOFF = 8.0
DEPTH = 0.003
CLOSEST = 2.9


def lennard_jones():
    return LennardJones(epsilon=DEPTH, sigma=3.0, rc=CUTOFF, ro=6.0, smooth=True)


def dimer_energy(distance):
    dimer = Atoms("H2", [(0, 0, 0), (0, 0, distance)], calculator=lennard_jones())
    return dimer.get_potential_energy()


@pytest.fixture(scope="module")
def frames_and_forces():
    """Random atoms that keep their distance, some outside the cell, with ASE's forces."""
    random = np.random.default_rng(1)
    frames = []
    forces = []
    for _ in range(8):
        positions = random.uniform(0, EDGE, (1, 3))
        while len(positions) < 100:
            trial = random.uniform(0, EDGE, 3)
            nearest, _ = KDTree(positions, boxsize=EDGE).query(trial)
            if nearest > CLOSEST:
                positions = np.vstack([positions, trial])
        atoms = Atoms("H100", positions, cell=[EDGE] * 3, pbc=True, calculator=lennard_jones())
        frames.append(positions + EDGE * random.integers(-2, 3, positions.shape))
        forces.append(atoms.get_forces())
    return np.array(frames), np.array(forces)


def test_the_fit_gives_back_a_known_potential(frames_and_forces):
    fitted = fit_pair_potential(*frames_and_forces, EDGE, CUTOFF)
    distances = np.linspace(CLOSEST + 0.02, CUTOFF, 40)
    energies = np.interp(distances, fitted.distances, fitted.energies)
    assert energies == pytest.approx([dimer_energy(r) for r in distances], abs=0.002 * DEPTH)


def silvera_goldman_K(distance_angstrom):
    r = distance_angstrom / units.Bohr
    damping = np.exp(-(np.maximum(8.32 / r - 1, 0) ** 2))
    dispersion = 12.14 / r**6 + 215.2 / r**8 - 143.1 / r**9 + 4813.9 / r**10
    hartree = np.exp(1.713 - 1.5671 * r - 0.00993 * r**2) - damping * dispersion
    return hartree * units.Hartree / units.kB


@pytest.mark.slow
@pytest.mark.long
def test_a_run_with_one_bead_gives_back_the_potential_that_it_ran_on(tmp_path):
    state = MEASURED[17]
    branch = run_pimd(
        tmp_path,
        state,
        temperature_K=40,
        beads=1,
        timestep_fs=10,
        duration_ps=8,
        frame_interval_fs=200,
    )
    frames, forces, edge = read_centroids(branch, state)
    fitted = fit_pair_potential(frames, forces, edge, CUTOFF)

    distances = np.linspace(fitted.core_radius, 7.5, 40)
    energies_K = np.interp(distances, fitted.distances, fitted.energies) / units.kB
    expected_K = silvera_goldman_K(distances) - silvera_goldman_K(15 * units.Bohr)
    # This is 0.3% of the well's depth.
    assert energies_K == pytest.approx(expected_K, abs=0.1)


def test_the_core_is_a_wall_where_no_pair_was(frames_and_forces):
    fitted = fit_pair_potential(*frames_and_forces, EDGE, CUTOFF)
    assert CLOSEST < fitted.core_radius < CLOSEST + 0.1
    assert np.all(np.diff(fitted.forces[fitted.distances < 3.2]) < 0)
    energy = np.interp(2.7, fitted.distances, fitted.energies)
    assert energy == pytest.approx(dimer_energy(2.7), rel=0.05)


def test_forces_that_attract_at_contact_are_refused(frames_and_forces):
    frames, forces = frames_and_forces
    with pytest.raises(ValueError, match="do not repel"):
        fit_pair_potential(frames, -forces, EDGE, CUTOFF)


def test_an_ideal_gas_has_no_structure():
    frames = np.random.default_rng(2).uniform(0, EDGE, (50, 100, 3))
    distribution = pair_distribution(frames, EDGE, np.linspace(4, CUTOFF, 5))
    # The smallest shell holds 12,900 pairs, so this is four standard errors.
    assert distribution == pytest.approx(1, abs=0.035)


def test_a_harmonic_solid_at_constant_energy_has_three_k():
    """Its states of one energy are a sphere, half of whose coordinates are momenta."""
    molecules = 200
    samples = 200_000
    potentials = 7.0 * np.random.default_rng(3).beta(1.5 * molecules, 1.5 * molecules, samples)
    found = heat_capacity_at_constant_energy(potentials, 7.0 - potentials, molecules)
    assert found == pytest.approx(3, abs=4 * 3 * np.sqrt(2 / samples))


@pytest.mark.slow
@pytest.mark.long
def test_a_short_pair_of_runs_gives_the_measured_heat_capacity(tmp_path, monkeypatch):
    monkeypatch.setitem(DURATION_PS, 16, 60)
    found = heat_capacity(tmp_path, MEASURED[17], hot_beads=16)
    measured = MEASURED[17].heat_capacity_k
    assert abs(found.nominal_value - measured) < 4 * found.std_dev < measured / 2


def test_two_numbers_of_beads_extrapolate_as_richardsons_formula_does():
    coarse = ufloat(1.5, 0.02)
    fine = ufloat(1.35, 0.05)
    limit = extrapolated({16: coarse, 32: fine})
    expected = (4 * fine - coarse) / 3
    assert limit.nominal_value == pytest.approx(expected.nominal_value)
    assert limit.std_dev == pytest.approx(expected.std_dev)


def test_the_pages_tables_are_those_of_the_results():
    points = page.kept_points()
    assert points
    text = (ROOT / "docs/study.md").read_text()
    for row in page.conductivity_table(points) + page.heat_capacity_table(points):
        assert table_row(row) in text
