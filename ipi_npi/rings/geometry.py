"""The layout of a run along its axis: bins, bath regions, and the paths that heat takes between them."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import limits, validate
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Tag, Value
from ipi_npi.base.units import ANGSTROM
from ipi_npi.rings.baths import Bath, Regions
from ipi_npi.rings.regions import AXES, Ruler, Slab, voids
from ipi_npi.rings.ring import Rings

_ATOMS_PER_BIN = 6
_MOST_DEFAULT_BINS = 120
_VACUUM = 6 * ANGSTROM


@dataclass(kw_only=True)
class Profile(Tag):
    """How the cell is cut up for profiles and currents."""

    axis: Annotated[
        Literal["auto", "x", "y", "z"], Attribute("auto takes the axis of the slabs, or else the longest one.")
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
    hot: list[int]  # the baths that make the source, by index; empty if there is no one source and sink
    cold: list[int]
    paths: int
    largest_void: float  # along the axis, in the starting structure

    def region_table(self) -> Floats:
        return np.array([(region.low, region.width) for region in self.regions]).reshape(-1, 2)


def survey(rings: Rings, centroids: Floats, thermostat: Regions | None, profile: Profile) -> Geometry:
    """The geometry for a starting structure under a branch's baths, whose memory holds their members."""
    baths = thermostat.baths if thermostat else []
    axis = _choose_axis(profile.axis, thermostat.axis if thermostat else None, rings.cell)
    ruler = Ruler(rings.cell, axis, rings.masses)
    mobile = rings.mobile
    fractions = ruler.fractions(centroids)[mobile]
    hot, cold = _source_and_sink(baths)
    memory = thermostat.memory if thermostat else None
    slabs = _bath_slabs(baths, axis, fractions, memory.labels[mobile]) if memory else []
    regions, paths = _regions(baths, slabs, hot, cold, fractions, ruler.length)
    default_bins = int(np.clip(len(fractions) // _ATOMS_PER_BIN // 4 * 4, 4, _MOST_DEFAULT_BINS))
    return Geometry(
        axis=axis,
        length=ruler.length,
        area=profile.area * ANGSTROM**2 or ruler.area,
        bins=profile.bins or default_bins,
        regions=regions,
        hot=hot,
        cold=cold,
        paths=profile.paths or max(paths, 1),
        largest_void=float(voids(fractions)[1].max() * ruler.length),
    )


def _choose_axis(asked: str, of_slabs: str | None, cell: Floats) -> str:
    if of_slabs and asked not in ("auto", of_slabs):
        raise InputError(f"<profile> runs along {asked}, but the baths' slabs along {of_slabs}", "profile")
    if asked != "auto":
        return asked
    lengths = np.linalg.norm(cell, axis=0)
    return of_slabs or AXES[2 - int(np.argmax(lengths[::-1]))]


def _source_and_sink(baths: list[Bath]) -> tuple[list[int], list[int]]:
    temperatures = [bath.temperature for bath in baths]
    if len(set(temperatures)) == 2:
        hot = [index for index, value in enumerate(temperatures) if value == max(temperatures)]
        return hot, [index for index in range(len(baths)) if index not in hot]
    return ([0], [1]) if len(baths) == 2 else ([], [])


def _bath_slabs(baths: list[Bath], axis: str, fractions: Floats, labels: Ints) -> list[Slab]:
    """Each bath's slab; a list of atoms gets the one that it fills. Empty if some list fills none."""
    order = np.argsort(fractions)
    starts, widths = voids(fractions)
    midpoints = starts + widths / 2
    slabs = []
    for index, bath in enumerate(baths):
        inside = labels[order] == index
        first, last = (np.flatnonzero(inside & ~np.roll(inside, 1)), np.flatnonzero(inside & ~np.roll(inside, -1)))
        if bath.slab:
            slabs.append(bath.slab)
        elif len(first) == 1 and midpoints[first[0] - 1] % 1 != midpoints[last[0]] % 1:
            slabs.append(Slab(axis, float(midpoints[first[0] - 1] % 1), float(midpoints[last[0]] % 1)))
        else:
            return []
    return slabs


def _regions(
    baths: list[Bath], slabs: list[Slab], hot: list[int], cold: list[int], fractions: Floats, length: float
) -> tuple[list[Region], int]:
    order = sorted(range(len(slabs)), key=lambda index: slabs[index].low % 1)
    vacuum = _vacuum(fractions, length)
    regions, paths = [], 0
    for this, following in zip(order, order[1:] + order[:1], strict=True):
        slab, next_slab = slabs[this], slabs[following]
        regions.append(Region(baths[this].name, slab.low % 1, slab.width))
        low = (slab.low + slab.width) % 1
        width = round((next_slab.low - low) % 1, 12) % 1
        direction = int(this in hot and following in cold) - int(this in cold and following in hot)
        if vacuum and vacuum.overlaps(Slab("z", low - 1e-9, low + width + 1e-9)):
            direction = 0
        if width == 0:
            # Slabs that touch conduct. Lists of atoms that meet are the two ends of an open chain.
            paths += bool(direction and baths[this].slab and baths[following].slab)
        elif Slab("z", low, low + width).holds(fractions).any():
            paths += bool(direction)
            regions.append(Region(f"{baths[this].name} to {baths[following].name}", low, width, direction))
    return regions, paths


def _vacuum(fractions: Floats, length: float) -> Slab | None:
    """The one stretch without atoms that is far wider than any other, if there is one."""
    starts, widths = voids(fractions)
    order = np.argsort(widths)
    widest = order[-1]
    if len(order) > 1 and widths[widest] * length > _VACUUM and widths[widest] > 1.9 * widths[order[-2]]:
        return Slab("z", float(starts[widest]), float(starts[widest] + min(widths[widest], 1 - 1e-9)))
    return None
