"""The straight line through the temperatures between two baths."""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import METRE
from ipi_npi.measurements.temperature import Temperatures
from ipi_npi.rings.geometry import Geometry, Region
from ipi_npi.statistics.quantity import Quantity

_QUARTERS = 4


@dataclass(frozen=True)
class StraightLine:
    """The least-squares line through the bins of one stretch.

    Attributes:
        fall_K_per_m: Its slope, which is positive if the temperature falls from hot to cold.
        length_m: The length of the stretch.
        residuals_K: The mean of the temperatures less the line, in each quarter of the bins. There
            are none for fewer than four bins.
    """

    fall_K_per_m: Quantity
    length_m: float
    residuals_K: list[Quantity]


def fit_line(temperatures: Temperatures, path: Region, geometry: Geometry) -> StraightLine | None:
    """Fit the bins that lie wholly in a stretch and have a temperature, if there are two."""
    profile = temperatures.profile.beads_K
    offsets = (temperatures.bin_fractions - path.low) % 1
    half_bin = 0.5 / geometry.bins - 1e-9
    inside = (offsets >= half_bin) & (offsets <= path.width - half_bin)
    inside &= profile.is_always_finite()
    if inside.sum() < 2:
        return None
    z = (offsets[inside] - offsets[inside].mean()) * geometry.length / METRE

    def slope(kelvin: Floats) -> Floats:
        return (kelvin[..., inside] @ z) / (z @ z)

    def residuals(kelvin: Floats) -> Floats:
        line = kelvin[..., inside].mean(axis=-1, keepdims=True) + slope(kelvin)[..., None] * z
        off_the_line = kelvin[..., inside] - line
        quarters = np.array_split(np.argsort(z), _QUARTERS)
        return np.stack([off_the_line[..., bins].mean(axis=-1) for bins in quarters], axis=-1)

    by_quarter = []
    if len(z) >= _QUARTERS:
        together = profile.then(residuals)
        by_quarter = [together[index] for index in range(_QUARTERS)]
    fall = profile.then(slope) * -path.direction
    return StraightLine(fall, path.width * geometry.length / METRE, by_quarter)
