"""What the picture of a system shows: one stored structure, seen from the side."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ipi_npi.base.arrays import Arrays, Floats, Ints, Mask
from ipi_npi.base.units import ANGSTROM
from ipi_npi.rings.geometry import Region, bath_regions, group_offset
from ipi_npi.rings.regions import AXES, NOWHERE, voids
from ipi_npi.store.damage import DamagedFileError
from ipi_npi.store.files import read_arrays
from ipi_npi.store.folder import CHECKPOINT, START, RunFolder
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.states import bead_array

_UNREADABLE = OSError, DamagedFileError, KeyError


@dataclass(frozen=True)
class Scene:
    """The view runs along a cell vector and within the slabs' planes, so the cell is a parallelogram with upright ends.

    Lengths are in angstrom. `along`, `up` and `depth` are the centroids' cell fractions.
    """

    source: str
    names: list[str]
    masses: Floats
    along: Floats
    up: Floats
    depth: Floats
    length: float
    height: float
    rise: float  # of the cell's right end over its left
    askew: bool  # whether the normal of those planes differs from the Cartesian axis
    slabs: dict[int, Region]  # by the index of their bath
    baths: Ints  # each atom's
    fixed: Mask


def read_scene(folder: RunFolder, manifest: Manifest) -> Scene | None:
    """Of the first branch point that can be read, or else of the trunk's start."""
    for task in (*map(folder.branch, range(manifest.schedule.branches)), folder.trunk):
        with contextlib.suppress(*_UNREADABLE):
            source = (
                "the start of the trunk"
                if task == folder.trunk
                else f"the start of branch {task.name}"
            )
            return scene_of(manifest, read_arrays(task / START), _checkpoint(task), source)
    return None


def _checkpoint(task: Path) -> Arrays:
    try:
        return read_arrays(task / CHECKPOINT)
    except _UNREADABLE:
        return {}


def scene_of(manifest: Manifest, start: Arrays, later: Arrays, source: str) -> Scene:
    """`later` is a checkpoint of the same task, or empty. It tells which atoms are listed in a bath, or fixed."""
    cell, geometry = start["cell"] / ANGSTROM, manifest.geometry
    inverse, axis = np.linalg.inv(cell), AXES.index(geometry.axis)
    fractions = inverse @ bead_array(start, "q").mean(axis=0).reshape(-1, 3).T / ANGSTROM
    along, labels = fractions[axis], later.get("thermostat.labels")
    if geometry.anchor is not None and labels is not None:
        centres = bath_regions(geometry.regions, [bath.name for bath in manifest.baths])[:, 0]
        along = along - group_offset(along, labels, centres) + geometry.anchor
    normal = inverse[axis] / np.linalg.norm(inverse[axis])

    def extents(up: int, depth: int) -> tuple[float, float]:
        """The cell's height and rise."""
        upright = np.cross(normal, cell[:, depth])
        upright *= np.sign(upright @ cell[:, up]) / np.linalg.norm(upright)
        return float(upright @ cell[:, up]), float(upright @ cell[:, axis])

    def shown(view: tuple[int, int]) -> float:
        height, rise = extents(*view)
        return (1 - voids(fractions[view[0]] % 1)[1].max()) * height + abs(rise)

    first, second = (other for other in range(3) if other != axis)
    up, depth = max((first, second), (second, first), key=shown)
    height, rise = extents(up, depth)
    slabs = _slabs(manifest)
    return Scene(
        source=source,
        names=[str(name) for name in start["names"]],
        masses=start["masses"],
        along=along % 1,
        up=_in_one_piece(fractions[up]),
        depth=_in_one_piece(fractions[depth]),
        length=float(normal @ cell[:, axis]),
        height=height,
        rise=rise,
        askew=bool(abs(normal[axis]) < 1 - 1e-6),
        slabs=slabs,
        baths=_members(manifest, slabs, along, labels),
        fixed=_at_rest(start) & _at_rest(later)
        if later.get("step")
        else np.zeros(len(along), bool),
    )


def _in_one_piece(fractions: Floats) -> Floats:
    """Puts the cell's edge into the widest gap, so that it cuts neither a wire nor a plane of atoms."""
    starts, widths = voids(fractions % 1)
    widest = widths.argmax()
    return (fractions - starts[widest] - widths[widest] / 2) % 1


def _slabs(manifest: Manifest) -> dict[int, Region]:
    regions = {region.name: region for region in manifest.geometry.regions if not region.direction}
    slabs = {}
    for index, bath in enumerate(manifest.baths):
        if bath.name in regions:
            slabs[index] = regions[bath.name]
        elif edges := re.match(r". from (\S+) to (\S+) angstrom", bath.region):
            # Beside a list of scattered atoms, a slab is in no region.
            low, high = (
                float(edge) * ANGSTROM / manifest.geometry.length for edge in edges.groups()
            )
            slabs[index] = Region(bath.name, low % 1, (high - low) % 1 or 1.0)
    return slabs


def _members(
    manifest: Manifest, slabs: dict[int, Region], along: Floats, labels: Ints | None
) -> Ints:
    members = np.full(len(along), NOWHERE)
    kept = [
        index
        for index, bath in enumerate(manifest.baths)
        if bath.keeps_its_atoms and labels is not None
    ]
    for index, slab in slabs.items():
        if index not in kept:
            members[(along - slab.low) % 1 < slab.width] = index
    for index in kept:
        members[labels == index] = index
    return members


def _at_rest(state: Arrays) -> Mask:
    momenta = bead_array(state, "p")
    return np.abs(momenta).reshape(len(momenta), -1, 3).max(axis=(0, 2)) == 0
