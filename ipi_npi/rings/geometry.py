"""The layout of a run along its axis: bins, bath regions, and the paths of heat between them.

Places and widths along the axis are fractions of the cell.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import limits, validate
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.tags import Attribute, Tag, Value
from ipi_npi.rings.ring import NOWHERE
from ipi_npi.rings.shape import ALL_PERIODIC, Periodic


@dataclass(kw_only=True)
class Profile(Tag):
    """How the cell is cut up for profiles and currents."""

    axis: Annotated[
        Literal["auto", "x", "y", "z"],
        Attribute("auto takes the axis of the slabs or of <green_kubo>, or else the longest one."),
    ] = "auto"
    bins: Annotated[
        int,
        Value(
            "Bins along the axis. 0 gives about six atoms a bin, from 4 to 120 bins, and in a "
            "crystal whole planes.",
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
            "Cross-section across the axis in square angstrom, for flux, conductivity and "
            "Green-Kubo's volume. 0 takes the cell's.",
            check=validate.not_negative,
        ),
    ] = 0.0


@dataclass(frozen=True)
class Region:
    """A slab of the cell: a bath, or the stretch between two.

    Attributes:
        name: The bath's name, or one such as "hot to cold".
        low: Where it begins.
        width: How far it reaches from there, perhaps across the cell's edge.
        direction: On a path between a hot and a cold bath, +1 if heat runs up the axis and -1 if it
            runs down. It is 0 for every other region.
    """

    name: str
    low: float
    width: float
    direction: int = 0


@dataclass(frozen=True)
class Geometry:
    """The layout that is fixed at the start of a run, so that all branches are measured alike.

    Attributes:
        axis: x, y or z.
        length: That of the cell along the axis, in bohr.
        area: The cross-section, in square bohr.
        bins: The number of bins of a profile.
        regions: The baths and the stretches between them, in their order along the axis. There are
            none if the baths do not fill slabs.
        hot: The indices of the baths that make the source. It is empty, like `cold`, if the baths
            are not one source and one sink.
        cold: The indices of the baths that make the sink.
        paths: The number of parallel paths from the source to the sink.
        largest_void: The widest gap between mobile atoms along the axis at the start, in bohr.
        touching: How many of the paths are two baths that meet, with no atom between them.
        paths_known: Whether `paths` was given or counted. If not, it is 1.
        layered: Whether the stretches cut through planes of atoms, so that their widths must be
            measured by `filled_widths`.
        cell_varies: Whether the cell differs from branch to branch. `length` and `area` are then
            those of the starting structure.
        area_is_given: Whether the input gave the area.
        anchor: The `group_offset` of the starting structure if the regions move with the baths'
            atoms, and None if they stay in place.
        periodic: Whether forces cross the cell's edge, for each cell vector.
        structure_pbc: What the starting structure's file says of that, whatever the forces do.
        bin_start: Where the first bin begins, within half a bin of zero.
        volume_factor: The length that `volume` takes, over `length`.
    """

    axis: str
    length: float
    area: float
    bins: int
    regions: list[Region]
    hot: list[int]
    cold: list[int]
    paths: int
    largest_void: float
    touching: int = 0
    paths_known: bool = True
    layered: bool = False
    cell_varies: bool = False
    area_is_given: bool = False
    anchor: float | None = None
    periodic: Periodic = ALL_PERIODIC
    structure_pbc: Periodic = ALL_PERIODIC
    bin_start: float = 0.0
    volume_factor: float = 1.0

    @property
    def volume(self) -> float:
        """The volume for Green-Kubo, in cubic bohr.

        It is the cell's, or else the given area times the matter's length along the axis.
        """
        return self.area * self.length * self.volume_factor

    def region_table(self) -> Floats:
        """Return a row of (low, width) for each region, as `label_by_slab` takes them."""
        rows = [(region.low, region.width) for region in self.regions]
        return np.array(rows).reshape(-1, 2)


def bath_regions(regions: Sequence[Region], names: Sequence[str]) -> Floats:
    """Return a row of (centre, half width) for each of the baths with these names."""
    by_name = {region.name: region for region in regions if not region.direction}
    rows = []
    for name in names:
        region = by_name[name]
        half_width = region.width / 2
        rows.append((region.low + half_width, half_width))
    return np.array(rows)


def group_offset(fractions: Floats, labels: Ints, centres: Floats) -> float:
    """Return how far the baths' atoms lie from the middles of their slabs, on average.

    The axis is periodic, so this is the circular mean of the members' offsets d:

        arg(sum of exp(2 pi i d)) / (2 pi), which lies between -1/2 and 1/2.

    Args:
        fractions: The atoms' places, (atoms,).
        labels: Each atom's bath, or NOWHERE, (atoms,).
        centres: The middle of each bath's slab, (baths,).
    """
    is_member = labels != NOWHERE
    offsets = fractions[is_member] - centres[labels[is_member]]
    mean_angle = np.angle(np.exp(2j * np.pi * offsets).sum())
    return float(mean_angle / (2 * np.pi))


def filled_widths(fractions: Floats, regions: Sequence[Region], window: int) -> Floats:
    """Return the width that each path's atoms stand for, (regions,). Others keep their own width.

    In a crystal that is a whole number of spacings, wherever the edges fall between its planes. So
    each edge is put at the mean place of the `window` atoms on either side of it. In a liquid that
    leaves the edge where it is, on average.
    """
    ordered = np.sort(fractions)
    widths = np.array([region.width for region in regions])
    for index, region in enumerate(regions):
        if region.direction:
            low = _mean_place_around(region.low, ordered, window)
            high = _mean_place_around(region.low + region.width, ordered, window)
            widths[index] = high - low
    return widths


def _mean_place_around(edge: float, ordered: Floats, window: int) -> float:
    """Return the mean place of the `window` atoms below an edge and the `window` above it."""
    first_above = np.searchsorted(ordered, edge % 1)
    ranks = first_above + np.arange(-window, window)
    # A rank beyond either end is an atom's image in another cell.
    cells, atoms = np.divmod(ranks, len(ordered))
    places = ordered[atoms] + cells
    cell_of_edge = edge // 1
    return float(places.mean() + cell_of_edge)


def edge_window(fractions: Floats, regions: Sequence[Region]) -> int:
    """Return the most atoms that `filled_widths` may take and stay within a bath or a path."""
    counts = []
    for index, path in enumerate(regions):
        if not path.direction:
            continue
        before = regions[index - 1]
        after = regions[(index + 1) % len(regions)]
        for region in (before, path, after):
            is_inside = (fractions - region.low) % 1 < region.width
            counts.append(int(np.count_nonzero(is_inside)))
    fewest = min(counts, default=1)
    return max(1, fewest)
