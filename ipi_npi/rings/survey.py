"""Finds a run's geometry in its starting structure."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM
from ipi_npi.rings.baths import Bath, Regions
from ipi_npi.rings.geometry import (
    Geometry,
    Profile,
    Region,
    bath_regions,
    edge_window,
    filled_widths,
    group_offset,
)
from ipi_npi.rings.regions import AXES, NOWHERE, Ruler, Slab, voids
from ipi_npi.rings.ring import Rings

_ATOMS_PER_BIN = 6
_MOST_DEFAULT_BINS = 120
_VACUUM = 6 * ANGSTROM
_VIBRATION = 0.25 * ANGSTROM
_WIDTH_TOLERANCE = 0.02
_EDGE = Slab("z", -1e-10, 1e-10)


def survey(
    rings: Rings, centroids: Floats, thermostat: Regions | None, profile: Profile, ends: str = ""
) -> tuple[Geometry, list[str]]:
    """The geometry under a branch's baths, whose memory holds their members, and notes on what it had to assume.

    `ends` is "walls" or "periodic" if it is known whether forces cross the cell's edge along z.
    """
    baths = thermostat.baths if thermostat else []
    axis = _choose_axis(profile.axis, thermostat.axis if thermostat else None, rings.cell)
    ruler = Ruler(rings.cell, axis, rings.masses)
    places = ruler.fractions(centroids)
    fractions, ends = places[rings.mobile], ends if axis == "z" else ""
    hot, cold = _source_and_sink(baths)
    labels = (
        thermostat.memory.labels
        if thermostat and thermostat.memory
        else np.full(len(places), NOWHERE)
    )
    slabs = _bath_slabs(baths, axis, fractions, labels[rings.mobile])
    barriers = _barriers(fractions, places[~rings.mobile], ruler.length) + [_EDGE] * (
        ends == "walls"
    )

    regions, touching, notes = [], 0, []
    order = sorted(range(len(slabs)), key=lambda index: slabs[index].low % 1)
    for this, following in zip(order, order[1:] + order[:1], strict=True):
        slab, first, second = slabs[this], baths[this], baths[following]
        regions.append(Region(first.name, slab.low % 1, slab.width))
        low = (slab.low + slab.width) % 1
        width = round((slabs[following].low - low) % 1, 12) % 1
        direction = int(this in hot and following in cold) - int(this in cold and following in hot)
        if any(barrier.overlaps(Slab("z", low - 1e-9, low + width + 1e-9)) for barrier in barriers):
            direction = 0
        if width and Slab("z", low, low + width).holds(fractions).any():
            regions.append(Region(f"{first.name} to {second.name}", low, width, direction))
        elif (
            direction
            and not (first.slab or second.slab or ends)
            and labels[rings.mobile][fractions.argmax()] == this
        ):
            notes.append(
                f"The atoms of baths {first.name!r} and {second.name!r} meet across the cell's edge. They are taken "
                "for the two ends of an open system, with no path between them. If they interact there, give <paths>."
            )
        else:
            touching += bool(direction)
    paths = touching + sum(bool(region.direction) for region in regions)

    anchor, by_molecule = None, thermostat and thermostat.by == "molecule"
    if (
        thermostat
        and regions
        and not thermostat.members_change
        and rings.mobile.all()
        and ends != "walls"
    ):
        anchor = group_offset(
            places, labels, bath_regions(regions, [bath.name for bath in baths])[:, 0]
        )
    sorter = (
        Ruler(rings.cell, axis, rings.masses, thermostat.molecules)
        if thermostat and by_molecule
        else ruler
    )
    default_bins = int(np.clip(len(fractions) // _ATOMS_PER_BIN // 4 * 4, 4, _MOST_DEFAULT_BINS))
    geometry = Geometry(
        axis=axis,
        length=ruler.length,
        area=profile.area * ANGSTROM**2 or ruler.area,
        bins=profile.bins or default_bins,
        regions=regions,
        hot=hot,
        cold=cold,
        paths=profile.paths or max(paths, 1),
        largest_void=float(voids(fractions)[1].max() * ruler.length),
        touching=touching,
        paths_known=bool(profile.paths or paths),
        layered=_is_layered(
            sorter.fractions(centroids)[rings.mobile], regions, _VIBRATION / ruler.length
        ),
        anchor=anchor,
    )
    return geometry, [] if profile.paths else notes


def _choose_axis(asked: str, of_slabs: str | None, cell: Floats) -> str:
    if of_slabs and asked not in ("auto", of_slabs):
        raise InputError(
            f"<profile> runs along {asked}, but the baths' slabs along {of_slabs}", "profile"
        )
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
    midpoints = (starts + widths / 2) % 1
    slabs = []
    for index, bath in enumerate(baths):
        inside = labels[order] == index
        first, last = (
            np.flatnonzero(inside & ~np.roll(inside, 1)),
            np.flatnonzero(inside & ~np.roll(inside, -1)),
        )
        if bath.slab:
            slabs.append(bath.slab)
        elif len(first) == 1 and min(widths[first[0] - 1], widths[last[0]]) > 1e-9:
            slabs.append(Slab(axis, float(midpoints[first[0] - 1]), float(midpoints[last[0]])))
        else:
            return []
    if any(a.overlaps(b) for a, b in combinations(slabs, 2)):
        return _clear_of_given_slabs(baths, slabs)
    return slabs


def _clear_of_given_slabs(baths: list[Bath], slabs: list[Slab]) -> list[Slab]:
    """A list's slab ends half way to the next atom, which may lie within a neighbour's <slab>."""
    trimmed = []
    for bath, slab in zip(baths, slabs, strict=True):
        low, high = slab.low, slab.high
        for other in (other.slab for other in baths if other.slab and not bath.slab):
            inside = other.holds(np.array([low, high]))
            low, high = other.high % 1 if inside[0] else low, other.low % 1 if inside[1] else high
        trimmed.append(Slab(slab.axis, low, high))
    return trimmed


def _barriers(fractions: Floats, fixed: Floats, length: float) -> list[Slab]:
    """Up to two stretches without a free atom that are far wider than the others, and are a vacuum or a fixed wall."""
    starts, widths = voids(fractions)
    order = np.argsort(widths)[::-1]
    distinct = np.count_nonzero(widths > 1e-9)
    # Among a few planes, two wide gaps are more likely the spacing of a model.
    count = 2 if distinct > 5 else 1
    usual = widths[order[count]] if len(order) > count else np.inf
    wide = (k for k in order[:count] if widths[k] > 1.9 * usual)
    gaps = [Slab("z", float(starts[k]), float(starts[k] + min(widths[k], 1 - 1e-9))) for k in wide]
    return [gap for gap in gaps if gap.width * length > _VACUUM or gap.holds(fixed).any()]


def _is_layered(fractions: Floats, regions: list[Region], vibration: float) -> bool:
    """Whether some path's atoms stand for another length than its width, now or once they vibrate."""
    window = edge_window(fractions, regions)
    for region in (region for region in regions if region.direction):
        for shift in (0, -vibration, vibration):
            moved = replace(region, low=region.low + shift, width=region.width - 2 * shift)
            filled = filled_widths(fractions, [moved], window)[0]
            if (
                min(abs(filled - region.width), abs(filled - moved.width))
                > _WIDTH_TOLERANCE * region.width
            ):
                return True
    return False
