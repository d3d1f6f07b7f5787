"""The runs of docs/nanotube.md.

    python -m examples.nanotube.runs runs/nanotube

It keeps what they give in results.json, and renews the page. The same command resumes.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

import ipi_npi
from examples.nanotube import page
from examples.nanotube.harmonic import PATHS, harmonic_tube
from ipi_npi import exact
from ipi_npi.inputs.generate.templates import write_template

RESULTS = Path(__file__).with_name("results.json")
CHIRALITY = (4, 4)
LENGTH_ANGSTROM = 20.0
TAU_FS = 50.0
TEMPERATURES_K = (50, 100, 200, 300, 500)
# The baths' difference over their mean. The noise of a conductance falls as the bias grows.
BIAS = 1.0
NPI_BEADS = 4
DISCARD_PS = 1.0
AVERAGED_PS = {1: 24.0, NPI_BEADS: 5.0}
# The time steps between displaced evaluations. Dense ones matter most in a cold tube.
FLUX_STRIDE = 10


def write_input(folder: Path, temperature_K: float, beads: int) -> Path:
    """Write the input of one point. With one bead it measures the corrected current too."""
    written = write_template(
        "nanotube",
        folder,
        chirality=CHIRALITY,
        length_angstrom=LENGTH_ANGSTROM,
        beads=beads,
        hot_K=temperature_K * (1 + BIAS / 2),
        cold_K=temperature_K * (1 - BIAS / 2),
        tau_ps=TAU_FS / 1000,
        branches=1,
        equilibration_ps=0.4,
        discard_ps=DISCARD_PS,
        duration_ps=DISCARD_PS + AVERAGED_PS[beads],
        spectrum=beads == 1,
    )
    if beads > 1:
        return written
    dense = f"<heat_flux><stride>{FLUX_STRIDE}</stride></heat_flux></dnemd>"
    path = written.with_name("dense.xml")
    path.write_text(written.read_text().replace("</dnemd>", dense))
    return path


def measure(folder: Path, temperature_K: float, beads: int) -> dict[str, Any]:
    """Run one point, and return its conductances per path in nW/K, each with its standard error."""
    path = write_input(folder / f"{temperature_K}K-P{beads}", temperature_K, beads)
    currents = ipi_npi.run(path, workers=1).summary["heat_current_W"]
    names = {"classical": "baths", "corrected": "quantum_corrected"}
    if beads > 1:
        names = {"npi": "baths"}
    conductances = {}
    for name, key in names.items():
        conductances[name] = {
            part: round(1e9 * watts / (BIAS * temperature_K), 4)
            for part, watts in currents[key].items()
        }
    return conductances


def exact_curves(folder: Path) -> dict[str, list[float]]:
    """Return the harmonic tube's conductances per path in nW/K, between the same baths."""
    deck_folder = write_input(folder / "exact", temperature_K=300, beads=1).parent
    system = harmonic_tube(deck_folder, CHIRALITY, LENGTH_ANGSTROM, TAU_FS)
    temperatures = np.arange(40, 530, 10)
    curves = {"temperature_K": temperatures.tolist()}
    for name in ("quantum", "classical"):
        conductances = exact.landauer_conductance_W_per_K(
            system, temperatures, bias_K=BIAS * temperatures, classical=name == "classical"
        )
        curves[name] = np.round(1e9 * conductances / PATHS, 4).tolist()
    return curves


def main(folder: str = "runs/nanotube") -> int | str:
    """Run every point in `folder`. Return 0, or what went wrong."""
    home = Path(folder).resolve()
    points: list[dict[str, Any]] = [{"temperature_K": kelvin} for kelvin in TEMPERATURES_K]
    try:
        for beads in AVERAGED_PS:
            for point in points:
                print(f"{point['temperature_K']} K, P = {beads}", flush=True)
                point.update(measure(home, point["temperature_K"], beads))
        results = {"npi_beads": NPI_BEADS, "points": points, "exact": exact_curves(home)}
    except ipi_npi.NPIError as error:
        return str(error)
    RESULTS.write_text(json.dumps(results) + "\n")
    page.renew(results)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
