"""What the picture of a system shows: one stored structure, seen from the side."""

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

_UNREADABLE = (OSError, DamagedFileError, KeyError)
# How run.json describes a bath's slab, such as "z from 0 to 12.5 angstrom".
_SLAB_IN_WORDS = re.compile(r". from (?P<low>\S+) to (?P<high>\S+) angstrom")


@dataclass(frozen=True)
class Scene:
    """A structure as it is seen from the side, with the run's axis from left to right.

    The view runs along a cell vector and within the slabs' planes, so the cell is a parallelogram
    with upright ends. Every array has one entry for each atom.

    Attributes:
        source: Which structure this is, in words.
        names: The atoms' names.
        masses: Their masses, in atomic units.
        along: The centroids' cell fractions from left to right.
        up: Those from the bottom to the top.
        depth: Those from the back to the front.
        length: The distance between the cell's ends, in angstrom.
        height: The height of an end, in angstrom.
        rise: How far the right end lies above the left one, in angstrom.
        askew: Whether the normal of the slabs' planes differs from the Cartesian axis.
        slabs: The baths' slabs, by the index of their bath.
        baths: The index of each atom's bath, or NOWHERE.
        fixed: Which atoms are held in place.
    """

    source: str
    names: list[str]
    masses: Floats
    along: Floats
    up: Floats
    depth: Floats
    length: float
    height: float
    rise: float
    askew: bool
    slabs: dict[int, Region]
    baths: Ints
    fixed: Mask


def read_scene(folder: RunFolder, manifest: Manifest) -> Scene | None:
    """Return the scene of the first readable branch point, or of the trunk's start, or None."""
    branches = [folder.branch(index) for index in range(manifest.schedule.branches)]
    for task in [*branches, folder.trunk]:
        name = "the trunk" if task == folder.trunk else f"branch {task.name}"
        try:
            start = read_arrays(task / START)
            return scene_of(manifest, start, _checkpoint_or_empty(task), f"the start of {name}")
        except _UNREADABLE:
            continue
    return None


def _checkpoint_or_empty(task: Path) -> Arrays:
    try:
        return read_arrays(task / CHECKPOINT)
    except _UNREADABLE:
        return {}


def scene_of(manifest: Manifest, start: Arrays, later: Arrays, source: str) -> Scene:
    """Return the side view of a task's starting structure.

    Args:
        manifest: The run's description.
        start: The stored arrays of that structure.
        later: A checkpoint of the same task, or an empty dictionary. It tells which atoms a bath
            keeps, and which are fixed.
        source: Which structure this is, in words.
    """
    geometry = manifest.geometry
    axis = AXES.index(geometry.axis)
    cell = start["cell"] / ANGSTROM
    inverse_cell = np.linalg.inv(cell)
    normal = inverse_cell[axis] / np.linalg.norm(inverse_cell[axis])
    centroids = bead_array(start, "q").mean(axis=0).reshape(-1, 3)
    fractions = inverse_cell @ centroids.T / ANGSTROM  # (3, atoms)

    along = fractions[axis]
    labels = later.get("thermostat.labels")
    if geometry.anchor is not None and labels is not None:
        # The regions move with the baths' atoms, so the atoms are drawn without their drift.
        bath_names = [bath.name for bath in manifest.baths]
        centres = bath_regions(geometry.regions, bath_names)[:, 0]
        along = along - group_offset(along, labels, centres) + geometry.anchor

    view = _best_view(cell, axis, normal, fractions)
    slabs = _bath_slabs(manifest)
    return Scene(
        source=source,
        names=[str(name) for name in start["names"]],
        masses=start["masses"],
        along=along % 1,
        up=_in_one_piece(fractions[view.up]),
        depth=_in_one_piece(fractions[view.depth]),
        length=float(normal @ cell[:, axis]),
        height=view.height,
        rise=view.rise,
        askew=bool(abs(normal[axis]) < 1 - 1e-6),
        slabs=slabs,
        baths=_bath_of_each_atom(manifest, slabs, along, labels),
        fixed=_fixed_atoms(start, later),
    )


@dataclass(frozen=True)
class _View:
    """Which cell vectors point up and into the picture, and the cell's shape as seen so."""

    up: int
    depth: int
    height: float
    rise: float


def _best_view(cell: Floats, axis: int, normal: Floats, fractions: Floats) -> _View:
    """Return that of the two side views in which the atoms spread over the greater height."""
    first, second = [other for other in range(3) if other != axis]
    views = []
    for up, depth in ((first, second), (second, first)):
        upright = np.cross(normal, cell[:, depth])
        upright *= np.sign(upright @ cell[:, up]) / np.linalg.norm(upright)
        height = float(upright @ cell[:, up])
        rise = float(upright @ cell[:, axis])
        views.append(_View(up, depth, height, rise))

    def filled_height(view: _View) -> float:
        _, gaps = voids(fractions[view.up] % 1)
        return (1 - gaps.max()) * view.height + abs(view.rise)

    return max(views, key=filled_height)


def _in_one_piece(fractions: Floats) -> Floats:
    """Put the cell's edge into the widest gap, so that it cuts no wire and no plane of atoms."""
    starts, widths = voids(fractions % 1)
    widest = widths.argmax()
    return (fractions - starts[widest] - widths[widest] / 2) % 1


def _bath_slabs(manifest: Manifest) -> dict[int, Region]:
    """Return the slab of each bath that has one, by the bath's index."""
    geometry = manifest.geometry
    regions = {region.name: region for region in geometry.regions if not region.direction}
    slabs = {}
    for index, bath in enumerate(manifest.baths):
        if bath.name in regions:
            slabs[index] = regions[bath.name]
            continue
        # Beside a bath of scattered atoms, a slab is no region. Only its description has its edges.
        edges = _SLAB_IN_WORDS.match(bath.region)
        if edges:
            low = float(edges["low"]) * ANGSTROM / geometry.length
            high = float(edges["high"]) * ANGSTROM / geometry.length
            width = (high - low) % 1
            if width == 0:
                width = 1.0  # the whole cell
            slabs[index] = Region(bath.name, low % 1, width)
    return slabs


def _bath_of_each_atom(
    manifest: Manifest, slabs: dict[int, Region], along: Floats, labels: Ints | None
) -> Ints:
    """Assign atoms by their stored `labels` to baths that keep them, and otherwise by place."""
    labelled_baths = []
    if labels is not None:
        labelled_baths = [i for i, bath in enumerate(manifest.baths) if bath.keeps_its_atoms]

    baths = np.full(len(along), NOWHERE)
    for index, slab in slabs.items():
        if index not in labelled_baths:
            is_inside = (along - slab.low) % 1 < slab.width
            baths[is_inside] = index
    for index in labelled_baths:
        baths[labels == index] = index
    return baths


def _fixed_atoms(start: Arrays, later: Arrays) -> Mask:
    """Take atoms for fixed if they are at rest both at the start and some steps later."""
    if not later.get("step"):
        return np.zeros(len(start["names"]), bool)
    return _at_rest(start) & _at_rest(later)


def _at_rest(state: Arrays) -> Mask:
    momenta = bead_array(state, "p")
    by_atom = momenta.reshape(len(momenta), -1, 3)  # (beads, atoms, 3)
    return (by_atom == 0).all(axis=(0, 2))
