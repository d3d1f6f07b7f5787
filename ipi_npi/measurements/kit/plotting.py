"""PNG figures, drawn without pyplot so that no global state or display is involved."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.caches import give_matplotlib_a_cache
from ipi_npi.base.units import ANGSTROM
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.store.manifest import BathRecord, Manifest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HOT = "#d1495b"
COLD = "#3a7ca5"
ORANGE = "#e08e0b"
TIME_LABEL = "Time since the branch point (ps)"
MOST_PANELS = 12
# Matplotlib's own font has the Latin, Greek and Cyrillic letters, which lie below this code point.
_FIRST_MISSING_GLYPH = 0x500


@dataclass(frozen=True)
class Picture:
    """A figure of the report, which is also written as NAME.png."""

    name: str
    caption: str
    png: bytes


def blank_figure(
    size: tuple[float, float] | None = None, layout: Literal["constrained"] | None = None
) -> "Figure":
    """Make a figure of this width and height in inches, with one of Matplotlib's layouts."""
    give_matplotlib_a_cache()
    # Running branches import the measurements too, and draw nothing.
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout=layout)


def new_figure(
    panels: int, columns: int = 1, height: float = 2.6, sharex: bool = True
) -> tuple["Figure", list["Axes"]]:
    """Make a figure with a grid of empty panels, each `height` inches high."""
    rows = math.ceil(panels / columns)
    size = (max(7.5, 3.6 * columns), 0.6 + height * rows)
    figure = blank_figure(size, "constrained")
    axes = list(figure.subplots(rows, columns, sharex=sharex, squeeze=False).ravel())
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
    for axis in axes[panels:]:
        axis.remove()
    return figure, axes[:panels]


def to_png(figure: "Figure", dpi: int = 120) -> bytes:
    """Render a figure as the bytes of a PNG file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def plain(text: str) -> str:
    """Make a user's name safe for Matplotlib to draw as it is."""
    letters = [letter if ord(letter) < _FIRST_MISSING_GLYPH else "?" for letter in text]
    # A dollar sign would start mathematics, and a leading underscore hides a legend's entry.
    safe = "".join(letters).replace("$", r"\$")
    if safe.startswith("_"):
        return " " + safe[1:]
    return safe


def band(
    axis: "Axes",
    x: Floats,
    course: Estimate,
    label: str | None = None,
    scale: float = 1.0,
    color: str | None = None,
    linewidth: float = 1.4,
) -> None:
    """Draw a line with a band of one standard error, in units of `scale`."""
    mean = course.mean / scale
    sem = np.nan_to_num(course.sem) / scale
    shown_label = plain(label) if label else None
    (line,) = axis.plot(x, mean, label=shown_label, color=color, linewidth=linewidth)
    axis.fill_between(x, mean - sem, mean + sem, color=line.get_color(), alpha=0.2, linewidth=0)


def points(axis: "Axes", x: Floats, values: Estimate, label: str, color: str | None = None) -> None:
    """Draw joined points with bars of one standard error. Those that are NaN are passed over."""
    known = np.isfinite(values.mean)
    errors = np.nan_to_num(values.sem[known])
    means = values.mean[known]
    axis.errorbar(
        x[known], means, errors, fmt="o-", markersize=3, linewidth=1, label=label, color=color
    )


def legend_beside(axis: "Axes") -> None:
    """Put the legend to the right of a panel, where it hides no data."""
    axis.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def bath_colours(baths: Sequence[BathRecord]) -> dict[str, str]:
    """Return each bath's colour by its name: red above the baths' mean temperature, else blue."""
    total_K = sum(bath.temperature_K for bath in baths)
    return {bath.name: HOT if bath.temperature_K * len(baths) > total_K else COLD for bath in baths}


def shade_baths(axis: "Axes", manifest: Manifest) -> None:
    """Shade the baths' slabs in a panel whose x axis is the position in angstrom."""
    length = manifest.geometry.length / ANGSTROM
    colours = bath_colours(manifest.baths)
    for region in manifest.geometry.regions:
        if region.name not in colours:
            continue
        # A slab may reach across the cell's edge, so its periodic image is shaded too.
        for start in (region.low * length, (region.low - 1) * length):
            end = start + region.width * length
            axis.axvspan(start, end, color=colours[region.name], alpha=0.1, linewidth=0)
    axis.set_xlim(0, length)


def course_panels(
    name: str, caption: str, time_ps: Floats, courses: Mapping[str, Estimate]
) -> Picture:
    """Draw time courses, one in each panel."""
    shown = list(courses.items())[:MOST_PANELS]
    columns = 2 if len(shown) > 2 else 1
    figure, axes = new_figure(len(shown), columns, sharex=False)
    for axis, (label, course) in zip(axes, shown, strict=True):
        band(axis, time_ps, course)
        axis.set(xlabel=TIME_LABEL, ylabel=plain(label))
    return Picture(name, f"{caption}, with one standard error.", to_png(figure))
