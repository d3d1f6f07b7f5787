"""The figures of a convergence study."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.analysis.convergence import Comparison
from ipi_npi.analysis.results import Results
from ipi_npi.measurements import temperature
from ipi_npi.measurements.kit import plotting
from ipi_npi.measurements.kit.plotting import MOST_PANELS, Picture
from ipi_npi.statistics.formatting import prefix_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The three currents of a run with a spectrum, with their paths in the summary.
ROUTES = {
    "Classical, from the centroids": "heat_current_W.classical",
    "NPI, from the baths": "heat_current_W.baths",
    "Quantum-corrected": "heat_current_W.quantum_corrected",
}


def has_all_routes(comparisons: Mapping[str, Comparison]) -> bool:
    """Tell whether a study has all three currents."""
    return all(name in comparisons for name in ROUTES.values())


def draw_study(comparisons: Mapping[str, Comparison], runs: Mapping[int, Results]) -> list[Picture]:
    """Draw every figure for which a study has the results."""
    pictures = []
    if has_all_routes(comparisons):
        pictures.append(_routes(comparisons, list(runs)))
    if comparisons:
        pictures.append(_convergence(comparisons, list(runs)))
    if any(results.manifest.baths and results.run.has_averages for results in runs.values()):
        pictures.append(_profiles(runs))
    columns = _observed_columns(runs)
    if columns:
        pictures.append(_courses(runs, columns))
    return pictures


def bead_axis(axis: "Axes", beads: list[int]) -> None:
    """Make a panel's x axis a logarithmic one of the number of beads."""
    axis.set_xscale("log", base=2)
    axis.set_xticks(beads, [str(nbeads) for nbeads in beads])
    axis.minorticks_off()
    axis.set_xlabel("Beads, P")


def draw_profile(axis: "Axes", results: Results, label: str, color: str | None = None) -> None:
    """Draw a run's temperature profile into a panel."""
    temperatures = results.run.result_of(temperature.MEASUREMENT)
    positions = temperatures.positions_angstrom
    plotting.points(axis, positions, temperatures.profile.beads_K, label, color)


def _against_beads(axis: "Axes", item: Comparison, scale: float, label: str | None = None) -> None:
    means = np.array(item.mean) / scale
    errors = np.array(item.sem) / scale
    axis.errorbar(item.beads, means, errors, fmt="o-", capsize=3, label=label)


def _convergence(comparisons: Mapping[str, Comparison], beads: list[int]) -> Picture:
    shown = list(comparisons.items())[:MOST_PANELS]
    figure, axes = plotting.new_figure(len(shown), columns=min(2, len(shown)), sharex=False)
    for axis, (name, item) in zip(axes, shown, strict=True):
        scale = 1.0
        label = name.removeprefix("observables.")
        if name.startswith("heat_current_W."):
            scale, prefix = prefix_for(np.abs(item.mean).max())
            route = name.removeprefix("heat_current_W.")
            label = f"Current, {route.replace('irving_kirkwood', 'Irving-Kirkwood')} ({prefix}W)"
        _against_beads(axis, item, scale)
        axis.set_ylabel(plotting.plain(label))
        axis.set_title(item.verdict, fontsize="small")
        bead_axis(axis, beads)
    caption = "Steady-state averages against the number of beads."
    return Picture("convergence", caption, plotting.to_png(figure))


def _routes(comparisons: Mapping[str, Comparison], beads: list[int]) -> Picture:
    figure, (axis,) = plotting.new_figure(1, height=3.2)
    scale, prefix = prefix_for(np.abs(comparisons["heat_current_W.baths"].mean).max())
    for label, name in ROUTES.items():
        _against_beads(axis, comparisons[name], scale, label)
    axis.set_ylabel(f"Current per path ({prefix}W)")
    bead_axis(axis, beads)
    plotting.legend_beside(axis)
    caption = "The three currents against the number of beads."
    return Picture("currents", caption, plotting.to_png(figure))


def _profiles(runs: Mapping[int, Results]) -> Picture:
    figure, (axis,) = plotting.new_figure(1, height=3.2)
    for nbeads, results in runs.items():
        draw_profile(axis, results, f"P = {nbeads}")
    manifest = runs[max(runs)].manifest
    plotting.shade_baths(axis, manifest)
    axis.set(xlabel=f"{manifest.geometry.axis} (Å)", ylabel="Temperature (K)")
    plotting.legend_beside(axis)
    return Picture("profiles", "The bead-averaged temperature profiles.", plotting.to_png(figure))


def _observed_columns(runs: Mapping[int, Results]) -> dict[str, str]:
    """Return the labels of the observables' and the correlations' time courses, by column."""
    labels: dict[str, str] = {}
    for results in runs.values():
        for prefix in ("observable", "correlation"):
            labels |= {f"{prefix}[{label}]": label for label in results.run.courses_of(prefix)}
    return labels


def _courses(runs: Mapping[int, Results], labels: Mapping[str, str]) -> Picture:
    columns = list(labels)[:MOST_PANELS]
    figure, axes = plotting.new_figure(len(columns))
    for axis, column in zip(axes, columns, strict=True):
        for nbeads, results in runs.items():
            if column in results.courses:
                plotting.band(axis, results.time_ps, results.courses[column], f"P = {nbeads}")
        axis.set_ylabel(plotting.plain(labels[column]))
        plotting.legend_beside(axis)
    axes[-1].set_xlabel(plotting.TIME_LABEL)
    return Picture("courses", "Time courses, with one standard error.", plotting.to_png(figure))
