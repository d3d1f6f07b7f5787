"""Liquid para-hydrogen's thermal conductivity by the centroid route.

    python -m examples.centroid_route.runs runs/centroid

At each temperature it

1. runs PIMD at the measured density, and fits a pair potential to the forces on the centroids;
2. runs classical MD on that potential, for its Green-Kubo conductivity and its heat capacity;
3. takes the quantum heat capacity from PIMD, for more and more beads.

The conductivity is the classical one, times the quantum heat capacity over the classical one. The
numbers go into results/, and from there into docs/study.md. The same command resumes.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from ase import units
from uncertainties import UFloat

import ipi_npi
from examples.centroid_route import page, quantum_heat_capacity
from examples.centroid_route.classical import run_classical
from examples.centroid_route.fit import fit_pair_potential
from examples.centroid_route.liquid import MEASURED, State, cube_of_molecules
from examples.centroid_route.pairs import pair_distribution
from examples.centroid_route.pimd import read_centroids, run_pimd

CUTOFF_ANGSTROM = 8.0
CLASSICAL_MOLECULES_ALONG_AN_EDGE = 6
BIN_EDGES_ANGSTROM = np.linspace(2, CUTOFF_ANGSTROM, 76)


def measure(folder: Path, state: State, most_beads: int) -> dict[str, Any]:
    """Take the three steps at one temperature, and return what is kept of them."""
    print(f"{state.temperature_K} K: the centroids' forces", flush=True)
    branch = run_pimd(
        folder / "forces",
        state,
        temperature_K=state.temperature_K,
        beads=64,
        timestep_fs=5,
        duration_ps=80,
        frame_interval_fs=100,
    )
    centroids, forces, pimd_edge = read_centroids(branch, state)
    potential = fit_pair_potential(centroids, forces, pimd_edge, CUTOFF_ANGSTROM)

    print(f"{state.temperature_K} K: Green-Kubo", flush=True)
    atoms = cube_of_molecules(state, CLASSICAL_MOLECULES_ALONG_AN_EDGE)
    classical = run_classical(folder / "classical", atoms, potential, state.temperature_K)

    heat_capacities = {}
    for beads in quantum_heat_capacity.DURATION_PS:
        if beads <= most_beads:
            print(f"{state.temperature_K} K: the heat capacity at P = {beads}", flush=True)
            heat_capacity = quantum_heat_capacity.heat_capacity(folder, state, beads)
            heat_capacities[beads] = _mean_and_error(heat_capacity)

    distances = (BIN_EDGES_ANGSTROM[:-1] + BIN_EDGES_ANGSTROM[1:]) / 2
    curves = {
        "distance_angstrom": distances,
        "potential_K": np.interp(distances, potential.distances, potential.energies) / units.kB,
        "centroids_g": pair_distribution(centroids, pimd_edge, BIN_EDGES_ANGSTROM),
        "classical_g": pair_distribution(classical.frames, atoms.cell[0, 0], BIN_EDGES_ANGSTROM),
    }
    return {
        "temperature_K": state.temperature_K,
        "classical_conductivity_W_per_m_K": _mean_and_error(classical.conductivity_W_per_m_K),
        "classical_heat_capacity_k": _mean_and_error(classical.heat_capacity_k),
        "classical_averaged_ns": classical.averaged_ns,
        "classical_warnings": classical.warnings,
        "quantum_heat_capacity_k": heat_capacities,
        "core_radius_angstrom": round(potential.core_radius, 3),
        "curves": {name: np.round(values, 4).tolist() for name, values in curves.items()},
    }


def _mean_and_error(number: UFloat) -> list[float]:
    return [round(number.nominal_value, 5), round(number.std_dev, 5)]


def main() -> int | str:
    """Run the study. Return 0, or what went wrong."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the runs are kept")
    parser.add_argument(
        "--temperatures", type=int, nargs="+", choices=MEASURED, default=list(MEASURED), help="in K"
    )
    parser.add_argument(
        "--most-beads",
        type=int,
        default=64,
        help="leave out the heat capacity with more than these",
    )
    options = parser.parse_args()

    page.RESULTS.mkdir(exist_ok=True)
    for kelvin in options.temperatures:
        folder = options.folder.resolve() / f"{kelvin}K"
        try:
            point = measure(folder, MEASURED[kelvin], options.most_beads)
        except ipi_npi.NPIError as error:
            return str(error)
        (page.RESULTS / f"{kelvin}K.json").write_text(json.dumps(point) + "\n")
        page.renew()
    return 0


if __name__ == "__main__":
    sys.exit(main())
