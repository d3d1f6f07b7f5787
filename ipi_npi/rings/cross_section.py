"""How much of the cell a film, a wire or a tube fills. Lengths are in bohr."""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.rings.regions import AXES
from ipi_npi.rings.shape import Direction, Shape

# The thickness of one layer of atoms by convention, which is the spacing of graphite.
LAYER = 3.4 * ANGSTROM
# Up to so many planes are one layer, as in MoS2, and their spacing tells nothing of its surface.
_PLANES_IN_A_LAYER = 3
# A tube's innermost atom is at least this share as far from its axis as the outermost one.
_HOLLOW = 0.4


@dataclass(frozen=True)
class CrossSection:
    """The matter's own cross-section across one axis.

    Attributes:
        area: In square bohr, in the plane of the cell's face.
        share: That area over the face's.
        rule: How it follows from the sample's size, in words.
    """

    area: float
    share: float
    rule: str


def cross_section(shape: Shape, axis: str) -> CrossSection:
    """Return the cross-section of the matter, which is the cell's unless it ends sideways."""
    volume = abs(float(np.linalg.det(shape.cell)))
    face = volume / shape.directions[axis].height
    sides = [side for side in shape.directions.values() if side.axis != axis and side.has_ends]
    if not sides:
        return CrossSection(face, 1.0, "the cell's face")

    share = filled_share(sides)
    if len(sides) == 1:
        height = sides[0].height
        width = face / height / ANGSTROM
        thickness = share * height / ANGSTROM
        rule = f"a width of {width:.3g} x a thickness of {thickness:.3g} angstrom"
        return CrossSection(share * face, share, rule)

    vector = shape.cell[:, AXES.index(axis)]
    radii = _distances_from_axis(shape.cell, vector, sides)
    if radii.min() < max(LAYER / 2, _HOLLOW * radii.max()):
        return CrossSection(
            share * face, share, "the section of a solid wire or ribbon of this size"
        )
    diameter = 2 * radii.mean()
    wall = np.sqrt(12 * radii.var() + LAYER**2)
    share = float(np.pi * diameter * wall * np.linalg.norm(vector) / volume)
    rule = (
        f"pi x a diameter of {diameter / ANGSTROM:.3g} x a wall of {wall / ANGSTROM:.3g} angstrom"
    )
    return CrossSection(share * face, share, rule)


def filled_share(directions: list[Direction]) -> float:
    """Return the share of the cell that the matter fills along directions in which it ends.

    The places of n planes that are s apart have the variance s² (n² - 1) / 12, so the thickness is

        n s = sqrt(12 variance + s²).

    That holds for a liquid too, and hardly notices a rough surface. In two directions the area is
    the root of the determinant of the same expression, with the covariance.
    """
    covariance = np.atleast_2d(np.cov(_matter(directions), rowvar=False, bias=True))
    spacings = np.array([_spacing(direction) for direction in directions])
    return float(np.sqrt(np.linalg.det(12 * covariance + np.diag(spacings**2))))


def _spacing(direction: Direction) -> float:
    """Return the fraction of the cell that one plane of atoms stands for."""
    planes = direction.planes
    if planes and len(planes.places) > _PLANES_IN_A_LAYER:
        return planes.spacing
    return LAYER / direction.height


def _matter(directions: list[Direction]) -> Floats:
    """Return the places of the atoms that are no vapour, (atoms, directions)."""
    places = np.array([direction.unbroken for direction in directions]).T
    return places[np.isfinite(places).all(axis=1)]


def _distances_from_axis(cell: Floats, vector: Floats, sides: list[Direction]) -> Floats:
    """Return each atom's distance from the line along `vector` through the matter's middle."""
    side_vectors = np.array([cell[:, AXES.index(side.axis)] for side in sides])
    places = _matter(sides)
    offsets = (places - places.mean(axis=0)) @ side_vectors
    along = vector / np.linalg.norm(vector)
    return np.linalg.norm(np.cross(offsets, along), axis=1)
