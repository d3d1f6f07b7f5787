"""The layout of a run along its axis: bins, bath regions, and the paths that heat takes between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import limits, validate
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.tags import Attribute, Tag, Value
from ipi_npi.rings.regions import NOWHERE


@dataclass(kw_only=True)
class Profile(Tag):
    """How the cell is cut up for profiles and currents."""

    axis: Annotated[
        Literal["auto", "x", "y", "z"],
        Attribute("auto takes the axis of the slabs, or else the longest one."),
    ] = "auto"
    bins: Annotated[
        int,
        Value(
            "Bins along the axis. 0 gives about six atoms a bin, from 4 to 120 bins.",
            check=validate.between(0, limits.BINS),
        ),
    ] = 0
    paths: Annotated[
        int,
        Value(
            "Parallel paths from hot to cold. 0 counts them in the starting structure.",
            check=validate.between(0, limits.BATHS),
        ),
    ] = 0
    area: Annotated[
        float,
        Value(
            "Cross-section in square angstrom, for flux and conductivity. 0 takes the cell's.",
            check=validate.not_negative,
        ),
    ] = 0.0


@dataclass(frozen=True)
class Region:
    """A slab of the cell: a bath, or the stretch between two."""

    name: str
    low: float
    width: float
    # +1 or -1 on a path from a hot to a cold bath, by the way it runs along the axis; otherwise 0.
    direction: int = 0


@dataclass(frozen=True)
class Geometry:
    """Fixed at the start of a run, so that all branches are measured alike. Atomic units."""

    axis: str
    length: float
    area: float
    bins: int
    regions: list[Region]
    hot: list[
        int
    ]  # the baths that make the source, by index; empty if there is no one source and sink
    cold: list[int]
    paths: int
    largest_void: float  # along the axis, in the starting structure
    touching: int = 0  # paths on which the baths meet, with no atom between them
    paths_known: bool = True
    layered: bool = False  # whether the stretches cut through planes of atoms, so that their widths must be measured
    cell_varies: bool = (
        False  # from branch to branch; `length` and `area` are then those of the starting structure
    )
    area_is_given: bool = False
    anchor: float | None = (
        None  # `group_offset` in the starting structure, if the regions move with the baths' atoms
    )

    def region_table(self) -> Floats:
        return np.array([(region.low, region.width) for region in self.regions]).reshape(-1, 2)


def bath_regions(regions: Sequence[Region], names: Sequence[str]) -> Floats:
    """Rows of (centre, half width) in the order of the baths' names."""
    by_name = {region.name: region for region in regions if not region.direction}
    return np.array(
        [(by_name[name].low + by_name[name].width / 2, by_name[name].width / 2) for name in names]
    )


def group_offset(fractions: Floats, labels: Ints, centres: Floats) -> float:
    """How far the baths' atoms lie from the middles of their slabs, on average, as a cell fraction."""
    members = labels != NOWHERE
    return float(
        np.angle(np.exp(2j * np.pi * (fractions[members] - centres[labels[members]])).sum())
        / (2 * np.pi)
    )


def filled_widths(fractions: Floats, regions: Sequence[Region], window: int) -> Floats:
    """The length that each path's atoms stand for, as a cell fraction; other regions keep their width.

    In a crystal that is a whole number of spacings, wherever the edges fall between its planes. So each edge is
    put at the mean place of the `window` atoms on either side of it. In a liquid that leaves it where it is.
    """
    ordered, widths = np.sort(fractions), np.array([region.width for region in regions])

    def settled(edge: float) -> float:
        turns, ranks = np.divmod(
            np.searchsorted(ordered, edge % 1) + np.arange(-window, window), len(ordered)
        )
        return float((ordered[ranks] + turns).mean() + edge // 1)

    for index, region in enumerate(regions):
        if region.direction:
            widths[index] = settled(region.low + region.width) - settled(region.low)
    return widths


def edge_window(fractions: Floats, regions: Sequence[Region]) -> int:
    """The most atoms that `filled_widths` may take without reaching past a bath or a path."""
    beside = {
        (index + step) % len(regions)
        for index, region in enumerate(regions)
        if region.direction
        for step in (-1, 0, 1)
    }
    counts = [
        np.count_nonzero((fractions - regions[index].low) % 1 < regions[index].width)
        for index in beside
    ]
    return max(1, int(min(counts, default=1)))
