"""PNG figures, drawn without pyplot so that no global state or display is involved."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.store.manifest import BathRecord, Manifest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HOT, COLD = "#d1495b", "#3a7ca5"
TIME_LABEL = "Time since the branch point (ps)"
MOST_PANELS = 12


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes


def new_figure(
    panels: int, columns: int = 1, height: float = 2.6, sharex: bool = True
) -> tuple["Figure", list["Axes"]]:
    # Tasks import the measurements too, and draw nothing.
    from matplotlib.figure import Figure

    rows = -(-panels // columns)
    figure = Figure(figsize=(max(7.5, 3.6 * columns), 0.6 + height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=sharex, squeeze=False).ravel())
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
    for axis in axes[panels:]:
        axis.remove()
    return figure, axes[:panels]


def to_png(figure: "Figure", dpi: int = 120) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def plain(text: str) -> str:
    """Keeps a name from being read as mathematics, hidden from a legend, or drawn with missing glyphs."""
    drawable = "".join(letter if ord(letter) < 0x500 else "?" for letter in text)
    return drawable.replace("$", r"\$").replace("_", " ", drawable.startswith("_"))


def band(
    axis: "Axes",
    x: Floats,
    course: Estimate,
    label: str | None = None,
    scale: float = 1.0,
    color: str | None = None,
    linewidth: float = 1.4,
) -> None:
    mean, sem = course.mean / scale, np.nan_to_num(course.sem) / scale
    (line,) = axis.plot(x, mean, label=label and plain(label), color=color, linewidth=linewidth)
    axis.fill_between(x, mean - sem, mean + sem, color=line.get_color(), alpha=0.2, linewidth=0)


def legend_beside(axis: "Axes") -> None:
    axis.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def bath_colours(baths: Sequence[BathRecord]) -> dict[str, str]:
    total = sum(bath.temperature_K for bath in baths)
    return {bath.name: HOT if bath.temperature_K * len(baths) > total else COLD for bath in baths}


def shade_baths(axis: "Axes", manifest: Manifest) -> None:
    length, colours = manifest.geometry.length / ANGSTROM, bath_colours(manifest.baths)
    for region in manifest.geometry.regions:
        if colour := colours.get(region.name):
            for start in (region.low * length, (region.low - 1) * length):
                axis.axvspan(
                    start, start + region.width * length, color=colour, alpha=0.1, linewidth=0
                )
    axis.set_xlim(0, length)


def points(axis: "Axes", x: Floats, values: Estimate, label: str, color: str | None = None) -> None:
    axis.errorbar(
        x,
        values.mean,
        np.nan_to_num(values.sem),
        fmt="o-",
        markersize=3,
        linewidth=1,
        label=label,
        color=color,
    )


def course_panels(
    name: str, caption: str, time_ps: Floats, courses: Mapping[str, Estimate]
) -> Picture:
    shown = list(courses.items())[:MOST_PANELS]
    figure, axes = new_figure(len(shown), columns=1 + (len(shown) > 2), sharex=False)
    for axis, (label, course) in zip(axes, shown, strict=True):
        band(axis, time_ps, course)
        axis.set(xlabel=TIME_LABEL, ylabel=plain(label))
    return Picture(name, f"{caption}, with one standard error.", to_png(figure))
