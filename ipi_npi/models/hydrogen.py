"""Para-hydrogen molecules as points, with the pair potential of Silvera and Goldman, J. Chem. Phys. 69, 4209 (1978)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Reals
from ipi_npi.base.errors import InputError
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.base.tags import Value
from ipi_npi.base.units import ANGSTROM
from ipi_npi.models.model import Evaluation, ModelSettings
from ipi_npi.models.water import simd
from ipi_npi.models.water.lanes import (
    ZEROS,
    add_virial,
    column_of,
    dot,
    eight_from,
    inverse_root,
    lane_numbers,
    minus,
    polynomial,
    read_triple,
    times,
)
from ipi_npi.models.water.neighbours import Neighbours, bounding_spheres
from ipi_npi.models.water.simd import Vector

# In atomic units. The dispersion is damped within _DAMPED, and C9 stands for the mean three-body term.
_ALPHA, _BETA, _GAMMA, _DAMPED = 1.713, 1.5671, 0.00993, 8.32
_C6, _C8, _C9, _C10 = 12.14, 215.2, 143.1, 4813.9
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in reversed(range(10)))
_SQUARINGS, _LEAST_EXPONENT = 5, -40.0
_SKIN = 2.5 * ANGSTROM


@dataclass(kw_only=True)
class HydrogenSettings(ModelSettings):
    """The Silvera-Goldman potential of para-hydrogen. Each molecule is one atom, with the label H2."""

    cutoff: Annotated[
        float,
        Value(
            "Where the force ends. The energy is shifted to zero there.",
            "length",
            validate.positive,
        ),
    ] = 15.0

    def build(self, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int) -> "Hydrogen":
        for name in sorted(set(names) - {"H2"})[:1]:
            raise InputError(
                f"<ffhydrogen> takes molecules with the label H2, not {str(name)!r}", "ffhydrogen"
            )
        if not _DAMPED < self.cutoff < 10 * _DAMPED:
            raise InputError(
                f"<cutoff> must be from {_DAMPED:g} to {10 * _DAMPED:g} bohr",
                "ffhydrogen",
                "cutoff",
            )
        return Hydrogen(validate.orthorhombic_lengths(cell, "<ffhydrogen>"), self.cutoff)


class Hydrogen:
    def __init__(self, lengths: Floats, cutoff: float) -> None:
        self._neighbours, self._cutoff = Neighbours(lengths, cutoff, _SKIN), cutoff

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        pairs, images = self._neighbours.find(*bounding_spheres(positions), local=False)
        count, nbeads = totals.atom_energies.shape
        by_atom = (
            totals.atom_energies.reshape(count, 1, nbeads),
            totals.atom_virials.reshape(count, 9, nbeads),
        )
        _add(
            positions,
            pairs,
            images,
            self._cutoff,
            per_atom,
            (totals.forces, totals.energy.reshape(1, 1, -1), *by_atom),
        )


@inlined
def _exponential(x: Vector) -> Vector:
    value = polynomial(_EXPONENTIAL, simd.larger(x, _LEAST_EXPONENT) * 0.5**_SQUARINGS)
    for _ in range(_SQUARINGS):
        value = value * value
    return value


@inlined
def _pair(square: Vector) -> tuple[Vector, Vector]:
    """The energy, and the force over the distance."""
    u = inverse_root(square)
    r, uu = square * u, u * u
    repulsion, sixth = _exponential(_ALPHA - r * (_BETA + _GAMMA * r)), uu * uu * uu
    dispersion = sixth * (_C6 + uu * (_C8 + u * (u * _C10 - _C9)))
    pull = sixth * uu * (6 * _C6 + uu * (8 * _C8 + u * (u * (10 * _C10) - 9 * _C9)))
    depth = simd.larger(_DAMPED * u - 1, 0.0)
    if simd.total(depth):
        damping = _exponential(0 - depth * depth)
        dispersion, pull = (
            damping * dispersion,
            damping * (pull - dispersion * (2 * _DAMPED) * depth * uu * u),
        )
    return repulsion - dispersion, repulsion * (_BETA * u + 2 * _GAMMA) - pull


@kernel
def _add(
    positions: Floats,
    pairs: Ints,
    images: Reals,
    cutoff: float,
    per_atom: bool,
    totals: tuple[Floats, ...],
) -> None:
    # The calls are inlined, so each way of reading lanes gets a loop of its own.
    if positions.shape[2] % simd.WIDTH:
        _add_lanes(positions, pairs, images, cutoff, per_atom, totals, False)
    else:
        _add_lanes(positions, pairs, images, cutoff, per_atom, totals, True)


@inlined
def _add_lanes(
    positions: Floats,
    pairs: Ints,
    images: Reals,
    cutoff: float,
    per_atom: bool,
    totals: tuple[Floats, ...],
    adjacent: bool,
) -> None:
    forces, energy, energies, virials = totals
    nbeads, numbers, place = positions.shape[2], lane_numbers(positions), (0, 0)
    shift = _pair(simd.spread(cutoff**2))[0]
    for start in range(0, len(pairs) * nbeads, simd.WIDTH):
        items, beads, place = eight_from(place[0], place[1], len(pairs), nbeads)
        left, right = (
            (column_of(pairs, items, 0), beads, adjacent),
            (column_of(pairs, items, 1), beads, adjacent),
        )
        apart = minus(read_triple(positions, left, 0), read_triple(positions, right, 0))
        apart = minus(apart, read_triple(images, (items, ZEROS, False), 0))
        square = dot(apart, apart)
        used = simd.is_below(numbers, len(pairs) * nbeads - start) * simd.is_below(
            square, cutoff**2
        )
        if not simd.total(used):
            continue
        stored, push = _pair(square)
        force = times(used * push, apart)
        simd.add(forces, left, 0, force)
        simd.add(forces, right, 0, times(-1.0, force))
        if per_atom:
            stored = used * (stored - shift)
            simd.add(energy, (ZEROS, beads, adjacent), 0, (stored,))
            for lanes in (left, right):
                simd.add(energies, lanes, 0, (0.5 * stored,))
                add_virial(virials, lanes, 0, times(0.5, apart), force)
