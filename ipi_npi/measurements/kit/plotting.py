"""PNG figures, drawn without pyplot so that no global state or display is involved."""

import io
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ipi_npi.base.arrays import Floats
from ipi_npi.measurements.kit.statistics import Estimate

HOT, COLD = "#d1495b", "#3a7ca5"
TIME_LABEL = "Time since the branch point (ps)"
_MOST_PANELS = 12


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes


def new_figure(panels: int, columns: int = 1, height: float = 2.6, sharex: bool = True) -> tuple[Figure, list[Any]]:
    rows = -(-panels // columns)
    figure = Figure(figsize=(max(7.5, 3.6 * columns), 0.6 + height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=sharex, squeeze=False).ravel())
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
    for axis in axes[panels:]:
        axis.remove()
    return figure, axes[:panels]


def to_png(figure: Figure, dpi: int = 120) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def plain(text: str) -> str:
    """Keeps a name from being read as mathematics, hidden from a legend, or drawn with missing glyphs."""
    drawable = "".join(letter if ord(letter) < 0x500 else "?" for letter in text)
    return drawable.replace("$", r"\$").replace("_", " ", drawable.startswith("_"))


def floats(values: Any) -> Floats:
    return np.array(values, dtype=float)


def band(axis: Any, x: Floats, course: Estimate, label: str | None = None, scale: float = 1.0, **style: Any) -> None:
    mean, sem = course.mean / scale, np.nan_to_num(course.sem) / scale
    (line,) = axis.plot(x, mean, label=label and plain(label), **{"linewidth": 1.4, **style})
    axis.fill_between(x, mean - sem, mean + sem, color=line.get_color(), alpha=0.2, linewidth=0)


def legend_beside(axis: Any) -> None:
    axis.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _bath_colours(summary: dict[str, Any]) -> dict[str, str]:
    targets = {name: bath["target_temperature_K"] for name, bath in summary["baths"].items()}
    return {name: HOT if target * len(targets) > sum(targets.values()) else COLD for name, target in targets.items()}


def shade_baths(axis: Any, summary: dict[str, Any]) -> None:
    positions, colours = summary["profile"]["position_angstrom"], _bath_colours(summary)
    length = positions[0] + positions[-1]
    for region in summary["regions"]:
        if colour := colours.get(region["name"]):
            for start in (region["start_angstrom"], region["start_angstrom"] - length):
                axis.axvspan(start, start + region["width_angstrom"], color=colour, alpha=0.1, linewidth=0)
    axis.set_xlim(0, length)


def profile_points(axis: Any, profile: dict[str, Any], label: str, part: str = "", **style: Any) -> None:
    x, mean, sem = (floats(profile[key]) for key in ("position_angstrom", f"{part}temperature_K", f"{part}sem_K"))
    axis.errorbar(x, mean, np.nan_to_num(sem), fmt="o-", markersize=3, linewidth=1, label=label, **style)


def _profile(summary: dict[str, Any]) -> Picture:
    profile = summary["profile"]
    x = floats(profile["position_angstrom"])
    figure, (upper, lower) = new_figure(2)
    profile_points(upper, profile, "all beads", color="black")
    if summary["nbeads"] > 1:
        profile_points(upper, profile, "centroids", "centroid_", color="#e08e0b")
    for name, columns in profile["species"].items():
        density = Estimate(floats(columns["atoms_per_angstrom"]), floats(columns["atoms_sem_per_angstrom"]))
        band(lower, x, density, name)
    upper.set_ylabel("Temperature (K)")
    lower.set(xlabel=f"{profile['axis']} (Å)", ylabel="Atoms per Å", ylim=(0, 1.3 * lower.get_ylim()[1]))
    for axis in (upper, lower):
        shade_baths(axis, summary)
        legend_beside(axis)
    colours = " Red marks hot baths and blue cold ones." if summary["regions"] else ""
    return Picture("profile", f"Steady-state temperature and density along the axis.{colours}", to_png(figure))


def _time_course(summary: dict[str, Any], time_ps: Floats, courses: Mapping[str, Estimate]) -> Picture:
    figure, axes = new_figure(2 if summary["baths"] else 1)
    colours, others = _bath_colours(summary), itertools.cycle(["#e08e0b", "#4c9a5b", "0.4"])
    for axis, prefix, label in zip(
        axes, ("region_temperature_K[", "bath_heat_eV["), ("Temperature (K)", "Heat given (eV)"), strict=False
    ):
        named = {key[len(prefix) : -1]: course for key, course in courses.items() if key.startswith(prefix)}
        for name, course in (named or {"whole system": courses["temperature_K"]}).items():
            band(axis, time_ps, course, name, color=colours.get(name) or next(others), linewidth=1)
        axis.axvspan(0, summary["statistics"]["window_ps"][0], color="0.93", zorder=0, linewidth=0)
        axis.set(xlim=(0, summary["statistics"]["window_ps"][1]), ylabel=label)
        legend_beside(axis)
    axes[-1].set_xlabel(TIME_LABEL)
    caption = "Averages over the branches, with one standard error. The grey time is left out of the steady state."
    slope = " The slope of a bath's heat is its power." if summary["baths"] else ""
    return Picture("time_course", caption + slope, to_png(figure))


def _panels(name: str, caption: str, time_ps: Floats, courses: Mapping[str, Estimate]) -> Picture:
    shown = list(courses.items())[:_MOST_PANELS]
    figure, axes = new_figure(len(shown), columns=1 + (len(shown) > 2), sharex=False)
    for axis, (label, course) in zip(axes, shown, strict=True):
        band(axis, time_ps, course)
        axis.set(xlabel=TIME_LABEL, ylabel=plain(label))
    return Picture(name, f"{caption}, with one standard error.", to_png(figure))


def draw_run(summary: dict[str, Any], time_ps: Floats, courses: Mapping[str, Estimate]) -> list[Picture]:
    pictures = []
    for name, prefix, caption in (
        ("observables", "observable[", "Averages over beads and branches"),
        ("response", "response:observable[", "Each branch less its unperturbed twin"),
        ("correlations", "correlation[", "Time correlation functions"),
    ):
        if chosen := {key[len(prefix) : -1]: course for key, course in courses.items() if key.startswith(prefix)}:
            pictures.append(_panels(name, caption, time_ps, chosen))
    if summary["temperature_K"]:
        pictures.append(_profile(summary))
    if "temperature_K" in courses:
        pictures.append(_time_course(summary, time_ps, courses))
    return pictures
