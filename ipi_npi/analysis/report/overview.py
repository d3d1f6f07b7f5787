"""The figure that shows how a run approaches its steady state."""

import itertools

from ipi_npi.analysis.summary import window_ps
from ipi_npi.measurements.kit import plotting
from ipi_npi.measurements.kit.measurement import Run

_OTHER_COLOURS = (plotting.ORANGE, "#4c9a5b", "0.4")


def draw_time_course(run: Run) -> plotting.Picture:
    """Draw the regions' temperatures against time, and below them the heat that each bath gave."""
    manifest = run.manifest
    caption = (
        "Averages over the branches, with one standard error. The grey time is left out of the "
        "steady state."
    )
    temperatures = run.courses_of("region_temperature_K")
    panels = {"Temperature (K)": temperatures or {"whole system": run.courses["temperature_K"]}}
    if manifest.baths:
        panels["Heat given (eV)"] = run.courses_of("bath_heat_eV")
        caption += " The slope of a bath's heat is its power."

    bath_colours = plotting.bath_colours(manifest.baths)
    other_colours = itertools.cycle(_OTHER_COLOURS)
    start, end = window_ps(manifest.schedule)
    figure, axes = plotting.new_figure(len(panels))
    for axis, (label, courses) in zip(axes, panels.items(), strict=True):
        for name, course in courses.items():
            colour = bath_colours.get(name) or next(other_colours)
            plotting.band(axis, run.time_ps, course, name, color=colour, linewidth=1)
        axis.axvspan(0, start, color="0.93", zorder=0, linewidth=0)
        axis.set(xlim=(0, end), ylabel=label)
        plotting.legend_beside(axis)
    axes[-1].set_xlabel(plotting.TIME_LABEL)
    return plotting.Picture("time_course", caption, plotting.to_png(figure))
