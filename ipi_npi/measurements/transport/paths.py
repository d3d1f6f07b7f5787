"""The paths from the hot baths to the cold ones.

On most paths a stretch of free atoms lies between the two baths. On others the baths touch.
"""

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.rings.geometry import Geometry

_UNEVEN = 1.1  # the longest stretch over the shortest


def stretch_widths(geometry: Geometry) -> list[float]:
    """Return the width of each stretch that leads from a hot bath to a cold one."""
    return [region.width for region in geometry.regions if region.direction]


def measured_paths(geometry: Geometry) -> float:
    """Return the number of paths that the stretches stand for, or NaN if there is no stretch.

    That is the number of stretches, unless the input gives <paths>.
    """
    stretches = len(stretch_widths(geometry))
    if stretches == 0:
        return np.nan
    return geometry.paths * stretches / (stretches + geometry.touching)


def mean_over_paths(currents: Floats, geometry: Geometry) -> Floats:
    """Turn (..., regions) currents along the axis into the current of a path, from hot to cold."""
    directions = np.array([region.direction for region in geometry.regions])
    return (currents * directions).sum(axis=-1) / measured_paths(geometry)


def paths_are_alike(geometry: Geometry) -> bool:
    """Tell whether all paths have about the same length."""
    widths = stretch_widths(geometry)
    if not widths:
        return True
    return not geometry.touching and max(widths) < _UNEVEN * min(widths)
