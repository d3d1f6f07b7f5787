"""Writes the table of conductances and the figure of docs/nanotube.md."""

from typing import Any

import numpy as np
from scipy import constants

from ipi_npi.base.arrays import Floats
from ipi_npi.measurements.kit.plotting import COLD, HOT, ORANGE, new_figure, to_png
from ipi_npi.statistics.formatting import with_error
from validation.common import ROOT, replace_block, table_row

# The content of results.json. Conductances are per path, in nW/K.
Results = dict[str, Any]


def renew(results: Results) -> None:
    """Renew the page from the kept results."""
    replace_block(ROOT / "docs/nanotube.md", "conductances", table(results))
    (ROOT / "docs/figures/nanotube-conductance.png").write_bytes(figure(results))


def four_quanta_nW_per_K(temperature_K: Floats | float) -> Floats | float:
    """Return 4 pi² k² T / 3 h, which a cold, perfect tube conducts between perfect contacts."""
    return 1e9 * 4 * np.pi**2 * constants.k**2 * temperature_K / (3 * constants.h)


def table(results: Results) -> list[str]:
    """Return the lines of a table with a row for each temperature."""
    curves = results["exact"]
    header = [
        "T (K)",
        "Classical",
        "Harmonic, classical",
        f"NPI, P = {results['npi_beads']}",
        "Corrected",
        "Harmonic, quantum",
        "Four quanta",
    ]
    rows = [header, ["---"] * len(header)]
    for point in results["points"]:
        kelvin = point["temperature_K"]
        index = curves["temperature_K"].index(kelvin)
        cells = [
            str(kelvin),
            with_error(point["classical"]),
            f"{curves['classical'][index]:.2f}",
            with_error(point["npi"]),
            with_error(point["corrected"]),
            f"{curves['quantum'][index]:.3f}",
            f"{four_quanta_nW_per_K(kelvin):.3f}",
        ]
        rows.append(cells)
    return [table_row(row) for row in rows]


def figure(results: Results) -> bytes:
    """Draw the conductances against temperature, on logarithmic axes."""
    drawing, (axis,) = new_figure(1, height=3.8)
    points = results["points"]
    temperatures = [point["temperature_K"] for point in points]
    series = {
        "npi": (f"NPI, P = {results['npi_beads']} (not converged)", ORANGE, "^"),
        "classical": ("classical", HOT, "s"),
        "corrected": ("quantum-corrected", COLD, "o"),
    }
    for name, (label, colour, marker) in series.items():
        means = [point[name]["mean"] for point in points]
        errors = [point[name]["sem"] for point in points]
        axis.errorbar(temperatures, means, errors, fmt=marker, ms=5, color=colour, label=label)

    curves = results["exact"]
    grid = np.array(curves["temperature_K"])
    axis.plot(grid, curves["classical"], color=HOT, lw=1, label="harmonic, classical")
    axis.plot(grid, curves["quantum"], color=COLD, lw=1, label="harmonic, quantum (Landauer)")
    axis.plot(grid, four_quanta_nW_per_K(grid), "k--", lw=1, label="four conductance quanta")

    axis.set(xscale="log", yscale="log")
    axis.set(xlabel="Mean temperature of the baths (K)", ylabel="Conductance per path (nW/K)")
    axis.set_xticks(temperatures, [str(kelvin) for kelvin in temperatures])
    axis.set_xticks([], minor=True)
    axis.set_yticks([0.1, 1, 10], ["0.1", "1", "10"])
    drawing.legend(frameon=False, loc="outside right center")
    return to_png(drawing, dpi=100)
