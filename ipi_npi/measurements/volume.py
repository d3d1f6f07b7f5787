"""Corrects Green-Kubo's volume in a run whose <area> was taken across another axis than the flux.

Earlier releases gave <profile> the cell's longest axis, whatever that of <green_kubo> was.
"""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from ipi_npi.rings.cross_section import filled_share
from ipi_npi.rings.regions import AXES
from ipi_npi.rings.shape import Shape
from ipi_npi.store.files import read_arrays
from ipi_npi.store.folder import INPUT, START, RunFolder
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.states import bead_array


def with_flux_volume(manifest: Manifest, folder: RunFolder) -> Manifest:
    """Return the manifest with the volume that a new run of its input would get."""
    settings = manifest.legends.get("green_kubo")
    if not settings or not (folder.trunk / START).exists():
        return manifest
    profile = ElementTree.parse(folder.path / INPUT).find(".//dnemd/profile")
    if profile is None or not float(profile.findtext("area", "0")):
        return manifest
    if profile.get("axis", "auto").strip() != "auto":
        return manifest

    start = read_arrays(folder.trunk / START)
    centroids = bead_array(start, "q").mean(axis=0).reshape(-1, 3)
    geometry = manifest.geometry
    shape = Shape.of(start["cell"], centroids, np.ones(len(centroids), bool), geometry.periodic)
    axis = str(settings[0]["axis"])
    if axis == "all":
        endless = shape.endless_axes or list(AXES)
        axis = geometry.axis if geometry.axis in endless else shape.longest(endless)
    if axis == geometry.axis:
        return manifest

    direction = shape.directions[axis]
    factor = direction.height / shape.directions[geometry.axis].height
    if direction.has_ends:
        factor *= filled_share([direction])
    return replace(manifest, geometry=replace(geometry, volume_factor=factor))
