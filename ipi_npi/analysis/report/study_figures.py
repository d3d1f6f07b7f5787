"""The figures of a convergence study."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.analysis.convergence import Comparison
from ipi_npi.analysis.results import Results
from ipi_npi.measurements.kit.plotting import (
    MOST_PANELS,
    TIME_LABEL,
    Picture,
    band,
    legend_beside,
    new_figure,
    plain,
    points,
    shade_baths,
    to_png,
)
from ipi_npi.measurements.temperature import Temperature
from ipi_npi.statistics.formatting import prefix_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROUTES = {
    "Classical, from the centroids": "heat_current_W.classical",
    "NPI, from the baths": "heat_current_W.baths",
    "Quantum-corrected": "heat_current_W.quantum_corrected",
}


def bead_axis(axis: "Axes", beads: list[int]) -> None:
    axis.set_xscale("log", base=2)
    axis.set_xticks(beads, list(map(str, beads)))
    axis.minorticks_off()
    axis.set_xlabel("Beads, P")


def _convergence(comparisons: Mapping[str, Comparison], beads: list[int]) -> Picture:
    quantities = list(comparisons.items())[:MOST_PANELS]
    figure, axes = new_figure(len(quantities), columns=min(2, len(quantities)), sharex=False)
    for axis, (name, item) in zip(axes, quantities, strict=True):
        scale, label = 1.0, name.removeprefix("observables.")
        if name.startswith("heat_current_W."):
            scale, prefix = prefix_for(max(map(abs, item.mean)))
            label = f"Current, {name.partition('.')[2].replace('irving_kirkwood', 'Irving-Kirkwood')} ({prefix}W)"
        axis.errorbar(
            item.beads, np.array(item.mean) / scale, np.array(item.sem) / scale, fmt="o-", capsize=3
        )
        axis.set_ylabel(plain(label))
        axis.set_title(item.verdict, fontsize="small")
        bead_axis(axis, beads)
    return Picture(
        "convergence", "Steady-state averages against the number of beads.", to_png(figure)
    )


def _routes(comparisons: Mapping[str, Comparison], beads: list[int]) -> Picture:
    figure, (axis,) = new_figure(1, height=3.2)
    scale, prefix = prefix_for(max(map(abs, comparisons["heat_current_W.baths"].mean)))
    for label, name in ROUTES.items():
        item = comparisons[name]
        axis.errorbar(
            item.beads,
            np.divide(item.mean, scale),
            np.divide(item.sem, scale),
            fmt="o-",
            capsize=3,
            label=label,
        )
    axis.set_ylabel(f"Current per path ({prefix}W)")
    bead_axis(axis, beads)
    legend_beside(axis)
    return Picture("currents", "The three currents against the number of beads.", to_png(figure))


def draw_profile(axis: "Axes", run: Results, label: str, color: str | None = None) -> None:
    temperature = Temperature(run.manifest)
    points(axis, temperature.positions_angstrom, run.averages(temperature.profile_K), label, color)


def _profiles(runs: Mapping[int, Results]) -> Picture:
    figure, (axis,) = new_figure(1, height=3.2)
    for nbeads, run in runs.items():
        draw_profile(axis, run, f"P = {nbeads}")
    shade_baths(axis, run.manifest)
    axis.set(xlabel=f"{run.manifest.geometry.axis} (Å)", ylabel="Temperature (K)")
    legend_beside(axis)
    return Picture("profiles", "The bead-averaged temperature profiles.", to_png(figure))


def _courses(runs: Mapping[int, Results], names: list[str]) -> Picture:
    figure, axes = new_figure(len(names))
    for axis, name in zip(axes, names, strict=True):
        for nbeads, run in runs.items():
            if name in run.courses:
                band(axis, run.time_ps, run.courses[name], f"P = {nbeads}")
        axis.set_ylabel(plain(name.partition("[")[2][:-1]))
        legend_beside(axis)
    axes[-1].set_xlabel(TIME_LABEL)
    return Picture("courses", "Time courses, with one standard error.", to_png(figure))


def draw_study(comparisons: Mapping[str, Comparison], runs: Mapping[int, Results]) -> list[Picture]:
    pictures = [_convergence(comparisons, list(runs))] if comparisons else []
    if comparisons.keys() >= set(ROUTES.values()):
        pictures.insert(0, _routes(comparisons, list(runs)))
    if any(run.manifest.baths and run.averages.known for run in runs.values()):
        pictures.append(_profiles(runs))
    names = dict.fromkeys(
        n
        for run in runs.values()
        for n in run.courses
        if n.startswith(("observable[", "correlation["))
    )
    return pictures + ([_courses(runs, list(names)[:MOST_PANELS])] if names else [])
