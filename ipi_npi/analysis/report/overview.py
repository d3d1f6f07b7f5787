"""The figure that shows how a run approaches its steady state."""

import itertools

from ipi_npi.analysis.summary import window_ps
from ipi_npi.measurements.kit.measurement import Averages
from ipi_npi.measurements.kit.plotting import (
    TIME_LABEL,
    Picture,
    band,
    bath_colours,
    legend_beside,
    new_figure,
    to_png,
)
from ipi_npi.store.manifest import Manifest


def draw_time_course(manifest: Manifest, averages: Averages) -> Picture:
    figure, axes = new_figure(2 if manifest.baths else 1)
    colours, others = bath_colours(manifest.baths), itertools.cycle(["#e08e0b", "#4c9a5b", "0.4"])
    start, end = window_ps(manifest.schedule)
    panels = ("region_temperature_K", "Temperature (K)"), ("bath_heat_eV", "Heat given (eV)")
    for axis, (prefix, label) in zip(axes, panels, strict=False):
        for name, course in (
            averages.courses_of(prefix) or {"whole system": averages.courses["temperature_K"]}
        ).items():
            band(
                axis,
                averages.time_ps,
                course,
                name,
                color=colours.get(name) or next(others),
                linewidth=1,
            )
        axis.axvspan(0, start, color="0.93", zorder=0, linewidth=0)
        axis.set(xlim=(0, end), ylabel=label)
        legend_beside(axis)
    axes[-1].set_xlabel(TIME_LABEL)
    caption = "Averages over the branches, with one standard error. The grey time is left out of the steady state."
    slope = " The slope of a bath's heat is its power." if manifest.baths else ""
    return Picture("time_course", caption + slope, to_png(figure))
